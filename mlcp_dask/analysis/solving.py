"""Both of the paper's algorithms, from a tensor to a result."""

import math

import numpy as np

from ..display import to_frame
from ..method.density import density
from ..method.iteration import State, iterate
from ..method.multiplex import require_multiplex
from ..method.parameters import Parameters
from ..method.ranking import ranks_of
from ..method.sweep import Sweep, sweeps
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
        nodes, layers, layer_shares = sweeps(passes, x, c, parameters)
        densities = density(passes, ranks_of(nodes.order) < nodes.core_size)
        weight_warnings = list(doubts_of_weights(tensor, passes, layer_shares))
    del passes
    runtime.tidy()

    warnings = [] if converged else [wording.not_converged(changes, parameters)]
    sides = (
        _side("node", tensor.nodes, x, nodes, parameters.delta),
        _side("layer", tensor.layers, c, layers, parameters.delta),
    )
    warnings += [text for side in sides for text in doubts_of_cut(side)]
    places = {name: v for name, v in tensor.nodes.columns().items() if name in _PLACE}
    result = Result(
        **fields_of(*sides),
        converged=converged,
        changes=np.array(changes),
        parameters=parameters,
        n_entries=tensor.manifest.n_entries,
        total_weight=tensor.manifest.total_weight,
        reading=tensor.reading,
        fingerprint=tensor.fingerprint,
        coordinates=to_frame(places) if len(places) > 1 else None,
        density=densities,
        warnings=(*warnings, *weight_warnings),
    )
    return result, (x, c)


def _side(noun: str, labels: Labels, coreness: np.ndarray, sweep: Sweep, delta: int) -> Side:
    ranked = Labels(labels.id, labels.name, mode=labels.mode).take(sweep.order)
    rank = np.arange(1, len(ranked) + 1)
    columns = {"id": ranked.id, "name": ranked.display_names(), "coreness": coreness[sweep.order]}
    mode = {} if ranked.mode is None else {"mode": ranked.mode}
    table = to_frame({"rank": rank, **columns, "core": rank <= sweep.core_size, **mode})
    other = sweep.core_size_by_delta[0] if delta and 1 < len(ranked) == sweep.core_size else None
    return Side(noun, table, sweep.core_size, sweep.score, sweep.curve, core_size_delta_0=other)
