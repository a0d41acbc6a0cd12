"""Both of the paper's algorithms, from a tensor to a result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter

import numpy as np
import pyarrow as pa

from mlcp_dask.method.attribution import heaviest_entry
from mlcp_dask.method.cores.rule import RankedNetwork, Ranking
from mlcp_dask.method.iteration import State, iterate
from mlcp_dask.method.multiplex import require_multiplex
from mlcp_dask.method.parameters import Parameters, RuleName
from mlcp_dask.method.sweep import Sweep, Sweeps, sweeps
from mlcp_dask.notebook_display import to_frame
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.whole_pieces import piece_over
from mlcp_dask.results.result import Result, fields_of
from mlcp_dask.results.side import Side
from mlcp_dask.results.words import wording
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.stored import StoredTensor

from .caveats import caveats_of_cut, caveats_of_modes, caveats_of_weights
from .checkpoint import Checkpoint
from .chosen_core import ChosenCore, choose_core, score_cut_of
from .options import Extras
from .start_vectors import Vectors, start_vectors

_PLACE = ("id", "latitude", "longitude")
_PIECE_ROWS = 2**17
_RULE_PASSES = 40


@dataclass(frozen=True)
class Solution:
    """What the passes found, before it meets the labels."""

    coreness: Vectors
    changes: Sequence[tuple[float, float]]
    converged: bool
    sweeps: Sweeps

    def ranking(self, passes: Passes, parameters: Parameters) -> Ranking:
        nodes = self.sweeps.nodes
        size = nodes.core_size_by_delta[parameters.delta]
        return Ranking(passes, parameters, self.coreness, nodes.order, size)


@dataclass(frozen=True)
class Solved:
    """All that is found while the panels are first loaded."""

    found: Solution
    caveats: list[str]
    score_cut: ChosenCore | None  #: unless another rule is asked for


def solve(
    runtime: Runtime,
    tensor: StoredTensor,
    parameters: Parameters,
    extras: Extras,
    start: Vectors | None = None,
    checkpoint: Checkpoint | None = None,
) -> Solved:
    """Run both algorithms."""
    passes = Passes.over(tensor, runtime)
    if parameters.multiplex:
        require_multiplex(passes)
    start, tally = start or start_vectors(tensor), not extras.fits_a_rule
    found = find(passes, parameters, start, runtime, checkpoint, tally)
    score_cut, shares = None, found.sweeps.layer_shares
    if not extras.fits_a_rule:
        network = RankedNetwork(tensor, found.ranking(passes, parameters))
        score_cut = score_cut_of(network, found.sweeps.nodes.totals_by_class)
    caveats = list(caveats_of_weights(tensor, partial(heaviest_entry, passes), shares))
    del passes
    runtime.tidy()
    return Solved(found, caveats, score_cut)


def core_piece(
    tensor: StoredTensor,
    solved: Piece[Solved] | Solved,
    parameters: Parameters,
    extras: Extras,
    runtime: Runtime,
    folder: str | None,
    given: np.ndarray | None,
    kind: RuleName | None,
) -> Piece[ChosenCore]:
    """Apply the rule for the core. ``folder`` is that of a checkpoint."""
    if not extras.fits_a_rule:
        return step(attrgetter("score_cut"), solved)
    is_shared = bool(folder and runtime.shares(folder))

    def fit(own: Runtime, tensor: StoredTensor, solved: Solved) -> ChosenCore:
        ranking = solved.found.ranking(Passes.over(tensor, own), parameters)
        reachable = folder if is_shared or own.is_cluster else None  # as only the driver's is
        network = RankedNetwork(tensor, ranking, reachable, not extras.shows_the_fit, given, kind)
        return choose_core(network, extras)

    return piece_over(tensor, "fit-rule", fit, solved, passes=_RULE_PASSES)


def find(
    passes: Passes,
    parameters: Parameters,
    start: Vectors,
    runtime: Runtime,
    checkpoint: Checkpoint | None = None,
    tally: bool = False,
) -> Solution:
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
        return Solution((x, c), changes, converged, sweeps(passes, x, c, parameters, None, tally))


def result_of(
    tensor: StoredTensor,
    parameters: Parameters,
    found: Solution,
    chosen: ChosenCore,
    caveats: Sequence[str],
) -> Result:
    (x, c), (nodes, layers, _) = found.coreness, found.sweeps
    sides = (
        _side("node", tensor.nodes, x, nodes, parameters.delta),
        _side("layer", tensor.layers, c, layers, parameters.delta),
    )
    if not chosen.is_default:
        members, table = chosen.core.members[nodes.order], sides[0].table
        table = table.assign(core=members, paper_core=table["core"])
        sides = replace(sides[0], table=table, core_size=chosen.core.size), sides[1]
    warnings = [] if found.converged else [wording.not_converged(found.changes, parameters)]
    cut = sides if chosen.core.rule in ("paper", "dense") else sides[1:]  # from their ranking
    warnings += [text for side in cut for text in caveats_of_cut(side)]
    warnings += caveats_of_modes(sides[0], chosen.divide.density)
    places = {name: v for name, v in tensor.nodes.columns().items() if name in _PLACE}
    result = Result(
        **fields_of(*sides),
        converged=found.converged,
        changes=np.array(found.changes),
        parameters=parameters,
        n_entries=tensor.manifest.n_entries,
        total_weight=tensor.manifest.total_weight,
        reading=tensor.reading,
        fingerprint=tensor.fingerprint,
        coordinates=to_frame(places) if len(places) > 1 else None,
        core_rule=chosen.core.rule,
        core_reason=chosen.core.reason,
        density=chosen.divide.density,
        mean_weight=chosen.divide.mean_weight,
        density_by_direction=chosen.ways.density if chosen.ways else None,
        mean_weight_by_direction=chosen.ways.mean_weight if chosen.ways else None,
        **chosen.tests,
        rules=chosen.rules,
        warnings=(*warnings, *caveats, *chosen.warnings),
    )
    if not (fit := chosen.refinement):
        return result
    probability = fit.probability[nodes.order]
    return replace(
        result,
        nodes=result.nodes.assign(core_probability=probability, refined_core=probability > 0.5),
        layers=result.layers.assign(evidence=fit.layer_evidence[layers.order]),
        refined_core_size=fit.core_size,
        refined_evidence=fit.evidence,
        refined_verdict=fit.verdict,
        refined_density=chosen.refined_density,
    )


def _names(labels: Labels) -> pa.Array:
    """Spell numbers piece by piece, as one buffer would grow to three times their size."""
    if labels.name is not None or not pa.types.is_integer(labels.id.type):
        return labels.display_names()
    pieces = [labels.id[at : at + _PIECE_ROWS] for at in range(0, len(labels), _PIECE_ROWS)]
    return pa.chunked_array(pieces).cast(TEXT)


def _side(noun: str, labels: Labels, coreness: np.ndarray, sweep: Sweep, delta: int) -> Side:
    ranked = Labels(labels.id, labels.name, mode=labels.mode).take(sweep.order)
    rank = np.arange(1, len(ranked) + 1)
    columns = {"id": ranked.id, "name": _names(ranked), "coreness": coreness[sweep.order]}
    mode = {} if ranked.mode is None else {"mode": ranked.mode}
    table = to_frame({"rank": rank, **columns, "core": rank <= sweep.core_size, **mode})
    other = sweep.core_size_by_delta[0] if delta and 1 < len(ranked) == sweep.core_size else None
    return Side(noun, table, sweep.core_size, sweep.score, sweep.curve, core_size_delta_0=other)
