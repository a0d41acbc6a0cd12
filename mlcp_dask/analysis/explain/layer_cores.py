"""The core of each of some layers, taken alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.analysis.trust.replicates import DetectionSettings
from mlcp_dask.analysis.trust.spreading import replicates_at_once
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.modelling.tensor_as_source import source_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.single_block import block_entries
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.labels import SINGLE_LAYER, Labels
from mlcp_dask.store.panel import build_panel, to_records
from mlcp_dask.store.stored import StoredTensor

_ONE_LAYER = Labels(pa.array([SINGLE_LAYER]))


def layer_cores(
    tensor: StoredTensor,
    entries: Mapping[int, int],
    nodes: np.ndarray,
    parameters: Parameters,
    runtime: Runtime,
) -> np.ndarray:
    """Return whether each of ``nodes`` is in the own core of each layer, a key of ``entries``."""
    start = np.broadcast_to(1.0, tensor.n_nodes), np.ones(1)
    settings = DetectionSettings(parameters, *start, 0, tensor.n_nodes, 1, False)
    panel_entries = tensor.manifest.panel_entries
    small = [layer for layer, count in entries.items() if 0 < count <= panel_entries]
    members = {}
    if small:  # side by side, each inside a task
        at_once = replicates_at_once(max(entries[k] for k in small), tensor.n_nodes, 1, runtime)
        shared = tensor.panels, settings, nodes
        job = Job("layer-core", _in_task, small, shared, at_once=at_once, title="Layers' own cores")
        members = dict(zip(small, runtime.run(job), strict=True))
    for layer in (layer for layer, count in entries.items() if count > panel_entries):
        parts = [partial(_own_entries, panel, layer) for panel in tensor.panels]
        source = replace(
            source_of(tensor, nodes=Labels(tensor.nodes.id), layers=_ONE_LAYER), parts=parts
        )
        alone = ingest(source, Target(panel_entries), runtime)
        members[layer] = _members(Passes.over(alone, runtime), settings, nodes)
    return np.column_stack([members.get(layer, np.zeros(len(nodes), bool)) for layer in entries])


def _own_entries(panel: StoredPanel, layer: int, _: None = None) -> Iterator[Batch]:
    for batch in block_entries(panel, layer, layer):
        yield replace(batch, k=np.zeros_like(batch.k), l=np.zeros_like(batch.l))


def _in_task(
    layer: int, shared: tuple[Sequence[StoredPanel], DetectionSettings, np.ndarray]
) -> np.ndarray:
    panels, settings, nodes = shared
    sides = settings.n_nodes, 1
    records = [to_records(batch, *sides) for each in panels for batch in _own_entries(each, layer)]
    panel = build_panel(np.concatenate(records), *sides)[0]
    del records
    return _members(Passes.over_panel(panel, *sides), settings, nodes)


def _members(passes: Passes, settings: DetectionSettings, nodes: np.ndarray) -> np.ndarray:
    sweep = settings.detect(passes).sweeps.nodes
    return np.asarray(ranks_of(sweep.order)[nodes] < sweep.core_size)
