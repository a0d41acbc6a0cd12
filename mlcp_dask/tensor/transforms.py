"""New tensors from old. Each streams the old panels through ingest, so it keeps the budget."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from ..runtime.threads import Runtime
from .chunks import StoredPanel
from .coupling import couplings, presence, take_census
from .ids import TEXT
from .ingest import Target, ingest
from .labels import Labels
from .panel import Panel
from .passes import Passes
from .sorting import distinct
from .source import Batch, Reading, Source
from .tensor import Tensor

Change = Callable[[Batch, Any], Batch]
#: The one layer of a single-layer network.
SINGLE_LAYER = "all"


def source_of(tensor: Tensor, change: Change | None = None, **changes: Any) -> Source:
    """Return a tensor as a source, with each batch changed by ``change(batch, shared)``."""
    source = Source(
        tensor.reading.source,
        tensor.reading.format,
        [partial(_entries, panel, change) for panel in tensor._panels],
        inputs=[f"{tensor.store}/zarr.json"],
        nodes=tensor._node_labels,
        layers=tensor._layer_labels,
    )
    return replace(source, **changes)


def copy(tensor: Tensor, target: Target, runtime: Runtime) -> Tensor:
    return ingest(source_of(tensor), _after(tensor, target), runtime)


def undirected(tensor: Tensor, target: Target, runtime: Runtime) -> Tensor:
    source = source_of(tensor, undirected=True)
    return ingest(source, _after(tensor, target, "made undirected"), runtime)


def dual(tensor: Tensor, target: Target, runtime: Runtime) -> Tensor:
    source = source_of(tensor, _dual, nodes=tensor._layer_labels, layers=tensor._node_labels)
    return ingest(source, _after(tensor, target, "dual: nodes and layers exchanged"), runtime)


def aggregate(tensor: Tensor, target: Target, runtime: Runtime, *, intra_only: bool) -> Tensor:
    layer = Labels(pa.array([SINGLE_LAYER], TEXT))
    source = source_of(tensor, _aggregate, shared=intra_only, layers=layer)
    note = f"aggregated: {'intra-layer' if intra_only else 'all'} entries summed into one layer"
    return ingest(source, _after(tensor, target, note), runtime)


def largest_component(tensor: Tensor, target: Target, runtime: Runtime) -> Tensor:
    """Keep the most nodes that edges of any layer and direction connect. All layers stay."""
    n = tensor.n_nodes
    passes = Passes.over(tensor, runtime, cache=False)
    nodes, roots = passes.reduce("components", _panel_forest, _joint_forest, None, 8 * n).T
    # A lone node counts only if it has an edge, to itself or to its copies.
    kept = nodes[roots == np.bincount(roots).argmax()]
    position = np.full(n, -1, np.int32)
    position[kept] = np.arange(len(kept))
    source = source_of(tensor, _renumber, shared=position, nodes=tensor._node_labels.take(kept))
    note = f"largest component: {len(kept):,} of {n:,} nodes kept"
    return ingest(source, _after(tensor, target, note), runtime)


def couple(tensor: Tensor, target: Target, runtime: Runtime, *, weight: float) -> Tensor:
    """Join a node's copies in every ordered pair of layers in which it has an edge."""
    whole_nodes = Target(target.panel_entries, split_pairs=False)
    present = ingest(source_of(tensor, presence), whole_nodes, runtime)
    source = source_of(tensor)
    rows = max(1, target.panel_entries // 4)
    added = [partial(_couplings, panel, weight, rows) for panel in present._panels]
    source.parts = [*source.parts, *added]
    if existing := take_census(Passes.over(tensor, runtime, cache=False)).couplings:
        source.warnings.append(
            f"{source.name} already has {existing:,} couplings. --couple adds to their weight."
        )
    note = f"copies of each node coupled with weight {weight:g}"
    return ingest(source, _after(tensor, target, note), runtime)


def _after(tensor: Tensor, target: Target, note: str | None = None) -> Target:
    """Carry the record of how the input was read over to the new tensor."""
    old = tensor.reading

    def describe(new: Reading) -> Reading:
        return replace(
            old,
            direction=new.direction if note == "made undirected" else old.direction,
            notes=(*old.notes, *([note] if note else [])),
            warnings=(*old.warnings, *new.warnings),
        )

    return replace(target, describe=describe)


def _entries(panel: StoredPanel, change: Change | None, shared: Any) -> Iterator[Batch]:
    entries = panel.load().entries()
    step = 2**17  # so that a change's scratch arrays stay small beside the panel
    for start in range(0, len(entries), step):
        batch = entries.take(slice(start, start + step))
        yield change(batch, shared) if change else batch


def _dual(batch: Batch, _: None) -> Batch:
    return batch.dual()


def _aggregate(batch: Batch, intra_only: bool) -> Batch:
    batch = batch.take(batch.k == batch.l) if intra_only else batch
    return replace(batch, k=np.zeros_like(batch.k), l=np.zeros_like(batch.l))


def _renumber(batch: Batch, position: np.ndarray) -> Batch:
    batch = batch.take(position[batch.i] >= 0)
    return replace(batch, i=position[batch.i], j=position[batch.j])


def _panel_forest(panel: Panel, _: None) -> np.ndarray:
    return _joint_forest([panel.pairs])


def _joint_forest(links: Sequence[np.ndarray]) -> np.ndarray:
    """Replace links by one from each of their nodes to the first node of its component."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nodes, codes = distinct(np.concatenate(links, dtype=np.int64).ravel())
    ends = codes[::2].astype(np.int32), codes[1::2].astype(np.int32)
    graph = coo_array((np.ones(len(ends[0]), bool), ends), (len(nodes), len(nodes)))
    component = connected_components(graph, directed=False)[1]
    first = np.unique(component, return_index=True)[1]
    return np.column_stack([nodes, nodes[first[component]]]).astype(np.uint32)


def _couplings(panel: StoredPanel, weight: float, rows: int, _: None) -> Iterator[Batch]:
    return couplings(panel.load().entries(), weight, rows)
