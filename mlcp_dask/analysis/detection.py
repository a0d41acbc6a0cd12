"""The main job: coreness, core sizes, and how far to trust them."""

import contextlib
import hashlib
from dataclasses import asdict

import numpy as np

from ..errors import warn
from ..keywords import spelled_out
from ..method.parameters import Parameters
from ..results.result import Result
from ..runtime import scratch
from ..runtime.connection import connect
from ..runtime.options import PathLike, Resources
from ..runtime.threads import Runtime
from ..tensor import Tensor, stored_of
from .checkpoint import Checkpoint
from .options import Trust
from .solving import solve
from .trust.checks import with_trust
from .trust.replicates import Settings, Trials
from .vectors import Vector, start_vectors


@spelled_out()
def detect(
    tensor: Tensor,
    *,
    x0: Vector | None = None,
    c0: Vector | None = None,
    checkpoint: PathLike | None = None,
    parameters: Parameters,
    trust: Trust,
    resources: Resources,
) -> Result:
    """Find the core and the periphery of a network, among its nodes and among its layers.

    This is Algorithms 1 and 2 of K. Bergermann and F. Tudisco, "Core-periphery detection in
    multilayer networks". The defaults are the paper's.

    Parameters
    ----------
    tensor
        From :func:`read` or :func:`open_store`.
    x0, c0
        Positive start vectors, along ``tensor.nodes`` and ``tensor.layers``. By default ones.
    checkpoint
        A folder through which the same call resumes after it was killed.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(), delta=0, null_samples=19)
    >>> result.node_core_size, result.node_p_value
    (10, 0.05)
    """
    stored = stored_of(tensor, "detect")
    start = start_vectors(stored, x0, c0)
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    if saved:
        digests = [v if v is None else _digest(s) for v, s in zip((x0, c0), start, strict=True)]
        own = {"seed": trust.seed, "x0": digests[0], "c0": digests[1]}
        saved.claim(data=stored.fingerprint, parameters=asdict(parameters) | own)

    with connect(resources) as runtime:
        result, coreness = solve(stored, parameters, start, runtime, saved)
        if trust.null_samples or trust.bootstrap:
            with _outcome_folder(saved, runtime) as folder:
                settings = Settings.of(stored, parameters, start, trust.seed)
                result = with_trust(
                    result, coreness, trust, Trials(stored, settings, runtime, folder)
                )
    for message in result.warnings:
        warn(message)
    return result


def _outcome_folder(
    saved: Checkpoint | None, runtime: Runtime
) -> contextlib.AbstractContextManager[str]:
    if saved:
        return contextlib.nullcontext(saved.url)
    return scratch.folder(runtime.spill_dir, "mlcp-replicates")


def _digest(vector: np.ndarray) -> str:
    return hashlib.sha256(vector.tobytes()).hexdigest()[:16]
