"""Who is safely in the core? A Poisson bootstrap of the entries, or of the events they count."""

from dataclasses import replace
from functools import partial

import numpy as np

from mlcp_dask.analysis.options import Trust
from mlcp_dask.errors import MlcpError
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Bootstrap
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.hashing import derive_key, poisson_weights
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .replicates import DetectionSettings, Experiment, Outcomes, Trials, run_replicates

#: An outcome is the two core sizes and whether it converged, then each node's and layer's rank.
#: With a rule other than the paper's, whether each node is in the core follows.
_HEAD = 3
_RANKS_AT_ONCE = 2**21
_TOLERANCE = 1e-5  #: which leaves each coreness right to 10⁻⁶

Columns = dict[str, np.ndarray]


def bootstrap(trust: Trust, trials: Trials) -> tuple[Bootstrap, Columns, Columns, dict[str, int]]:
    """Return the intervals, columns for the nodes and the layers, and counts of odd replicates."""
    tensor, settings, count = trials.tensor, trials.settings, trust.bootstrap
    replicate = partial(_outcome, settings, trust.resample == "events")
    experiment = Experiment("bootstrap", "bootstrap replicates", replicate, [1] * count, "<u4")
    read = run_replicates(experiment, trials)
    node_sizes, layer_sizes, converged = read(0, _HEAD).T
    if not (filled := layer_sizes > 0).any():
        raise MlcpError("Every bootstrap replicate lost all its edges. Ask for more replicates.")
    members = _HEAD + tensor.n_nodes + tensor.n_layers if settings.repeat else None
    nodes = _columns(read, _HEAD, tensor.n_nodes, node_sizes, filled, members)
    layers = _columns(read, _HEAD + tensor.n_nodes, tensor.n_layers, layer_sizes, filled)
    sizes = (_interval(np.sort(each[filled])) for each in (node_sizes, layer_sizes))
    of_nodes, of_layers = ((int(low), int(high)) for low, high in sizes)
    summary = Bootstrap(int(filled.sum()), of_nodes, of_layers, trust.resample)
    odd = {"empty": ~filled, "coreless": filled & (node_sizes == 0), "stopped": converged == 0}
    return summary, nodes, layers, {name: int(mask.sum()) for name, mask in odd.items()}


def require_counts(tensor: StoredTensor, runtime: Runtime) -> None:
    if Passes.over(tensor, runtime, cache=False).reduce("fractions", _has_fraction, any, None, 8):
        raise MlcpError(
            f"--resample events draws the events that weights count, but {tensor.reading.source} "
            "has weights that are no whole numbers. Leave it out, or any step that changes them."
        )


def _has_fraction(panel: Panel, _: None) -> bool:
    return bool((panel.weight % 1).any())


def _columns(
    read: Outcomes,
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
        ranks = read(offset + here.start, offset + here.stop)[filled]
        if members is None:
            frequency[here] = (ranks < core_sizes[filled, None]).mean(axis=0)
        else:
            frequency[here] = read(members + here.start, members + here.stop)[filled].mean(axis=0)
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


def _outcome(settings: DetectionSettings, events: bool, number: int, passes: Passes) -> np.ndarray:
    key = derive_key(settings.seed, 2, number)
    passes = passes.varied(partial(_drawn, key, settings.symmetric, events, bool(settings.repeat)))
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
