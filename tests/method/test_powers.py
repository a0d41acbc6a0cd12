from decimal import Decimal

import numpy as np
import pytest

from mlcp_dask.method.powers import pair_powers, power


@pytest.mark.parametrize("alpha", [1, 1.01, 2, 10, 1000])
def test_powers_match_decimal_arithmetic_to_three_units_in_the_last_place(alpha):
    rng = np.random.default_rng(0)
    edges = np.array([1, 0.5, 1 + 2**-5, 2])  # where the series is furthest from its point
    u = np.concatenate([10 ** rng.uniform(-249, 0, 200), edges / 2, np.nextafter(edges / 2, 0)])
    ends = np.repeat(np.arange(len(u), dtype=np.uint32), 2).reshape(-1, 2)
    higher, lower = pair_powers(ends, u, gamma := 1 / alpha - 1)
    exact = np.array([float(Decimal(2 * each) ** Decimal(gamma)) for each in u])
    np.testing.assert_allclose(lower, exact, rtol=3 * 2**-52)
    np.testing.assert_allclose(higher, exact * 2 * u, rtol=4 * 2**-52)


def test_an_empty_pair_gets_zeros():
    ends = np.array([[0, 1], [0, 0]], np.uint32)
    np.testing.assert_allclose(pair_powers(ends, np.array([0.0, 1.0]), -0.9), [[1, 0], [1, 0]])


@pytest.mark.parametrize("exponent", [1, 2, 10, 22.0, 31, 32, 33, 2.5])
def test_whole_exponents_by_squaring(exponent):
    values = np.append(np.random.default_rng(0).random(100), [0, 1])
    exact = [float(Decimal(each) ** Decimal(exponent)) for each in values]
    np.testing.assert_allclose(power(values, exponent), exact, rtol=exponent * 2**-52)
