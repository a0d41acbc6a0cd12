"""Steps that keep the order of the node pairs, and so need no shuffle.

Dropping nodes renumbers the rest in their order, and a node's couplings lie on its pair (i, i). So
each new panel comes from one old panel, which is divided if the couplings make it too large.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mlcp_dask.ingest.store_summary import Written, manifest_of, write
from mlcp_dask.ingest.target_store import Contents, Target, write_store
from mlcp_dask.passes.memory_plan import ingest_tasks_at_once
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import Layout, StoredPanel
from mlcp_dask.store.merging import added, pair_keys
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .coupling_panels import Copies
from .node_survey import NodeSurvey

#: A panel may outgrow its size by this factor before it is divided.
_SLACK = 1.125


@dataclass(frozen=True)
class Rewrite:
    """What is to change in a tensor."""

    outline: NodeSurvey
    kept: np.ndarray  #: the nodes that stay, ascending
    notes: Sequence[str]
    copies: Copies | None = None
    #: Takes the number of couplings that the kept nodes have already.
    warnings: Callable[[int], Sequence[str]] = lambda _: ()


@dataclass(frozen=True)
class _Share:
    """One task's share of an old panel."""

    number: int  #: of the new panel
    panel: StoredPanel
    nodes: range  #: whose couplings belong in the old panel
    part: int
    parts: int


@dataclass(frozen=True)
class _Shared:
    layout: Layout
    position: np.ndarray  #: of each node in the new tensor, or -1
    copies: Copies | None

    def __sizeof__(self) -> int:
        return self.position.nbytes + (self.copies.present.nbytes if self.copies else 0)


def rewritten(
    tensor: StoredTensor, rewrite: Rewrite, target: Target, runtime: Runtime
) -> StoredTensor:
    kept, copies = rewrite.kept, rewrite.copies
    position = np.full(tensor.n_nodes, -1, np.int32)
    position[kept] = np.arange(len(kept))
    shares, n_entries = _shares(tensor, rewrite, target.panel_entries)
    split = position[np.array(tensor.manifest.split_pairs, np.int64).reshape(-1, 2)]
    nodes = tensor.nodes.take(kept) if len(kept) < tensor.n_nodes else tensor.nodes

    def fill(_: str, data: str, runtime: Runtime) -> Contents:
        layout = target.layout(data, len(kept), tensor.n_layers, n_entries)
        shared = _Shared(layout, position, copies)
        at_once = ingest_tasks_at_once(runtime.budget(), target.panel_entries, shared.__sizeof__())
        job = Job("rewrite-panel", _rewrite, shares, shared, at_once=at_once, title="Storing")
        results = target.journal.run(job, runtime.run)
        written = [each for each, _ in results if each]
        warnings = rewrite.warnings(sum(count for _, count in results))
        reading = tensor.reading.followed_by(rewrite.notes, warnings)
        still_split = split[split[:, 0] >= 0].tolist()
        manifest = manifest_of(written, layout, still_split, target.panel_entries, reading)
        return Contents(manifest, [each.panel for each in written], nodes, tensor.layers, warnings)

    return write_store(target, runtime.seeing(tensor.marker), fill)


def _shares(tensor: StoredTensor, rewrite: Rewrite, panel_entries: int) -> tuple[list[_Share], int]:
    """Plan the new panels. Also returns a bound on the number of their entries."""
    bounds = [0, *rewrite.outline.first_nodes[1:], tensor.n_nodes]
    among_kept = np.searchsorted(rewrite.kept, bounds)
    shares: list[_Share] = []
    total = 0
    for at, panel in enumerate(tensor.panels):
        size, own = panel.n_entries, rewrite.kept[among_kept[at] : among_kept[at + 1]]
        size += int(rewrite.copies.counts(own).sum()) if rewrite.copies else 0
        parts, nodes = math.ceil(size / (_SLACK * panel_entries)), range(*bounds[at : at + 2])
        shares += [_Share(len(shares) + part, panel, nodes, part, parts) for part in range(parts)]
        total += size
    return shares, total


def _rewrite(share: _Share, shared: _Shared) -> tuple[Written | None, int]:
    """Store a new panel unless it is empty, and count the couplings that it had already."""
    panel, position, copies = share.panel.load(), shared.position, shared.copies
    nodes = np.arange(share.nodes.start, share.nodes.stop)
    nodes = nodes[position[nodes] >= 0]
    counts = copies.counts(nodes) if copies else np.zeros_like(nodes)
    nodes, counts = nodes[counts > 0], counts[counts > 0]
    wanted = position[panel.pairs[:, 0]] >= 0
    if share.parts > 1:
        of_pairs, of_nodes = _parts(panel, nodes, counts, share.parts)
        wanted &= of_pairs == share.part
        nodes, counts = nodes[of_nodes == share.part], counts[of_nodes == share.part]
    if not wanted.all():
        panel = panel.without(~wanted[panel.pair])
    existing = int(np.count_nonzero(panel.couplings())) if copies else 0
    if copies and len(nodes):
        panel = added(panel, copies.panel(nodes, counts))
    if len(panel.weight) == 0:
        return None, 0
    panel = replace(panel, pairs=position.view(np.uint32)[panel.pairs])
    return write(panel, shared.layout, share.number), existing


def _parts(panel: Panel, nodes: np.ndarray, counts: np.ndarray, parts: int) -> list[np.ndarray]:
    """Say which part each node pair goes to, and each node's couplings, for parts of one size."""
    links = [pair_keys(p) >> 1 for p in (panel.pairs, np.column_stack([nodes, nodes]))]
    keys = np.concatenate(links)
    order = np.argsort(keys, kind="stable")  # merges the two sorted runs
    reached = np.concatenate([np.bincount(panel.pair), counts])[order].cumsum()
    cuts = keys[order[np.searchsorted(reached, reached[-1] * np.arange(1, parts) // parts)]]
    return [np.searchsorted(cuts, each, "right") for each in links]
