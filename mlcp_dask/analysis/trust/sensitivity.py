"""Does the core depend on the settings? A small grid of them."""

import itertools
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from mlcp_dask.analysis.answer import Addition
from mlcp_dask.analysis.solving import Solution
from mlcp_dask.method.cores import paper
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.whole_pieces import DETECTION_PASSES, piece_over
from mlcp_dask.results.result import Result, fields_of, sides_of
from mlcp_dask.results.row_order import positions
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .replicates import MANY_ENTRIES, DetectionSettings, Outcomes, noting

#: α and p. β follows α, and q follows p except in the multiplex method. Both δ share each run.
GRID = tuple(itertools.product((5.0, 10.0, 20.0), (4.0, 22.0, 44.0)))
#: An outcome is the node and the layer core size by δ and whether it converged, then whether each
#: node and layer is in the core at both δ.
_HEAD = 5
#: With more, the budget has no room for solutions that wait in the driver.
_MOST_NODES_HELD = 2**18
_DELTAS: tuple[Literal[0, 1], ...] = (0, 1)


class _OfALargeNetwork(Parameters):
    @property
    def accelerated(self) -> bool:
        """Also where α < p and β < q. There f is concave in x^p and c^q, and so has one optimum."""
        is_concave = self.alpha < self.p and (self.multiplex or self.beta < self.q)
        is_concave &= 1 / self.p + 1 / self.q < 1
        return (is_concave or self.global_optimum) and not self.plain


def sensitivity(
    tensor: StoredTensor,
    settings: DetectionSettings,
    ruled: Piece[DetectionSettings] | None,
    folder: str,
) -> Piece[Addition]:
    """``ruled`` has the settings with the rule for the core, unless that is the paper's."""
    parameters = settings.parameters
    if tensor.manifest.n_entries >= MANY_ENTRIES:
        parameters = _OfALargeNetwork(**asdict(parameters))
    grid = [
        replace(
            parameters, alpha=alpha, beta=alpha, p=p, q=parameters.q if parameters.multiplex else p
        )
        for alpha, p in GRID
    ]
    outcomes = Outcomes(folder, "sensitivity", len(grid), "<u4")

    def setting(number: int) -> Piece[np.ndarray | None]:
        own = grid[number]
        passes = DETECTION_PASSES if own.accelerated else own.max_iter / 4
        piece, outcome = partial(piece_over, tensor, "sensitivity"), partial(_outcome, own)
        if ruled is None or own.accelerated or tensor.n_nodes > _MOST_NODES_HELD:
            return piece(outcome, ruled or settings, passes=passes)
        # The longest pieces of a study, which so need not wait for the rule's fit.
        solution = piece(partial(_solution, own), settings, passes=passes)
        return piece(outcome, ruled, solution, passes=DETECTION_PASSES * 2)

    return step(_summed_up, tensor, grid, outcomes, *outcomes.pieces(setting))


def _summed_up(
    tensor: StoredTensor, grid: Sequence[Parameters], outcomes: Outcomes, *_: None
) -> Addition:
    """Add a row for each setting, and which nodes and layers are core in all that converged."""
    heads = outcomes.read(0, _HEAD).astype(np.int64)
    rows = [
        (each.alpha, each.beta, each.p, each.q, delta, head[delta], head[2 + delta], bool(head[4]))
        for each, head in zip(grid, heads, strict=True)
        for delta in _DELTAS
    ]
    names = ["alpha", "beta", "p", "q", "delta", "node_core_size", "layer_core_size", "converged"]
    table = pd.DataFrame(rows, columns=names)
    converged, stop = heads[:, 4] == 1, _HEAD + tensor.n_nodes + tensor.n_layers
    parts = (outcomes.read(at, min(at + 2**18, stop)) for at in range(_HEAD, stop, 2**18))
    stays = np.split(
        np.concatenate([each[converged].all(axis=0) for each in parts]), [tensor.n_nodes]
    )

    def add(result: Result) -> Result:
        sides = []
        for side, labels, own in zip(
            sides_of(result), (tensor.nodes, tensor.layers), stays, strict=True
        ):
            always = own[positions(labels, side.table)] & side.members
            sides.append(replace(side, table=side.table.assign(always_core=always)))
        result = replace(result, **fields_of(*sides), sensitivity=table)
        what = "settings of the sensitivity did not converge, and are left out of it"
        return noting(result, ~table["converged"].to_numpy(), what, "unconverged_settings")

    return add


def _solution(
    parameters: Parameters, runtime: Runtime, tensor: StoredTensor, settings: DetectionSettings
) -> Solution:
    return _solved(parameters, Passes.over(tensor, runtime), settings)


def _solved(parameters: Parameters, passes: Passes, settings: DetectionSettings) -> Solution:
    return replace(settings, parameters=parameters).detect(passes, patient=False)


def _outcome(
    parameters: Parameters,
    runtime: Runtime,
    tensor: StoredTensor,
    settings: DetectionSettings,
    found: Solution | None = None,
) -> np.ndarray:
    passes, rule = Passes.over(tensor, runtime), settings.repeat or paper.members
    found = found or _solved(parameters, passes, settings)
    cores = [rule(found.ranking(passes, replace(parameters, delta=d))) for d in _DELTAS]
    layers = found.sweeps.layers
    head = [*map(np.count_nonzero, cores), *layers.core_size_by_delta, found.converged]
    core_layers = ranks_of(layers.order) < min(layers.core_size_by_delta)
    return np.concatenate([np.array(head, np.uint32), cores[0] & cores[1], core_layers])
