"""Where weight and coreness come from: by node, by block, and by node and layer.

At the optimum xᵢ^(p−1) is proportional to ∇ₓf at node i, which is a sum over i's entries. The share
of a layer in i's coreness is the share of that sum from the entries at i's copy in the layer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.passes.partial_sums import KeyedSum, VectorSum, add, add_arrays, ends_of, keys_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.store.panel import Panel

from .density import classes_of
from .layer_pair_totals import totals_in_rounds
from .parameters import Parameters
from .ranking import ranking, ranks_of
from .smooth_max import smooth_max

_ENTRIES_AT_ONCE = 2**16
_Entry = tuple[float, int, int, int, int]  # minus its weight, then i, k, j and l


def strengths(passes: Passes, end: int | None = None) -> np.ndarray:
    """Return the total weight at each node: as a source (0), as a target (1), or as either."""
    task = partial(panel_strengths, end=end)
    return passes.reduce("strengths", task, add, passes.n_nodes, 8 * passes.n_nodes).dense()


def heaviest_entry(passes: Passes) -> tuple[int, int, int, int]:
    """Return (i, k, j, l) of the first entry of the largest weight."""
    _, i, k, j, l = passes.reduce("heaviest-entry", _heaviest_entry, _first, None, 40)
    return i, k, j, l


def heaviest_blocks(passes: Passes, count: int) -> tuple[np.ndarray, int]:
    """Return the keys of the heaviest blocks between two layers, and how many there are in all."""
    keys, weights, in_all = np.empty(0, np.int64), np.empty(0), 0
    for blocks, _ in totals_in_rounds(passes):
        between = np.not_equal(*ends_of(blocks.keys))
        keys, weights = np.r_[keys, blocks.keys[between]], np.r_[weights, blocks.values[between]]
        kept = ranking(weights)[:count]
        keys, weights, in_all = keys[kept], weights[kept], in_all + int(between.sum())
    return keys, in_all


def block_census(passes: Passes, keys: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Return for each of some blocks its entries, its weight, and its entries in each class."""
    order = np.argsort(keys)
    census = passes.reduce("block-census", _census, add_arrays, (keys[order], core), 40 * len(keys))
    return census[ranks_of(order)]


@dataclass(frozen=True)
class Leaders:
    """The point at which shares are taken, and the nodes and layers that they are wanted for."""

    x: np.ndarray
    c: np.ndarray
    parameters: Parameters
    nodes: np.ndarray
    layers: np.ndarray

    def __sizeof__(self) -> int:
        return self.x.nbytes + self.c.nbytes


def layer_shares(passes: Passes, leaders: Leaders) -> np.ndarray:
    """Return each leading node's share from each leading layer. A node with no edge has none."""
    size = 8 * len(leaders.nodes) * (len(leaders.layers) + 1)
    terms = passes.reduce(
        "layer-shares", _terms, add_arrays, (leaders, 1 / passes.largest_weight), size
    )
    totals = terms.sum(axis=1, keepdims=True)
    return np.asarray(terms[:, :-1] / np.where(totals > 0, totals, 1))


def panel_strengths(panel: Panel, n: int, end: int | None = None) -> VectorSum:
    at = panel.pairs if end is None else panel.pairs[:, end].copy()
    return VectorSum.of_terms(n, at, panel.pair_totals(1.0))


def _heaviest_entry(panel: Panel, _: None) -> _Entry:
    entry = int(panel.weight.argmax())
    i, j = panel.pairs[panel.pair[entry]].tolist()
    k, l = panel.blocks[np.searchsorted(panel.stops, entry, "right")].tolist()
    return -float(panel.weight[entry]), i, k, j, l


def _first(entries: Sequence[_Entry]) -> _Entry:
    return min(entries)


def _census(panel: Panel, shared: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    keys, core = shared
    classes, unweighted = classes_of(panel.pairs, core), np.ones(len(panel.weight))
    presence, no_factor = replace(panel, weight=unweighted), np.zeros(len(panel.blocks))
    columns = [presence.block_totals(1.0), panel.block_totals(1.0)]
    columns += [presence.products(1.0 * (classes == t), no_factor, 1.0)[1] for t in range(3)]
    here = keys_of(panel.blocks)
    return np.column_stack([KeyedSum(here, each).lookup(keys, 0.0) for each in columns])


def _terms(panel: Panel, shared: tuple[Leaders, float]) -> np.ndarray:
    """Sum the terms of ∇ₓf by leading node and layer. The last column is all other layers."""
    leaders, scale = shared
    x, c, parameters = leaders.x, leaders.c, leaders.parameters
    terms = np.zeros((len(leaders.nodes), len(leaders.layers) + 1))
    rows, columns = _places(panel.pairs, leaders.nodes), _places(panel.blocks, leaders.layers)
    wanted = np.minimum(*rows.T) < len(leaders.nodes)
    for start in range(0, len(panel.pair), _ENTRIES_AT_ONCE):
        entry = start + np.flatnonzero(wanted[panel.pair[start : start + _ENTRIES_AT_ONCE]])
        pair, block = panel.pair[entry], np.searchsorted(panel.stops, entry, "right")
        ends = x[panel.pairs[pair]]
        g, h = (
            smooth_max(ends, parameters.alpha),
            smooth_max(c[panel.blocks[block]], parameters.beta),
        )
        slopes = (ends / np.where(g > 0, g, 1)[:, None]) ** (parameters.alpha - 1)
        values = (panel.weight[entry] * scale * h)[:, None] * slopes
        leads = rows[pair] < len(leaders.nodes)
        np.add.at(terms, (rows[pair][leads], columns[block][leads]), values[leads])
    return terms


def _places(ends: np.ndarray, leaders: np.ndarray) -> np.ndarray:
    """Return where each end stands among the leaders, or their number if it is none of them."""
    order = np.argsort(leaders)
    at = np.searchsorted(leaders[order], ends).clip(max=len(leaders) - 1)
    return np.where(leaders[order][at] == ends, order[at], len(leaders)).astype(np.int32)
