"""The kernel g = (xᵢ^α + xⱼ^α)^(1/α) and its derivative, for node pairs and layer pairs alike.

With u = x^α and v = x^(α−1) taken once a pass, a pair costs one power:

    g = (uᵢ + uⱼ)^(1/α)        ∂g/∂xᵢ = vᵢ · g / (uᵢ + uⱼ)

Where u would underflow, a pair takes the ratio form, max · (1 + (min/max)^α)^(1/α).
"""

from dataclasses import dataclass

import numpy as np

from ..runtime.jit import kernel
from ..tensor.sums import VectorSum

_UNDERFLOW = 1e-280


@dataclass(frozen=True)
class SmoothMax:
    """The kernel at one vector x."""

    exponent: float
    scale: float  #: the largest x. The table is of x / scale, which spares the range of u.
    table: np.ndarray  #: (u, v) for each x; where u would underflow, (0, x)

    def __sizeof__(self) -> int:
        return self.table.nbytes

    @classmethod
    def at(cls, x: np.ndarray, exponent: float) -> "SmoothMax":
        scale = float(x.max())
        x = x / scale
        return cls(exponent, scale, _table(x, x ** (exponent - 1)))

    def values(self, ends: np.ndarray) -> np.ndarray:
        """Return g / scale for each row (i, j) of ``ends``."""
        g = np.empty(len(ends))
        any_underflow = _sums(ends, self.table, g)
        # NumPy vectorises these, and together they take half the time of its power.
        np.log(g, out=g)
        g /= self.exponent
        np.exp(g, out=g)
        if any_underflow:
            _ratio_form_values(ends, self.table, self.exponent, g)
        return g

    def gradient(self, ends: np.ndarray, g: np.ndarray, factors: np.ndarray) -> VectorSum:
        """Return the gradient of Σ factor · g over the rows of ``ends``."""
        size = len(self.table)
        dense = VectorSum.is_dense(size, ends.size)
        out = np.zeros(size if dense else ends.size)
        _add_derivatives(ends, self.table, self.exponent, g, factors, dense, out)
        return VectorSum(size, out, None if dense else ends.ravel())


@kernel
def _table(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    table = np.empty((len(x), 2))
    for i in range(len(x)):
        u = x[i] * v[i]
        table[i, 0], table[i, 1] = (u, v[i]) if u > _UNDERFLOW else (0.0, x[i])
    return table


@kernel
def _x(u: float, v: float) -> float:
    return u / v if u else v


@kernel
def _sums(ends: np.ndarray, table: np.ndarray, out: np.ndarray) -> bool:
    any_underflow = False
    for row in range(len(out)):
        first, second = table[ends[row, 0], 0], table[ends[row, 1], 0]
        any_underflow |= min(first, second) == 0
        out[row] = max(first + second, _UNDERFLOW)
    return any_underflow


@kernel
def _ratio_form_values(ends: np.ndarray, table: np.ndarray, exponent: float, g: np.ndarray) -> None:
    for row in range(len(g)):
        i, j = ends[row, 0], ends[row, 1]
        if min(table[i, 0], table[j, 0]) == 0:
            xi, xj = _x(table[i, 0], table[i, 1]), _x(table[j, 0], table[j, 1])
            low, high = min(xi, xj), max(xi, xj)
            g[row] = high * (1 + (low / high) ** exponent) ** (1 / exponent) if low else high


@kernel
def _add_derivatives(
    ends: np.ndarray,
    table: np.ndarray,
    exponent: float,
    g: np.ndarray,
    factors: np.ndarray,
    dense: bool,
    out: np.ndarray,
) -> None:
    for row in range(len(g)):
        i, j = ends[row, 0], ends[row, 1]
        ui, vi, uj, vj = table[i, 0], table[i, 1], table[j, 0], table[j, 1]
        if min(ui, uj) > 0:
            common = g[row] / (ui + uj)
            by_i, by_j = vi * common, vj * common
        elif min(vi, vj) > 0:
            by_i = (_x(ui, vi) / g[row]) ** (exponent - 1)
            by_j = (_x(uj, vj) / g[row]) ** (exponent - 1)
        else:  # an x of exactly 0
            by_i, by_j = np.sign(vi), np.sign(vj)
        if dense:
            out[i] += factors[row] * by_i
            out[j] += factors[row] * by_j
        else:
            out[2 * row], out[2 * row + 1] = factors[row] * by_i, factors[row] * by_j
