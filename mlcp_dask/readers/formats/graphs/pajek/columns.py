"""Runs of Pajek's rows, read as ``rows`` reads each, if all have a plain form."""

import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.readers.formats.graphs.runs import (
    MOST_FIELDS,
    NULL,
    Columns,
    as_met,
    distinct,
    every,
    mapped,
    require,
    split_rows,
)
from mlcp_dask.readers.parsing.fields import SPACES
from mlcp_dask.readers.parsing.numbers import is_number

from .rows import NOT_FINITE, SHAPES, attribute_of, continues_label, names_of_numbers, unescaped

_PLAIN_NUMBER = r"^-?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?$"


def columns_of(lines: bytes) -> list[pa.Array]:
    require(b"[" not in lines)  # a time may stand anywhere
    return split_rows(lines, SPACES, b'"', reserved=b"#")


def integers(column: pa.Array) -> pa.Array:
    require(not column.null_count and every(pc.ascii_is_decimal(column)))
    require(pc.max(pc.binary_length(column)).as_py() <= 18)
    return column.cast(pa.int64())


def vertex_columns(columns: list[pa.Array]) -> Columns:
    """Read what follows the ids of vertices that all have the same fields."""
    if not columns:
        return {}
    label, *rest = columns
    require(not any(each.null_count for each in rest))
    if pc.match_substring(label, "&#").true_count:
        label = mapped(label, unescaped)
    numbers = []
    while rest and every(pc.match_substring_regex(rest[0], _PLAIN_NUMBER)):
        numbers.append(rest.pop(0))
    values = dict(zip(names_of_numbers(len(numbers)), numbers, strict=False))
    if rest and all(word.lower() in SHAPES for word in distinct(rest[0])):
        values["shape"] = rest.pop(0)
    elif rest:
        words = [each[0].as_py() for each in rest]
        require(not is_number(words[0]) and (numbers or not continues_label(words)))
    require(len(rest) % 2 == 0)
    for keys, column in zip(rest[::2], rest[1::2], strict=True):
        key, *others = distinct(keys)
        require(not others and key != "time")
        values[key] = column
    return values | {"label": label}


def edge_columns(columns: list[pa.Array]) -> Columns:
    """Read what follows the ids of edges: pairs, either all after a weight or all without one."""
    values = {}
    if columns and (not columns[1:] or every(pc.match_substring_regex(columns[0], "^[0-9.]"))):
        values["weight"], *columns = columns
    elif columns:
        require(columns[0].null_count == columns[1].null_count)
        words = distinct(columns[0])
        require(all(word.isalpha() and word.lower() not in NOT_FINITE for word in words))
    require(not columns or all(key[:1].isalpha() for key in distinct(columns[0])))
    pairs: dict[tuple[int, str], pa.Array] = {}  # by place and name
    for at, (keys, column) in enumerate(zip(columns[::2], columns[1::2], strict=False)):
        require(len(pairs) + len(found := distinct(keys)) <= MOST_FIELDS)
        for key in found:
            if (name := attribute_of(key)) is not None:
                own = pc.if_else(pc.equal(keys, key), column, NULL) if found[1:] else column
                pairs[at, name] = pc.coalesce(pairs.get((at, name), own), own)
    for _, name in as_met(pairs):
        given = [own for (_, each), own in pairs.items() if each == name]
        values[name] = pc.coalesce(values.get(name, given[0]), *given)
    return values
