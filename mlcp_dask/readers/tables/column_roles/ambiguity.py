"""A table that may be read in two ways is read in the usual one, with a warning of the other."""

from dataclasses import replace

from mlcp_dask.facts import Advice, advising, prefixed
from mlcp_dask.readers.tables.columns import Columns, match_header
from mlcp_dask.readers.tables.direction import DIRECTIONS

from .advice import advise
from .ends import distinct_ids, equal_rows, id_columns, likely_ends, shared_ids
from .lookalikes import less_first_row, square_matrix
from .readings import additions, member_lists, readings_of, with_plain
from .table_sample import TableSample
from .time_column import time_as_layer
from .user_columns import given_for


def ambiguity_warning(preview: TableSample, columns: Columns) -> str | None:
    """Return the one warning that matters most, with the other readings."""
    of_edges = _delimiter, _matrix, _first_row, _other_kind, _order, _time_as_weight
    for check in (*of_edges * (not columns.members), time_as_layer, _direction, _left_out):
        if warning := check(preview, columns):
            return prefixed(f"{preview.name}: ", warning)
    return None


def other_readings(preview: TableSample, columns: Columns) -> list[Advice]:
    """Return what the columns that have no role would add."""
    roles = "layer" if columns.has_group_column else "layer or weight"
    return additions(preview, columns, preview.free(columns.roles), roles)


def _delimiter(preview: TableSample, _: Columns) -> str | None:
    if not (advice := preview.other_delimiter()):
        return None
    return advising("another delimiter parts its lines evenly too.", advice, "If it is meant, add:")


def _matrix(preview: TableSample, columns: Columns) -> str | None:
    is_plain = preview.header and len(columns.roles) == preview.width
    is_chosen = given_for(preview) or preview.options.format not in (None, "layers")
    if is_plain or is_chosen or columns.timing or not (matrix := square_matrix(preview)):
        return None
    problem = "it is a square table of numbers, and is read as a list of edges."
    return advising(problem, [matrix], "If it is a matrix, add:")


def _first_row(preview: TableSample, columns: Columns) -> str | None:
    if not (other := less_first_row(preview, columns)):
        return None
    kind = "a header" if other.header else "a count of the nodes and edges"
    advice = other.header and not given_for(preview) and readings_of(other, columns.roles)
    line = f"line {preview.first_line} ({', '.join(preview.rows[0])[:80]})"
    problem = f"{line} looks like {kind}, but is read as an edge."
    return advising(problem, advice or [advise(other, columns)], "If it is no edge, add:")


def _other_kind(preview: TableSample, columns: Columns) -> str | None:
    """Check that the ends are no lists, and that a comment calls them no different things."""
    if given_for(preview) or preview.options.two_mode:
        return None
    for lists in member_lists(preview, (columns.source, columns.target)):
        problem = f"each cell of {preview.shown(lists.target)} is one node, but looks like a list"
        return advising(f"{problem}.", [advise(preview, lists)], "To link its members, add:")
    lines = preview.remark and readings_of(replace(preview, header=preview.remark), columns.roles)
    for line in (line for line in lines or () if "--two-mode" in line.options):
        problem = "a comment calls the two ends different things, but they are read as one mode"
        return advising(f"{problem}.", [line], "To keep them apart, add:")
    return None


def _order(preview: TableSample, columns: Columns) -> str | None:
    """Check that five columns without a header are in the paper's order."""
    if preview.header or preview.width != 5 or given_for(preview) or len(preview.rows) < 4:
        return None
    i, k, j, l, _ = preview.profiles
    nodes, layers = shared_ids(preview, 0, 2), shared_ids(preview, 1, 3)
    are_apart = max(nodes, layers) < 0.5 and (nodes == 0 or len(preview.rows) >= 20)
    is_odd = (are_apart or i.has_fractions or j.has_fractions) and not preview.options.two_mode
    is_odd |= distinct_ids(k, l) > 2 * distinct_ids(i, j) and equal_rows(i, j) > equal_rows(k, l)
    may_fit = [(0, 2)] * ({0, 2} <= {*id_columns(preview, {})})
    if not is_odd or (likely_ends(preview, {})[:1] or may_fit) == [(0, 2)]:
        return None
    sign = "other columns look more like nodes" if nodes else "no id of column 1 occurs in column 3"
    problem = f"it is read as node, layer, node, layer, weight, but {sign}."
    return advising(problem, readings_of(preview), "For another order, give --columns.")


def _time_as_weight(preview: TableSample, columns: Columns) -> str | None:
    if preview.header or preview.options.columns or not columns.weights:
        return None
    if not preview.profiles[at := columns.weights[0]].is_time:
        return None
    problem = f"{preview.called(at)} is read as the weight, but looks like a time."
    advice = advise(preview, replace(columns, weights=()))
    return advising(problem, [advice], "To leave it out, add:")


def _direction(preview: TableSample, columns: Columns) -> str | None:
    """Point out an unused column that calls rows undirected."""
    given = given_for(preview)
    if not preview.header or columns.direction is not None or (given and not given.by_name):
        return None
    for at in sorted({*range(preview.width)} - {*columns.roles, *(given.roles if given else ())}):
        words = {value.lower(): value for value in preview.profiles[at].counts}
        if "undirected" not in words:
            continue
        fact = f"its column {preview.called(at)} calls rows undirected, but all are read as listed"
        if odd := sorted(words.keys() - DIRECTIONS.keys()):
            return f"{fact}, since {words[odd[0]][:40]!r} is neither Directed nor Undirected."
        options = advise(preview, replace(columns, direction=at)).options
        return advising(f"{fact}.", [Advice(options, "those rows both ways")], "To follow it, add:")
    return None


def _left_out(preview: TableSample, columns: Columns) -> str | None:
    """Point out a column that could be the weight or the layer, where the table has none."""
    has = {"weight": columns.weights or columns.has_group_column, "layer": columns.has_layers}
    lacking, given = [role for role in has if not has[role]], given_for(preview)
    if not lacking or len(columns.roles) == preview.width:
        return None
    free = preview.free({*columns.roles, *(given.roles if given else ())})
    if given and given.is_complete:
        # The user has chosen. Only a column that has a usual name may have been overlooked.
        usual = match_header(preview.header or ()) if given.by_name else None
        named = {at: usual.roles.get(at, "") for at in free} if usual else {}
        free = [at for at in named if "layer" in named[at] or preview.profiles[at].numbers]
        free = [at for at in free if named[at].endswith((*lacking,))]
    if not additions(preview, columns, free, roles := " or ".join(lacking)):
        return None
    ties = [at for at in free if preview.profiles[at].share_of_zeros and not columns.weights]
    is_census = bool(ties) and _lists_all_pairs(preview, columns)
    first = with_plain(preview, columns, free)
    first = first.with_roles({ties[0]: "weight"}) if is_census and not ties[1:] else first
    advice = [advise(preview, first), *additions(preview, first, {*free} - {*first.roles}, roles)]
    pairs = " Every pair of nodes is listed, so each counts as an edge." * is_census
    unused = preview.unused(columns.roles)
    problem = f"no {roles} column was found.{pairs} Not used: {unused}."
    return advising(problem, advice, unused=unused)


def _lists_all_pairs(preview: TableSample, ends: Columns) -> bool:
    n = distinct_ids(preview.profiles[ends.source], preview.profiles[ends.target])
    pairs = {frozenset((row[ends.source], row[ends.target])) for row in preview.rows}
    return sum(len(pair) == 2 for pair in pairs) == n * (n - 1) // 2 > 1
