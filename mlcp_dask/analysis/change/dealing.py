"""Two periods in one store, and their node pairs or subjects dealt out between them anew.

A deal is made from each panel as it is loaded, so it needs no ingest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError, NoEdgesError
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.ingest.source import Part
from mlcp_dask.inputs.pending import Pending, stored
from mlcp_dask.modelling.coupling import take_census
from mlcp_dask.modelling.tensor_as_source import source_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.comparison import lasting_ids
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.hashing import uniforms
from mlcp_dask.store.ids import encode
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.panel import Panel, link_keys
from mlcp_dask.store.stored import StoredTensor

from .thinning import Thinning, thinnings


class Deal(Protocol):
    """A way to divide the entries of one store between two hands."""

    def hand(self, key: np.uint64 | None, which: int, panel: Panel) -> Panel:
        """Return what the first (0) or second (1) hand gets. Without a key, what it really has."""


@dataclass(frozen=True)
class Pool:
    """What two periods have together. Its ids are those that last from period to period."""

    tensor: StoredTensor
    deal: Deal
    unit: str  #: that is dealt
    nodes: pa.Array
    layers: pa.Array | None  #: none if they are the units

    @property
    def n_layers(self) -> int:
        return self.tensor.n_layers if self.layers is None else len(self.layers)


def pools_of_pairs(
    pairs: Sequence[tuple[StoredTensor, StoredTensor]], seed: int, runtime: Runtime, folder: str
) -> list[Pool]:
    """Join each two networks, at equal size. Their stores go into ``folder``."""
    ids, joining = [], []
    for first, second in pairs:
        nodes, by_node = encode(lasting_ids(first.nodes), lasting_ids(second.nodes))
        single = first.n_layers == second.n_layers == 1  # which is one layer, whatever its names
        layers, by_layer = encode(
            *map(lasting_ids, (first.layers, (first if single else second).layers))
        )
        ids.append((nodes.to_arrow(), layers.to_arrow()))
        periods, sides = (first.lent(), second.lent()), (len(nodes), len(layers))
        join = partial(_joined, periods, sides, (by_node, by_layer), seed)
        rows = first.manifest.n_entries + second.manifest.n_entries
        joining.append(
            Pending(join, rows, first.manifest.panel_entries, [first.marker, second.marker])
        )
    pools = []
    for tensor, own in zip(stored("pool-periods", joining, runtime, folder), ids, strict=True):
        if isinstance(tensor, NoEdgesError):
            raise tensor
        pools.append(Pool(tensor, _Pairs(), "node pairs", *own))
    return pools


def _joined(
    periods: tuple[StoredTensor, StoredTensor],
    sides: tuple[int, int],
    positions: tuple[list[np.ndarray], ...],
    seed: int,
    runtime: Runtime,
) -> StoredTensor:
    """The block (k, l) of period s becomes (k, 2l + s)."""
    parts: list[Part] = []
    for period, thinning in enumerate(thinnings(periods, seed, runtime)):
        parts += source_of(periods[period], partial(_placed, period, thinning)).parts
    nodes, layers = (Labels(pa.array(np.arange(size))) for size in (sides[0], 2 * sides[1]))
    source = replace(
        source_of(periods[0], None, positions, nodes=nodes, layers=layers), parts=parts
    )
    source.inputs = [period.marker for period in periods]
    return ingest(source, Target(periods[0].manifest.panel_entries, split_pairs=False), runtime)


def pool_of_subjects(
    tensor: StoredTensor, first: np.ndarray, second: np.ndarray, runtime: Runtime
) -> Pool:
    """Pool two groups of one tensor's layers."""
    if take_census(Passes.over(tensor, runtime, cache=False)).others:
        raise MlcpError(
            f"{tensor.reading.source} has edges between layers, so its layers are no separate "
            "subjects, and --permutations cannot deal them out."
        )
    deal = _Subjects(np.concatenate([first, second]), len(first))
    return Pool(tensor, deal, "subjects", lasting_ids(tensor.nodes), None)


class _Pairs:
    """A coin says for each pair of nodes whether its two periods change places."""

    def hand(self, key: np.uint64 | None, which: int, panel: Panel) -> Panel:
        period, taken = (
            (panel.blocks[:, 1] & 1).astype(np.uint8),
            np.full(len(panel.pairs), which, np.uint8),
        )
        if key is not None:
            taken ^= uniforms(link_keys(*panel.pairs.T), key) < 0.5
        used = _periods_of(period, panel.stops, panel.pair, len(taken)) >> taken & 1 > 0
        blocks = panel.blocks >> np.array([0, 1], np.uint32)  # a block may now come twice
        return _part_of(replace(panel, blocks=blocks), period, taken, used)


@dataclass(frozen=True)
class _Subjects:
    """Whole layers move, and each group keeps its size."""

    layers: np.ndarray
    first_size: int

    def hand(self, key: np.uint64 | None, which: int, panel: Panel) -> Panel:
        layers = self.layers if key is None else self.layers[uniforms(self.layers, key).argsort()]
        k, l = panel.blocks.T
        held = np.isin(k, np.split(layers, [self.first_size])[which]) & (k == l)
        every = np.ones(len(panel.pairs), bool)
        return _part_of(panel, held.view(np.uint8), every.view(np.uint8), every)


def _placed(
    period: int, thinning: Thinning, batch: Batch, positions: tuple[list[np.ndarray], ...]
) -> Batch:
    batch, (node, layer) = thinning(batch), (side[period] for side in positions)
    l = 2 * layer[batch.l] + period
    return Batch(node[batch.i], layer[batch.k], node[batch.j], l, batch.weight)


def _part_of(panel: Panel, of_block: np.ndarray, of_pair: np.ndarray, used: np.ndarray) -> Panel:
    """Keep the entries whose block and pair have the same mark. Only ``used`` pairs have any."""
    position = np.cumsum(used, dtype=np.uint32) - np.uint32(1)
    stops, pair, weight = _matching(
        panel.stops, panel.pair, panel.weight, of_block, of_pair, position
    )
    filled = np.diff(stops, prepend=np.uint32(0)) > 0
    pairs = panel.pairs.compress(used, axis=0)
    return Panel(pairs, panel.blocks[filled], stops[filled], pair, weight)


@kernel
def _periods_of(period: np.ndarray, stops: np.ndarray, pair: np.ndarray, count: int) -> np.ndarray:
    """Return for each node pair a bit for each period that has entries on it."""
    bits, start = np.zeros(count, np.uint8), np.uint32(0)
    for block in range(len(stops)):
        bit = np.uint8(1 << period[block])
        for entry in range(start, stops[block]):
            bits[pair[entry]] |= bit
        start = stops[block]
    return bits


@kernel
def _matching(
    stops: np.ndarray,
    pair: np.ndarray,
    weight: np.ndarray,
    of_block: np.ndarray,
    of_pair: np.ndarray,
    position: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    new_stops, new_pair, new_weight = (
        np.empty_like(stops),
        np.empty_like(pair),
        np.empty_like(weight),
    )
    start, count = np.uint32(0), np.uint64(0)
    for block in range(len(stops)):
        mark = of_block[block]
        for entry in range(start, stops[block]):  # without a branch, which would be mispredicted
            new_pair[count], new_weight[count] = position[pair[entry]], weight[entry]
            count += np.uint64(of_pair[pair[entry]] == mark)
        start, new_stops[block] = stops[block], count
    return new_stops, new_pair[:count], new_weight[:count]
