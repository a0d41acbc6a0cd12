"""Runs of Pajek's edges, read as ``rows`` reads each, if all have a plain form."""

import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.readers.formats.graphs.runs import (
    MOST_FIELDS,
    NULL,
    Columns,
    as_met,
    every,
    require,
    split_rows,
    values_in,
)
from mlcp_dask.readers.parsing.fields import SPACES

from .rows import NOT_FINITE, attribute_of


def columns_of(lines: bytes) -> list[pa.Array]:
    require(b"[" not in lines)  # a time may stand anywhere
    return split_rows(lines, SPACES, b'"', reserved=b"#")


def integers(column: pa.Array) -> pa.Array:
    require(not column.null_count and every(pc.ascii_is_decimal(column)))
    require(pc.max(pc.binary_length(column)).as_py() <= 18)
    return column.cast(pa.int64())


def edge_columns(columns: list[pa.Array]) -> Columns:
    """Read what follows the ids of edges: pairs, either all after a weight or all without one."""
    values = {}
    if columns and (not columns[1:] or every(pc.match_substring_regex(columns[0], "^[0-9.]"))):
        values["weight"], *columns = columns
    elif columns:
        require(columns[0].null_count == columns[1].null_count)
        words = values_in(columns[0])
        require(all(word.isalpha() and word.lower() not in NOT_FINITE for word in words))
    require(not columns or all(key[:1].isalpha() for key in values_in(columns[0])))
    pairs: dict[tuple[int, str], pa.Array] = {}  # by place and name
    for at, (keys, column) in enumerate(zip(columns[::2], columns[1::2], strict=False)):
        require(len(pairs) + len(found := values_in(keys)) <= MOST_FIELDS)
        for key in found:
            if (name := attribute_of(key)) is not None:
                own = pc.if_else(pc.equal(keys, key), column, NULL) if found[1:] else column
                pairs[at, name] = pc.coalesce(pairs.get((at, name), own), own)
    for _, name in as_met(pairs):
        given = [own for (_, each), own in pairs.items() if each == name]
        values[name] = pc.coalesce(values.get(name, given[0]), *given)
    return values
