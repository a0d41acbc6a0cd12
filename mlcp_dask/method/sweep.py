"""Algorithm 2 as a histogram and a cumulative sum.

For the nodes, with γ = max(cₖ, c_ℓ), n₁ a block's total weight and n₂ = n² − n₁:

    H[r] = Σ over entries with min(rank i, rank j) = r  of  w · γ · (1/n₁ + 1/n₂)
    E    = Σ over blocks of γ / n₂
    Z    = Σ over all L² layer pairs of γ
    score[s] = (H[1] + … + H[s] − E · s · (2n − s − δ)) / Z

Blocks with n₁ = 0 or n₂ = 0 count in Z alone. For the layers, node pairs take the place of blocks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..passes.passes import Passes
from ..passes.sums import KeyedSum, VectorSum, add, add_keyed
from ..runtime.jit import kernel
from ..store.panel import Panel
from .gradients import dot
from .ranking import ROUNDING, ranking, ranks_of

_FEWEST_BLOCKS_PER_ROUND = 2**12


@dataclass(frozen=True)
class Sweep:
    """The score of every core size, for the nodes or for the layers."""

    order: np.ndarray  #: positions by falling coreness; the core is the first ``core_size``
    curve: np.ndarray  #: the score of core size s at ``curve[s - 1]``; empty if there is one item
    core_size: int
    score: float | None  #: none if there is only one node or layer


@dataclass(frozen=True)
class _Side:
    coreness: np.ndarray
    ranks: np.ndarray
    totals: KeyedSum  #: n₁ of those pairs of this side that no single panel knows

    def __sizeof__(self) -> int:
        return self.coreness.nbytes + self.ranks.nbytes + self.totals.__sizeof__()


_Terms = tuple[VectorSum, float]  # H and E


def sweeps(passes: Passes, x: np.ndarray, c: np.ndarray, delta: int) -> tuple[Sweep, Sweep]:
    """Return the node sweep and the layer sweep."""
    node_order, layer_order = ranking(x), ranking(c)
    node_ranks, layer_ranks = ranks_of(node_order), ranks_of(layer_order)
    total = None
    for block_totals, pair_totals in _preparation(passes):
        nodes, layers = _Side(x, node_ranks, pair_totals), _Side(c, layer_ranks, block_totals)
        shared = nodes, layers, 1 / passes.largest_weight, total is None
        terms = passes.reduce("sweep", _of_panel, _add, shared, x.nbytes + c.nbytes)
        total = terms if total is None else _add([total, terms])
    assert total is not None
    return (
        _evaluation(*total[0], node_order, c[layer_order], delta),
        _evaluation(*total[1], layer_order, x[node_order], delta),
    )


def _evaluation(h: VectorSum, e: float, order: np.ndarray, other: np.ndarray, delta: int) -> Sweep:
    """Score every core size. ``other`` is the other side's coreness, falling."""
    n = len(order)
    if n == 1:
        return Sweep(order, np.empty(0), 1, None)
    z = dot(np.arange(2.0 * len(other) - 1, 0, -2), other)
    s = np.arange(1.0, n + 1)
    present = np.cumsum(h.dense()) / z
    curve = present - e / z * s * (2 * n - s - delta)
    # The first maximum, also where rounding puts a later one a hair above it.
    best = int(np.argmax(curve >= curve.max() - ROUNDING * present[-1]))
    return Sweep(order, curve, best + 1, float(curve[best]))


def _preparation(passes: Passes) -> Iterator[tuple[KeyedSum, KeyedSum]]:
    """Yield n₁ of the blocks and of the split node pairs.

    Like the paper's preparation this goes through the block rows in rounds, so that a table of
    L² blocks never exists. One round is enough unless there are more blocks than fit a panel.
    """
    limit = max(passes.panel_entries, _FEWEST_BLOCKS_PER_ROUND)
    split = _keys(np.array(passes.split_pairs, np.uint32).reshape(-1, 2))
    combine = partial(_add_totals, limit + 1)
    first = 0
    while True:
        shared = first, limit + 1, split, 1 / passes.largest_weight
        size = 16 * min(limit, passes.n_layers**2)
        blocks, pairs = passes.reduce("block-totals", _totals, combine, shared, size)
        yield KeyedSum(blocks.keys[:limit], blocks.values[:limit]), pairs
        if len(blocks.keys) <= limit:
            return
        first = int(blocks.keys[limit])


def _totals(panel: Panel, shared: tuple[int, int, np.ndarray, float]) -> tuple[KeyedSum, KeyedSum]:
    first, count, split, scale = shared
    keys = _keys(panel.blocks)
    wanted = slice(start := np.searchsorted(keys, first), start + count)
    blocks = KeyedSum(keys[wanted].copy(), panel.some_blocks(wanted).block_totals(scale))
    if len(split) == 0:
        return blocks, KeyedSum(split, np.empty(0))
    here = np.isin(keys := _keys(panel.pairs), split)
    return blocks, add_keyed([KeyedSum(keys[here], panel.pair_totals(scale)[here])])


def _add_totals(
    limit: int, totals: Sequence[tuple[KeyedSum, KeyedSum]]
) -> tuple[KeyedSum, KeyedSum]:
    blocks, pairs = zip(*totals, strict=True)
    return add_keyed(blocks, limit), add_keyed(pairs)


def _of_panel(panel: Panel, shared: tuple[_Side, _Side, float, bool]) -> tuple[_Terms, _Terms]:
    nodes, layers, scale, first_round = shared
    n, n_layers = len(nodes.ranks), len(layers.ranks)
    if not first_round:  # which takes all blocks, since the node pairs need them
        keys, (low, high) = _keys(panel.blocks), layers.totals.keys[[0, -1]]
        panel = panel.some_blocks(slice(*np.searchsorted(keys, [low, high + 1])))

    pair_here, block_here = panel.products(
        np.ones(len(panel.pairs)), np.ones(len(panel.blocks)), scale
    )
    # A block of another round gets n₁ = 0, and node pairs all belong to the first round.
    block_n1 = layers.totals.lookup(_keys(panel.blocks), default=0.0)
    pair_n1 = pair_here if first_round else np.zeros(len(panel.pairs))
    if first_round and len(nodes.totals.keys):
        pair_n1 = nodes.totals.lookup(_keys(panel.pairs), default=pair_here)

    per_block, node_e = _factors(panel.blocks, layers.coreness, block_n1, block_here, float(n) ** 2)
    per_pair, layer_e = _factors(panel.pairs, nodes.coreness, pair_n1, pair_here, n_layers**2.0)
    by_pair, by_block = panel.products(per_pair, per_block, scale)
    return (
        (VectorSum.of_terms(n, _better_rank(panel.pairs, nodes.ranks), by_pair), node_e),
        (VectorSum.of_terms(n_layers, _better_rank(panel.blocks, layers.ranks), by_block), layer_e),
    )


def _add(partials: Sequence[tuple[_Terms, _Terms]]) -> tuple[_Terms, _Terms]:
    def side(terms: Sequence[_Terms]) -> _Terms:
        return add([h for h, _ in terms]), sum(e for _, e in terms)

    nodes, layers = zip(*partials, strict=True)
    return side(nodes), side(layers)


def _keys(ends: np.ndarray) -> np.ndarray:
    return np.asarray(ends[:, 0].astype(np.int64) << 32 | ends[:, 1])


@kernel
def _factors(
    ends: np.ndarray, coreness: np.ndarray, n1: np.ndarray, n1_here: np.ndarray, cells: float
) -> tuple[np.ndarray, float]:
    """Return γ · (1/n₁ + 1/n₂) for each pair of ends, and this panel's share of E."""
    factors, e = np.zeros(len(ends)), 0.0
    for row in range(len(ends)):
        n2 = cells - n1[row]
        if n1[row] > 1e-300 and n2 > 1e-11 * cells:  # neither empty nor full, to rounding
            gamma = max(coreness[ends[row, 0]], coreness[ends[row, 1]])
            per_present, per_absent = gamma / n1[row], gamma / n2
            factors[row] = per_present + per_absent
            e += per_absent * (n1_here[row] / n1[row])
    return factors, e


@kernel
def _better_rank(ends: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    better = np.empty(len(ends), np.uint32)
    for row in range(len(ends)):
        better[row] = min(ranks[ends[row, 0]], ranks[ends[row, 1]])
    return better
