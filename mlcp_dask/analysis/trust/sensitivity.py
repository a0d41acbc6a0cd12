"""Does the core depend on the settings? A small grid of them."""

import itertools
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from mlcp_dask.method.cores import paper
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .replicates import DetectionSettings, Trials, run_replicates

#: α and p. β follows α, and q follows p except in the multiplex method. Both δ share each run.
GRID = tuple(itertools.product((5.0, 10.0, 20.0), (4.0, 22.0, 44.0)))
#: An outcome is the node and the layer core size by δ and whether it converged, then whether each
#: node and layer is in the core at both δ.
_HEAD = 5
_DELTAS: tuple[Literal[0, 1], ...] = (0, 1)


def sensitivity(trials: Trials) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Return a row for each setting, and which nodes and layers are core in all that converged."""
    n, n_layers = trials.tensor.n_nodes, trials.tensor.n_layers
    experiment = _Settings(trials.tensor.manifest.n_entries)
    read = run_replicates(experiment, len(GRID), "<u4", trials)
    heads = read(0, _HEAD).astype(np.int64)
    rows = [
        (each.alpha, each.beta, each.p, each.q, delta, head[delta], head[2 + delta], bool(head[4]))
        for number, head in enumerate(heads)
        for each in [_varied(trials.settings, number).parameters]
        for delta in _DELTAS
    ]
    names = ["alpha", "beta", "p", "q", "delta", "node_core_size", "layer_core_size", "converged"]
    converged, stop = heads[:, 4] == 1, _HEAD + n + n_layers
    stays = np.concatenate(
        [read(at, min(at + 2**18, stop))[converged].all(axis=0) for at in range(_HEAD, stop, 2**18)]
    )
    return pd.DataFrame(rows, columns=names), stays[:n], stays[n:]


@dataclass
class _Settings:
    most_entries: int
    name: str = "sensitivity"

    def on_panel(self, number: int, panel: Panel, settings: DetectionSettings) -> np.ndarray:
        passes = Passes.over_panel(panel, settings.n_nodes, settings.n_layers)
        return _outcome(passes, _varied(settings, number))

    def on_store(
        self, number: int, tensor: StoredTensor, settings: DetectionSettings, runtime: Runtime
    ) -> np.ndarray:
        return _outcome(Passes.over(tensor, runtime), _varied(settings, number))


def _varied(settings: DetectionSettings, number: int) -> DetectionSettings:
    own, (alpha, p) = settings.parameters, GRID[number]
    q = own.q if own.multiplex else p
    return replace(settings, parameters=replace(own, alpha=alpha, beta=alpha, p=p, q=q))


def _outcome(passes: Passes, settings: DetectionSettings) -> np.ndarray:
    found, rule = settings.detect(passes), settings.repeat or paper.members
    cores = [rule(found.ranking(passes, replace(settings.parameters, delta=d))) for d in _DELTAS]
    layers = found.sweeps.layers
    head = [*map(np.count_nonzero, cores), *layers.core_size_by_delta, found.converged]
    core_layers = ranks_of(layers.order) < min(layers.core_size_by_delta)
    return np.concatenate([np.array(head, np.uint32), cores[0] & cores[1], core_layers])
