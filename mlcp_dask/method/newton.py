"""A Newton step for one side, with the other side fixed. Nodes and layers alike.

With c fixed, f = Σ w g is the objective of one network whose pairs have the weights w = Bᵀh. Write
d for a change of log x, r for that of a plain step, and Gᵢ = xᵢ ∂f/∂xᵢ. To first order the fixed
point is where

    Gᵢ dᵢ − (α − 1)/(p − 1) · Σⱼ Aᵢⱼ (dᵢ − dⱼ) = Gᵢ rᵢ,    Aᵢⱼ = w g · uᵢuⱼ / (uᵢ + uⱼ)²,  u = x^α.

If ρ(M) < 1 this system is positive definite and its diagonal nearly solves it, so a few conjugate
gradients are enough. Each takes one product with the curvature A, and no power.
"""

from collections.abc import Callable

import numpy as np

from ..passes.sums import VectorSum
from ..runtime.jit import kernel
from .gradients import dot

_PRODUCTS = 2
#: No step moves a coreness by more than this factor of e, beyond a plain step.
_MAX_DEPARTURE = 1.0


def newton_point(
    x: np.ndarray,
    plain: np.ndarray,
    gradient: np.ndarray,
    degrees: np.ndarray,
    times: Callable[[np.ndarray], np.ndarray] | None,
    rate: float,
) -> np.ndarray:
    """Improve on the plain step from x, up to scale.

    ``degrees`` is A1, and ``rate`` is (α − 1)/(p − 1). ``times`` multiplies by A. Without it
    the diagonal alone is used.
    """
    present = (plain > 0) & (x > 0)
    pull = np.where(present, gradient * x, 0)
    plain_step = np.log(np.divide(plain, x, out=np.ones(len(x)), where=present))
    plain_step -= dot(pull, plain_step) / pull.sum()  # a change of scale is no step
    diagonal = np.where(present, np.maximum(pull - rate * degrees, pull / 2), 1)

    step, residual = np.zeros(len(x)), pull * plain_step
    direction = guess = residual / diagonal
    for _ in range(_PRODUCTS):
        if times is None or not (progress := dot(residual, guess)) > 0:
            break
        image = present * (diagonal * direction + rate * times(direction))
        length = progress / dot(direction, image)
        step += length * direction
        residual -= length * image
        guess = residual / diagonal
        direction = guess + dot(residual, guess) / progress * direction
    step += guess - plain_step
    return np.asarray(plain * np.exp(step.clip(-_MAX_DEPARTURE, _MAX_DEPARTURE)))


def add_curvature(
    degrees: VectorSum,
    start: int,
    ends: np.ndarray,
    u: np.ndarray,
    terms: np.ndarray,
    out: np.ndarray,
) -> None:
    """Put A of each row of ``ends`` into ``out``, and add it to ``degrees``.

    ``terms`` are w times the slope. The rows are those of a sum from ``start``.
    """
    if degrees.at is None:
        _curvature(ends, u, terms, out, degrees.values)
    else:
        _curvature(ends, u, terms, out, np.empty(0))
        degrees.put(2 * start, ends.ravel(), np.repeat(out, 2))


def times_curvature(ends: np.ndarray, curvature: np.ndarray, vector: np.ndarray) -> VectorSum:
    product = VectorSum.empty(len(vector), ends.ravel())
    if product.at is None:
        _product(ends, curvature, vector, product.values)
    else:
        product.put(0, product.at, (curvature[:, None] * vector[ends[:, ::-1]]).ravel())
    return product


@kernel
def _curvature(
    ends: np.ndarray, u: np.ndarray, terms: np.ndarray, out: np.ndarray, degrees: np.ndarray
) -> None:
    current, run = ends[0, 0], 0.0
    for row in range(len(out)):  # in runs of one lower end, whose sum stays in a register
        low, high = min(ends[row, 0], ends[row, 1]), max(ends[row, 0], ends[row, 1])
        value = terms[row] * u[low] * u[high] / max(u[low] + u[high], 1e-300)
        out[row] = value if low != high else 0
        if len(degrees):
            if low != current:
                degrees[current] += run
                current, run = low, 0.0
            run += out[row]
            degrees[high] += out[row]
    if len(degrees):
        degrees[current] += run


@kernel
def _product(ends: np.ndarray, curvature: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    current, run = ends[0, 0], 0.0
    for row in range(len(curvature)):
        low, high = min(ends[row, 0], ends[row, 1]), max(ends[row, 0], ends[row, 1])
        if low != current:
            out[current] += run
            current, run = low, 0.0
        run += curvature[row] * vector[high]
        out[high] += curvature[row] * vector[low]
    out[current] += run
