"""What to offer for a table: first what is plain, and below it a line for each other column."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import replace
from statistics import mode

from mlcp_dask.facts import Advice
from mlcp_dask.readers.tables.columns import Columns

from .advice import advise
from .ends import SHARED, Pair, are_named_ends, follows, likely_ends, shared_ids
from .table_sample import TableSample
from .time_candidates import possible_times, usual_window

_MOST_ADDITIONS = 20


def readings_of(preview: TableSample, fixed: Mapping[int, str] | None = None) -> list[Advice]:
    """Return the lines of advice, each of which gives the ``fixed`` columns their roles."""
    fixed = dict(fixed or {})
    if preview.options.window and "time" not in fixed.values():
        fixed |= dict.fromkeys(possible_times(preview, fixed)[:1], "time")
    pairs = likely_ends(preview, fixed) if preview.rows else []
    ends = [Columns(*pair).with_roles(fixed) for pair in pairs]
    lists = [each.with_roles(fixed) for each in member_lists(preview, preview.free(fixed))]
    has_edges = pairs and (fixed or shared_ids(preview, *pairs[0]) >= SHARED)
    is_called = any(preview.profiles[each.target].is_called("members") for each in lists)
    if lists and not has_edges and (is_called or preview.width < 4):
        setting, (first, *others) = preview, lists
        lines = [advise(preview, first), advise(preview, first, "by 1/(size − 1)", fractional=True)]
    elif ends:
        first, others = with_plain(preview, ends[0], preview.free(fixed)), [*ends[1:], *lists]
        setting, lines = _by_kind_of_edge(preview, first)
    else:
        return []
    free = preview.free({*fixed, *first.roles})
    lines += additions(setting, first, free)
    if ends and not preview.header and first.roles.keys() > ends[0].roles.keys():
        plainer = additions(setting, ends[0], preview.free({*fixed, *ends[0].roles}))
        taken = {each.options for each in lines}
        lines += [
            each for each in (*plainer, advise(setting, ends[0])) if each.options not in taken
        ]
    lines += _windows(setting, first, fixed)
    return lines + [advise(preview, each) for each in others[:3]]


def additions(
    preview: TableSample, base: Columns, free: Collection[int], roles: str = "layer or weight"
) -> list[Advice]:
    """Return a line for each way to give one of the ``free`` columns one of the roles."""
    weights = [at for at in free if preview.profiles[at].could_be_weight and "weight" in roles]
    layers = _layers(preview, base, free) if "layer" in roles else []
    # Flags, or a series such as flow2000 and flow2005, each say whether a pair has one kind of tie.
    kinds = [preview.profiles[at].family for at in weights]
    ties = [at for at, kind in zip(weights, kinds, strict=True) if kind == mode(kinds)]
    changes = []
    if len(ties) > 1 and preview.header and preview.may_have_layers and not base.has_layers:
        changes, layers = [dict.fromkeys(ties, "weight")], [e for e in layers if min(e) not in ties]
    singles = sorted([*layers, *({at: "weight"} for at in weights)], key=min)
    both = [each | {at: "weight"} for each in layers for at in weights if at not in each]
    lines = []
    for change in [*changes, *both[:2], *singles][:_MOST_ADDITIONS]:
        said = (f"{preview.shown(at)} as {role.replace('_', ' ')}" for at, role in change.items())
        lines.append(advise(preview, base.with_roles(change), f"with {', '.join(said)}"))
    return lines


def member_lists(preview: TableSample, columns: Collection[int]) -> list[Columns]:
    """Return the readings in which one of some columns lists the members of a group."""
    marks = {at: mark for at in columns if (mark := preview.profiles[at].list_delimiter)}
    return [
        Columns(at, at, members=(at,), are_lists=True, member_delimiter=marks[at])
        for at in sorted(marks, key=lambda at: not preview.profiles[at].is_called("members"))
    ]


def with_plain(preview: TableSample, columns: Columns, free: Collection[int]) -> Columns:
    """Add a weight and a layer, where just one column is plainly that."""
    free, profiles = [at for at in free if at not in columns.roles], preview.profiles
    weights = [at for at in free if profiles[at].could_be_weight and not columns.weights]
    plain = [at for at in weights if profiles[at].is_only_called("weight")]
    plain = plain or [at for at in weights if not weights[1:] and profiles[at].is_called("weight")]
    plain = plain if preview.header else _plain_by_place(preview, columns, weights)
    if len(plain) == 1 and not profiles[plain[0]].loses_rows:
        columns = columns.with_roles({plain[0]: "weight"})
    free = [at for at in free if at not in columns.roles]
    layers = [] if columns.has_layers else _layers(preview, columns, free)
    plain = [min(each) for each in layers if profiles[min(each)].is_only_called("layer")]
    if not (preview.header or preview.is_ragged):
        # A leading column, a verb, or one beside a weight. But none that describes a node.
        ends = columns.source, columns.target
        alone = [min(each) for each in layers if len(each) == 1]
        alone = [at for at in alone if not any(follows(preview, at, end) for end in ends)]
        plain = [at for at in alone if at == 0 or not profiles[at].numbers or columns.weights]
    return columns.with_roles({plain[0]: "layer"}) if len(plain) == 1 else columns


def _plain_by_place(preview: TableSample, ends: Columns, weights: list[int]) -> list[int]:
    """Without a header, a weight has fractions, or is the amount that follows the ends."""
    profiles = preview.profiles
    after = [at for at in weights if at > max(ends.source, ends.target)]
    with_fractions = [at for at in weights if profiles[at].has_fractions]
    return with_fractions or [at for at in after if not profiles[at].could_be_layer] or after


def _layers(preview: TableSample, ends: Columns, free: Collection[int]) -> list[dict[int, str]]:
    """Return the columns that could hold the layers: one beside each end, or one for both."""
    found = [at for at in free if preview.profiles[at].could_be_layer and preview.may_have_layers]
    twins = [
        {k: "source_layer", l: "target_layer"}
        for k, l in itertools.permutations(() if ends.members else found, 2)
        if k - ends.source == l - ends.target and shared_ids(preview, k, l) >= 0.5
        if not preview.header or are_named_ends(preview, k, l)
    ]
    return twins + [{at: "layer"} for at in found if not any(at in each for each in twins)]


def _windows(preview: TableSample, first: Columns, fixed: Collection[int]) -> list[Advice]:
    for at in possible_times(preview, {*fixed, *first.roles})[: not preview.options.window]:
        if preview.may_have_layers and (window := usual_window(preview, at)):
            change = f"with windows of {preview.shown(at)} as layers"
            return [advise(preview, replace(first.without_layers(), time=at), change, **window)]
    return []


def _by_kind_of_edge(preview: TableSample, first: Columns) -> tuple[TableSample, list[Advice]]:
    """Offer two modes and groups, or edges without direction. Also return the likeliest setting."""
    pair, lines = (first.source, first.target), [advise(preview, first)]
    if preview.options.two_mode:
        return preview, lines
    sources, targets = (preview.profiles[at] for at in pair)
    kinds = [{*filter(str.isalpha, each.things)} for each in (sources, targets)]
    differ = all(kinds) and not kinds[0] & kinds[1] and not are_named_ends(preview, *pair)
    # Two numberings overlap by chance, and two sets of names do not.
    are_apart = shared_ids(preview, *pair) < (0.5 if sources.numbers else 0.01)
    two_mode = replace(preview, needs={**preview.needs, "two_mode": True})
    if differ and are_apart:
        base = replace(first, weights=(), target_layer=first.source_layer)
        orders = [(a, b) for a, b in (pair[::-1], pair) if not preview.profiles[a].is_unique]
        lines += [
            advise(preview, replace(base, source=a, target=b, members=(b,))) for a, b in orders
        ]
        return two_mode, [advise(two_mode, first), *lines]
    if (differ and sources.numbers) or (are_apart and not preview.header):
        lines.append(advise(two_mode, first, "with sources and targets as separate nodes"))
    return preview, lines + _undirected(preview, first, pair)


def _undirected(preview: TableSample, columns: Columns, ends: Pair) -> list[Advice]:
    """Offer this where no pair is listed both ways, or the rows are events, such as contacts."""
    pairs = {(row[ends[0]], row[ends[1]]) for row in preview.rows}
    one_way = not any((j, i) in pairs for i, j in pairs if i != j)
    is_timed = columns.time is not None or possible_times(preview, columns.roles)
    if is_timed and not (one_way and preview.is_whole):
        return [advise(preview, columns, "undirected, as for contacts", sum_directions=True)]
    return [advise(preview, columns, "undirected", undirected=True)] if one_way else []
