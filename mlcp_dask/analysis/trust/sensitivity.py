"""Does the core depend on the settings? A small grid of them."""

import itertools
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from mlcp_dask.method.cores import paper
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.passes.passes import Passes

from .replicates import DetectionSettings, Experiment, Trials, run_replicates

#: α and p. β follows α, and q follows p except in the multiplex method. Both δ share each run.
GRID = tuple(itertools.product((5.0, 10.0, 20.0), (4.0, 22.0, 44.0)))
#: An outcome is the node and the layer core size by δ and whether it converged, then whether each
#: node and layer is in the core at both δ.
_HEAD = 5
_FEW_PASSES = 10  #: that a setting takes whose optimum is global
_DELTAS: tuple[Literal[0, 1], ...] = (0, 1)


def sensitivity(trials: Trials) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Return a row for each setting, and which nodes and layers are core in all that converged."""
    n, n_layers = trials.tensor.n_nodes, trials.tensor.n_layers
    grid = [_varied(trials.settings, number).parameters for number in range(len(GRID))]
    costs = [_FEW_PASSES if each.accelerated else each.max_iter for each in grid]
    replicate = partial(_outcome, trials.settings)
    read = run_replicates(Experiment("sensitivity", "settings", replicate, costs, "<u4"), trials)
    heads = read(0, _HEAD).astype(np.int64)
    rows = [
        (each.alpha, each.beta, each.p, each.q, delta, head[delta], head[2 + delta], bool(head[4]))
        for each, head in zip(grid, heads, strict=True)
        for delta in _DELTAS
    ]
    names = ["alpha", "beta", "p", "q", "delta", "node_core_size", "layer_core_size", "converged"]
    converged, stop = heads[:, 4] == 1, _HEAD + n + n_layers
    stays = np.concatenate(
        [read(at, min(at + 2**18, stop))[converged].all(axis=0) for at in range(_HEAD, stop, 2**18)]
    )
    return pd.DataFrame(rows, columns=names), stays[:n], stays[n:]


def _varied(settings: DetectionSettings, number: int) -> DetectionSettings:
    own, (alpha, p) = settings.parameters, GRID[number]
    q = own.q if own.multiplex else p
    return replace(settings, parameters=replace(own, alpha=alpha, beta=alpha, p=p, q=q))


def _outcome(settings: DetectionSettings, number: int, passes: Passes) -> np.ndarray:
    settings = _varied(settings, number)
    found, rule = settings.detect(passes), settings.repeat or paper.members
    cores = [rule(found.ranking(passes, replace(settings.parameters, delta=d))) for d in _DELTAS]
    layers = found.sweeps.layers
    head = [*map(np.count_nonzero, cores), *layers.core_size_by_delta, found.converged]
    core_layers = ranks_of(layers.order) < min(layers.core_size_by_delta)
    return np.concatenate([np.array(head, np.uint32), cores[0] & cores[1], core_layers])
