"""Who is safely in the core? A Poisson bootstrap of the entries, or of the events they count."""

from dataclasses import replace
from functools import partial

import numpy as np

from mlcp_dask.analysis.answer import Addition
from mlcp_dask.analysis.options import Trust
from mlcp_dask.errors import MlcpError
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.whole_pieces import piece_over
from mlcp_dask.results.result import Bootstrap, Result
from mlcp_dask.results.row_order import with_columns
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.hashing import derive_key, poisson_weights
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .replicates import DetectionSettings, Outcomes, noting

#: An outcome is the two core sizes and whether it converged, then each node's and layer's rank.
#: With a rule other than the paper's, whether each node is in the core follows.
_HEAD = 3
_RANKS_AT_ONCE = 2**21
_PASSES = 6  #: that a replicate takes as long as
_TOLERANCE = 1e-5  #: which leaves each coreness right to 10⁻⁶

Columns = dict[str, np.ndarray]


def bootstrap(
    tensor: StoredTensor, settings: Piece[DetectionSettings], trust: Trust, folder: str
) -> Piece[Addition]:
    outcomes = Outcomes(folder, "bootstrap", trust.bootstrap, "<u4")

    def replicate(number: int) -> Piece[np.ndarray | None]:
        outcome = partial(_outcome, number, trust.resample == "events")
        return piece_over(tensor, "bootstrap", outcome, settings, passes=_PASSES, varied=True)

    return step(_summed_up, tensor, settings, trust, outcomes, *outcomes.pieces(replicate))


def _summed_up(
    tensor: StoredTensor, settings: DetectionSettings, trust: Trust, outcomes: Outcomes, *_: None
) -> Addition:
    node_sizes, layer_sizes, converged = outcomes.read(0, _HEAD).T
    if not (filled := layer_sizes > 0).any():
        raise MlcpError("Every bootstrap replicate lost all its edges. Ask for more replicates.")
    members = _HEAD + tensor.n_nodes + tensor.n_layers if settings.repeat else None
    by_node = _columns(outcomes, _HEAD, tensor.n_nodes, node_sizes, filled, members)
    by_layer = _columns(outcomes, _HEAD + tensor.n_nodes, tensor.n_layers, layer_sizes, filled)
    sizes = (_interval(np.sort(each[filled])) for each in (node_sizes, layer_sizes))
    of_nodes, of_layers = ((int(low), int(high)) for low, high in sizes)
    summary = Bootstrap(int(filled.sum()), of_nodes, of_layers, trust.resample)

    def add(result: Result) -> Result:
        nodes = with_columns(result.nodes, tensor.nodes, by_node)
        layers = with_columns(result.layers, tensor.layers, by_layer)
        result = replace(result, nodes=nodes, layers=layers, bootstrap=summary)
        result = noting(result, ~filled, "replicates had no edge and are left out")
        if result.node_core_size:
            lost = "replicates have no node core, so all members seem less sure"
            result = noting(result, filled & (node_sizes == 0), f"of {trust.bootstrap:,} {lost}")
        return noting(result, converged == 0, "bootstrap replicates did not converge")

    return add


def require_counts(tensor: StoredTensor, trust: Trust, runtime: Runtime) -> None:
    if trust.resample != "events":
        return
    if Passes.over(tensor, runtime, cache=False).reduce("fractions", _has_fraction, any, None, 8):
        raise MlcpError(
            f"--resample events draws the events that weights count, but {tensor.reading.source} "
            "has weights that are no whole numbers. Leave it out, or any step that changes them."
        )


def _has_fraction(panel: Panel, _: None) -> bool:
    return bool((panel.weight % 1).any())


def _columns(
    outcomes: Outcomes,
    offset: int,
    size: int,
    core_sizes: np.ndarray,
    filled: np.ndarray,
    members: int | None = None,
) -> Columns:
    """Sum up the ranks from ``offset`` on, and the memberships from ``members`` on, if any."""
    frequency, low, high = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    for start in range(0, size, step := max(1, _RANKS_AT_ONCE // len(core_sizes))):
        here = slice(start, min(start + step, size))
        ranks = outcomes.read(offset + here.start, offset + here.stop)[filled]
        if members is None:
            frequency[here] = (ranks < core_sizes[filled, None]).mean(axis=0)
        else:
            is_core = outcomes.read(members + here.start, members + here.stop)
            frequency[here] = is_core[filled].mean(axis=0)
        low[here], high[here] = _interval(np.sort(ranks, axis=0) + 1)
    return {"core_frequency": frequency, "rank_low": low, "rank_high": high}


def _interval(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of the central 95%, rounded outwards."""
    outside = int(0.025 * len(ordered))
    return ordered[outside], ordered[-1 - outside]


def _drawn(key: np.uint64, symmetric: bool, events: bool, prune: bool, panel: Panel) -> Panel:
    """``prune`` is for the rules that ask which entries there are, whatever their weights."""
    panel = replace(panel, weight=poisson_weights(panel, key, symmetric, events))
    return panel.without(panel.weight == 0) if prune else panel


def _outcome(
    number: int, events: bool, runtime: Runtime, tensor: StoredTensor, settings: DetectionSettings
) -> np.ndarray:
    key = derive_key(settings.seed, 2, number)
    drawn = partial(_drawn, key, settings.symmetric, events, bool(settings.repeat))
    passes = Passes.over(tensor, runtime, vary=drawn).reweighed()
    if passes.largest_weight == 0:  # every draw was 0, which shows as core sizes of 0
        items = settings.n_nodes * (2 if settings.repeat else 1) + settings.n_layers
        return np.concatenate([[0, 0, 1], np.zeros(items)])
    found = settings.rough(passes, _TOLERANCE).detect(passes)
    nodes, layers, _ = found.sweeps
    size, members = nodes.core_size, []
    if settings.repeat:
        members = [settings.repeat(found.ranking(passes, settings.parameters))]
        size = int(np.count_nonzero(members))
    head = np.array([size, layers.core_size, found.converged], np.uint32)
    return np.concatenate([head, ranks_of(nodes.order), ranks_of(layers.order), *members])
