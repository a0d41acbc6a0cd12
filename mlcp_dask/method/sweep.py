"""Algorithm 2 as a histogram and a cumulative sum.

For the nodes, with γ = max(cₖ, c_ℓ), n₁ a block's total weight and n₂ = n² − n₁:

    H[r] = Σ over entries with min(rank i, rank j) = r  of  w · γ · (1/n₁ + 1/n₂)
    E    = Σ over blocks of γ / n₂
    Z    = Σ over all L² layer pairs of γ
    score[s] = (H[1] + … + H[s] − E · s · (2n − s − δ)) / Z

Blocks with n₁ = 0 or n₂ = 0 count in Z alone. For the layers, node pairs take the place of blocks.
The multiplex method divides the node score by Σc in place of Z, so it does not shrink with L.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mlcp_dask.passes.partial_sums import KeyedSum, VectorSum, add, dot, ends_of, keys_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.panel import Panel

from .density import MOST_TALLIED, tally_by_rank, totals_at
from .layer_pair_totals import totals_in_rounds
from .parameters import Parameters
from .ranking import ROUNDING, ranking, ranks_of


@dataclass(frozen=True)
class Sweep:
    """The score of every core size, for the nodes or for the layers."""

    order: np.ndarray  #: positions by falling coreness; the core is the first ``core_size``
    curve: np.ndarray  #: the score of core size s at ``curve[s - 1]``; empty if there is one item
    core_size: int
    score: float | None  #: none if there is only one node or layer
    core_size_by_delta: tuple[int, int]
    #: If asked for, what ``totals_at`` gives for the core. None also for a very large core.
    totals_by_class: np.ndarray | None = None


class Sweeps(NamedTuple):
    nodes: Sweep
    layers: Sweep
    layer_shares: np.ndarray  #: of the total weight; an entry between two layers is half of each


@dataclass(frozen=True)
class _Side:
    coreness: np.ndarray
    ranks: np.ndarray
    totals: KeyedSum  #: n₁ of those pairs of this side that no single panel knows

    def __sizeof__(self) -> int:
        return self.coreness.nbytes + self.ranks.nbytes + self.totals.__sizeof__()


class _Asked(NamedTuple):
    among: int  #: the number of nodes that count
    tallied: int = 0  #: the number of ranks whose pairs are tallied
    of_layers: bool = True  #: without it, the layers' terms are 0


_Terms = tuple[VectorSum, float]  # H and E
_Partial = tuple[_Terms, _Terms, np.ndarray]  # of the nodes and the layers, and a tally by rank


def sweeps(
    passes: Passes,
    x: np.ndarray,
    c: np.ndarray,
    parameters: Parameters,
    among: int | None = None,
    tally: bool = False,
) -> Sweeps:
    """With ``among``, only so many of the leading nodes count. The others must have no edge.

    With ``tally``, the same read also measures the node core's classes of pairs.
    """
    node_order, layer_order = ranking(x), ranking(c)
    tallied = min(len(x), MOST_TALLIED) if tally and not passes.split_pairs else 0
    asked = _Asked(among or len(x), tallied)
    (nodes, layers, by_rank), weights = _summed(passes, x, c, (node_order, layer_order), asked)
    node_z = _node_z(c, layer_order, parameters)
    of_nodes = _evaluation(*nodes, node_z, node_order[:among], parameters.delta)
    if of_nodes.core_size <= tallied:
        totals = totals_at(by_rank, of_nodes.core_size) * [[1], [passes.largest_weight]]
        of_nodes = replace(of_nodes, totals_by_class=totals)
    of_layers = _evaluation(*layers, _sum_of_maxima(x[node_order]), layer_order, parameters.delta)
    return Sweeps(of_nodes, of_layers, weights / weights.sum())


def node_sweep(passes: Passes, x: np.ndarray, c: np.ndarray, parameters: Parameters) -> Sweep:
    """It skips the layers' terms, which cost the most where few entries share a pair."""
    node_order, layer_order = orders = ranking(x), ranking(c)
    (nodes, _, _), _ = _summed(passes, x, c, orders, _Asked(len(x), of_layers=False))
    return _evaluation(*nodes, _node_z(c, layer_order, parameters), node_order, parameters.delta)


def _summed(
    passes: Passes, x: np.ndarray, c: np.ndarray, orders: Sequence[np.ndarray], asked: _Asked
) -> tuple[_Partial, np.ndarray]:
    """Return the terms of all panels, and the weight at each layer."""
    node_ranks, layer_ranks = map(ranks_of, orders)
    total, weights = None, np.zeros(len(c))
    size = x.nbytes + c.nbytes + 48 * asked.tallied
    for block_totals, pair_totals in totals_in_rounds(passes):
        nodes, layers = _Side(x, node_ranks, pair_totals), _Side(c, layer_ranks, block_totals)
        shared = nodes, layers, asked, 1 / passes.largest_weight, total is None
        terms = passes.reduce("sweep", _of_panel, _add, shared, size)
        total = terms if total is None else _add([total, terms])
        for ends in ends_of(block_totals.keys):
            weights += np.bincount(ends, block_totals.values, len(c))
    assert total is not None
    return total, weights


def _node_z(c: np.ndarray, layer_order: np.ndarray, parameters: Parameters) -> float:
    return float(c.sum()) if parameters.multiplex else _sum_of_maxima(c[layer_order])


def _sum_of_maxima(falling: np.ndarray) -> float:
    """Z: the t-th smallest coreness is the larger one in 2t − 1 pairs."""
    return dot(np.arange(2.0 * len(falling) - 1, 0, -2), falling)


def _evaluation(h: VectorSum, e: float, z: float, order: np.ndarray, delta: int) -> Sweep:
    """Score every core size."""
    n = len(order)
    if n == 1:
        return Sweep(order, np.empty(0), 1, None, (1, 1))
    s = np.arange(1.0, n + 1)
    present = np.cumsum(h.dense()[:n]) / z
    sizes, curve = [0, 0], np.empty(n)
    for form in (1 - delta, delta):
        np.subtract(2 * n - form, s, out=curve)
        curve *= s * (e / z)
        np.subtract(present, curve, out=curve)
        # The first maximum, also where rounding puts a later one a hair above it.
        sizes[form] = 1 + int(np.argmax(curve >= curve.max() - ROUNDING * present[-1]))
    return Sweep(order, curve, sizes[delta], float(curve[sizes[delta] - 1]), (sizes[0], sizes[1]))


def _of_panel(panel: Panel, shared: tuple[_Side, _Side, _Asked, float, bool]) -> _Partial:
    nodes, layers, asked, scale, first_round = shared
    if not first_round:  # which takes all blocks, since the node pairs need them
        keys, (low, high) = keys_of(panel.blocks), layers.totals.keys[[0, -1]]
        panel = panel.some_blocks(slice(*np.searchsorted(keys, [low, high + 1])))

    if asked.of_layers and first_round:
        pair_here, block_here = panel.products(None, np.ones(len(panel.blocks)), scale)
        pairs, pair_n1, cells = panel.pairs, pair_here, len(layers.ranks) ** 2.0
        if len(nodes.totals.keys):
            pair_n1 = nodes.totals.lookup(keys_of(pairs), default=pair_here)
        per_pair, layer_e = _factors(pairs, nodes.coreness, pair_n1, pair_here, cells)
    else:
        pairs, pair_here, per_pair, layer_e = panel.pairs[:0], np.empty(0), None, 0.0
        block_here = panel.block_totals(scale)

    # A block of another round gets n₁ = 0.
    block_n1 = layers.totals.lookup(keys_of(panel.blocks), default=0.0)
    cells = float(asked.among) ** 2
    per_block, node_e = _factors(panel.blocks, layers.coreness, block_n1, block_here, cells)
    by_pair, by_block = panel.products(per_pair, per_block, scale)
    if per_pair is None:
        by_block[:] = 0
    return (
        (_by_better_rank(panel.pairs, nodes.ranks, by_pair), node_e),
        (_by_better_rank(panel.blocks, layers.ranks, by_block), layer_e),
        tally_by_rank(pairs, pair_here, nodes.ranks, asked.tallied),
    )


def _add(partials: Sequence[_Partial]) -> _Partial:
    def side(terms: Sequence[_Terms]) -> _Terms:
        return add([h for h, _ in terms]), sum(e for _, e in terms)

    nodes, layers, tallies = zip(*partials, strict=True)
    return side(nodes), side(layers), sum(tallies[1:], tallies[0])


def _factors(
    ends: np.ndarray, coreness: np.ndarray, n1: np.ndarray, n1_here: np.ndarray, cells: float
) -> tuple[np.ndarray, float]:
    """Return γ · (1/n₁ + 1/n₂) for each pair of ends, and this panel's share of E."""
    factors = np.empty(len(ends))
    return factors, _fill_factors(ends, coreness, n1, n1_here, cells, factors)


def _by_better_rank(ends: np.ndarray, ranks: np.ndarray, terms: np.ndarray) -> VectorSum:
    _fill_better_ranks(ends, ranks, better := np.empty(len(ends), np.uint32))
    return VectorSum.of_terms(len(ranks), better, terms)


@kernel
def _fill_factors(
    ends: np.ndarray,
    coreness: np.ndarray,
    n1: np.ndarray,
    n1_here: np.ndarray,
    cells: float,
    factors: np.ndarray,
) -> float:
    e = 0.0
    for row in range(len(ends)):
        n2, common = cells - n1[row], 0.0
        if n1[row] > 1e-300 and n2 > 1e-11 * cells:  # neither empty nor full, to rounding
            common = max(coreness[ends[row, 0]], coreness[ends[row, 1]]) / (n1[row] * n2)
        factors[row] = common * cells  # as n₁ + n₂ are all cells
        e += common * n1_here[row]
    return e


@kernel
def _fill_better_ranks(ends: np.ndarray, ranks: np.ndarray, better: np.ndarray) -> None:
    for row in range(len(ends)):
        better[row] = min(ranks[ends[row, 0]], ranks[ends[row, 1]])
