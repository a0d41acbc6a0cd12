"""The main job: coreness, core sizes, and how far to trust them."""

import contextlib
import hashlib

import numpy as np

from ..errors import warn
from ..keywords import spelled_out
from ..method.parameters import Parameters
from ..model.options import Steps
from ..results.result import Result
from ..runtime import scratch
from ..runtime.connection import connect
from ..runtime.options import PathLike, Resources
from ..runtime.threads import Runtime
from ..sources.options import ReadOptions
from ..sources.recipe import Recipe, checked_target
from .additions import with_attributes, with_refinement
from .checkpoint import Checkpoint
from .explain.tables import explained
from .options import Extras, Trust
from .solving import solve
from .trust.checks import with_sensitivity, with_trust
from .trust.replicates import Settings, Trials
from .vectors import Vector, start_vectors


@spelled_out()
def detect(
    tensor: object,
    *,
    store: PathLike | None = None,
    overwrite: bool = False,
    x0: Vector | None = None,
    c0: Vector | None = None,
    checkpoint: PathLike | None = None,
    extras: Extras,
    trust: Trust,
    parameters: Parameters,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
) -> Result:
    """Find the core and the periphery of a network, among its nodes and among its layers.

    This is Algorithms 1 and 2 of K. Bergermann and F. Tudisco, "Core-periphery detection in
    multilayer networks". The defaults are the paper's.

    Parameters
    ----------
    tensor
        A :class:`Tensor`, or anything else that :func:`read` takes, with its keywords.
    store, overwrite
        Keep the tensor that is read, as for :func:`read`.
    x0, c0
        Positive start vectors, along ``tensor.nodes`` and ``tensor.layers``. By default ones.
    checkpoint
        A folder through which the same call resumes after it was killed.

    >>> import mlcp_dask
    >>> result = mlcp_dask.detect(mlcp_dask.generate.planted(), delta=0, null_samples=19)
    >>> result.node_core_size, result.node_p_value
    (10, 0.05)
    """
    recipe, url = Recipe(options, steps), checked_target(store, overwrite)
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    with connect(resources) as runtime:
        if saved and url is None:
            stored = saved.read(tensor, recipe, runtime)
        else:
            stored = recipe.read(tensor, runtime, url)
        start = start_vectors(stored, x0, c0)
        if saved:
            digests = [v if v is None else _digest(s) for v, s in zip((x0, c0), start, strict=True)]
            saved.claim(data=stored.fingerprint)
            saved.claim_settings(parameters, seed=trust.seed, x0=digests[0], c0=digests[1])

        result, coreness = solve(stored, parameters, start, runtime, saved)
        if extras.refine:
            result = with_refinement(result, stored, runtime, saved.url if saved else None)
        if trust.null_samples or trust.bootstrap or extras.sensitivity:
            with _outcome_folder(saved, runtime) as folder:
                trials = Trials(
                    stored, Settings.of(stored, parameters, start, trust.seed), runtime, folder
                )
                result = with_trust(result, coreness, trust, trials)
                result = with_sensitivity(result, trials) if extras.sensitivity else result
        if extras.explain:
            result = explained(result, stored)
        if extras.attributes:
            result = with_attributes(result, stored)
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
