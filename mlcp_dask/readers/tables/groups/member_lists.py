"""From cells that list members to a row for each member of each group."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.readers.tables.columns import Columns
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, encode, tidy

#: Joins the fields of a line that are all members.
FIELD_MARK = "\x1f"
#: Stands for lists as Python prints them, and for cells that are real lists.
BRACKETS = "[]"
#: Names such as "Lee, Ann" have commas, so those come last.
_DELIMITERS = (";", "|", " and ", ",")
_PRINTED_LIST = re.compile(r"\[.*\]", re.DOTALL)
_BLANK = "blank members skipped"


def delimiter_in(cells: Collection[str]) -> str | None:
    """Return the first usual delimiter that over a twentieth of some cells have."""
    cells = [cell for cell in cells if cell]
    if cells and all(map(_PRINTED_LIST.fullmatch, cells)):
        return BRACKETS
    return next(
        (m for m in _DELIMITERS if 20 * sum(m in cell for cell in cells) > len(cells)), None
    )


def members_in(cells: pa.Array, delimiter: str | None) -> tuple[pa.Array, np.ndarray]:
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
    found = [members_in(fields[at], columns.member_delimiter) for at in columns.members]
    members, rows = pa.concat_arrays([m for m, _ in found]), np.concatenate([r for _, r in found])
    is_filled = np.asarray(pc.not_equal(members, ""))
    members, rows = members.filter(is_filled), rows[is_filled]
    groups = fields[columns.source].take(rows) if columns.has_group_column else pa.array(rows)
    nodes, (i, j) = encode(groups, members)
    counts = +Counter({_BLANK: len(is_filled) - len(rows)})
    return replace(by_row.take(rows), i=i, j=j, nodes=nodes, counts=counts)


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
        if pc.all(pc.equal(values, pc.floor(values))).as_py():
            values = values.cast(pa.int64())  # as pandas holds whole numbers with gaps
    return tidy(values.cast(TEXT).fill_null(""))


def _split(cells: pa.Array, delimiter: str) -> pa.Array:
    if delimiter != BRACKETS:
        return pc.split_pattern(cells, delimiter)
    item = r"""(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^,]+))\s*,?\s*"""
    inner = pc.replace_substring_regex(cells, r"^\[\s*|\]$", "")
    marked = pc.replace_substring_regex(inner, item, rf"\1\2\3{FIELD_MARK}")
    return pc.split_pattern(pc.utf8_rtrim(marked, FIELD_MARK), FIELD_MARK)
