"""Steps that move or merge entries: a copy, both directions, the dual and the aggregate."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..ingest.driver import Target, ingest
from ..runtime.threads import Runtime
from ..store.batch import Batch
from ..store.ids import TEXT
from ..store.labels import SINGLE_LAYER, Labels
from ..store.stored import StoredTensor
from .streaming import following, source_of


def copy(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    return ingest(source_of(tensor), following(tensor, target), runtime)


def undirected(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    source = replace(source_of(tensor), undirected=True)
    return ingest(source, following(tensor, target, "made undirected"), runtime)


def dual(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    source = source_of(tensor, _dual, nodes=tensor.layers, layers=tensor.nodes)
    return ingest(source, following(tensor, target, "dual: nodes and layers exchanged"), runtime)


def aggregate(
    tensor: StoredTensor, target: Target, runtime: Runtime, *, intra_only: bool
) -> StoredTensor:
    layer = Labels(pa.array([SINGLE_LAYER], TEXT))
    source = source_of(tensor, _aggregate, shared=intra_only, layers=layer)
    note = f"aggregated: {'intra-layer' if intra_only else 'all'} entries summed into one layer"
    return ingest(source, following(tensor, target, note), runtime)


def _dual(batch: Batch, _: None) -> Batch:
    return batch.dual()


def _aggregate(batch: Batch, intra_only: bool) -> Batch:
    batch = batch.take(batch.k == batch.l) if intra_only else batch
    return replace(batch, k=np.zeros_like(batch.k), l=np.zeros_like(batch.l))
