"""Numbers that depend on an entry and a seed alone, never on where the entry is stored."""

import math

import numpy as np

from mlcp_dask.runtime.allocation import paged_room
from mlcp_dask.runtime.jit import inlined, kernel

from .batch import Batch
from .panel import Panel

# The cumulative Poisson(1) distribution as 64-bit thresholds. What lies beyond is under 1e-15.
_POISSON = np.array(
    [int(sum(1 / math.factorial(t) for t in range(d + 1)) / math.e * 2**64) for d in range(17)],
    np.uint64,
)
_MOST_COUNTED = 64
_FEISTEL_ROUNDS = 8


def derive_key(seed: int, *path: int) -> np.uint64:
    """Return an independent key for each path below a seed."""
    return np.uint64(np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0])


def uniforms(values: np.ndarray, key: np.uint64) -> np.ndarray:
    """Return a number in [0, 1) for each integer."""
    return np.asarray((_mix(_mix(values.astype(np.uint64) + key)) >> np.uint64(11)) * 2.0**-53)


def content_hashes(panel: Panel) -> tuple[int, int]:
    """Sum a hash of every entry, and of every entry reversed: equal if the tensor is symmetric."""
    weight_bits = panel.weight.view(np.uint64)
    forward, backward = _sum_hashes(panel.pairs, panel.blocks, panel.stops, panel.pair, weight_bits)
    return int(forward), int(backward)


def dual_hash(panel: Panel) -> int:
    """Sum the first of those hashes as it would be with nodes and layers exchanged."""
    weight_bits = panel.weight.view(np.uint64)
    return int(_sum_dual_hashes(panel.pairs, panel.blocks, panel.stops, panel.pair, weight_bits))


def poisson_weights(
    panel: Panel, key: np.uint64, symmetric: bool, events: bool = False
) -> np.ndarray:
    """Multiply each weight w by a Poisson(1) draw, or for ``events`` replace it by a Poisson(w).

    Both directions share the draw if ``symmetric``.
    """
    drawn = paged_room(panel.weight.nbytes).view(float)
    arrays = panel.pairs, panel.blocks, panel.stops, panel.pair
    _entry_keys(*arrays, key, symmetric, drawn.view(np.uint64))
    (_draw_events if events else _draw_entries)(panel.weight, drawn)
    return drawn


def binomials(entries: Batch, counts: np.ndarray, share: float, key: np.uint64) -> np.ndarray:
    """Return how many of each entry's events stay, if each does with a chance below 1."""
    ends = (
        np.ascontiguousarray(c, np.uint32) for c in (entries.i, entries.j, entries.k, entries.l)
    )
    return np.asarray(_binomials(*ends, np.ascontiguousarray(counts), share, key))


def permute(values: np.ndarray, groups: np.ndarray, size: int, key: np.uint64) -> np.ndarray:
    """Send ``values`` through a random permutation of ``range(size)``, another for each group."""
    rows = np.empty((6, len(values)), np.uint64)
    rows[0], rows[1], rows[2], rows[3] = (
        values,
        groups.astype(np.uint64) + key,
        size,
        side_for(size),
    )
    permute_rows(rows, len(values))
    return rows[0].astype(np.int64)


def side_for(size: int) -> int:
    """Return the side of the square that covers a range."""
    return max(math.isqrt(size) + 1, 4)


@inlined
def _mix(value: np.uint64) -> np.uint64:
    """Scramble 64 bits, with the constants of SplitMix64."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inlined
def _join(first: np.uint32, second: np.uint32) -> np.uint64:
    return (np.uint64(first) << np.uint64(32)) | np.uint64(second)


@kernel
def _sum_hashes(
    pairs: np.ndarray, blocks: np.ndarray, stops: np.ndarray, pair: np.ndarray, bits: np.ndarray
) -> tuple[np.uint64, np.uint64]:
    forward = backward = np.uint64(0)
    start = np.uint32(0)
    for block in range(len(stops)):
        k, l = blocks[block, 0], blocks[block, 1]
        along, against = _mix(~_join(k, l)), _mix(~_join(l, k))
        for entry in range(start, stops[block]):
            i, j, weight = pairs[pair[entry], 0], pairs[pair[entry], 1], _mix(bits[entry])
            forward += _mix((along + _join(i, j)) ^ weight)
            backward += _mix((against + _join(j, i)) ^ weight)
        start = stops[block]
    return forward, backward


@kernel
def _sum_dual_hashes(
    pairs: np.ndarray, blocks: np.ndarray, stops: np.ndarray, pair: np.ndarray, bits: np.ndarray
) -> np.uint64:
    along = np.empty(len(pairs), np.uint64)
    for row in range(len(pairs)):
        along[row] = _mix(~_join(pairs[row, 0], pairs[row, 1]))
    total, start = np.uint64(0), np.uint32(0)
    for block in range(len(stops)):
        ends = _join(blocks[block, 0], blocks[block, 1])
        for entry in range(start, stops[block]):
            total += _mix((along[pair[entry]] + ends) ^ _mix(bits[entry]))
        start = stops[block]
    return total


@kernel
def _entry_keys(
    pairs: np.ndarray,
    blocks: np.ndarray,
    stops: np.ndarray,
    pair: np.ndarray,
    key: np.uint64,
    symmetric: bool,
    out: np.ndarray,
) -> None:
    start = np.uint32(0)
    for block in range(len(stops)):
        k, l = blocks[block, 0], blocks[block, 1]
        backward = symmetric and k > l
        block_key = _mix(key + (_join(l, k) if backward else _join(k, l)))
        for entry in range(start, stops[block]):
            i, j = pairs[pair[entry], 0], pairs[pair[entry], 1]
            flip = backward | (symmetric & (k == l) & (i > j))
            out[entry] = block_key ^ (_join(j, i) if flip else _join(i, j))
        start = stops[block]


@kernel
def _draw_entries(weight: np.ndarray, drawn: np.ndarray) -> None:
    """Replace each entry's key by its draw, as the next kernel does too."""
    for entry in range(len(weight)):  # without a branch, so that several go at a time
        uniform, count = _mix(_mix(np.float64(drawn[entry]).view(np.uint64))), 0
        for at in range(len(_POISSON)):
            count += uniform >= _POISSON[at]
        drawn[entry] = weight[entry] * count


@kernel
def _draw_events(weight: np.ndarray, drawn: np.ndarray) -> None:
    for entry in range(len(weight)):
        uniform = _mix(_mix(np.float64(drawn[entry]).view(np.uint64)))
        drawn[entry] = _poisson(weight[entry], uniform)


@kernel
def _binomials(
    i: np.ndarray,
    j: np.ndarray,
    k: np.ndarray,
    l: np.ndarray,
    counts: np.ndarray,
    share: float,
    key: np.uint64,
) -> np.ndarray:
    drawn = np.zeros(len(counts))
    for row in range(len(counts)):
        bits = _mix(_mix(_mix(key + _join(k[row], l[row])) ^ _join(i[row], j[row])))
        n, mean = counts[row], counts[row] * share
        if mean > _MOST_COUNTED:
            drawn[row] = min(n, np.rint(mean + math.sqrt(mean * (1 - share)) * _normal(bits)))
            continue
        uniform, chance = (bits >> np.uint64(11)) * 2.0**-53, (1 - share) ** n
        while uniform >= chance > 0 and drawn[row] < n:
            uniform -= chance
            chance *= (n - drawn[row]) / (drawn[row] + 1) * share / (1 - share)
            drawn[row] += 1
    return drawn


@inlined
def _normal(bits: np.uint64) -> float:
    radius = math.sqrt(-2 * math.log1p(-((bits >> np.uint64(11)) * 2.0**-53)))
    return radius * math.cos(2 * math.pi * _mix(bits) * 2.0**-64)


@inlined
def _poisson(mean: float, bits: np.uint64) -> float:
    if mean > _MOST_COUNTED:  # a normal draw, corrected for skew after Cornish and Fisher
        normal = _normal(bits)
        return float(max(0.0, np.rint(mean + math.sqrt(mean) * normal + (normal**2 - 1) / 6)))
    uniform, count, chance = (bits >> np.uint64(11)) * 2.0**-53, 0.0, math.exp(-mean)
    while uniform >= chance > 2.0**-200:
        count += 1
        uniform, chance = uniform - chance, chance * mean / count
    return count


@kernel
def permute_rows(rows: np.ndarray, count: int) -> None:
    """A Feistel network on a square that covers the range, repeated until it lands inside.

    ``rows`` has ``count`` values, keys, sizes and sides, and room for two more of their length.
    It works in place, and takes each round for all values, so that several go at a time.
    """
    values, keys, sizes, sides, lefts, rights = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    first = _mix(keys[0]) if count else np.uint64(0)
    are_alike = True  # as the keys of one block are, which saves half of the mixing
    for row in range(count):
        keys[row], lefts[row] = _mix(keys[row]), values[row] // sides[row]
        rights[row] = values[row] - lefts[row] * sides[row]
        are_alike &= keys[row] == first
    for round_ in range(_FEISTEL_ROUNDS):
        shared = _mix(first + np.uint64(round_))
        for row in range(count):
            key = shared if are_alike else _mix(keys[row] + np.uint64(round_))
            lefts[row] = _feistel(lefts[row], rights[row], key, sides[row])
        lefts, rights = rights, lefts
    for row in range(count):
        left, right, side = lefts[row], rights[row], sides[row]
        while left * side + right >= sizes[row]:
            for round_ in range(_FEISTEL_ROUNDS):
                key = _mix(keys[row] + np.uint64(round_))
                left, right = right, _feistel(left, right, key, side)
        values[row] = left * side + right


@inlined
def _feistel(left: np.uint64, right: np.uint64, key: np.uint64, side: np.uint64) -> np.uint64:
    half = np.uint64(32)
    moved = left + (((_mix(key ^ right) >> half) * side) >> half)
    return moved - side if moved >= side else moved
