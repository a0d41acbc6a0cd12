"""Settling the columns of a table, or refusing it with the readings that fit."""

from collections.abc import Mapping
from dataclasses import replace

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Advice, advising
from mlcp_dask.readers.tables.columns import PAPER_ORDER, Columns, match_header
from mlcp_dask.readers.tables.direction import DIRECTIONS
from mlcp_dask.readers.tables.groups.roles import GROUP_ROLES, with_groups

from . import lookalikes
from .ends import id_columns, likely_ends, shared_ids
from .readings import readings_of
from .table_sample import TableSample
from .time_column import with_time
from .user_columns import UserColumns, amended, are_roles, columns_of, given_for, roles_in

_WITHOUT_HEADER = {2: "source,target", 5: PAPER_ORDER}


def choose_columns(preview: TableSample) -> Columns:
    if preview.width < 2 and "members" not in roles_in(preview.options.columns):
        raise MlcpError(f"{preview.name} has a single column. If that is wrong, give --delimiter.")
    given = given_for(preview)
    columns = _recognised(preview) if given is None else _as_given(preview, given)
    if len(columns.weights) > 1:
        columns = replace(columns, weight_layers=_weight_layers(preview, columns))
    if (given is None or given.by_name) and not columns.members:
        columns = _with_direction(preview, columns, given.roles if given else {})
    return with_time(preview, with_groups(preview, columns), given.roles if given else ())


def refusal(
    preview: TableSample, problem: str, fixed: Mapping[int, str] | None = None
) -> MlcpError:
    preview = replace(preview, header=preview.header or preview.remark)
    if advice := _all_readings(preview, fixed) + preview.other_delimiter():
        return MlcpError(advising(f"{preview.name}: {problem}.", advice))
    if preview.rows and lookalikes.are_measurements(preview):
        return MlcpError(
            f"{preview.name} holds measurements, such as time series, and is no network as it "
            "stands. Work out the ties first, for example as a matrix of correlations."
        )
    found = {at: len(preview.profiles[at].counts) for at in id_columns(preview, fixed or {})}
    listed = "".join(
        f"\n  {preview.shown(at)}: {found[at]:,} values" for at in found if found[at] > 1
    )
    return MlcpError(
        f"{preview.name}: {problem}, and no two of its columns are plainly the ends. A table with "
        "a row for each node is no network, but can be the --node-names of one. Else give the "
        "roles in --columns: source and target, with --two-mode if those are different things; or "
        f"members, or member and group. Write them in order, or as source=NAME.{listed}"
    )


def _all_readings(preview: TableSample, fixed: Mapping[int, str] | None) -> list[Advice]:
    """Return whatever fits a table: as a matrix, as lists, or as edges below any first row."""
    if fixed or preview.options.window or not preview.rows:
        return _below_first_row(preview, fixed)
    square = lookalikes.square_matrix(preview)
    lists = lookalikes.lists_of_nodes(preview)
    if not square and (lists or lookalikes.are_measurements(preview)):
        return lists
    advice, pairs = _below_first_row(preview, None), likely_ends(preview, {})
    if not (matrix := square or lookalikes.oblong_matrix(preview)):
        return advice
    if square or lookalikes.is_sparse(preview):
        return [matrix] if preview.width > 5 or preview.header else [matrix, *advice]
    has_nodes = pairs and (preview.profiles[0].numbers or shared_ids(preview, *pairs[0]) > 0.25)
    return [*advice, matrix] if has_nodes else [matrix, *advice]


def _below_first_row(preview: TableSample, fixed: Mapping[int, str] | None) -> list[Advice]:
    """Advise on edges. Without a header, the first row may yet be one, or a count."""
    pairs = [] if preview.header else likely_ends(preview, fixed or {})
    if not (other := lookalikes.less_first_row(preview, Columns(*[*pairs, (0, 1)][0]))):
        return readings_of(preview, fixed)
    as_edge = replace(preview, needs={"header": False} if other.header else {"skip_lines": 0})
    advice = readings_of(other, fixed)
    return advice + readings_of(as_edge, fixed)[: bool(advice) and all(preview.rows[0])]


def _recognised(preview: TableSample) -> Columns:
    header, width = preview.header, preview.width
    if header is None:
        if preview.is_ragged and lookalikes.lists_of_nodes(preview):
            raise refusal(preview, "its rows differ in length")
        if order := _WITHOUT_HEADER.get(width):
            return _as_given(preview, UserColumns(dict(enumerate(order.split(","))), False))
        raise refusal(preview, f"it has no header, and {width} columns can be in several orders")
    columns = match_header(header)
    # In a matrix, id1 and id2 or I and J only happen to be usual names.
    is_chance = width > 3 and lookalikes.is_series(header[1:]) and lookalikes.square_matrix(preview)
    if columns is None or (is_chance and len(columns.roles) < width):
        is_square = width > 2 and sorted(preview.profiles[-1].values) == sorted(header[:-1])
        if is_square and not preview.may_be_matrix:
            raise MlcpError(
                f"{preview.name} is a matrix, since its rows have the names of its columns. Load "
                "it with pandas.read_parquet, and give the DataFrame to mlcp_dask.read."
            )
        shown = ", ".join(header[:12]) + (", …" if width > 12 else "")
        raise refusal(preview, f"its header ({shown}) does not say which columns hold the edges")
    return columns


def _as_given(preview: TableSample, given: UserColumns) -> Columns:
    roles = given.roles
    if not given.is_complete:
        roles = amended(match_header(preview.header or ()), roles)
    if columns := columns_of(roles):
        return columns
    has_nodes = {"source", "target"} <= {*roles.values()} or {*GROUP_ROLES} & {*roles.values()}
    if given.by_name and are_roles(roles.values()) and not has_nodes:
        raise refusal(preview, "--columns leaves open which columns hold the nodes", roles)
    words = ",".join(given.roles.values())
    raise MlcpError(
        f"Cannot follow the roles {words!r} in --columns. Use source, target, weight, layer (or "
        "source_layer and target_layer), time, direction, and _ for a column to skip, such as "
        "layer,source,target,weight. For groups, use members, or member and group, for the ends."
    )


def _weight_layers(preview: TableSample, columns: Columns) -> tuple[str, ...]:
    names = tuple(preview.called(at).strip() for at in columns.weights)
    if columns.source_layer is not None:
        raise MlcpError(
            f"{preview.name}: several weight columns are a layer each, so there can be no layer "
            "column as well. Leave one or the other out of --columns."
        )
    if len(set(filter(None, names))) < len(names):
        raise MlcpError(f"{preview.name}: each weight column needs a heading of its own.")
    return names


def _with_direction(preview: TableSample, columns: Columns, spoken: Mapping[int, str]) -> Columns:
    """Use Gephi's column ``Type``, if that is what its values show it to be."""
    for at, name in enumerate(preview.header or ()):
        if name.lower() == "type" and at not in (*columns.roles, *spoken):
            values = {value.lower() for value in preview.profiles[at].counts}
            if columns.direction is None and any(values) and values <= DIRECTIONS.keys():
                return replace(columns, direction=at)
    return columns
