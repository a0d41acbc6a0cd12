"""A panel: some columns of the matrix B, whose rows are blocks and whose columns are node pairs."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mlcp_dask.runtime.allocation import paged_room, zeros_to_add_to
from mlcp_dask.runtime.jit import inlined, kernel
from mlcp_dask.runtime.prefetch import prefetch

from .batch import Batch
from .sorting import distinct, stable_order, to_first_slots

#: An entry on its way through the shuffle. Each key fits 63 bits for up to 2³¹ nodes or layers.
RECORD = np.dtype([("pair", "<i8"), ("block", "<i8"), ("weight", "<f8")])
MAX_SIDE = 2**31 - 1
_TILE_PAIRS = 2**14
_LINE_AHEAD = np.uint64(16)  # entries, which reach into a later line of the cache


class Tiles(NamedTuple):
    """A panel's entries, as a kernel walks through them by tiles of node pairs."""

    pair: np.ndarray
    weight: np.ndarray
    scale: float  #: of the weights
    stops: np.ndarray
    reached: np.ndarray  #: the next entry of each block
    width: int  #: in node pairs

    @property
    def size(self) -> int:
        """As an array's, by which a kernel judges whether it is worth compiling."""
        return len(self.pair)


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

    def tiles(self, scale: float = 1.0) -> Tiles:
        """Take so many node pairs at a time that their arrays stay in the cache.

        That changes no sum's order, and helps only while blocks have several entries in each tile.
        """
        width = len(self.pairs)
        if 8 * len(self.pairs) * len(self.blocks) < _TILE_PAIRS * len(self.pair):
            width = min(width, _TILE_PAIRS)
        starts = starts_of(self.stops)
        return Tiles(self.pair, self.weight, scale, self.stops, starts, max(width, 1))

    def products(
        self, per_pair: np.ndarray | None, per_block: np.ndarray, scale: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return ``Bᵀ per_block`` and ``B per_pair`` in one sweep, with weights times ``scale``.

        None stands for ones, which need no look-up.
        """
        by_pair, by_block = zeros_to_add_to(len(self.pairs)), np.zeros(len(self.blocks))
        per_pair = np.empty(0) if per_pair is None else per_pair
        _products(self.tiles(scale), per_block, by_block, per_pair, by_pair)
        return by_pair, by_block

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
        return self.products(None, np.ones(len(self.blocks)), scale)[0]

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

    def with_pairs(self, ends: np.ndarray) -> "Panel":
        """Move each entry to the node pair in its row of ``ends``. Pairs may then repeat."""
        return replace(self, pairs=ends, pair=_counting(len(ends).bit_length())[: len(ends)])

    def with_blocks(self, ends: np.ndarray, n_layers: int) -> "Panel":
        """Move each entry to the block in its row of ``ends``, where its pair has no other."""
        first, second = ends.astype(np.min_scalar_type(-(n_layers**2)), copy=False).T
        keys, block = distinct(first * n_layers + second)
        room = paged_room(self.weight.nbytes + self.pair.nbytes)  # as it is written all over
        weight, pair = np.split(room, [self.weight.nbytes])
        moved = pair.view(np.uint32), weight.view(float)
        stops, slots = np.zeros(len(keys), np.uint32), np.zeros(len(self.pairs), np.uint32)
        _by_block(block, self.pair, self.weight, slots, np.empty_like(block), stops, *moved)
        blocks = np.stack(np.divmod(keys.astype(np.int64), n_layers), axis=1).astype(np.uint32)
        return Panel(self.pairs, blocks, stops, *moved)

    def _per_entry(self, per_block: np.ndarray) -> np.ndarray:
        return np.repeat(per_block, np.diff(self.stops, prepend=np.uint32(0)))


def to_records(batch: Batch, n_nodes: int, n_layers: int) -> np.ndarray:
    """Pack rows of final positions. Pair keys put (i, j) beside (j, i), so both share a panel."""
    records = np.empty(len(batch), RECORD)
    columns = (np.ascontiguousarray(c, np.uint32) for c in (batch.i, batch.k, batch.j, batch.l))
    _pack(*columns, n_nodes, n_layers, records)
    records["weight"] = batch.weight
    return records


def build_panel(records: np.ndarray, n_nodes: int, n_layers: int) -> tuple[Panel, int]:
    """Sort records into a panel, summing repeats. Also returns the number of those."""
    # By pair, then stably by block: each block's entries run through the pairs in order.
    n_rows = len(records)
    keys, codes, block, weight = _by_pair(records)
    order = stable_order(block)
    block, pair, weight = block.take(order), codes.take(order), weight.take(order)
    stops = codes  # whose room is free now
    n_entries, n_blocks = _merge(block, pair, weight, stops)
    del order
    low, high = np.divmod(keys >> 1, n_nodes)
    flipped = (keys & 1).astype(bool)
    pairs = np.empty((len(keys), 2), np.uint32)
    pairs[:, 0], pairs[:, 1] = np.where(flipped, high, low), np.where(flipped, low, high)
    blocks = np.stack(np.divmod(block[:n_blocks], n_layers), axis=1).astype(np.uint32)
    entries = stops[:n_blocks].copy(), pair[:n_entries], weight[:n_entries]
    return Panel(pairs, blocks, *entries), n_rows - n_entries


def _by_pair(records: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the distinct pair keys, and the sorted columns with codes in place of those keys."""
    order, size = stable_order(records["pair"]), len(records)
    codes, block, weight = np.empty(size, np.uint32), np.empty(size, np.int64), np.empty(size)
    n_pairs = _gather(records, order, codes, block, weight)
    return order[:n_pairs].copy(), codes, block, weight


def link_keys(i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Return a number for each pair of nodes, whatever its direction."""
    return np.asarray(np.minimum(i, j).astype(np.int64) << 32 | np.maximum(i, j))


def is_one_way(panel: Panel) -> bool:
    """Whether no edge holds in both directions. Both would lie in the same panel."""
    link = distinct(link_keys(*panel.pairs.T))[1][panel.pair]
    entries = panel.entries().folded()
    block = distinct(entries.k.astype(np.int64) << 32 | entries.l)[1]
    return len(distinct(link.astype(np.int64) << 32 | block)[0]) == len(entries)


@lru_cache(maxsize=1)
def _counting(bits: int) -> np.ndarray:
    """All panels share these numbers, which saves a fifth of their memory."""
    return np.arange(2**bits, dtype=np.uint32)


def starts_of(stops: np.ndarray) -> np.ndarray:
    """Return where each block's entries begin."""
    starts = np.zeros(len(stops), np.uint32)
    starts[1:] = stops[:-1]
    return starts


@inlined
def to_next_block(reached: np.ndarray, block: int) -> np.uint64:
    """Return the way to the next block's entries in a tile, which are fetched beside this one's."""
    return np.uint64(reached[min(block + 1, len(reached) - 1)]) - np.uint64(reached[block])


@inlined
def tile_products(
    tiles: Tiles,
    per_block: np.ndarray,
    by_block: np.ndarray,
    start: int,
    per_pair: np.ndarray,
    by_pair: np.ndarray,
) -> None:
    """Add to both products for the node pairs from ``start``, and move ``reached`` past them.

    An empty ``per_pair`` stands for ones.
    """
    pair, weight, scale, stops, reached, _ = tiles
    first, count = np.uint64(start), np.uint64(len(by_pair))
    for block in range(len(stops)):
        factor, total = per_block[block], by_block[block]
        entry, stop = np.uint64(reached[block]), np.uint64(stops[block])
        ahead = to_next_block(reached, block)
        while entry < stop:
            column = np.uint64(pair[entry]) - first
            if column >= count:
                break
            prefetch(pair, entry + ahead)
            prefetch(weight, entry + ahead)
            value = weight[entry] * scale
            total += value * per_pair[column] if len(per_pair) else value
            by_pair[column] += value * factor
            entry += np.uint64(1)
        by_block[block], reached[block] = total, entry


@kernel
def _products(
    tiles: Tiles,
    per_block: np.ndarray,
    by_block: np.ndarray,
    per_pair: np.ndarray,
    by_pair: np.ndarray,
) -> None:
    for start in range(0, len(by_pair), tiles.width):
        values, sums = per_pair[start:], by_pair[start : start + tiles.width]
        tile_products(tiles, per_block, by_block, start, values, sums)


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
        records[row]["pair"] = 2 * (low * n_nodes + high) + (i[row] > j[row])
        records[row]["block"] = np.int64(k[row]) * n_layers + np.int64(l[row])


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
def _by_block(
    block: np.ndarray,
    pair: np.ndarray,
    weight: np.ndarray,
    slots: np.ndarray,
    order: np.ndarray,
    stops: np.ndarray,
    new_pair: np.ndarray,
    new_weight: np.ndarray,
) -> None:
    """Deal entries out to their blocks, in the order of their pairs. Slots and stops begin at 0."""
    for row in range(len(pair)):
        slots[pair[row]] += 1
        stops[block[row]] += 1
    to_first_slots(slots)
    to_first_slots(stops)
    for row in range(len(pair)):
        order[slots[pair[row]]] = row
        slots[pair[row]] += 1
    for row in order:
        to = stops[block[row]]
        prefetch(block, row + _LINE_AHEAD)  # as there are more streams than the processor follows
        prefetch(pair, row + _LINE_AHEAD)
        prefetch(weight, row + _LINE_AHEAD)
        prefetch(new_pair, to + _LINE_AHEAD)
        prefetch(new_weight, to + _LINE_AHEAD)
        new_pair[to], new_weight[to], stops[block[row]] = pair[row], weight[row], to + 1


@kernel
def _gather(
    records: np.ndarray, order: np.ndarray, codes: np.ndarray, block: np.ndarray, weight: np.ndarray
) -> int:
    """Fill the last three arrays in ``order``, leave the distinct keys there, and count those."""
    for at in range(len(order)):  # gathered first, so that the cache misses overlap
        record = records[np.uint64(order[at])]
        order[at], block[at], weight[at] = record["pair"], record["block"], record["weight"]
    count, previous = 0, -1
    for at in range(len(order)):
        key = order[at]
        count += key != previous
        order[np.uint64(count - 1)], codes[at], previous = key, count - 1, key
    return count


@kernel
def _merge(
    keys: np.ndarray, pair: np.ndarray, weight: np.ndarray, stops: np.ndarray
) -> tuple[int, int]:
    """Sum the repeats in place, and leave each block's key once. Count the entries and blocks."""
    size = len(pair)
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
    return n_entries, n_blocks
