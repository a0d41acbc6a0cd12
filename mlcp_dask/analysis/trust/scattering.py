"""A null network, made from each panel as it is read.

Each block's entries move to node pairs drawn uniformly without repeats. A random permutation of
the node pairs, another for each block, does that entry by entry, with no need to see a block whole.
The diagonal is permuted apart, so couplings stay couplings. Where an edge holds both ways, each
of its entries moves as the first one does. For the layers, blocks and node pairs change parts.
"""

from dataclasses import dataclass

import numpy as np

from mlcp_dask.runtime.jit import inlined, kernel
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.hashing import permute, permute_rows, side_for
from mlcp_dask.store.panel import Panel

_DIAGONAL, _ORDERED, _UNORDERED = range(3)
_ROWS_AT_ONCE = 2**9  # whose arrays stay in the fastest cache


@dataclass(frozen=True)
class Scattering:
    """One null of the nodes, or of the layers if ``dual``."""

    n_nodes: int
    n_layers: int
    key: np.uint64
    symmetric: bool
    dual: bool = False
    modes: np.ndarray | None = None  #: in which each end of an entry stays

    def __call__(self, panel: Panel) -> Panel:
        ends = self._ends(panel)
        return panel.with_blocks(ends, self.n_layers) if self.dual else panel.with_pairs(ends)

    def _ends(self, panel: Panel) -> np.ndarray:
        """Return where each entry goes."""
        n, others = (self.n_layers, self.n_nodes) if self.dual else (self.n_nodes, self.n_layers)
        if self.modes is not None:
            entries = panel.entries().dual() if self.dual else panel.entries()
            return _between_modes(entries, others, self.key, self.symmetric, self.modes)
        sizes = n, n * (n - 1), n * (n - 1) // 2
        kinds = np.array(
            [(~self.key, self.key, self.key), sizes, [*map(side_for, sizes)]], np.uint64
        )
        arrays = panel.pairs, panel.blocks, panel.stops, panel.pair
        ends, count = np.empty((len(panel.pair), 2), np.uint32), min(len(panel.pair), _ROWS_AT_ONCE)
        room = np.empty((6, count), np.uint64), np.empty((2, count), np.uint8)
        _among_all(*arrays, self.dual, self.symmetric, n, others, kinds, *room, ends)
        return ends


@kernel
def _among_all(
    pairs: np.ndarray,
    blocks: np.ndarray,
    stops: np.ndarray,
    pair: np.ndarray,
    dual: bool,
    symmetric: bool,
    n: int,
    n_layers: int,
    kinds: np.ndarray,
    rows: np.ndarray,
    marks: np.ndarray,
    ends: np.ndarray,
) -> None:
    """``kinds`` has the key, the size and the side of the permutation of each kind of pair."""
    block, is_mirror = np.uint64(0), marks[1]
    for start in range(0, len(pair), _ROWS_AT_ONCE):
        own, moved = pair[start : start + _ROWS_AT_ONCE], ends[start:]
        for row in range(len(own)):  # gathered first, so that the cache misses overlap
            while stops[block] <= start + row:
                block += np.uint64(1)
            rows[0, row], rows[1, row] = pairs[own[row], 0], pairs[own[row], 1]
            rows[2, row], rows[3, row] = blocks[block, 0], blocks[block, 1]
        for row in range(len(own)):
            i, j = np.int64(rows[0, row]), np.int64(rows[1, row])
            k, l = np.int64(rows[2, row]), np.int64(rows[3, row])
            i, j, k, l = (k, l, i, j) if dual else (i, j, k, l)
            is_mirror[row] = symmetric & ((k > l) | (k == l) & (i > j))
            i, j, k, l = (j, i, l, k) if is_mirror[row] else (i, j, k, l)
            kind = _DIAGONAL if i == j else _UNORDERED if symmetric & (k == l) else _ORDERED
            rows[0, row], marks[0, row] = _number(i, j, n, kind), kind
            rows[1, row] = kinds[0, kind] + np.uint64(k * n_layers + l)
            rows[2, row], rows[3, row] = kinds[1, kind], kinds[2, kind]
        permute_rows(rows, len(own))
        for row in range(len(own)):
            i, j = _pair_of(rows[0, row], n, marks[0, row])
            moved[row, 0], moved[row, 1] = (j, i) if is_mirror[row] else (i, j)


@inlined
def _number(i: int, j: int, n: int, kind: int) -> int:
    """An unordered pair goes by one end, and by the shorter way round a circle to the other."""
    if kind == _ORDERED:
        return i * (n - 1) + j - (j > i)
    if kind == _DIAGONAL:
        return i
    return (j - i - 1) * n + i if 2 * (j - i) <= n else (n - j + i - 1) * n + j


@inlined
def _pair_of(number: np.uint64, n: int, kind: int) -> tuple[np.int64, np.int64]:
    width = np.uint64(n - 1 if kind == _ORDERED else n)
    a, b = np.int64(number // width), np.int64(number % width)
    if kind == _ORDERED:
        return a, b + (b >= a)
    return (b, b) if kind == _DIAGONAL else (b, (a + b + 1) % n)


def _between_modes(
    entries: Batch, n_layers: int, key: np.uint64, symmetric: bool, modes: np.ndarray
) -> np.ndarray:
    members = [np.flatnonzero(modes == mode) for mode in range(3)]
    place = np.empty(len(modes), np.int64)
    for own in members:
        place[own] = np.arange(len(own))
    k, l, ends = entries.k, entries.l, np.column_stack([entries.i, entries.j])
    is_mirror = symmetric & ((k > l) | (k == l) & (modes[entries.i] == 1))
    ends[is_mirror] = ends[is_mirror, ::-1]
    block = np.where(is_mirror, l, k).astype(np.int64) * n_layers + np.where(is_mirror, k, l)
    i, j = ends.T
    for mode, sources in enumerate(members):
        loops, group = (modes[i] == mode) & (i == j), 3 * block + mode
        i[loops] = j[loops] = sources[permute(place[i[loops]], group[loops], len(sources), ~key)]
        if (edges := (modes[i] == mode) & (i != j)).any():
            width = len(targets := members[1 - mode])
            cell = place[i[edges]] * width + place[j[edges]]
            a, b = np.divmod(permute(cell, group[edges], len(sources) * width, key), width)
            i[edges], j[edges] = sources[a], targets[b]
    ends[is_mirror] = ends[is_mirror, ::-1]
    return ends
