"""One pass that finds all that the largest component and the couplings depend on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mlcp_dask.ingest.journal import Journal, recorded
from mlcp_dask.passes.memory_plan import require_room_for
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.stored import StoredTensor

_MOST_PANELS_PER_TASK = 8


@recorded("Outline")
@dataclass(frozen=True)
class NodeSurvey:
    """What some panels show of the nodes. An array that was not asked for is empty."""

    #: For each node, one that it is connected to and that is not after it; -1 if it has no edge.
    parent: np.ndarray
    present: np.ndarray  #: a row for each node, with a bit for each layer in which it has an edge
    #: For each panel, the first node i whose pair (i, i) does not belong before it.
    first_nodes: list[int]

    def __sizeof__(self) -> int:
        return self.parent.nbytes + self.present.nbytes

    def largest_component(self) -> np.ndarray:
        """Return its nodes. A lone node counts only if it has an edge, to itself or its copies."""
        roots = self.parent
        while not np.array_equal(higher := np.where(roots < 0, roots, roots[roots]), roots):
            roots = higher
        return np.flatnonzero(roots == np.bincount(roots[roots >= 0]).argmax())


def presence_bytes(tensor: StoredTensor) -> int:
    return tensor.n_nodes * math.ceil(tensor.n_layers / 8)


def survey_nodes(
    tensor: StoredTensor, runtime: Runtime, journal: Journal, *, components: bool, presence: bool
) -> NodeSurvey:
    panels, n = tensor.panels, tensor.n_nodes
    runtime = runtime.seeing(tensor.marker)
    require_room_for(runtime.driver_budget(), n, tensor.n_layers, tensor.manifest.label_bytes)
    step = min(_MOST_PANELS_PER_TASK, math.ceil(len(panels) / _MOST_PANELS_PER_TASK))
    groups = [panels[at : at + step] for at in range(0, len(panels), step)]
    size = 4 * n * components + presence_bytes(tensor) * presence
    waiting, per_task = size * len(groups).bit_length(), 2 * size + max(p.nbytes for p in panels)
    at_once = runtime.budget().tasks_at_once(waiting, per_task, f"{n:,} nodes")
    shapes = n * components, (n * presence, math.ceil(tensor.n_layers / 8))
    job = Job("outline", _survey, groups, shapes, _joined, 2, at_once, "Surveying")
    return journal.run(job, runtime.run)[0]


def _survey(panels: Sequence[StoredPanel], shapes: tuple[int, tuple[int, int]]) -> NodeSurvey:
    outline = NodeSurvey(np.full(shapes[0], -1, np.int32), np.zeros(shapes[1], np.uint8), [])
    for stored in panels:
        panel = stored.load()
        if len(outline.parent):
            _connect(outline.parent, panel.pairs)
        if len(outline.present):
            _mark(outline.present, panel.pairs, panel.blocks, panel.stops, panel.pair)
        i, j = panel.pairs[0].tolist()
        outline.first_nodes.append(min(i, j) + (i != j))
        del panel
    return outline


def _joined(parts: Sequence[NodeSurvey]) -> NodeSurvey:
    first, second = parts
    parent, nodes = first.parent.copy(), np.flatnonzero(second.parent >= 0).astype(np.uint32)
    _connect(parent, np.column_stack([nodes, second.parent[nodes].astype(np.uint32)]))
    return NodeSurvey(
        parent, first.present | second.present, first.first_nodes + second.first_nodes
    )


@kernel
def _connect(parent: np.ndarray, links: np.ndarray) -> None:
    """Union-find with path halving, in which a component's first node is its root."""
    for row in range(len(links)):
        a, b = np.int32(links[row, 0]), np.int32(links[row, 1])
        for node in (a, b):
            if parent[node] < 0:
                parent[node] = node
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        parent[max(a, b)] = min(a, b)


@kernel
def _mark(
    present: np.ndarray, pairs: np.ndarray, blocks: np.ndarray, stops: np.ndarray, pair: np.ndarray
) -> None:
    start = np.uint32(0)
    for block in range(len(stops)):
        k, l = blocks[block, 0], blocks[block, 1]
        for entry in range(start, stops[block]):
            present[pairs[pair[entry], 0], k >> 3] |= 1 << (k & 7)
            present[pairs[pair[entry], 1], l >> 3] |= 1 << (l & 7)
        start = stops[block]
