"""The objective f = hᵀ B g and both of its gradients, in one pass.

B has a row for each block and a column for each node pair. g is the smooth maximum of x over each
node pair, and h that of c over each layer pair.
"""

from collections.abc import Sequence

import numpy as np

from mlcp_dask.passes.partial_sums import VectorSum, add, dot
from mlcp_dask.passes.passes import Passes
from mlcp_dask.store.panel import Panel

from .derivatives import node_derivatives
from .powers import power
from .smooth_max import SmoothMax

_Partial = tuple[VectorSum, VectorSum]


def scaled_gradients(
    passes: Passes, x: np.ndarray, c: np.ndarray, alpha: float, beta: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return ∇ₓf and ∇_c f of the tensor scaled so that its largest weight is 1."""
    # Each gradient has degree 0 in its own vector and degree 1 in the other.
    x_scale, c_scale = x.max(), c.max()
    nodes, layers = SmoothMax.at(x / x_scale, alpha), SmoothMax.at(c / c_scale, beta)
    shared = nodes, layers, 1 / passes.largest_weight
    by_x, by_c = passes.reduce("gradients", _of_panel, _add, shared, x.nbytes + c.nbytes)
    return (
        nodes.gradient(x / x_scale, by_x) * c_scale,
        layers.gradient(c / c_scale, by_c) * x_scale,
    )


def _of_panel(panel: Panel, shared: tuple[SmoothMax, SmoothMax, float]) -> _Partial:
    nodes, layers, scale = shared
    h, _ = on_blocks = layers.evaluate(panel.blocks)
    by_block, [by_x] = node_derivatives(panel, nodes, h, scale)
    by_c = layers.empty_sum(panel.blocks)
    layers.accumulate(by_c, 0, panel.blocks, on_blocks, by_block)
    return by_x, by_c


def _add(partials: Sequence[_Partial]) -> _Partial:
    return add([by_x for by_x, _ in partials]), add([by_c for _, by_c in partials])


def duality_map(gradient: np.ndarray, p: float) -> np.ndarray:
    """Lines 5 and 7: (g / ‖g‖_{p/(p−1)})^(1/(p−1)), which has p-norm 1."""
    gradient = gradient / gradient.max()
    x = gradient ** (1 / (p - 1))
    x /= dot(x, gradient) ** (1 / p)  # x^p = x · gradient
    return x


def unit(vector: np.ndarray, norm: float) -> np.ndarray:
    """Scale a vector to length 1 in a norm."""
    vector = vector / vector.max()
    return np.asarray(vector / power(vector, norm).sum() ** (1 / norm))
