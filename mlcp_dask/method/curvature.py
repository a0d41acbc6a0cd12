"""The curvature of f = Σ w g over pairs, of nodes and layers alike, and products with it.

    Aᵢⱼ = w g · uᵢuⱼ / (uᵢ + uⱼ)²,  u = x^α

It only steers a step, and decides no result, so it is kept in single precision.
"""

import numpy as np

from ..passes.sums import VectorSum
from ..runtime.jit import kernel
from .smooth_max import SmoothMax


def add_curvature(
    degrees: VectorSum,
    ends: np.ndarray,
    side: SmoothMax,
    slope: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    """Put A of each row of ``ends`` into ``out``, and add it to ``degrees``."""
    u = side.table.clip(0) if side.underflows else side.table
    curvature_of_rows(ends, u, slope, weights, out, degrees.at is None, degrees.values)


def times_curvature(ends: np.ndarray, curvature: np.ndarray, vector: np.ndarray) -> VectorSum:
    product = VectorSum.empty(len(vector), ends.ravel())
    if product.at is None:
        _product(ends, curvature, vector, product.values)
    else:
        product.put(0, product.at, (curvature[:, None] * vector[ends[:, ::-1]]).ravel())
    return product


@kernel
def curvature_of_rows(
    ends: np.ndarray,
    u: np.ndarray,
    slope: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    dense: bool,
    degrees: np.ndarray,
) -> None:
    """Fill in A. Add it to the degrees of both ends if ``dense``, or else write it as a term."""
    current, run = ends[0, 0], 0.0
    for row in range(len(ends)):  # in runs of one lower end, whose sum stays in a register
        low, high = min(ends[row, 0], ends[row, 1]), max(ends[row, 0], ends[row, 1])
        value = slope[row] * weights[row] * u[low] * u[high] / (u[low] + u[high] + 1e-300)
        if low == high:
            value = 0.0
        out[row] = value
        if not dense:
            degrees[row] = value
        else:
            if low != current:
                degrees[current] += run
                current, run = low, 0.0
            run += value
            degrees[high] += value
    if dense:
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
