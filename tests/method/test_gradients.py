"""The objective and its gradients, against the paper's equations."""

from decimal import Decimal

import literal
import numpy as np
import pytest
from helpers import random_tensor
from hypothesis import example, given
from strategies import MORE_LAYERS_THAN_NODES, exponents, panels, tensors, vectors

import mlcp_dask


@given(tensors(), exponents, exponents, panels)
@example(random_tensor(5, 1), 2, 10, None)
@example(MORE_LAYERS_THAN_NODES, 10, 2, 20)
def test_objective_and_gradients(A, alpha, beta, panel_entries):
    tensor, (x, c) = mlcp_dask.read(A, panel_entries=panel_entries), vectors(A)
    found = mlcp_dask.gradients(tensor, x, c, alpha=alpha, beta=beta)
    for ours, theirs in zip(found, literal.gradients(A, x, c, alpha, beta), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)
    value = mlcp_dask.objective(tensor, x, c, alpha=alpha, beta=beta)
    assert value == pytest.approx(literal.objective(A, x, c, alpha, beta), rel=1e-12)


def test_gradients_against_finite_differences():
    A = random_tensor(5, 3)
    tensor, point = mlcp_dask.read(A), np.concatenate(vectors(A))

    def f(z):
        return mlcp_dask.objective(tensor, z[:5], z[5:], alpha=4, beta=7)

    slopes = [(f(point + step) - f(point - step)) / 2e-6 for step in 1e-6 * np.eye(8)]
    found = mlcp_dask.gradients(tensor, point[:5], point[5:], alpha=4, beta=7)
    np.testing.assert_allclose(np.concatenate(found), slopes, atol=1e-6)


def test_gradients_where_powers_underflow():
    A = np.ones((5, 5, 1, 1))
    x = np.array([1, 1e-27, 1e-40, 2e-40, 1e-200])
    exact = [Decimal(value) for value in x]
    expected = [
        2 * 2**0.1 * float(sum(m**9 * (m**10 + j**10) ** Decimal("-0.9") for j in exact))
        for m in exact
    ]
    np.testing.assert_allclose(mlcp_dask.gradients(mlcp_dask.read(A), x, [1])[0], expected, 1e-12)
