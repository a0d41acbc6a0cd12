"""R's objects as DataFrames, arrays, lists and dicts. What is none of these is an ``Unread``."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mlcp_dask.readers.parsing.matrix_cells import Array, Unread
from mlcp_dask.readers.request import Request

from .r_matrix_package import MATRIX_CLASS, matrix_of

if TYPE_CHECKING:
    from rdata.parser import RObject

#: The key, in the ``attrs`` of a frame or an array, of what to warn of if it is read.
DOUBTS = "doubts"
#: Classes whose numbers mean what they say.
_PLAIN = {"AsIs", "array", "difftime", "haven_labelled", "labelled", "matrix", "table", "ts"}
#: Classes that are lists, but whose items are not data in their own right.
_OPAQUE = {"igraph", "network", "POSIXlt"}
_SECONDS = {"Date": 86_400, "POSIXct": 1}
_TYPES = {"CLO": "function", "ENV": "environment", "REF": "environment", "STR": "character matrix"}


@dataclass(frozen=True)
class Converter:
    """rdata's own gives up on a whole file for one object, and loses items of the same name."""

    conversion: ModuleType  #: rdata's
    encoding: str
    request: Request

    def pairs(self, pair: "RObject | None") -> Iterator[tuple[str, Array]]:
        """Yield the objects of a workspace, or the attributes of an object, with their names."""
        while pair and pair.tag:
            name = (pair.tag.referenced_object or pair.tag).value
            value, pair = pair.value
            yield self._text(name), self.value(value)

    def value(self, stored: "RObject") -> Array:
        attributes = dict(self.pairs(stored.attributes))
        classes = [str(each) for key in ("class", ".S3Class") for each in attributes.get(key, ())]
        kind = stored.info.type.name
        called = classes[0] if classes else _TYPES.get(kind, kind.lower())
        try:
            if kind == "NILVALUE":
                return None
            if kind == "STR" and len(attributes.get("dim", ())) < 2:
                return np.array([self._text(each) for each in stored.value])
            if kind in ("LGL", "INT", "REAL", "CPLX"):
                return self._numbers(stored.value, classes, attributes)
            if kind == "S4" and MATRIX_CLASS.fullmatch(called):
                return _labelled(*matrix_of(called, attributes, self.request))
            if kind == "VEC" and _OPAQUE.isdisjoint(classes):
                items, names = list(map(self.value, stored.value)), attributes.get("names")
                if "data.frame" in classes:
                    return self._frame(items, attributes)
                return items if names is None else dict(zip(_distinct(names), items, strict=True))
        except Exception as error:  # it matters only if this object is asked for
            return Unread(f"{called}: {error}")
        return Unread(called)

    def _text(self, stored: "RObject") -> Array:
        return self.conversion.convert_char(stored, default_encoding=self.encoding)

    def _numbers(self, values: Array, classes: list[str], attributes: Mapping[str, Array]) -> Array:
        if "factor" in classes:
            codes = np.ma.filled(values, 0) - 1
            levels = pd.Categorical(attributes["levels"])
            return levels.take(codes, allow_fill=True)
        if "integer64" in classes:  # stored as the bits of doubles
            values = np.ma.masked_equal(values.view(np.int64), np.iinfo(np.int64).min)
        elif unit := next((_SECONDS[each] for each in classes if each in _SECONDS), None):
            seconds = np.ma.filled(values.astype(float), np.nan) * unit
            values = np.round(seconds * 1e6).astype("datetime64[us]")
        elif classes and _PLAIN.isdisjoint(classes):
            doubt = f"has the class {classes[0]}, which is not known, and is read as bare numbers"
            attributes = {**attributes, DOUBTS: [doubt]}
        if len(attributes.get("dim", ())) > 1:
            values = values.reshape(attributes["dim"], order="F")
        dimnames = attributes.get("dimnames") if values.ndim > 1 else None
        if not dimnames and DOUBTS not in attributes:
            return values
        array = _labelled(values, dimnames or [None] * values.ndim)
        return array.assign_attrs({DOUBTS: attributes.get(DOUBTS, [])})

    def _frame(self, items: Sequence[Array], attributes: Mapping[str, Array]) -> pd.DataFrame:
        rows = attributes["row.names"]
        if np.ma.is_masked(rows):  # only their number is stored
            rows = pd.RangeIndex(1, abs(rows[1]) + 1)
        columns = {at: _column(item, len(rows)) for at, item in enumerate(items)}
        frame = pd.DataFrame(columns, rows, copy=False)
        frame.columns = list(attributes.get("names", frame.columns))
        frame.attrs[DOUBTS] = [
            f"has a column {name} that {doubt}"
            for name, item in zip(frame.columns, items, strict=True)
            for doubt in doubts_about(item)
        ]
        return frame


def doubts_about(value: Array) -> list[str]:
    return list(getattr(value, "attrs", {}).get(DOUBTS, ()))


def _column(value: Array, length: int) -> Array:
    """Return a column as pandas takes it. One that cannot be read has an ``Unread`` in each row."""
    if isinstance(value, Mapping | list):
        return pd.Series(list(value.values()) if isinstance(value, Mapping) else value).array
    if getattr(value, "shape", None) not in ((length,), (length, 1)) or hasattr(value, "columns"):
        return [value if isinstance(value, Unread) else Unread("matrix or data frame")] * length
    if isinstance(value, pd.Categorical):
        return value
    values = np.asarray(value).ravel()
    if values.dtype.kind not in "biUO":
        return values
    column = pd.array(values, "string" if values.dtype.kind in "UO" else None)
    column[np.ma.getmaskarray(value).ravel()] = pd.NA
    return column


def _distinct(names: Iterable[str | None]) -> list[str]:
    """Give a list's item its number from 1 where it has no name, or beside a name that is taken."""
    taken: dict[str, None] = {}
    for at, each in enumerate(names, 1):
        name = str(each or at)
        while name in taken:
            name += f".{at}"
        taken[name] = None
    return list(taken)


def _labelled(values: Array, dimnames: Mapping[str, Array] | Sequence[Array]) -> Array:
    import xarray

    if not isinstance(dimnames, Mapping):
        dimnames = {f"dim_{at}": labels for at, labels in enumerate(dimnames)}
    coords = {dim: labels for dim, labels in dimnames.items() if labels is not None}
    return xarray.DataArray(values, coords, list(dimnames))
