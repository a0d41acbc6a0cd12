"""The weights of one graph's edges, which must agree in their decimal mark."""

import contextlib
import math
import re
from numbers import Real

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.numbers import BadValue, parse_weight

from .runs import mapped

#: Stands for the weight of an edge that has none, until it is known whether others have one.
ABSENT = math.inf
_POINT = r"[1-9]\d{0,2}\.\d{3}"
_DOUBTFUL = re.compile(rf"(?P<comma>\d*,\d+)|(?P<point>{_POINT})")


class Weights:
    def __init__(self, options: ReadOptions) -> None:
        self._decimal, self._dropping = options.decimal, options.dropping
        #: The first weight with each of the marks that contradict each other.
        self._doubtful: dict[str | None, str] = {}

    def of(self, value: object) -> float:
        if isinstance(value, Real | np.bool_):
            with contextlib.suppress(OverflowError):
                if 0 <= (weight := float(value)) < math.inf:
                    return weight
        weight = parse_weight(text := str(value), self._decimal, self._dropping)
        if self._decimal is None and (doubtful := _DOUBTFUL.fullmatch(text.strip())):
            seen = {doubtful.lastgroup: text} | self._doubtful
            if len(seen) > 1:
                raise BadValue(
                    f"the weight {seen['comma']} has a decimal comma, so the point in "
                    f"{seen['point']} may mark thousands. Write both with one "
                    "mark, or add --decimal , if it does"
                )
            self._doubtful = seen
        return weight

    def of_column(self, texts: pa.Array, absent: float) -> np.ndarray:
        weights = self._plain(texts) or mapped(texts, self.of, pa.float64())
        return np.asarray(weights.fill_null(absent))

    def _plain(self, texts: pa.Array) -> pa.Array | None:
        """Let Arrow read them, if all are plain numbers that need no second look."""
        with contextlib.suppress(pa.ArrowInvalid):
            weights = texts.cast(pa.float64())
            given = weights.drop_null().to_numpy()
            if self._decimal != "," and np.all((given >= 0) & (given < math.inf)):
                if self._decimal is None and "point" not in self._doubtful:
                    is_doubtful = pc.match_substring_regex(texts, f"^{_POINT}$")
                    for text in texts.filter(is_doubtful)[:1].to_pylist():
                        self.of(text)
                return weights
        return None
