"""The block model's fit to a network: kept within the budget, resumable, and judged."""

import io
import zipfile
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.files import storage
from mlcp_dask.method.cores.rule import RankedNetwork, Ranking
from mlcp_dask.method.cores.two_mode import Modes
from mlcp_dask.method.parameters import Verdict
from mlcp_dask.method.sweep import sweeps
from mlcp_dask.passes.memory_plan import driver_bytes, tree_bytes
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .fit import MAX_STEPS, FitState, Model, iterate, layer_evidence, start
from .preparation import prepare
from .rates import Rates
from .screening import Screening, screen
from .sums import degrees

#: The rates of a layer's two groups, and the moments of their degrees.
_BYTES_PER_LAYER, _MOMENT_BYTES_PER_LAYER = 500, 144
_NEARLY_COMPLETE = 0.5
_MOST_DISPERSION = 2
_LAYERS_NAMED = 100  # as the report's methods name them too


@dataclass(frozen=True)
class Refinement:
    """Arrays are in the tensor's order."""

    probability: np.ndarray  #: of each node, that there is a core and that it is in it
    layer_evidence: np.ndarray  #: in nats; 0 for a layer that has no say
    core_size: int  #: the nodes whose probability is over ½; none unless the evidence is positive
    evidence: float  #: for a core against none, in nats
    verdict: Verdict
    steps: int
    converged: bool
    warnings: tuple[str, ...]
    model: Model | None = field(default=None, repr=False)  #: none if there is nothing to fit
    rates: Rates | None = field(default=None, repr=False)


def refinement_of(network: RankedNetwork) -> Refinement:
    """Fit the block model from the score cut, once for all who ask."""
    memo = network.ranking.passes.memo
    if "refinement" not in memo:
        memo["refinement"] = refine(network, paper_core(network.ranking))
    return cast(Refinement, memo["refinement"])


def paper_core(ranking: Ranking) -> np.ndarray:
    """Return the score cut as it would be without the nodes that have no edge."""
    x, c = ranking.coreness
    if (active := int(np.count_nonzero(x))) == len(x):
        return ranking.leading(ranking.paper_size)
    return ranking.leading(sweeps(ranking.passes, x, c, ranking.parameters, active).nodes.core_size)


def refine(network: RankedNetwork, core: np.ndarray) -> Refinement:
    """Fit the block model from some core. A checkpoint keeps the fit after each step."""
    tensor, passes, runtime = network.tensor, network.ranking.passes, network.runtime
    _require_room(tensor, runtime)
    url = network.folder and f"{network.folder}/refinement.npz"
    screening = partial(screen, tensor, passes, runtime)
    with runtime.progress.stage("Refining") as update:
        if url and (saved := _load(url)):
            model, state = saved
        elif prepared := prepare(
            passes, network.pairs.second, tensor.manifest.symmetric, screening
        ):
            model, state = prepared, start(passes, prepared, core)
        else:
            nothing = "No edge joins two different nodes, so there is no core to refine."
            zeros = np.zeros(tensor.n_nodes), np.zeros(tensor.n_layers)
            return Refinement(*zeros, 0, 0.0, "no core", 0, True, (nothing,))

        def after_step(state: FitState) -> None:
            if url:
                _save(url, model, state)
            update(state.steps / (state.steps + 10), f"step {state.steps}")

        state, fit = iterate(passes, model, state, after_step, network.members_only)

    probability, by_layer = fit.probability(state.q), layer_evidence(state, model)
    complete, members = _nearly_complete(tensor, model), probability > 0.5
    return Refinement(
        probability=probability,
        layer_evidence=by_layer,
        core_size=int(np.count_nonzero(members)),
        evidence=fit.evidence,
        verdict="cannot judge" if complete else _verdict(passes, model, members, by_layer),
        steps=state.steps,
        converged=state.converged,
        warnings=tuple(filter(None, (_not_converged(state), complete, _set_aside(tensor, model)))),
        model=model,
        rates=fit.rates,
    )


def _verdict(passes: Passes, model: Model, members: np.ndarray, by_layer: np.ndarray) -> Verdict:
    """In the model the members' degrees are Poisson, so that their variance is their mean."""
    if not members.any():
        return "no core"
    speaking = model.heard & np.repeat(by_layer > 0, 2)
    degree = model.kappa * degrees(passes, speaking if speaking.any() else model.heard)
    for own in (degree[members & mode] for mode in model.modes.members):
        if len(own) > 1 and own.var() > _MOST_DISPERSION * own.mean():
            return "no sharp boundary"
    return "two groups"


def _require_room(tensor: StoredTensor, runtime: Runtime) -> None:
    n, n_layers = tensor.n_nodes, tensor.n_layers
    purpose = f"refining the core of {n:,} nodes and {n_layers:,} layers"
    sums = tree_bytes(len(tensor.panels), _MOMENT_BYTES_PER_LAYER * n_layers)
    driver = driver_bytes(n, n_layers, tensor.manifest.label_bytes) + _BYTES_PER_LAYER * n_layers
    runtime.driver_budget().tasks_at_once(driver + sums, 0, purpose)
    if runtime.is_cluster:
        runtime.budget().tasks_at_once(sums, 0, purpose)


def _not_converged(state: FitState) -> str | None:
    if state.converged:
        return None
    return (
        f"The refined core did not converge in {MAX_STEPS} steps, so its size and probabilities "
        "are rough. That happens when a core is too faint to tell from chance."
    )


def _nearly_complete(tensor: StoredTensor, model: Model) -> str | None:
    manifest, (within, between) = tensor.manifest, model.entries.reshape(-1, 2).T
    one_way = len(model.modes.members) == 2 and not manifest.symmetric
    pairs = model.modes.n_pairs / (2 if one_way else 1)
    blocks = np.count_nonzero(within), np.count_nonzero(between) * (tensor.n_layers - 1)
    share, where = max(
        (within.sum() / max(blocks[0], 1) / pairs, "within"),
        (between.sum() / max(blocks[1], 1) / pairs, "between"),
    )
    if share <= _NEARLY_COMPLETE:
        return None
    weighted = manifest.total_weight < (1 - 1e-9) * manifest.n_entries * manifest.largest_weight
    return (
        f"The network is nearly complete: {min(share, 1):.0%} of the possible edges {where} layers "
        "are present. The refined core ignores weights, so it cannot judge."
        + (" Drop the light edges with --min-weight." if weighted else "")
    )


def _set_aside(tensor: StoredTensor, model: Model) -> str | None:
    layers = np.unique(np.flatnonzero((model.entries > 0) & ~model.heard) // 2)
    if len(layers) == 0:
        return None
    names = ", ".join(tensor.layers.take(layers[:_LAYERS_NAMED]).display_names().to_pylist())
    more = f" and {len(layers) - _LAYERS_NAMED:,} more" if len(layers) > _LAYERS_NAMED else ""
    text = f"The refined core leaves out layers whose hubs no other layer shares: {names}{more}."
    return Fact("unheard_layers", text, names=names + more)


def _save(url: str, model: Model, state: FitState) -> None:
    fields = vars(model.screening) | vars(state)
    fields.update(modes=model.modes.members, entries=model.entries, kappa=model.kappa)
    with storage.writing(url, durable=True) as file:
        np.savez(file, **fields)


def _load(url: str) -> tuple[Model, FitState] | None:
    try:
        saved = np.load(io.BytesIO(storage.read_bytes(url)))
        if "heard" in saved:  # of a model that counted the nodes without edges, so fit again
            return None
        screening = Screening(saved["set_aside"], saved["promising"])
        model = Model(
            Modes(tuple(saved["modes"])), saved["entries"], screening, float(saved["kappa"])
        )
        progress = int(saved["steps"]), int(saved["restarted_at"]), bool(saved["converged"])
        return model, FitState(saved["q"], saved["sums"], *progress)
    except FileNotFoundError:
        return None
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError) as error:
        raise MlcpError(f"{storage.printable(url)} is damaged ({error}). Remove it.") from None
