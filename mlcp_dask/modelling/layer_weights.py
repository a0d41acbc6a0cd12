"""Each layer times a factor of the user's."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.stored import StoredTensor

from .selection import Listed, marked
from .tensor_as_source import following, source_of


def weigh_layers(
    tensor: StoredTensor,
    target: Target,
    runtime: Runtime,
    *,
    factors: Mapping[str, float],
    lenient: bool,
) -> StoredTensor:
    """An edge between two layers takes the geometric mean of their factors."""
    if math.isinf(tensor.manifest.total_weight * max(factors.values())):
        raise MlcpError("--layer-weights makes the weights too large to add up.")
    by_layer, warnings = np.ones(tensor.n_layers), list[str]()
    for name, factor in factors.items():
        listed = Listed("--layer-weights", [name], is_text=False)
        is_meant, doubts = marked("layer", listed, tensor.layers, lenient)
        by_layer[is_meant] = factor
        warnings += doubts
    source = replace(source_of(tensor, _scaled, by_layer), warnings=warnings)
    told = ", ".join(f"{name} × {factor:g}" for name, factor in factors.items())
    note = Fact("layer_weights", f"layer weights: {told}", factors=told)
    return ingest(source, following(tensor, target, note), runtime)


def _scaled(batch: Batch, factors: np.ndarray) -> Batch:
    first, second = factors[batch.k], factors[batch.l]
    mean = np.where(first == second, first, np.sqrt(first) * np.sqrt(second))
    return replace(batch, weight=np.maximum(batch.weight * mean, np.finfo(float).tiny))
