"""The user's word on the columns: by position, by name, or as a change to what the header says."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.options import GivenColumns
from mlcp_dask.readers.tables.columns import (
    ANY_MORE,
    Columns,
    end_named,
    is_weight_name,
    match_header,
)
from mlcp_dask.readers.tables.groups.roles import GROUP_ROLES, match_groups

from .table_sample import TableSample

_SKIP = {"_", "-", "", "skip", "ignore", ANY_MORE}
_ROLES = ("source", "target", "layer", "source_layer", "target_layer", "weight", "direction", "_")


@dataclass(frozen=True)
class UserColumns:
    """The roles that the user gave, by column."""

    roles: dict[int, str]
    by_name: bool

    @property
    def is_complete(self) -> bool:
        return not self.by_name or columns_of(self.roles) is not None


def named_columns(given: GivenColumns | None) -> list[tuple[str, str]]:
    """Return each role with the name of its column, or nothing if the roles go by position."""
    if isinstance(given, Mapping):
        pairs = [
            (str(key), str(value))
            for key, values in given.items()
            for value in (values if isinstance(values, list | tuple) else [values])
        ]
        # As for pandas' rename, a dict may also lead from names to roles. A column may
        # well be called time, so that key does not tell which way.
        is_reversed = any(key not in _ROLES for key, _ in pairs)
        is_reversed &= are_roles(value for _, value in pairs)
        return [(value, key) for key, value in pairs] if is_reversed else pairs
    items = _items(given)
    if not any("=" in item for item in items):
        return []
    pieces = (item.partition("=") for item in items)
    return [(role.strip(), (column or role).strip()) for role, _, column in pieces]


def roles_in(given: GivenColumns | None) -> list[str]:
    return [role for role, _ in named_columns(given)] or _items(given)


def given_for(preview: TableSample) -> UserColumns | None:
    """Return what the user, or else the format, says of the columns."""
    name, header, width = preview.name, preview.header, preview.width
    usual = None if header else preview.setting.usual_columns.get(width)
    if not (given := preview.options.columns or usual):
        return None
    if named := named_columns(given):
        return UserColumns({_position(name, header, column): role for role, column in named}, True)
    items = _items(given)
    if len(items) - (items[-1] == ANY_MORE) > width:
        raise MlcpError(f"--columns names {len(items)} columns, but {name} has {width}.")
    return UserColumns(dict(enumerate(items, preview.row_names and len(items) < width)), False)


def amended(recognised: Columns | None, changes: Mapping[int, str]) -> dict[int, str]:
    """Give some columns new roles. The columns that had those roles lose them."""
    changes = {at: _usual_word(role) for at, role in changes.items()}
    taken = set(changes.values())
    if "layer" in taken:
        taken |= {"source_layer", "target_layer"}
    elif {"source_layer", "target_layer"} <= taken or list(changes.values()).count("weight") > 1:
        taken.add("layer")
    roles = recognised.roles if recognised else {}
    kept = {at: role for at, role in roles.items() if role not in taken}
    if taken & {"source_layer", "target_layer"}:  # the one layer column is now the other end's
        other = "target_layer" if "source_layer" in taken else "source_layer"
        kept = {at: other if role == "layer" else role for at, role in kept.items()}
    return kept | changes


def columns_of(roles: Mapping[int, str]) -> Columns | None:
    """Return the columns that some words for roles describe, if they describe any."""
    words = [roles.get(at, "_") for at in range(max(roles, default=0) + 1)]
    are_groups = "member" in words or "members" in words
    if (columns := match_groups(words) if are_groups else match_header(words)) is None:
        return None
    others = {at: _usual_word(w) for at, w in enumerate(words) if "layer" not in w.lower()}
    columns = replace(columns.with_roles(others), open_ended=words[-1] == ANY_MORE)
    unknown = (word for at, word in enumerate(words) if at not in columns.roles)
    return columns if all(word in _SKIP for word in unknown) else None


def are_roles(words: Iterable[str]) -> bool:
    return all(word in (*_ROLES, "time", *GROUP_ROLES) for word in words)


def _usual_word(role: str) -> str:
    role = role.lower()
    return "_" if role in _SKIP else "weight" if is_weight_name(role) else end_named(role) or role


def _items(given: GivenColumns | None) -> list[str]:
    items = given.split(",") if isinstance(given, str) else given or ()
    return [str(item).strip() for item in items]


def _position(name: str, header: Sequence[str] | None, column: str) -> int:
    if header and column in header:
        return header.index(column)
    folded = [each.strip().casefold() for each in header or []]
    if column.casefold() not in folded:
        has = f"has {', '.join(header)}" if header else "has no header"
        raise MlcpError(f"{name} has no column {column!r}. It {has}.")
    return folded.index(column.casefold())
