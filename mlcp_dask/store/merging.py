"""Panels combined in one sweep. They are in order already, so no entry is sorted again."""

from dataclasses import replace

import numpy as np

from mlcp_dask.runtime.jit import inlined, kernel

from .panel import Panel
from .sorting import stable_order

#: The share by which rounding may part two weights: single precision, or six digits in text.
_ROUNDING = 1e-5


def added(first: Panel, second: Panel) -> Panel:
    """Return the sum of two panels."""
    return _merged(first, second, keep_largest=False)[0]


def both_ways(panel: Panel) -> tuple[Panel, int]:
    """Make every entry hold in both directions, with the larger of the two weights.

    Also returns the number of edges whose two directions differed by more than rounding.
    """
    panel, unequal = _merged(panel, _mirrored(panel), keep_largest=True)
    return panel, unequal // 2


def evened(panel: Panel) -> Panel | None:
    """If only rounding keeps a panel from being symmetric, give each edge its larger weight."""
    i, j = panel.pairs.T
    if np.count_nonzero(i < j) != np.count_nonzero(i > j):  # a quick way out for most
        return None
    mirror = _mirrored(panel)
    places = "pairs", "blocks", "stops", "pair"
    is_alike = all(np.array_equal(getattr(panel, at), getattr(mirror, at)) for at in places)
    if not is_alike or _differ(panel.weight, mirror.weight).any():
        return None
    return replace(panel, weight=np.maximum(panel.weight, mirror.weight, out=mirror.weight))


def pair_keys(pairs: np.ndarray) -> np.ndarray:
    """Return integers in the order of a panel's node pairs: by (min(i, j), max(i, j), i > j)."""
    i, j = pairs.T
    return np.asarray(np.minimum(i, j).astype(np.int64) << 32 | np.maximum(i, j) << 1 | (i > j))


def _block_keys(blocks: np.ndarray) -> np.ndarray:
    return np.asarray(blocks[:, 0].astype(np.int64) << 32 | blocks[:, 1])


def _mirrored(panel: Panel) -> Panel:
    pairs, position = _mirrored_pairs(panel.pairs)
    order = stable_order(_block_keys(panel.blocks[:, ::-1]))
    entries = _mirrored_entries(panel.stops, panel.pair, panel.weight, order, position)
    return Panel(pairs, np.ascontiguousarray(panel.blocks[order, ::-1]), *entries)


def _merged(a: Panel, b: Panel, keep_largest: bool) -> tuple[Panel, int]:
    pairs, pair_of_a, pair_of_b = _union(a.pairs, pair_keys(a.pairs), b.pairs, pair_keys(b.pairs))
    blocks, block_of_a, block_of_b = _union(
        a.blocks, _block_keys(a.blocks), b.blocks, _block_keys(b.blocks)
    )
    stops, pair, weight, unequal = _merge_entries(
        *(_spread(a.stops, block_of_a, len(blocks)), pair_of_a[a.pair], a.weight),
        *(_spread(b.stops, block_of_b, len(blocks)), pair_of_b[b.pair], b.weight),
        keep_largest,
    )
    return Panel(pairs, blocks, stops, pair, weight), unequal


def _spread(stops: np.ndarray, rows: np.ndarray, n_blocks: int) -> np.ndarray:
    """Return a panel's stops among more blocks, of which it leaves the others empty."""
    spread = np.zeros(n_blocks, np.uint32)
    spread[rows] = stops
    return np.maximum.accumulate(spread)


@inlined
def _differ(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Whether weights differ by more than rounding, which whole numbers have not suffered."""
    are_whole = (x == np.floor(x)) & (y == np.floor(y))
    gap = abs(x - y)
    return (gap > _ROUNDING * x) & (gap > _ROUNDING * y) | are_whole & (gap > 0)


@kernel
def _mirrored_pairs(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn each pair round. It keeps its row, unless it trades places with its own reverse."""
    turned, position = np.empty_like(pairs), np.empty(len(pairs), np.uint32)
    for row in range(len(pairs)):
        turned[row, 0], turned[row, 1], position[row] = pairs[row, 1], pairs[row, 0], row
        if row and turned[row, 0] == pairs[row - 1, 0] and turned[row, 1] == pairs[row - 1, 1]:
            turned[row - 1, 0], turned[row - 1, 1] = pairs[row, 1], pairs[row, 0]
            turned[row, 0], turned[row, 1] = pairs[row, 0], pairs[row, 1]
            position[row - 1], position[row] = row, row - 1
    return turned, position


@kernel
def _mirrored_entries(
    stops: np.ndarray, pair: np.ndarray, weight: np.ndarray, order: np.ndarray, position: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    new_stops, new_pair, new_weight = (
        np.empty_like(stops),
        np.empty_like(pair),
        np.empty_like(weight),
    )
    count = 0
    for row, block in enumerate(order):
        first = count
        for entry in range(np.int64(stops[block - 1]) if block else 0, np.int64(stops[block])):
            to, code = count, position[pair[entry]]
            if to > first and new_pair[to - 1] > code:
                new_pair[to], new_weight[to] = new_pair[to - 1], new_weight[to - 1]
                to -= 1
            new_pair[to], new_weight[to] = code, weight[entry]
            count += 1
        new_stops[row] = count
    return new_stops, new_pair, new_weight


@kernel
def _union(
    rows_a: np.ndarray, keys_a: np.ndarray, rows_b: np.ndarray, keys_b: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct rows of two sorted lists, and where the rows of each went."""
    rows = np.empty((len(keys_a) + len(keys_b), 2), np.uint32)
    of_a, of_b = np.empty(len(keys_a), np.uint32), np.empty(len(keys_b), np.uint32)
    a = b = count = 0
    while a < len(keys_a) or b < len(keys_b):
        from_a = b == len(keys_b) or (a < len(keys_a) and keys_a[a] <= keys_b[b])
        from_b = a == len(keys_a) or (b < len(keys_b) and keys_b[b] <= keys_a[a])
        if from_a:
            rows[count, 0], rows[count, 1], of_a[a] = rows_a[a, 0], rows_a[a, 1], count
            a += 1
        if from_b:
            rows[count, 0], rows[count, 1], of_b[b] = rows_b[b, 0], rows_b[b, 1], count
            b += 1
        count += 1
    return rows[:count], of_a, of_b


@kernel
def _merge_entries(
    stops_a: np.ndarray,
    pair_a: np.ndarray,
    weight_a: np.ndarray,
    stops_b: np.ndarray,
    pair_b: np.ndarray,
    weight_b: np.ndarray,
    keep_largest: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    size = len(pair_a) + len(pair_b)
    stops, pair, weight = np.empty_like(stops_a), np.empty(size, np.uint32), np.empty(size)
    a = b = count = unequal = 0
    for block in range(len(stops)):
        stop_a, stop_b = np.int64(stops_a[block]), np.int64(stops_b[block])
        while a < stop_a and b < stop_b:  # without branches, which would be mispredicted
            from_a, from_b = pair_a[a] <= pair_b[b], pair_b[b] <= pair_a[a]
            x, y = weight_a[a] if from_a else 0.0, weight_b[b] if from_b else 0.0
            pair[count] = min(pair_a[a], pair_b[b])
            weight[count] = max(x, y) if keep_largest else x + y
            unequal += from_a & from_b & _differ(x, y)
            a, b, count = a + from_a, b + from_b, count + 1
        while a < stop_a:
            pair[count], weight[count] = pair_a[a], weight_a[a]
            a, count = a + 1, count + 1
        while b < stop_b:
            pair[count], weight[count] = pair_b[b], weight_b[b]
            b, count = b + 1, count + 1
        stops[block] = count
    return stops, pair[:count], weight[:count], unequal
