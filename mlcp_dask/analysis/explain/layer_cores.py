"""The core of one layer, taken alone."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.analysis.trust.replicates import DetectionSettings
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.method.attribution import Leaders
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.modelling.tensor_as_source import source_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.single_block import block_entries, block_rows
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.labels import SINGLE_LAYER, Labels
from mlcp_dask.store.panel import build_panel, to_records
from mlcp_dask.store.stored import StoredTensor

_ONE_LAYER = Labels(pa.array([SINGLE_LAYER]))


def layer_core(rank: int, runtime: Runtime, tensor: StoredTensor, leaders: Leaders) -> np.ndarray:
    """Return whether each leading node is in the own core of one of the leading layers."""
    layer, sides = int(leaders.layers[rank]), (tensor.n_nodes, 1)
    count = sum(len(block_rows(panel, layer, layer)) for panel in tensor.panels)
    if count == 0:
        return np.zeros(len(leaders.nodes), bool)
    if count <= tensor.manifest.panel_entries:
        batches = (batch for panel in tensor.panels for batch in _own_entries(panel, layer))
        records = np.concatenate([to_records(batch, *sides) for batch in batches])
        passes = Passes.over_panel(build_panel(records, *sides)[0], *sides, runtime)
        del records
    else:
        parts = [partial(_own_entries, panel, layer) for panel in tensor.panels]
        source = source_of(tensor, nodes=Labels(tensor.nodes.id), layers=_ONE_LAYER)
        alone = ingest(replace(source, parts=parts), Target(tensor.manifest.panel_entries), runtime)
        passes = Passes.over(alone, runtime)
    start = np.broadcast_to(1.0, tensor.n_nodes), np.ones(1)
    settings = DetectionSettings(leaders.parameters, *start, 0, *sides, symmetric=False)
    sweep = settings.detect(passes).sweeps.nodes
    return np.asarray(ranks_of(sweep.order)[leaders.nodes] < sweep.core_size)


def _own_entries(panel: StoredPanel, layer: int, _: None = None) -> Iterator[Batch]:
    for batch in block_entries(panel, layer, layer):
        yield replace(batch, k=np.zeros_like(batch.k), l=np.zeros_like(batch.l))
