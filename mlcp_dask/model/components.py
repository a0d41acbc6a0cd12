"""The largest connected component."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..ingest.driver import Target, ingest
from ..passes.passes import Passes
from ..runtime.threads import Runtime
from ..store.batch import Batch
from ..store.panel import Panel
from ..store.sorting import distinct
from ..store.stored import StoredTensor
from .streaming import following, source_of


def largest_component(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    """Keep the most nodes that edges of any layer and direction connect. All layers stay."""
    n = tensor.n_nodes
    passes = Passes.over(tensor, runtime, cache=False)
    nodes, roots = passes.reduce("components", _panel_forest, _joint_forest, None, 8 * n).T
    # A lone node counts only if it has an edge, to itself or to its copies.
    kept = nodes[roots == np.bincount(roots).argmax()]
    position = np.full(n, -1, np.int32)
    position[kept] = np.arange(len(kept))
    source = source_of(tensor, _renumber, shared=position, nodes=tensor.nodes.take(kept))
    note = f"largest component: {len(kept):,} of {n:,} nodes kept"
    return ingest(source, following(tensor, target, note), runtime)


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
