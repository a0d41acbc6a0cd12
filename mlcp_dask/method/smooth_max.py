"""The kernel g = (xᵢ^α + xⱼ^α)^(1/α) and its derivative, for node pairs and layer pairs alike.

With u = x^α taken once a pass, a pair costs one power:

    slope = (uᵢ + uⱼ)^(1/α − 1)        g = slope · (uᵢ + uⱼ)        ∂g/∂xᵢ = slope · xᵢ^(α−1)

Tasks sum the slopes, and the driver applies the last factor. Where u would underflow, a pair takes
the ratio form, g = max · (1 + (min/max)^α)^(1/α), and tasks sum ∂g/∂xᵢ = (xᵢ/g)^(α−1) itself.
"""

from dataclasses import dataclass

import numpy as np

from mlcp_dask.passes.partial_sums import VectorSum
from mlcp_dask.runtime.jit import inlined, kernel

from .powers import SMALLEST, pair_powers, power


@dataclass(frozen=True)
class SmoothMax:
    """The kernel at one vector x, whose largest component is 1."""

    exponent: float
    table: np.ndarray  #: u, or −x where u would underflow
    underflows: bool

    def __sizeof__(self) -> int:
        return self.table.nbytes

    @classmethod
    def at(cls, x: np.ndarray, exponent: float) -> "SmoothMax":
        table = power(x, exponent)
        np.subtract(0.0, x, out=table, where=table < SMALLEST)  # negating 0 would give −0
        return cls(exponent, table, bool(table.min() < 0))

    def evaluate(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return g and the slope for each row (i, j) of ``ends``."""
        g, slope = pair_powers(ends, self.table, 1 / self.exponent - 1)
        if self.underflows:
            ratio_form(ends, self.table, self.exponent, g, slope)
        return g, slope

    def empty_sum(self, ends: np.ndarray) -> VectorSum:
        """Make room for the terms of ``accumulate``. Both ends share one, unless u underflows."""
        return VectorSum.empty(len(self.table), ends.ravel() if self.underflows else ends)

    def accumulate(
        self,
        total: VectorSum,
        start: int,
        ends: np.ndarray,
        evaluated: tuple[np.ndarray, np.ndarray],
        factors: np.ndarray,
    ) -> None:
        """Add the derivatives of Σ factor · g over ``ends``, the rows of a sum from ``start``."""
        g, slope = evaluated
        if self.underflows:
            terms = _terms(ends, self.table, self.exponent, g, slope, factors)
            total.put(2 * start, ends.ravel(), terms)
        else:
            total.put(start, ends, slope * factors)

    def gradient(self, x: np.ndarray, total: VectorSum) -> np.ndarray:
        """Apply the factor x^(α−1) that tasks leave out."""
        factor = np.divide(self.table, x, out=(self.table < 0).astype(float), where=self.table > 0)
        factor *= total.dense()
        return factor


def smooth_max(ends: np.ndarray, exponent: float) -> np.ndarray:
    """Return g for each row of two values, in the ratio form."""
    low, high = ends.min(axis=1), ends.max(axis=1)
    ratio = low / np.where(high > 0, high, 1)
    return np.asarray(high * (1 + ratio**exponent) ** (1 / exponent))


@kernel
def ratio_form(
    ends: np.ndarray, table: np.ndarray, exponent: float, g: np.ndarray, slope: np.ndarray
) -> None:
    """Mend g and the slope of the pairs at which u would underflow."""
    for row in range(len(ends)):
        first, second = table[ends[row, 0]], table[ends[row, 1]]
        if min(first, second) < 0:
            xi = first ** (1 / exponent) if first > 0 else -first
            xj = second ** (1 / exponent) if second > 0 else -second
            low, high = min(xi, xj), max(xi, xj)
            g[row] = high * (1 + (low / high) ** exponent) ** (1 / exponent)
            slope[row] = g[row] ** (1 - exponent) if max(first, second) > 0 else 0.0


@kernel
def _terms(
    ends: np.ndarray,
    table: np.ndarray,
    exponent: float,
    g: np.ndarray,
    slope: np.ndarray,
    factors: np.ndarray,
) -> np.ndarray:
    terms = np.empty(2 * len(g))
    for row in range(len(g)):
        for end in range(2):
            derivative = _derivative(table[ends[row, end]], exponent, g[row], slope[row])
            terms[2 * row + end] = derivative * factors[row]
    return terms


@inlined
def add_ratio_terms(
    ends: np.ndarray,
    table: np.ndarray,
    exponent: float,
    g: np.ndarray,
    slope: np.ndarray,
    factors: np.ndarray,
    total: np.ndarray,
) -> None:
    """Add the terms of the pairs in the ratio form to a dense sum, and set their slope to 0."""
    for row in range(len(ends)):
        if min(table[ends[row, 0]], table[ends[row, 1]]) < 0:
            for end in (ends[row, 0], ends[row, 1]):
                total[end] += _derivative(table[end], exponent, g[row], slope[row]) * factors[row]
            slope[row] = 0


@inlined
def _derivative(value: float, exponent: float, g: float, slope: float) -> float:
    return (-value / g) ** (exponent - 1) if value < 0 else slope
