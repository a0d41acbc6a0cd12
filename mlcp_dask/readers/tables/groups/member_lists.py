"""From cells that list members to a row for each member of each group."""

import contextlib
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.readers.parsing.numbers import BadRow, BadValue
from mlcp_dask.readers.tables.columns import Columns
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, encode, tidy

from .printed_lists import is_printed, is_surely_printed, items_of

#: Joins the fields of a line that are all members.
FIELD_MARK = "\x1f"
#: Stands for lists as programs print them, and for cells that are real lists.
BRACKETS = "[]"
#: How programs write an empty cell. Each may also be a name, as NA is Namibia's.
GAPS = ("NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "None", "NULL", "null")
#: Names such as "Lee, Ann" have commas, so those come last.
_DELIMITERS = (";", "|", " and ", ",")
#: A whole number of at most 15 digits, perhaps as pandas or R write it when they hold a float.
WHOLE_NUMBER = r"^-?(\d{1,15}(\.0+)?|\de\+(0\d|1[0-4]))$"
_BLANK, _GAPS = "blank members skipped", "cells such as NA, taken for empty"
_FLOATS = "members written as floats, read as integers"


def delimiter_in(cells: Collection[str]) -> str | None:
    """Return the first usual delimiter that over a twentieth of some cells have."""
    cells = [cell for cell in cells if cell and cell not in GAPS]
    printed = [cell for cell in cells if is_printed(cell)]
    parted = sum(any(mark in cell for mark in _DELIMITERS) for cell in {*cells} - {*printed})
    if any(map(is_surely_printed, printed)) or len(printed) > max(parted, len(cells) / 20):
        return BRACKETS
    return next(
        (m for m in _DELIMITERS if 20 * sum(m in cell for cell in cells) > len(cells)), None
    )


def members_of(cell: str, delimiter: str | None) -> list[str]:
    """Split a cell of a sample. A fault is left to the reader, which knows its line."""
    if delimiter != BRACKETS:
        return [each.strip() for each in (cell.split(delimiter) if delimiter else [cell])]
    with contextlib.suppress(BadValue):
        return items_of(cell)
    return []


def _members_in(cells: pa.Array, delimiter: str | None) -> tuple[pa.Array, np.ndarray]:
    """Return the members that some cells hold, as text, and the cell of each. Some are blank."""
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if not pa.types.is_nested(cells.type):
        if delimiter is None:
            return _as_text(cells), np.arange(len(cells))
        cells = _split(_as_text(cells), delimiter)
    return _as_text(cells.flatten()), pc.list_parent_indices(cells).to_numpy()


def memberships(by_row: Batch, fields: Mapping[int, pa.Array], columns: Columns) -> Batch:
    """Repeat the layer, window and weight of each row for its members, which become targets."""
    found = [_named(fields[at], columns) for at in columns.members]
    members, rows = (
        pa.concat_arrays([m for m, _, _ in found]),
        np.concatenate([r for _, r, _ in found]),
    )
    counts = sum((own for _, _, own in found), Counter[str]())
    warnings = [] if columns.member_delimiter == BRACKETS else _doubts(members)
    if columns.has_numbered_members:
        members, counts[_FLOATS] = _as_integers(members)
    groups = fields[columns.source].take(rows) if columns.has_group_column else pa.array(rows)
    nodes, (i, j) = encode(groups, members)
    return replace(by_row.take(rows), i=i, j=j, nodes=nodes, counts=+counts, warnings=(*warnings,))


def _named(cells: pa.Array, columns: Columns) -> tuple[pa.Array, np.ndarray, Counter[str]]:
    """Return the members of a column that are no gaps, their rows, and counts of the others."""
    members, rows = _members_in(cells, columns.member_delimiter)
    is_blank = np.asarray(pc.equal(members, ""))
    is_gap = np.asarray(pc.is_in(members, pa.array(columns.gaps, TEXT)))
    if columns.are_lists and columns.member_delimiter != BRACKETS:  # a whole cell that is NA
        is_alone = np.bincount(rows)[rows] == 1
        is_gap = is_gap | is_alone & np.asarray(pc.is_in(members, pa.array(GAPS, TEXT)))
    kept = ~(is_blank | is_gap)
    counts = Counter({_BLANK: int(is_blank.sum()), _GAPS: int(is_gap.sum())})
    return members.filter(kept), rows[kept], counts


def _doubts(members: pa.Array) -> list[str]:
    found = members.filter(pc.is_in(members, pa.array(GAPS, TEXT))).unique().to_pylist()
    cure = "If it stands for an empty cell, add --drop-missing"
    return [f"The member {word!r} is read as a node. {cure}" for word in found]


def _as_integers(members: pa.Array) -> tuple[pa.Array, int]:
    """This comes before the pairs are made, or 1 and 1.0 would be a pair."""
    is_float = pc.and_(
        pc.match_substring_regex(members, WHOLE_NUMBER), pc.match_substring_regex(members, "[.e]")
    )
    integers = members.filter(is_float).cast(pa.float64()).cast(pa.int64()).cast(TEXT)
    return pc.replace_with_mask(members, is_float, integers), len(integers)


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
        if pc.all(pc.equal(values, pc.floor(values))).as_py():
            values = values.cast(pa.int64())  # as pandas holds whole numbers with gaps
    return tidy(values.cast(TEXT).fill_null(""))


def _split(cells: pa.Array, delimiter: str) -> pa.Array:
    if delimiter != BRACKETS:
        return pc.split_pattern(cells, delimiter)
    lists = []
    for row, cell in enumerate(cells.to_pylist()):
        try:
            lists.append(items_of(cell))
        except BadValue as error:
            raise BadRow(str(error), row) from None
    return pa.array(lists, pa.large_list(TEXT))
