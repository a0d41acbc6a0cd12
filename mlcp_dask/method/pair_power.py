"""The one power that a pair costs, (uᵢ + uⱼ)^γ with −1 < γ ≤ 0, from tables and a short series.

A double is s = 2^e · m · (1 + r), where m is the nearest of 256 points in [1, 2) and |r| ≤ 2⁻⁹. So

    s^γ = (2^e)^γ · m^γ · (1 + r)^γ,

and six terms of the binomial series give the last factor to 2⁻⁵⁴. That is several times faster
than the C library's power, and NumPy vectorises its own only where there is AVX-512.
"""

from functools import lru_cache

import numpy as np

from ..runtime.jit import kernel

#: Smaller sums are raised to this.
SMALLEST = 1e-250

_FRACTION_BITS, _SCALES, _BIAS = 52, 2**11, 1023
_POINT_BITS, _DEGREE = 8, 5
_REST_BITS = _FRACTION_BITS - _POINT_BITS
_POINTS, _RESTS = 2**_POINT_BITS, 2**_REST_BITS


def pair_powers(
    ends: np.ndarray, u: np.ndarray, exponent: float
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return s^(γ+1) and s^γ for the sum s of u over each row, and whether any sum is 0."""
    higher, lower = np.empty(len(ends)), np.empty(len(ends))
    any_empty = _powers(ends, u, *_tables(exponent), higher, lower)
    return higher, lower, any_empty


@lru_cache
def _tables(exponent: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return (2^e)^γ by biased e; m^γ and r for each last bit, by m; and the series' factors."""
    by_scale = np.append(np.ldexp(1.0, np.arange(_SCALES - 1) - _BIAS) ** exponent, np.nan)
    points = 1 + (np.arange(_POINTS) + 0.5) / _POINTS
    by_point = np.column_stack([points**exponent, 2.0**-_FRACTION_BITS / points])
    steps = np.arange(_DEGREE)
    return by_scale, by_point, np.cumprod((exponent - steps) / (steps + 1))


@kernel
def _powers(
    ends: np.ndarray,
    u: np.ndarray,
    by_scale: np.ndarray,
    by_point: np.ndarray,
    series: np.ndarray,
    higher: np.ndarray,
    lower: np.ndarray,
) -> bool:
    any_empty = False
    a1, a2, a3, a4, a5 = series[0], series[1], series[2], series[3], series[4]
    for row in range(len(ends)):
        total = u[ends[row, 0]] + u[ends[row, 1]]
        any_empty |= total == 0
        total = max(total, SMALLEST)
        bits = np.float64(total).view(np.int64)
        scale = np.uint64((bits >> _FRACTION_BITS) & (_SCALES - 1))
        point = np.uint64((bits >> _REST_BITS) & (_POINTS - 1))
        r = ((bits & (_RESTS - 1)) - _RESTS // 2) * by_point[point, 1]
        rest = r * (a1 + r * a2) + r * r * r * (a3 + r * (a4 + r * a5))
        leading = by_scale[scale] * by_point[point, 0]
        lower[row] = power = leading + leading * rest
        higher[row] = total * power
    return any_empty
