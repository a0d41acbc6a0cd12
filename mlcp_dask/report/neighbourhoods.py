"""The main neighbours and layers of some nodes, in one pass for each."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mlcp_dask.passes.partial_sums import KeyedSum, add_arrays, add_keyed, ends_of, keys_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.store.panel import Panel

_AT_ONCE = 2**16
#: Marks the key of a node and a neighbour whose edge points at the node.
_INWARDS = 2**31


def main_neighbours(passes: Passes, slot: np.ndarray, most: int) -> list[dict[int, float]]:
    """Return the heaviest links of each node that has a ``slot``, and not -1, by falling weight.

    A link's weight is summed over all layer pairs, in the direction where that is larger.
    """
    count, split = int(slot.max()) + 1, np.array(passes.split_pairs, np.uint32).reshape(-1, 2)
    keep = partial(_heaviest, 2 * most, _links(split, np.ones(len(split)), slot).keys)
    sums = passes.reduce("main-neighbours", _panel_links, keep, (slot, keep), 32 * most * count)
    order = np.argsort(-sums.values, kind="stable")
    found: list[dict[int, float]] = [{} for _ in range(count)]
    for own, other, weight in zip(*ends_of(sums.keys[order]), sums.values[order], strict=True):
        if len(found[own]) < most:
            found[own].setdefault(int(other % _INWARDS), float(weight))
    return found


def weights_by_layer(passes: Passes, slot: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Return the weight of each node's edges to others, by the ``column`` of its own layer."""
    shape = int(slot.max()) + 1, int(column.max()) + 1
    shared = slot, column, shape, 1 / passes.largest_weight
    return passes.reduce("node-layers", _panel_weights, add_arrays, shared, 8 * shape[0] * shape[1])


def _links(pairs: np.ndarray, weights: np.ndarray, slot: np.ndarray) -> KeyedSum:
    i, j = pairs.T.astype(np.int64)
    ends = np.r_[np.c_[slot[i], j], np.c_[slot[j], i + _INWARDS]]
    wanted = (ends[:, 0] >= 0) & np.tile(i != j, 2)
    return KeyedSum(keys_of(ends[wanted]), np.tile(weights, 2)[wanted])


def _panel_links(panel: Panel, shared: tuple[np.ndarray, "partial[KeyedSum]"]) -> KeyedSum:
    slot, keep = shared
    totals, best = panel.pair_totals(1.0), KeyedSum(np.empty(0, np.int64), np.empty(0))
    for rows in (slice(at, at + _AT_ONCE) for at in range(0, len(totals), _AT_ONCE)):
        best = keep([best, _links(panel.pairs[rows], totals[rows], slot)])
    return best


def _heaviest(most: int, split: np.ndarray, parts: Sequence[KeyedSum]) -> KeyedSum:
    """Keep each node's heaviest sums, and those that other panels may yet add to."""
    if not any(len(part.keys) for part in parts):
        return parts[0]
    sums = add_keyed(parts)
    own = sums.keys >> 32
    order = np.lexsort((-sums.values, own))
    kept = np.isin(sums.keys, split)
    kept[order[np.arange(len(own)) - np.searchsorted(own, own) < most]] = True
    return KeyedSum(sums.keys[kept], sums.values[kept])


def _panel_weights(
    panel: Panel, shared: tuple[np.ndarray, np.ndarray, tuple[int, int], float]
) -> np.ndarray:
    slot, column, shape, scale = shared
    totals = np.zeros(shape)
    slots = np.where(np.equal(*panel.pairs.T)[:, None], -1, slot[panel.pairs])
    wanted = np.maximum(*slots.T) >= 0
    for start in range(0, len(panel.pair), _AT_ONCE):
        entry = start + np.flatnonzero(wanted[panel.pair[start : start + _AT_ONCE]])
        rows = slots[panel.pair[entry]]
        columns = column[panel.blocks[np.searchsorted(panel.stops, entry, "right")]]
        weights = np.repeat(panel.weight[entry] * scale, 2).reshape(-1, 2)
        np.add.at(totals, (rows[rows >= 0], columns[rows >= 0]), weights[rows >= 0])
    return totals
