"""A panel: some columns of the matrix B, whose rows are blocks and whose columns are node pairs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..runtime.jit import kernel
from .batch import Batch
from .sorting import distinct, stable_order

#: An entry on its way through the shuffle. Each key fits 63 bits for up to 2³¹ nodes or layers.
RECORD = np.dtype([("pair", "<i8"), ("block", "<i8"), ("weight", "<f8")])
MAX_SIDE = 2**31 - 1
_TILE_PAIRS, _TILES_PER_STRETCH = 2**14, 4


@dataclass(frozen=True)
class Panel:
    """The entries of some node pairs, grouped by block. Indices are ``uint32``."""

    pairs: np.ndarray  #: (i, j) of each node pair
    blocks: np.ndarray  #: (k, l) of each block with an entry here, in ascending order
    stops: np.ndarray  #: where each block's entries end
    pair: np.ndarray  #: each entry's row in ``pairs``
    weight: np.ndarray  #: each entry's weight

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in vars(self).values())

    def __sizeof__(self) -> int:  # lets Dask weigh the cost of moving it
        return self.nbytes

    def products(
        self, per_pair: np.ndarray, per_block: np.ndarray, scale: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return ``Bᵀ per_block`` and ``B per_pair`` in one sweep, with weights times ``scale``."""
        products = Products(self, per_block, scale)
        return products.advance(0, per_pair), products.block_sums

    def some_blocks(self, rows: slice) -> "Panel":
        """Return a view of a range of the blocks, with all of the node pairs."""
        first = self.stops[rows.start - 1] if rows.start else np.uint32(0)
        stops = self.stops[rows]
        entries = slice(first, stops[-1] if len(stops) else first)
        return Panel(
            self.pairs, self.blocks[rows], stops - first, self.pair[entries], self.weight[entries]
        )

    def block_totals(self, scale: float) -> np.ndarray:
        return np.asarray(_block_totals(self.stops, self.weight, scale))

    def pair_totals(self, scale: float) -> np.ndarray:
        return self.products(np.zeros(len(self.pairs)), np.ones(len(self.blocks)), scale)[0]

    def entries(self) -> Batch:
        i, j = (ends[self.pair] for ends in self.pairs.T)
        k, l = (self._per_entry(ends) for ends in self.blocks.T)
        return Batch(i, k, j, l, self.weight)

    def self_loops(self) -> np.ndarray:
        """Mark the entries from a node to itself within one layer."""
        return np.equal(*self.pairs.T)[self.pair] & self._per_entry(np.equal(*self.blocks.T))

    def couplings(self) -> np.ndarray:
        """Mark the entries from a node to one of its copies in another layer."""
        return np.equal(*self.pairs.T)[self.pair] & self._per_entry(np.not_equal(*self.blocks.T))

    def without(self, marked: np.ndarray) -> "Panel":
        """Drop some entries, and the node pairs and blocks that are left with none."""
        if not marked.any():
            return self
        kept = np.flatnonzero(~marked)
        stops = np.searchsorted(kept, self.stops).astype(np.uint32)
        filled = np.diff(stops, prepend=np.uint32(0)) > 0
        used, pair = distinct(self.pair[kept].astype(np.int64))
        return Panel(self.pairs[used], self.blocks[filled], stops[filled], pair, self.weight[kept])

    def _per_entry(self, per_block: np.ndarray) -> np.ndarray:
        return np.repeat(per_block, np.diff(self.stops, prepend=np.uint32(0)))


class Products:
    """The two products with a panel, taken a stretch of node pairs at a time.

    A stretch's arrays stay in the cache. That changes no sum's order, and pays only while blocks
    have several entries in each tile of node pairs.
    """

    def __init__(self, panel: Panel, per_block: np.ndarray, scale: float) -> None:
        self.block_sums = np.zeros(len(panel.blocks))  #: ``B per_pair``, once all are taken
        self._panel, self._per_block, self._scale = panel, per_block, scale
        self._reached = np.concatenate([np.zeros(1, np.uint32), panel.stops])[:-1]
        tiles = len(panel.pairs) / _TILE_PAIRS
        self._tile = _TILE_PAIRS if 8 * tiles * len(panel.blocks) < len(panel.pair) else MAX_SIDE

    def stretches(self) -> Iterator[tuple[int, np.ndarray]]:
        pairs, step = self._panel.pairs, self._tile * _TILES_PER_STRETCH
        return ((start, pairs[start : start + step]) for start in range(0, len(pairs), step))

    def advance(self, start: int, per_pair: np.ndarray) -> np.ndarray:
        """Take the next node pairs, which begin at ``start``, and return their ``Bᵀ per_block``."""
        panel, pair_sums = self._panel, np.zeros(len(per_pair))
        by_block = panel.stops, self._reached, self._per_block, self.block_sums
        _products(
            panel.pair, panel.weight, self._scale, *by_block, start, self._tile, per_pair, pair_sums
        )
        return pair_sums


def to_records(batch: Batch, n_nodes: int, n_layers: int) -> np.ndarray:
    """Pack rows of final positions. Pair keys put (i, j) beside (j, i), so both share a panel."""
    records = np.empty(len(batch), RECORD)
    columns = (np.ascontiguousarray(c, np.uint32) for c in (batch.i, batch.k, batch.j, batch.l))
    _pack(*columns, n_nodes, n_layers, records)
    records["weight"] = batch.weight
    return records


def build_panel(records: np.ndarray, n_nodes: int, n_layers: int) -> tuple[Panel, int]:
    """Sort records into a panel, summing repeats. Also returns the number of those."""
    keys, pair = distinct(np.ascontiguousarray(records["pair"]))
    # By pair, then stably by block: each block's entries run through the pairs in order.
    order = _order_by_code(pair, len(keys))
    order = order[stable_order(records["block"][order])]
    block_keys, stops, pair, weight = _merge(records, pair, order)
    low, high = np.divmod(keys >> 1, n_nodes)
    flipped = (keys & 1).astype(bool)
    pairs = np.empty((len(keys), 2), np.uint32)
    pairs[:, 0], pairs[:, 1] = np.where(flipped, high, low), np.where(flipped, low, high)
    blocks = np.stack(np.divmod(block_keys, n_layers), axis=1).astype(np.uint32)
    return Panel(pairs, blocks, stops, pair, weight), len(records) - len(weight)


def is_one_way(panel: Panel) -> bool:
    """Whether no edge holds in both directions. Both would lie in the same panel."""
    ends = np.sort(panel.pairs, axis=1).astype(np.int64)
    link = distinct(ends[:, 0] << 32 | ends[:, 1])[1][panel.pair]
    entries = panel.entries().folded()
    block = distinct(entries.k.astype(np.int64) << 32 | entries.l)[1]
    return len(distinct(link.astype(np.int64) << 32 | block)[0]) == len(entries)


@kernel
def _products(
    pair: np.ndarray,
    weight: np.ndarray,
    scale: float,
    stops: np.ndarray,
    reached: np.ndarray,
    per_block: np.ndarray,
    block_sums: np.ndarray,
    start: int,
    tile: int,
    per_pair: np.ndarray,
    pair_sums: np.ndarray,
) -> None:
    for first in range(0, len(per_pair), tile):
        limit = start + min(first + tile, len(per_pair))
        for block in range(len(stops)):
            factor, total = per_block[block], block_sums[block]
            entry, stop = np.uint64(reached[block]), np.uint64(stops[block])
            while entry < stop and start <= pair[entry] < limit:
                column, value = np.uint64(pair[entry] - start), weight[entry] * scale
                total += value * per_pair[column]
                pair_sums[column] += value * factor
                entry += np.uint64(1)
            block_sums[block], reached[block] = total, entry


@kernel
def _block_totals(stops: np.ndarray, weight: np.ndarray, scale: float) -> np.ndarray:
    totals = np.empty(len(stops))
    start = np.uint32(0)
    for block in range(len(stops)):
        total = 0.0
        for entry in range(start, stops[block]):
            total += weight[entry] * scale
        totals[block] = total
        start = stops[block]
    return totals


@kernel
def _pack(
    i: np.ndarray,
    k: np.ndarray,
    j: np.ndarray,
    l: np.ndarray,
    n_nodes: int,
    n_layers: int,
    records: np.ndarray,
) -> None:
    for row in range(len(records)):
        low, high = np.int64(min(i[row], j[row])), np.int64(max(i[row], j[row]))
        records[row].pair = 2 * (low * n_nodes + high) + (i[row] > j[row])
        records[row].block = np.int64(k[row]) * n_layers + np.int64(l[row])


@kernel
def _order_by_code(codes: np.ndarray, count: int) -> np.ndarray:
    slot = np.zeros(count + 1, np.uint32)
    for code in codes:
        slot[code + 1] += 1
    for code in range(count):
        slot[code + 1] += slot[code]
    order = np.empty(len(codes), np.uint32)
    for row in range(len(codes)):
        order[slot[codes[row]]] = row
        slot[codes[row]] += 1
    return order


@kernel
def _merge(
    records: np.ndarray, codes: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    size = len(order)
    pair, weight, keys = np.empty(size, np.uint32), np.empty(size), np.empty(size, np.int64)
    for at in range(size):  # gathered first, so that the cache misses overlap
        row = order[at]
        pair[at], weight[at], keys[at] = codes[row], records[row].weight, records[row].block
    stops = np.empty(size, np.uint32)
    n_entries = n_blocks = start = 0
    while start < size:
        stop, total, lost = start + 1, weight[start], 0.0
        while stop < size and pair[stop] == pair[start] and keys[stop] == keys[start]:
            # A compensated sum, so that the order of the rows hardly ever shows in the last bit.
            value = weight[stop]
            lost += min(total, value) - ((total + value) - max(total, value))
            total += value
            stop += 1
        if n_blocks == 0 or keys[n_blocks - 1] != keys[start]:
            keys[n_blocks] = keys[start]
            n_blocks += 1
        pair[n_entries], weight[n_entries] = pair[start], total + lost
        n_entries += 1
        stops[n_blocks - 1] = n_entries
        start = stop
    return keys[:n_blocks], stops[:n_blocks].copy(), pair[:n_entries], weight[:n_entries]
