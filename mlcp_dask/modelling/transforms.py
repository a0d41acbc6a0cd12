"""Steps that move or merge entries: a reshaped copy, the dual and the aggregate."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from mlcp_dask.facts import Fact
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.ingest.modelling_steps import DUAL, InlineSteps
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import SINGLE_LAYER, Labels
from mlcp_dask.store.stored import StoredTensor

from .tensor_as_source import following, source_of


def reshaped(
    tensor: StoredTensor,
    target: Target,
    runtime: Runtime,
    *,
    shaping: InlineSteps,
    undirected: bool,
) -> StoredTensor:
    """Copy a tensor, with the steps that an ingest takes on its way."""
    source = replace(source_of(tensor), shaping=shaping, undirected=undirected)
    note = Fact("undirected", "made undirected") if undirected else None
    redirects = undirected or (bool(shaping) and not tensor.manifest.symmetric)
    return ingest(source, following(tensor, target, note, redirects=redirects), runtime)


def with_panels_of(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    """Return a tensor, or a copy of it if its panels are not of the target's size."""
    if tensor.manifest.panel_entries == target.panel_entries:
        return tensor
    return ingest(source_of(tensor), following(tensor, target.aside("resized")), runtime)


def dual(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    source = source_of(tensor, _dual, nodes=tensor.layers, layers=tensor.nodes)
    return ingest(source, following(tensor, target, DUAL), runtime)


def aggregate(
    tensor: StoredTensor, target: Target, runtime: Runtime, *, intra_only: bool
) -> StoredTensor:
    layer = Labels(pa.array([SINGLE_LAYER], TEXT))
    source = source_of(tensor, _aggregate, shared=intra_only, layers=layer)
    entries = "intra-layer" if intra_only else "all"
    note = Fact(
        "aggregated", f"aggregated: {entries} entries summed into one layer", entries=entries
    )
    return ingest(source, following(tensor, target, note), runtime)


def _dual(batch: Batch, _: None) -> Batch:
    return batch.dual()


def _aggregate(batch: Batch, intra_only: bool) -> Batch:
    batch = batch.take(batch.k == batch.l) if intra_only else batch
    return replace(batch, k=np.zeros_like(batch.k), l=np.zeros_like(batch.l))
