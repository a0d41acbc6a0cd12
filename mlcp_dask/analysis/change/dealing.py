"""Two periods in one store, and their node pairs or subjects dealt out between them anew.

A deal is made from each panel as it is loaded, so it needs no ingest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.ingest.source import Part
from mlcp_dask.modelling.coupling import take_census, without_couplings
from mlcp_dask.modelling.tensor_as_source import source_of
from mlcp_dask.passes.partial_sums import add_arrays
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.comparison import lasting_ids
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.hashing import uniforms
from mlcp_dask.store.ids import encode
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

#: Which periods link a pair of nodes, as bits.
_SECOND, _BOTH = 2, 3
_TOO_MANY_FOR_CHANCE = 20
_NESTED = (
    "Every link of one period is in the other too. If that is because they share rows, the test of "
    "change does not hold."
)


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
    warnings: tuple[str, ...] = ()

    @property
    def n_layers(self) -> int:
        return self.tensor.n_layers if self.layers is None else len(self.layers)


def pool_of_pairs(first: StoredTensor, second: StoredTensor, runtime: Runtime) -> Pool:
    """Join two networks. The block (k, l) of period s becomes (k, 2l + s)."""
    nodes, by_node = encode(lasting_ids(first.nodes), lasting_ids(second.nodes))
    single = first.n_layers == second.n_layers == 1  # which is one layer, whatever its names
    layers, by_layer = encode(
        *map(lasting_ids, (first.layers, (first if single else second).layers))
    )
    source = replace(
        source_of(first),
        parts=[*_parts(0, first, runtime), *_parts(1, second, runtime)],
        shared=(by_node, by_layer),
        nodes=Labels(pa.array(np.arange(len(nodes)))),
        layers=Labels(pa.array(np.arange(2 * len(layers)))),
    )
    joined = ingest(source, Target(first.manifest.panel_entries, split_pairs=False), runtime)
    passes = Passes.over(joined, runtime, cache=False)
    _, *alone, both = passes.reduce("count-links", _count_links, add_arrays, None, 32).tolist()
    deal = _Pairs(alone[0] / max(sum(alone), 1))
    is_nested = min(alone) == 0 and min(max(alone), both) >= _TOO_MANY_FOR_CHANCE
    warnings = (_NESTED,) if is_nested else ()
    return Pool(joined, deal, "node pairs", nodes.to_arrow(), layers.to_arrow(), warnings)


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


@dataclass(frozen=True)
class _Pairs:
    """All of a period's entries on a pair of nodes move together, in both directions."""

    first_share: float  #: of the pairs that only one period links

    def hand(self, key: np.uint64 | None, which: int, panel: Panel) -> Panel:
        period = (panel.blocks[:, 1] & 1).astype(np.uint8)
        own, either, links = _linking(panel)
        if key is None:
            taken = np.full(len(own), which, np.uint8)
        else:
            taken = _taken(either, uniforms(links, key), self.first_share, which)
        blocks = panel.blocks >> np.array([0, 1], np.uint32)  # a block may now come twice
        return _part_of(replace(panel, blocks=blocks), period, taken, own >> taken & 1 > 0)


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


def _parts(period: int, tensor: StoredTensor, runtime: Runtime) -> Sequence[Part]:
    """Return a period's entries for the joint store, with a mean weight of 1."""
    count, weight = tensor.manifest.n_entries, tensor.manifest.total_weight
    census = take_census(Passes.over(tensor, runtime, cache=False))
    # Couplings that all weigh the same follow from the edges, so they cannot be dealt on their own.
    if coupled := census.lightest == census.heaviest and census.couplings < count:
        count, weight = count - census.couplings, weight - census.couplings * census.heaviest
    return source_of(tensor, partial(_placed, period, count / weight, coupled)).parts


def _placed(
    period: int,
    scale: float,
    coupled: bool,
    batch: Batch,
    positions: tuple[list[np.ndarray], list[np.ndarray]],
) -> Batch:
    batch = without_couplings(batch) if coupled else batch
    node, layer = (side[period] for side in positions)
    l = 2 * layer[batch.l] + period
    return Batch(node[batch.i], layer[batch.k], node[batch.j], l, batch.weight * scale)


def _linking(panel: Panel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each ordered pair: the periods that have it, those with either direction, and a key."""
    own, either, links = _periods_of(panel.pairs, panel.blocks, panel.stops, panel.pair)
    return own, either, links


def _count_links(panel: Panel, _: None) -> np.ndarray:
    either, links = _linking(panel)[1:]
    return np.bincount(either[np.diff(links, prepend=-1) != 0], minlength=4)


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
def _periods_of(
    pairs: np.ndarray, blocks: np.ndarray, stops: np.ndarray, pair: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    own, start = np.zeros(len(pairs), np.uint8), np.uint32(0)
    for block in range(len(stops)):
        bit = np.uint8(1 << (blocks[block, 1] & 1))
        for entry in range(start, stops[block]):
            own[pair[entry]] |= bit
        start = stops[block]
    either, links = own.copy(), np.empty(len(pairs), np.int64)
    for row in range(len(pairs)):
        i, j = np.int64(pairs[row, 0]), np.int64(pairs[row, 1])
        links[row] = min(i, j) << 32 | max(i, j)
        if row and links[row] == links[row - 1]:  # a pair's two directions lie side by side
            either[row] = either[row - 1] = own[row] | own[row - 1]
    return own, either, links


@kernel
def _taken(either: np.ndarray, draws: np.ndarray, first_share: float, which: int) -> np.ndarray:
    """Return for each pair the period whose entries a hand takes, though it may have none."""
    taken = np.empty(len(either), np.uint8)
    for row in range(len(either)):
        to_first = draws[row] < (0.5 if either[row] == _BOTH else first_share)
        taken[row] = (either[row] == _SECOND) ^ to_first ^ (which == 0)
    return taken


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
