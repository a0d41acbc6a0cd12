"""What one panel adds to the derivatives of f = hᵀ B g. Most of the time is spent here."""

from typing import NamedTuple

import numpy as np

from mlcp_dask.passes.partial_sums import VectorSum, add_to_both_ends
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.panel import Panel, Tiles, tile_products

from .curvature import add_terms_and_curvature, sums_with_curvature
from .powers import PowerTables, fill_powers, power_tables
from .smooth_max import SmoothMax, add_ratio_terms, ratio_form

_TILED_PAIRS = 2**15  # with fewer, tiles save less than it takes to load their kernel


class _Nodes(NamedTuple):
    """The smooth maximum, as a kernel takes it."""

    u: np.ndarray
    powers: PowerTables
    alpha: float  #: 0 unless some pairs need the ratio form


class _Sums(NamedTuple):
    dense: bool  #: they have a value for each node, and not a term for each pair
    by_x: np.ndarray
    degrees: np.ndarray
    curvature: np.ndarray  #: empty unless it is asked for, and the degrees with it


def node_derivatives(
    panel: Panel, nodes: SmoothMax, h: np.ndarray, scale: float, curvature: np.ndarray | None = None
) -> tuple[np.ndarray, list[VectorSum]]:
    """Return Bg, and the sum for ∇ₓf.

    Given room for a ``curvature``, put A of each node pair there, and return the sum A1 too.
    """
    pairs, u = panel.pairs, nodes.table
    sums = [VectorSum.empty(len(u), pairs) for _ in range(1 if curvature is None else 2)]
    is_plain = not nodes.underflows or (curvature is None and sums[0].at is None)
    if len(pairs) >= _TILED_PAIRS and is_plain:
        alpha = nodes.exponent if nodes.underflows else 0.0
        tables = _Nodes(u, power_tables(1 / nodes.exponent - 1), alpha)
        room = np.empty(0, np.float32) if curvature is None else curvature
        out = _Sums(sums[0].at is None, sums[0].values, sums[-1].values, room)
        return _in_tiles(pairs, panel.tiles(scale), h, tables, out), sums

    del sums
    g, _ = on_pairs = nodes.evaluate(pairs)
    by_pair, by_block = panel.products(g, h, scale)  # Bᵀh and Bg
    if curvature is not None:
        return by_block, sums_with_curvature(nodes, pairs, on_pairs, by_pair, curvature)
    nodes.accumulate(by_x := nodes.empty_sum(pairs), 0, pairs, on_pairs, by_pair)
    return by_block, [by_x]


@kernel
def _in_tiles(
    pairs: np.ndarray, tiles: Tiles, h: np.ndarray, nodes: _Nodes, out: _Sums
) -> np.ndarray:
    """Take the same steps on as many node pairs at a time as stay in the cache."""
    u, powers, alpha = nodes
    dense, by_x, degrees, curvature = out
    tile, by_block = tiles.width, np.zeros(len(tiles.stops))
    g, slope, by_pair = np.empty(tile), np.empty(tile), np.empty(tile)
    for start in range(0, len(pairs), tile):
        ends = pairs[start : start + tile]
        fill_powers(ends, u, powers, g, slope)
        if alpha:
            ratio_form(ends, u, alpha, g, slope)
        by_pair[:] = 0
        tile_products(tiles, h, by_block, start, g, by_pair)
        if alpha:
            add_ratio_terms(ends, u, alpha, g, slope, by_pair, by_x)
        terms = slope if dense else by_x[start:]
        for row in range(len(ends)):
            terms[row] = slope[row] * by_pair[row]
        if len(curvature):
            room, first = curvature[start:], 0 if dense else start
            add_terms_and_curvature(ends, u, terms, room, dense, by_x[first:], degrees[first:])
        elif dense:
            add_to_both_ends(by_x, ends, terms)
    return by_block
