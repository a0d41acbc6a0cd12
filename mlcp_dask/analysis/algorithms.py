"""The parts of the method, each on its own.

Vectors follow the rows of ``tensor.nodes`` and ``tensor.layers``. A pandas Series whose index
holds the ids is matched by those.
"""

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from mlcp_dask.errors import warn
from mlcp_dask.method.gradients import scaled_gradients
from mlcp_dask.method.iteration import State, iterate
from mlcp_dask.method.multiplex import require_multiplex
from mlcp_dask.method.parameters import (
    IterationKeywords,
    ObjectiveKeywords,
    Parameters,
    SweepKeywords,
)
from mlcp_dask.method.sweep import Sweep, sweeps
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.passes.partial_sums import dot
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.words.wording import not_converged
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.tensor import Tensor, stored_of

from .start_vectors import Vector, checked_vectors, start_vectors


class _Objective(ObjectiveKeywords, ResourceKeywords): ...


class _Iteration(IterationKeywords, ResourceKeywords): ...


class _Sweep(SweepKeywords, ResourceKeywords): ...


@dataclass(frozen=True)
class Coreness:
    """How central each node and each layer is, and how the iteration ended."""

    x: np.ndarray  #: of each node, with p-norm 1
    c: np.ndarray  #: of each layer, with q-norm 1
    iterations: int
    converged: bool


@spelled_out(Parameters, Resources)
def objective(tensor: Tensor, x: Vector, c: Vector, **keywords: Unpack[_Objective]) -> float:
    """Return the objective f(x, c), which coreness maximises.

    ``x`` has a value for each row of ``tensor.nodes``, and ``c`` for each row of ``tensor.layers``.
    f adds up the edges' weights, each times a smooth maximum of its two nodes' values and one of
    its two layers' values. So it is large if heavy edges touch high values.

    >>> import mlcp_dask
    >>> one_edge = mlcp_dask.read([[[0, 1], [0, 0]]])
    >>> round(mlcp_dask.objective(one_edge, [3, 4], [1], alpha=2, beta=2) / 2**0.5, 12)
    5.0
    """
    x, c = checked_vectors(stored_of(tensor), x, c)
    by_x, _ = gradients(tensor, x, c, **keywords)
    return dot(by_x, x)  # Euler's theorem: f has degree 1 in x


@spelled_out(Parameters, Resources)
def gradients(
    tensor: Tensor, x: Vector, c: Vector, **keywords: Unpack[_Objective]
) -> tuple[np.ndarray, np.ndarray]:
    """Return how fast :func:`objective` grows with each node's value, and with each layer's.

    ``x`` has a value for each row of ``tensor.nodes``, and ``c`` for each row of ``tensor.layers``.
    Both gradients come from one pass over the entries.

    >>> import mlcp_dask
    >>> one_edge = mlcp_dask.read([[[0, 1], [0, 0]]])
    >>> by_x, by_c = mlcp_dask.gradients(one_edge, [3, 4], [1], alpha=2, beta=2)
    >>> (by_x / 2**0.5).round(12).tolist()
    [0.6, 0.8]
    """
    parameters = Parameters.of(keywords)
    x, c = checked_vectors(stored_of(tensor), x, c)
    with connect(Resources.of(keywords)) as runtime:
        passes = Passes.over(stored_of(tensor), runtime, cache=False)
        by_x, by_c = scaled_gradients(passes, x, c, parameters.alpha, parameters.beta)
    return by_x * passes.largest_weight, by_c * passes.largest_weight


@spelled_out(Parameters, Resources)
def coreness(
    tensor: Tensor,
    *,
    x0: Vector | None = None,
    c0: Vector | None = None,
    **keywords: Unpack[_Iteration],
) -> Coreness:
    """Find how central each node and each layer is, without cutting a core (Algorithm 1).

    The answer has the coreness ``x`` along the rows of ``tensor.nodes``, the coreness ``c`` along
    those of ``tensor.layers``, the number of ``iterations``, and whether they ``converged``.
    ``x0`` and ``c0`` are positive vectors to start from, by default ones.

    >>> import mlcp_dask
    >>> star = mlcp_dask.read([[[0, 1, 1], [1, 0, 0], [1, 0, 0]]])
    >>> int(mlcp_dask.coreness(star).x.argmax())
    0
    """
    parameters = Parameters.of(keywords)
    state = State.start(*start_vectors(stored_of(tensor), x0, c0), parameters)
    with connect(Resources.of(keywords)) as runtime:
        passes = Passes.over(stored_of(tensor), runtime)
        if parameters.multiplex:
            require_multiplex(passes)
        iterate(passes, state, parameters)
    if not state.converged(parameters):
        warn(not_converged(state.changes, parameters))
    return Coreness(state.x, state.c, len(state.changes), state.converged(parameters))


@spelled_out(Parameters, Resources)
def sweep(tensor: Tensor, x: Vector, c: Vector, **keywords: Unpack[_Sweep]) -> tuple[Sweep, Sweep]:
    """Cut a ranking of the nodes and one of the layers into core and periphery (Algorithm 2).

    ``x`` has a value for each row of ``tensor.nodes``, and ``c`` for each row of ``tensor.layers``.
    They may be a coreness or a measure of your own, such as strength. Every core size is scored,
    and the best is taken.

    The answer is a pair, for the nodes and for the layers. Each has the ``core_size``, its
    ``score``, the ``curve`` of all sizes' scores, and the ``order`` of the rows by falling value.

    >>> import mlcp_dask
    >>> star = mlcp_dask.read([[[0, 1, 1], [1, 0, 0], [1, 0, 0]]])
    >>> nodes, layers = mlcp_dask.sweep(star, [3, 2, 1], [1], delta=0)
    >>> nodes.core_size, round(nodes.score, 12)
    (1, 0.8)
    """
    parameters = Parameters.of(keywords)
    x, c = checked_vectors(stored_of(tensor), x, c)
    with connect(Resources.of(keywords)) as runtime:
        return sweeps(Passes.over(stored_of(tensor), runtime, cache=False), x, c, parameters)[:2]
