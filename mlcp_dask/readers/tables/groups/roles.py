"""The roles ``member``, ``members`` and ``group``, and what they go together with."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mlcp_dask.errors import MlcpError
from mlcp_dask.option_groups import flag_of
from mlcp_dask.readers.options import OF_GROUPS
from mlcp_dask.readers.tables.column_roles.table_sample import TableSample
from mlcp_dask.readers.tables.columns import Columns, match_header

from .member_lists import BRACKETS, FIELD_MARK, GAPS, WHOLE_NUMBER, delimiter_in, members_of

GROUP_ROLES = ("member", "members", "group")


def match_groups(words: Sequence[str]) -> Columns | None:
    """Return the ends and the layer that roles describe, if they are those of groups."""
    members = tuple(at for at, word in enumerate(words) if word in ("member", "members"))
    others = ["_" if word in GROUP_ROLES else word for word in words]
    found = match_header([*others, "source", "target"])
    if not members or found is None or found.source_layer != found.target_layer:
        return None
    group = words.index("group") if "group" in words else members[0]
    layer = found.source_layer
    return Columns(group, members[0], layer, layer, members=members, are_lists="members" in words)


def with_groups(preview: TableSample, columns: Columns) -> Columns:
    """Add what parts the members of a cell, and refuse options that cannot be followed."""
    options = preview.options
    if not columns.members:
        for name in (name for name in OF_GROUPS if name in options.given()):
            raise MlcpError(
                f"{preview.name}: {flag_of(name)} is for groups. Name their members, as in "
                "--columns members=authors or --columns member=person,group=board."
            )
        return columns
    if options.two_mode or columns.direction is not None:
        raise MlcpError(
            f"{preview.name}: the members of a group are linked both ways, and are one mode. To "
            "link members to their groups instead, call the two columns source and target."
        )
    if columns.has_group_column and columns.weights:
        raise MlcpError(
            f"{preview.name}: a group that has several rows has no one weight. Leave the weight "
            "out of --columns."
        )
    if columns.has_trailing_members:
        return _with_spellings(preview, replace(columns, member_delimiter=FIELD_MARK))
    mark = options.member_delimiter
    if mark is None and columns.are_lists:
        mark = delimiter_in([v for at in columns.members for v in preview.profiles[at].counts])
        if mark is None and preview.rows:
            raise MlcpError(
                f"{preview.name}: no cell of {preview.called(columns.target)} was seen to list "
                "several members. Say what parts them, as in --member-delimiter space."
            )
    if mark is None and len(columns.members) == 1 and not columns.has_group_column and preview.rows:
        raise MlcpError(
            f"{preview.name}: one member in a row needs a group, as in --columns "
            "member=person,group=board. For cells that list several, write members."
        )
    return _with_spellings(preview, replace(columns, member_delimiter=mark))


def _with_spellings(preview: TableSample, columns: Columns) -> Columns:
    """Settle which words are gaps, and whether members are numbers that may stand as floats."""
    mark, members = columns.member_delimiter, columns.members
    if columns.has_trailing_members:
        rows = [list(line[members[0] :]) for line in preview.lines]
    else:
        rows = [[m for at in members for m in members_of(row[at], mark)] for row in preview.rows]
    gaps: tuple[str, ...] = GAPS if preview.options.drop_missing and mark != BRACKETS else ()
    if not (gaps or columns.are_lists) and max(map(len, rows), default=0) > 1:
        # Padding is what never comes before a name.
        named = {word for row in rows for word in _less_padding(row)}
        gaps = tuple(word for word in GAPS if word not in named)
    words = {word for row in rows for word in row} - {"", *GAPS}
    are_numbers = all(re.match(WHOLE_NUMBER, word) for word in words)
    return replace(columns, gaps=gaps, has_numbered_members=are_numbers)


def _less_padding(row: Sequence[str]) -> Sequence[str]:
    names = [at for at, word in enumerate(row) if word and word not in GAPS]
    return row[: max(names, default=-1) + 1]
