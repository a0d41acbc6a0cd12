"""The commonest text of a large network, parsed in one sweep: integer ids, and perhaps a weight.

Arrow could parse such ids too, but it takes ``007`` and ``0x7`` for 7, which are other ids here.
"""

import numpy as np
import pyarrow as pa

from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.ids import TEXT

from .dialect import Dialect

_UNUSED, _WEIGHT = -2, -1
_MOST_DIGITS = 18
_LINE_FEED, _ZERO, _NINE = b"\n09"


def plain_fields(data: bytes, dialect: Dialect) -> dict[int, pa.Array] | None:
    """Return the used columns of some unquoted lines, or none unless every line is plain."""
    columns, delimiter = dialect.columns, dialect.delimiter.encode()
    are_ids_and_weight = len(columns.roles) == len(columns.ids) + len(columns.weights[:1])
    is_usual = dialect.decimal != "," and dialect.padded_width == dialect.width
    if (
        columns.members
        or dialect.beyond
        or not (are_ids_and_weight and is_usual and data.endswith(b"\n"))
    ):
        return None
    uses = np.full(dialect.width, _UNUSED)
    uses[columns.ids], uses[list(columns.weights)] = np.arange(len(columns.ids)), _WEIGHT
    characters = np.frombuffer(data, np.uint8)
    rows = np.count_nonzero(characters == _LINE_FEED)
    ids = np.empty((len(columns.ids), rows), np.int64)
    starts, weights = np.zeros(rows + 1, np.int64), np.empty_like(characters)
    if not _split(characters, ord(delimiter), uses, ids, starts, weights):
        return None
    fields = {at: pa.array(values) for at, values in zip(columns.ids, ids, strict=True)}
    texts = pa.Array.from_buffers(TEXT, rows, [None, pa.py_buffer(starts), pa.py_buffer(weights)])
    try:
        return fields | {at: texts.cast(pa.float64()) for at in columns.weights}
    except pa.ArrowInvalid:
        return None


@kernel
def _split(
    data: np.ndarray,
    delimiter: int,
    uses: np.ndarray,
    ids: np.ndarray,
    starts: np.ndarray,
    weights: np.ndarray,
) -> bool:
    """Fill in the ids and the text of the weights. Every loop ends at the last line feed."""
    at, filled, one = np.uint64(0), np.uint64(0), np.uint64(1)
    for row in range(ids.shape[1]):
        for column in range(len(uses)):
            use, first = uses[column], at
            if use >= 0:
                value = np.int64(0)
                while _ZERO <= data[at] <= _NINE:
                    value, at = 10 * value + np.int64(data[at]) - _ZERO, at + one
                digits = np.int64(at - first)
                if (digits == 0) | (digits > _MOST_DIGITS) | (digits > 1) & (data[first] == _ZERO):
                    return False
                ids[np.uint64(use), row] = value
            else:
                to = filled
                while data[at] != delimiter and data[at] != _LINE_FEED:
                    weights[to], to, at = data[at], to + one, at + one
                filled = to if use == _WEIGHT else filled
            if data[at] != (delimiter if column + 1 < len(uses) else _LINE_FEED):
                return False
            at += one
        starts[row + 1] = filled
    return True
