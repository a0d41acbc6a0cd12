"""The main job: coreness, core sizes, and how far to trust them."""

import contextlib
import hashlib
import math
from dataclasses import asdict, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from ..errors import MlcpError, warn
from ..method.iteration import State, iterate
from ..method.parameters import Parameters, whole_number
from ..method.sweep import Sweep, sweeps
from ..runtime import scratch, storage
from ..runtime.resources import Resources, connect
from ..runtime.threads import Runtime
from ..tensor.display import to_frame
from ..tensor.ids import TEXT
from ..tensor.labels import Labels
from ..tensor.passes import Passes
from ..tensor.tensor import Tensor
from . import stability, wording
from .checkpoint import Checkpoint
from .replicates import Settings
from .result import Result
from .significance import null_test
from .steps import start_vectors

_PAPER = Parameters()


def detect(
    tensor: Tensor,
    *,
    alpha: float = _PAPER.alpha,
    beta: float = _PAPER.beta,
    p: float = _PAPER.p,
    q: float = _PAPER.q,
    tol: float = _PAPER.tol,
    max_iter: int = _PAPER.max_iter,
    x0: ArrayLike | None = None,
    c0: ArrayLike | None = None,
    plain: bool = False,
    delta: int = 1,
    null_samples: int = 0,
    bootstrap: int = 0,
    seed: int = 0,
    checkpoint: storage.PathLike | None = None,
    **resources: Unpack[Resources],
) -> Result:
    """Find the core and the periphery of a network, among its nodes and among its layers.

    This is Algorithms 1 and 2 of K. Bergermann and F. Tudisco, "Core-periphery detection in
    multilayer networks".

    Parameters
    ----------
    tensor
        From :func:`read` or :func:`open_store`.
    alpha, beta, p, q, tol, max_iter
        As in Algorithm 1, with the paper's defaults.
    x0, c0
        Positive start vectors, along ``tensor.nodes`` and ``tensor.layers``. By default ones.
    plain
        Iterate as the paper does, even where ρ(M) < 1 allows Anderson mixing.
    delta
        1 for the score of Algorithm 2 and of every published figure, 0 for the objective as first
        written, which lies in [−1, 1].
    null_samples, bootstrap, seed
        How many null networks to test the scores against, and how many replicates to judge each
        membership by. The seed fixes both.
    checkpoint
        A folder through which the same call resumes after it was killed.
    memory
        The budget of this process, or on a cluster of each worker, such as ``"1GB"``.
    scheduler, scheduler_file, workers, timeout
        ``"threads"``, ``"local"``, an address or a ``Client``; by default the active client, or
        else threads. ``workers`` counts threads or local processes, or the workers to wait for.
    spill_dir, progress
        Where temporary files go, and whether progress is shown.

    Examples
    --------
    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(), delta=0, null_samples=19)
    >>> result.node_core_size, result.node_p_value
    (10, 0.05)
    """
    if not isinstance(tensor, Tensor):
        raise MlcpError(f"detect takes a tensor, not {type(tensor).__name__}. Call read() first.")
    parameters = Parameters(alpha, beta, p, q, tol, max_iter, plain, delta)
    counts = {"null_samples": null_samples, "bootstrap": bootstrap, "seed": seed}
    null_samples, bootstrap, seed = (whole_number(*each, least=0) for each in counts.items())
    start = start_vectors(tensor, x0, c0)
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    if saved:
        digests = [v if v is None else _digest(s) for v, s in zip((x0, c0), start, strict=True)]
        own = {"seed": seed, "x0": digests[0], "c0": digests[1]}
        saved.claim(data=tensor._fingerprint, parameters=asdict(parameters) | own)

    with connect(**resources) as runtime, contextlib.ExitStack() as stack:
        result, x, c = solve(tensor, parameters, start, runtime, saved)
        if null_samples or bootstrap:
            folder = saved.url if saved else stack.enter_context(_outcome_folder(runtime))
            settings = Settings(parameters, *start, seed, *tensor.shape[1:3], tensor.symmetric)
            result = replace(result, seed=seed)
        if null_samples:
            result = _with_null_tests(result, null_samples, tensor, settings, runtime, folder)
        if bootstrap:
            if parameters.global_optimum:
                settings = replace(settings, x0=warm_start(x), c0=warm_start(c))
            result = _with_bootstrap(result, bootstrap, tensor, settings, runtime, folder)
    for message in result.warnings:
        warn(message)
    return result


def solve(
    tensor: Tensor,
    parameters: Parameters,
    start: tuple[np.ndarray, np.ndarray],
    runtime: Runtime,
    checkpoint: Checkpoint | None = None,
) -> tuple[Result, np.ndarray, np.ndarray]:
    """Run both algorithms. Returns the result, and x and c in the tensor's order."""
    passes = Passes.over(tensor, runtime)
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
        nodes, layers = sweeps(passes, x, c, parameters.delta)
    del passes
    runtime.tidy()

    warnings = [] if converged else [wording.not_converged(changes, parameters)]
    for side, sweep in (("node", nodes), ("layer", layers)):
        if 1 < sweep.core_size == len(sweep.order):
            warnings.append(wording.no_periphery(side, sweep.core_size, parameters))
    places = {name: v for name, v in tensor._node_labels.columns().items() if name != "name"}
    result = Result(
        nodes=_ranking(tensor._node_labels, x, nodes),
        layers=_ranking(tensor._layer_labels, c, layers),
        node_core_size=nodes.core_size,
        layer_core_size=layers.core_size,
        node_score=nodes.score,
        layer_score=layers.score,
        node_curve=nodes.curve,
        layer_curve=layers.curve,
        converged=converged,
        changes=np.array(changes),
        parameters=parameters,
        n_entries=tensor.n_entries,
        total_weight=tensor.total_weight,
        reading=tensor.reading,
        fingerprint=tensor._fingerprint,
        coordinates=to_frame(places) if len(places) > 1 else None,
        warnings=tuple(warnings),
    )
    return result, x, c


def warm_start(coreness: np.ndarray) -> np.ndarray:
    """Make a positive start vector from an earlier coreness, in which some may be 0."""
    known = coreness[coreness > 0]
    return np.where(coreness > 0, coreness, known.min() if len(known) else 1.0)


def positions(labels: Labels, table: pd.DataFrame) -> np.ndarray:
    """Return where each row of a result's table stands among a tensor's labels, or -1."""
    own, other = labels.id, pa.array(table["id"])
    if own.type != other.type:
        own, other = own.cast(TEXT), other.cast(TEXT)
    return np.asarray(pc.index_in(other, own).fill_null(-1))


def _ranking(labels: Labels, coreness: np.ndarray, sweep: Sweep) -> pd.DataFrame:
    ranked = Labels(labels.id, labels.name).take(sweep.order)
    rank = np.arange(1, len(ranked) + 1)
    columns = {"id": ranked.id, "name": ranked.display_names(), "coreness": coreness[sweep.order]}
    return to_frame({"rank": rank, **columns, "core": rank <= sweep.core_size})


def _with_null_tests(result: Result, samples: int, *context: Any) -> Result:
    for side in ("node", "layer"):
        if (score := getattr(result, f"{side}_score")) is not None:
            test, stopped = null_test(side, score, samples, *context)
            changes: dict[str, Any] = {f"{side}_null": test}
            result = _noting(replace(result, **changes), stopped, f"{side} nulls did not converge")
    return result


def _with_bootstrap(result: Result, count: int, tensor: Tensor, *context: Any) -> Result:
    summary, by_node, by_layer, stopped = stability.bootstrap(count, tensor, *context)
    nodes = _with_columns(result.nodes, tensor._node_labels, by_node)
    layers = _with_columns(result.layers, tensor._layer_labels, by_layer)
    result = replace(result, nodes=nodes, layers=layers, bootstrap=summary)
    result = _noting(result, count - summary.replicates, "replicates had no edge and are left out")
    return _noting(result, stopped, "bootstrap replicates did not converge")


def _with_columns(table: pd.DataFrame, labels: Labels, columns: stability.Columns) -> pd.DataFrame:
    at = positions(labels, table)
    return table.assign(**{name: values[at] for name, values in columns.items()})


def _noting(result: Result, count: int, what: str) -> Result:
    return replace(result, warnings=(*result.warnings, f"{count:,} {what}.")) if count else result


def _outcome_folder(runtime: Runtime) -> contextlib.AbstractContextManager[str]:
    return scratch.folder(runtime.spill_dir, "mlcp-replicates")


def _digest(vector: np.ndarray) -> str:
    return hashlib.sha256(vector.tobytes()).hexdigest()[:16]
