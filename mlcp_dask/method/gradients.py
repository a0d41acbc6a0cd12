"""The objective f = hᵀ B g and both of its gradients, in one pass.

B has a row for each block and a column for each node pair. g is the smooth maximum of x over each
node pair, and h that of c over each layer pair.
"""

from collections.abc import Sequence

import numpy as np

from ..tensor.panel import Panel
from ..tensor.passes import Passes
from ..tensor.sums import VectorSum, add
from .smooth_max import SmoothMax

_Partial = tuple[VectorSum, VectorSum]


def scaled_gradients(
    passes: Passes, x: np.ndarray, c: np.ndarray, alpha: float, beta: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return ∇ₓf and ∇_c f of the tensor scaled so that its largest weight is 1."""
    nodes, layers = SmoothMax.at(x, alpha), SmoothMax.at(c, beta)
    shared = nodes, layers, 1 / passes.largest_weight
    by_x, by_c = passes.reduce("gradients", _of_panel, _add, shared, x.nbytes + c.nbytes)
    return by_x.dense() * layers.scale, by_c.dense() * nodes.scale


def _of_panel(panel: Panel, shared: tuple[SmoothMax, SmoothMax, float]) -> _Partial:
    nodes, layers, scale = shared
    g, h = nodes.values(panel.pairs), layers.values(panel.blocks)
    bt_h, b_g = panel.products(g, h, scale)
    return nodes.gradient(panel.pairs, g, bt_h), layers.gradient(panel.blocks, h, b_g)


def _add(partials: Sequence[_Partial]) -> _Partial:
    return add([by_x for by_x, _ in partials]), add([by_c for _, by_c in partials])


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Multiply without BLAS, whose last bit depends on how many threads it has."""
    return float(np.einsum("i,i", a, b))
