"""The steps of the method, each on its own. Vectors follow the rows of ``tensor.nodes`` and
``tensor.layers``. The keywords not listed are resources, as for :func:`mlcp_dask.detect`."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MlcpError, warn
from ..method.gradients import dot, scaled_gradients
from ..method.iteration import State, iterate
from ..method.parameters import Parameters
from ..method.sweep import Sweep, sweeps
from ..runtime.resources import Resources, connect
from ..tensor.passes import Passes
from ..tensor.tensor import Tensor
from .wording import not_converged

_PAPER = Parameters()


@dataclass(frozen=True)
class Coreness:
    """The outcome of Algorithm 1."""

    x: np.ndarray  #: of each node, with p-norm 1
    c: np.ndarray  #: of each layer, with q-norm 1
    iterations: int
    converged: bool


def objective(
    tensor: Tensor,
    x: ArrayLike,
    c: ArrayLike,
    *,
    alpha: float = _PAPER.alpha,
    beta: float = _PAPER.beta,
    **resources: Unpack[Resources],
) -> float:
    """Return the paper's objective f(x, c).

    >>> import mlcp_dask
    >>> one_edge = mlcp_dask.read([[[0, 1], [0, 0]]])
    >>> round(mlcp_dask.objective(one_edge, [3, 4], [1], alpha=2, beta=2) / 2**0.5, 12)
    5.0
    """
    by_x, _ = gradients(tensor, x, c, alpha=alpha, beta=beta, **resources)
    return dot(by_x, np.asarray(x, float))  # Euler's theorem: f has degree 1 in x


def gradients(
    tensor: Tensor,
    x: ArrayLike,
    c: ArrayLike,
    *,
    alpha: float = _PAPER.alpha,
    beta: float = _PAPER.beta,
    **resources: Unpack[Resources],
) -> tuple[np.ndarray, np.ndarray]:
    """Return ∇ₓf and ∇_c f, from one pass.

    >>> import mlcp_dask
    >>> one_edge = mlcp_dask.read([[[0, 1], [0, 0]]])
    >>> by_x, by_c = mlcp_dask.gradients(one_edge, [3, 4], [1], alpha=2, beta=2)
    >>> (by_x / 2**0.5).round(12).tolist()
    [0.6, 0.8]
    """
    parameters = Parameters(alpha=alpha, beta=beta)
    x, c = _vector("x", x, tensor.n_nodes), _vector("c", c, tensor.n_layers)
    with connect(**resources) as runtime:
        passes = Passes.over(tensor, runtime, cache=False)
        by_x, by_c = scaled_gradients(passes, x, c, parameters.alpha, parameters.beta)
    return by_x * passes.largest_weight, by_c * passes.largest_weight


def coreness(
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
    **resources: Unpack[Resources],
) -> Coreness:
    """Run Algorithm 1. The result has ``x``, ``c``, ``iterations`` and ``converged``.

    >>> import mlcp_dask
    >>> star = mlcp_dask.read([[[0, 1, 1], [1, 0, 0], [1, 0, 0]]])
    >>> int(mlcp_dask.coreness(star).x.argmax())
    0
    """
    parameters = Parameters(alpha, beta, p, q, tol, max_iter, plain)
    state = State.start(*start_vectors(tensor, x0, c0), parameters)
    with connect(**resources) as runtime:
        iterate(Passes.over(tensor, runtime), state, parameters)
    if not state.converged(parameters):
        warn(not_converged(state.changes, parameters))
    return Coreness(state.x, state.c, len(state.changes), state.converged(parameters))


def sweep(
    tensor: Tensor, x: ArrayLike, c: ArrayLike, *, delta: int = 1, **resources: Unpack[Resources]
) -> tuple[Sweep, Sweep]:
    """Run Algorithm 2 for the nodes and for the layers.

    Each of the two results has ``core_size``, ``score``, the whole ``curve``, and the ``order`` of
    positions by falling coreness.

    >>> import mlcp_dask
    >>> star = mlcp_dask.read([[[0, 1, 1], [1, 0, 0], [1, 0, 0]]])
    >>> nodes, layers = mlcp_dask.sweep(star, [3, 2, 1], [1], delta=0)
    >>> nodes.core_size, round(nodes.score, 12)
    (1, 0.8)
    """
    x, c = _vector("x", x, tensor.n_nodes), _vector("c", c, tensor.n_layers)
    delta = Parameters(delta=delta).delta
    with connect(**resources) as runtime:
        return sweeps(Passes.over(tensor, runtime, cache=False), x, c, delta)


def start_vectors(tensor: Tensor, x0: Any, c0: Any) -> tuple[np.ndarray, np.ndarray]:
    x, c = (
        np.broadcast_to(1.0, size) if given is None else _vector(name, given, size, positive=True)
        for name, given, size in (("x0", x0, tensor.n_nodes), ("c0", c0, tensor.n_layers))
    )
    return x, c


def _vector(name: str, values: Any, size: int, positive: bool = False) -> np.ndarray:
    try:
        vector = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise MlcpError(f"{name} must be a vector of numbers: {error}") from None
    if vector.shape != (size,):
        raise MlcpError(f"{name} must have the shape ({size},), not {vector.shape}.")
    if not (0 < vector.max() < np.inf and (vector.min() > 0 if positive else vector.min() >= 0)):
        rule = "positive" if positive else "not negative, and not all zero"
        raise MlcpError(f"{name} must be finite and {rule}.")
    return vector
