"""Which two columns hold the ends of the edges, if that is plain.

It is if their headings name two ends, if they share ids, or if no other column has many values.
"""

import itertools
from collections.abc import Mapping
from operator import eq

from mlcp_dask.readers.tables.columns import end_named

from .column_profile import FEW_ROWS, ColumnProfile
from .table_sample import TableSample

Pair = tuple[int, int]
#: Beside the usual names, which need no advice.
_PARTS = {
    "source": "follower lender supplier seller donor caller payer rater winner parent pre home",
    "target": "followed followee borrower recipient buyer callee payee ratee loser child post away",
}
#: As many as ratings and flags have, which any two such columns share.
_FEW_VALUES = 5
#: Of all the ids in two columns, the part that both must have. Amounts overlap by more than this.
SHARED = 0.1


def likely_ends(preview: TableSample, fixed: Mapping[int, str]) -> list[Pair]:
    """Return the likeliest source and target, and then any pairs that fit half as well."""
    profiles, ids = preview.profiles, id_columns(preview, fixed)
    ends = [[at for at in fixed if fixed[at] == end] or ids for end in ("source", "target")]
    are_free = ends[0] == ends[1]
    pairs = itertools.combinations(ids, 2) if are_free else itertools.product(*ends)
    sizes = {(a, b): size for a, b in pairs if (size := _size(preview, a, b))}
    few = min(_FEW_VALUES, len(preview.rows) // 4)
    many = {at for at in {*ends[0], *ends[1]} if len(profiles[at].counts) > few}
    kinds = {p: sizes[p] for p in sizes if sizes[p] > few and not follows(preview, *p)}
    rivals = _best({p: n for p, n in kinds.items() if profiles[p[0]].is_nominal} or kinds)
    # Flags are called from and to as well, and amounts and levels 1 and 2.
    named = {p: sizes[p] for p in sizes if {*p} & many and are_named_ends(preview, *p)}
    named = {p: named[p] for p in named if p in (rivals or [p]) or "1" not in profiles[p[0]].words}
    likely = (rivals if preview.header else []) or [pair for pair in sizes if sizes[pair] > few]
    shares = {pair: shared_ids(preview, *pair) for pair in likely}
    least = {p: 0.5 if preview.header and profiles[p[0]].numbers else SHARED for p in shares}
    sharing = {pair: share * sizes[pair] for pair, share in shares.items() if share >= least[pair]}
    if is_tiny := len(preview.rows) < FEW_ROWS:  # in which numbers are shared by chance
        sharing = {pair: fit for pair, fit in sharing.items() if not profiles[pair[0]].numbers}
    alone = [p for p in sizes if is_tiny or ({*p} >= many and (p in kinds or preview.width < 4))]
    # Two columns that never repeat a value are an id and a name.
    alone = [pair for pair in alone if is_tiny or sizes[pair] < len(preview.rows)]
    best = _best(named or sharing) or _best({pair: sizes[pair] for pair in alone})[:1]
    backwards = ["target", "source"] * are_free
    return [(b, a) if _sides(preview, a, b) == backwards else (a, b) for a, b in best[:3]]


def shared_ids(preview: TableSample, a: int, b: int) -> float:
    """Return the part of two columns' ids that both have. A sample of numbers goes by its range."""
    first, second = preview.profiles[a], preview.profiles[b]
    if not preview.is_whole and first.numbers and second.numbers:
        lows, highs = zip(first.span, second.span, strict=True)
        return max(0, min(highs) - max(lows) + 1) / (max(highs) - min(lows) + 1)
    return len(first.counts.keys() & second.counts.keys()) / max(1, distinct_ids(first, second))


def equal_rows(first: ColumnProfile, second: ColumnProfile) -> float:
    return sum(map(eq, first.values, second.values)) / max(1, len(first.values))


def distinct_ids(first: ColumnProfile, second: ColumnProfile) -> int:
    return len(first.counts.keys() | second.counts.keys())


def are_named_ends(preview: TableSample, a: int, b: int) -> bool:
    return {*_sides(preview, a, b)} == {"source", "target"}


def _sides(preview: TableSample, a: int, b: int) -> list[str | None]:
    """Return which end each heading names, as ``start station`` and ``end station`` do."""
    first, second = ({*preview.profiles[at].things} for at in (a, b))
    return [_side(*own) if len(own) == 1 else None for own in (first - second, second - first)]


def _side(word: str) -> str | None:
    return end_named(word) or next((end for end in _PARTS if word in _PARTS[end].split()), None)


def id_columns(preview: TableSample, fixed: Mapping[int, str]) -> list[int]:
    """Beside a column that gives each row its own name, numbers are ids only if so called."""
    ids = {at: each for at in preview.free(fixed) if (each := preview.profiles[at]).could_be_ids}
    if preview.header and any(each.is_unique and not each.numbers for each in ids.values()):
        return [at for at, each in ids.items() if each.is_nominal or any(map(_side, each.words))]
    is_headless = not preview.header and preview.width > 2  # and so may begin with a count or time
    return [at for at, e in ids.items() if not (is_headless and e.is_rising and e.is_unique)]


def _size(preview: TableSample, a: int, b: int) -> int:
    """Return how many values the poorer of two columns has, or 0 if they cannot be the ends."""
    first, *between, second = preview.profiles[min(a, b) : max(a, b) + 1]
    size = min(len(first.counts), len(second.counts))
    # Without a header, what stands between the ends is a layer, and so has fewer values.
    is_parted = not preview.header and any(len(each.counts) > size for each in between)
    is_copy = equal_rows(first, second) > 0.5 and not are_named_ends(preview, a, b)
    is_copy |= first.things == second.things != [] and first.words != second.words  # id and name
    return 0 if is_parted or is_copy else size


def follows(preview: TableSample, a: int, b: int) -> bool:
    """Whether one column settles the other, as a city does its country."""
    n_pairs = len({(row[a], row[b]) for row in preview.rows})
    return any(n_pairs == len(preview.profiles[at].counts) for at in (a, b))


def _best(fits: Mapping[Pair, float]) -> list[Pair]:
    ranked = sorted(fits, key=lambda pair: (-fits[pair], abs(pair[0] - pair[1])))
    return [pair for pair in ranked if 2 * fits[pair] >= fits[ranked[0]]]
