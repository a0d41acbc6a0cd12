"""The block model's passes. Each is a product with B whose weights are all 1."""

from collections.abc import Sequence

import numpy as np

from mlcp_dask.passes.partial_sums import KeyedSum, VectorSum, add, add_keyed
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.runtime.prefetch import prefetch
from mlcp_dask.store.panel import Panel, to_next_block


def group_of(k: np.ndarray, l: np.ndarray) -> np.ndarray:
    return np.asarray(2 * k.astype(np.int64) + (k != l))


def group_sums(passes: Passes, q: np.ndarray) -> np.ndarray:
    """For each group, sum qᵢ + qⱼ and qᵢqⱼ over its entries."""
    size = 4 * passes.n_layers
    total = passes.reduce("group-sums", _group_sums, add, (q, size), 8 * size)
    return total.dense().reshape(-1, 2)


def node_sums(passes: Passes, q: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """For each node, sum a + b · qⱼ over its entries to or from j. Each group has its (a, b)."""
    return passes.reduce("node-sums", _node_sums, add, (q, factors), q.nbytes).dense()


def degrees(passes: Passes, groups: np.ndarray) -> np.ndarray:
    """Count each node's entries in the groups that a mask names."""
    factors = np.column_stack([groups, np.zeros(len(groups))])
    return node_sums(passes, np.zeros(passes.n_nodes), factors)


def squared_pair_counts(passes: Passes) -> float:
    """Sum, over the unordered node pairs, the square of their number of entries."""
    split = _unordered(np.array(passes.split_pairs, np.uint32).reshape(-1, 2))
    whole, parts = passes.reduce("pair-counts", _pair_counts, _add_counts, split, 8 + split.nbytes)
    return whole + float(np.sum(parts.values**2))


def _group_sums(panel: Panel, shared: tuple[np.ndarray, int]) -> VectorSum:
    q, size = shared
    sums = np.zeros((len(panel.blocks), 2))
    _by_block(*_in_tiles(panel), q, sums)
    at = 2 * group_of(*panel.blocks.T)[:, None] + np.arange(2)
    return VectorSum.of_terms(size, at.ravel().astype(np.uint32), sums.ravel())


def _node_sums(panel: Panel, shared: tuple[np.ndarray, np.ndarray]) -> VectorSum:
    q, factors = shared
    per_block = factors.take(group_of(*panel.blocks.T), axis=0)
    total = VectorSum.empty(len(q), panel.pairs.ravel())
    dense = total.at is None
    _by_node(*_in_tiles(panel), q, per_block, dense, total.values)
    return total


def _in_tiles(panel: Panel) -> tuple[np.ndarray, ...]:
    """Return what both kernels walk through, and room for a tile's pairs."""
    tiles = panel.tiles()
    per_pair = np.empty(tiles.width, np.complex128)  # two numbers that move and add as one
    return panel.pairs, tiles.pair, tiles.stops, tiles.reached, per_pair


def _unordered(pairs: np.ndarray) -> np.ndarray:
    i, j = pairs.T
    return np.asarray(np.minimum(i, j).astype(np.int64) << 32 | np.maximum(i, j))


def _pair_counts(panel: Panel, split: np.ndarray) -> tuple[float, KeyedSum]:
    counts = np.bincount(panel.pair, minlength=len(panel.pairs)).astype(float)
    counts[panel.pairs[:, 0] == panel.pairs[:, 1]] = 0
    keys = _unordered(panel.pairs)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))  # (i, j) lies beside (j, i)
    keys, counts = keys[firsts], np.add.reduceat(counts, firsts)
    partial = np.isin(keys, split)
    return float(np.sum(counts[~partial] ** 2)), KeyedSum(keys[partial], counts[partial])


def _add_counts(counts: Sequence[tuple[float, KeyedSum]]) -> tuple[float, KeyedSum]:
    return sum(whole for whole, _ in counts), add_keyed([parts for _, parts in counts])


@kernel
def _by_block(
    pairs: np.ndarray,
    pair: np.ndarray,
    stops: np.ndarray,
    reached: np.ndarray,
    per_pair: np.ndarray,
    q: np.ndarray,
    sums: np.ndarray,
) -> None:
    tile = len(per_pair)
    for first in range(0, len(pairs), tile):
        limit = min(first + tile, len(pairs))
        for row in range(first, limit):
            i, j = pairs[row, 0], pairs[row, 1]
            per_pair[row - first] = complex(q[i] + q[j], q[i] * q[j]) if i != j else 0j
        for block in range(len(stops)):
            entry, stop, total = np.uint64(reached[block]), np.uint64(stops[block]), 0j
            ahead = to_next_block(reached, block)
            while entry < stop and pair[entry] < limit:
                prefetch(pair, entry + ahead)
                total += per_pair[np.uint64(pair[entry] - first)]
                entry += np.uint64(1)
            reached[block] = entry
            sums[block, 0] += total.real
            sums[block, 1] += total.imag


@kernel
def _by_node(
    pairs: np.ndarray,
    pair: np.ndarray,
    stops: np.ndarray,
    reached: np.ndarray,
    per_pair: np.ndarray,
    q: np.ndarray,
    per_block: np.ndarray,
    dense: bool,
    out: np.ndarray,
) -> None:
    """Add to each node's sum if ``dense``, or else write a term for each end of each pair."""
    tile = len(per_pair)
    for first in range(0, len(pairs), tile):
        limit = min(first + tile, len(pairs))
        per_pair[:] = 0
        for block in range(len(stops)):
            entry, stop = np.uint64(reached[block]), np.uint64(stops[block])
            factors = complex(per_block[block, 0], per_block[block, 1])
            ahead = to_next_block(reached, block)
            while entry < stop and pair[entry] < limit:
                prefetch(pair, entry + ahead)
                per_pair[np.uint64(pair[entry] - first)] += factors
                entry += np.uint64(1)
            reached[block] = entry
        for row in range(first, limit):
            i, j = pairs[row, 0], pairs[row, 1]
            factors = per_pair[row - first] if i != j else 0j
            to_i, to_j = factors.real + factors.imag * q[j], factors.real + factors.imag * q[i]
            if dense:
                out[i] += to_i
                out[j] += to_j
            else:
                out[2 * row], out[2 * row + 1] = to_i, to_j
