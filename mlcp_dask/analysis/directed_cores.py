"""Who is core as a source, and who as a target: the same method on the two-mode copy.

There node i stays i as a source, and is n + i as a target.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from mlcp_dask.method.iteration import State, iterate
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.sweep import sweeps
from mlcp_dask.passes.memory_plan import require_room_for
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.whole_pieces import DETECTION_PASSES, piece_over
from mlcp_dask.results.result import Result, with_warnings
from mlcp_dask.results.row_order import with_columns
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .answer import Addition

_Found = tuple[np.ndarray, np.ndarray, bool]  # coreness and core, a row for each end; converged


def directed_cores(tensor: StoredTensor, parameters: Parameters) -> Piece[Addition]:
    find, passes = partial(_find, parameters), 2 * DETECTION_PASSES
    found = piece_over(tensor, "directed-cores", find, passes=passes, varied=True)
    return step(lambda own: partial(_added, tensor, own), found)


def _find(parameters: Parameters, runtime: Runtime, tensor: StoredTensor) -> _Found:
    n = tensor.n_nodes
    require_room_for(runtime.driver_budget(), 2 * n, tensor.n_layers, 0)
    passes = Passes.over(tensor, runtime, vary=partial(_two_mode_copy, n), n_nodes=2 * n)
    passes = replace(passes, split_pairs=[(i, n + j) for i, j in passes.split_pairs])
    state = State.start(np.ones(2 * n), np.ones(tensor.n_layers), parameters)
    iterate(passes, state, parameters)
    # As in two-mode data, a node that is never a source, or never a target, does not count as one.
    nodes = sweeps(passes, state.x, state.c, parameters, int(np.count_nonzero(state.x))).nodes
    core = np.zeros(2 * n, bool)
    core[nodes.order[: nodes.core_size]] = True
    return state.x.reshape(2, n), core.reshape(2, n), state.converged(parameters)


def _two_mode_copy(n: int, panel: Panel) -> Panel:
    return replace(panel, pairs=panel.pairs + np.array([0, n], np.uint32))


def _added(tensor: StoredTensor, found: _Found, result: Result) -> Result:
    (x, y), (sources, targets), converged = found
    columns = {"out_coreness": x, "in_coreness": y, "out_core": sources, "in_core": targets}
    result = replace(
        result,
        nodes=with_columns(result.nodes, tensor.nodes, columns),
        out_core_size=int(sources.sum()),
        in_core_size=int(targets.sum()),
    )
    if tensor.manifest.symmetric:
        result = with_warnings(result, "The network is undirected, so its two ends are alike.")
    if not converged:
        text = "The iteration for the out-core and the in-core did not converge. Raise --max-iter."
        result = with_warnings(result, text)
    return result
