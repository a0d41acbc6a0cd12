"""Both of the paper's algorithms, from a tensor to a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..display import to_frame
from ..method.attribution import heaviest_entry
from ..method.density import Density, density
from ..method.iteration import State, iterate
from ..method.multiplex import require_multiplex
from ..method.parameters import Parameters
from ..method.ranking import ranks_of
from ..method.sweep import Sweep, Sweeps, sweeps
from ..passes.passes import Passes
from ..results import wording
from ..results.result import Result, fields_of
from ..results.side import Side
from ..runtime.threads import Runtime
from ..store.labels import Labels
from ..store.stored import StoredTensor
from .checkpoint import Checkpoint
from .doubts import doubts_of_cut, doubts_of_weights
from .vectors import Vectors

_PLACE = ("id", "latitude", "longitude")


@dataclass(frozen=True)
class Found:
    """What the passes found, before it meets the labels."""

    coreness: Vectors
    changes: Sequence[tuple[float, float]]
    converged: bool
    sweeps: Sweeps


def solve(
    tensor: StoredTensor,
    parameters: Parameters,
    start: Vectors,
    runtime: Runtime,
    checkpoint: Checkpoint | None = None,
) -> tuple[Result, Vectors]:
    """Run both algorithms. Returns the result, and x and c in the tensor's order."""
    passes = Passes.over(tensor, runtime)
    if parameters.multiplex:
        require_multiplex(passes)
    found = find(passes, parameters, start, runtime, checkpoint)
    nodes, _, layer_shares = found.sweeps
    densities = density(passes, ranks_of(nodes.order) < nodes.core_size)
    doubts = list(doubts_of_weights(tensor, partial(heaviest_entry, passes), layer_shares))
    del passes
    runtime.tidy()
    return result_of(tensor, parameters, found, densities, doubts), found.coreness


def find(
    passes: Passes,
    parameters: Parameters,
    start: Vectors,
    runtime: Runtime,
    checkpoint: Checkpoint | None = None,
) -> Found:
    state = (checkpoint and checkpoint.load_state()) or State.start(*start, parameters)
    with runtime.progress.stage("Iterating") as update:

        def after_pass(state: State) -> None:
            if checkpoint:
                checkpoint.save_state(state)
            change = max(*state.changes[-1], 1e-300)
            share = math.log(min(change, 1)) / math.log(min(parameters.tol, 0.5))
            update(min(share, 1), f"pass {len(state.changes)}, change {change:.0e}")

        iterate(passes, state, parameters, after_pass)
        x, c, changes, converged = state.x, state.c, state.changes, state.converged(parameters)
        del state
        update(1, "core sizes")
        return Found((x, c), changes, converged, sweeps(passes, x, c, parameters))


def result_of(
    tensor: StoredTensor,
    parameters: Parameters,
    found: Found,
    densities: Density,
    doubts: Sequence[str],
) -> Result:
    (x, c), (nodes, layers, _) = found.coreness, found.sweeps
    sides = (
        _side("node", tensor.nodes, x, nodes, parameters.delta),
        _side("layer", tensor.layers, c, layers, parameters.delta),
    )
    warnings = [] if found.converged else [wording.not_converged(found.changes, parameters)]
    warnings += [text for side in sides for text in doubts_of_cut(side)]
    places = {name: v for name, v in tensor.nodes.columns().items() if name in _PLACE}
    return Result(
        **fields_of(*sides),
        converged=found.converged,
        changes=np.array(found.changes),
        parameters=parameters,
        n_entries=tensor.manifest.n_entries,
        total_weight=tensor.manifest.total_weight,
        reading=tensor.reading,
        fingerprint=tensor.fingerprint,
        coordinates=to_frame(places) if len(places) > 1 else None,
        density=densities,
        warnings=(*warnings, *doubts),
    )


def _side(noun: str, labels: Labels, coreness: np.ndarray, sweep: Sweep, delta: int) -> Side:
    ranked = Labels(labels.id, labels.name, mode=labels.mode).take(sweep.order)
    rank = np.arange(1, len(ranked) + 1)
    columns = {"id": ranked.id, "name": ranked.display_names(), "coreness": coreness[sweep.order]}
    mode = {} if ranked.mode is None else {"mode": ranked.mode}
    table = to_frame({"rank": rank, **columns, "core": rank <= sweep.core_size, **mode})
    other = sweep.core_size_by_delta[0] if delta and 1 < len(ranked) == sweep.core_size else None
    return Side(noun, table, sweep.core_size, sweep.score, sweep.curve, core_size_delta_0=other)
