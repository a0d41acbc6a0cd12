"""Algorithm 1 and Theorem 1."""

import literal
import numpy as np
import pytest
from helpers import random_tensor
from hypothesis import given
from hypothesis import strategies as st
from strategies import panels, tensors, vectors

import mlcp_dask
from mlcp_dask.method.iteration import State
from mlcp_dask.method.parameters import Parameters


@given(tensors(), st.sampled_from([(10, 10, 22, 22), (3, 6, 9, 15), (2, 3, 2.5, 4)]), panels)
def test_algorithm_1(A, settings, panel_entries):
    x, c, iterations = literal.algorithm_1(A, *settings)
    named = dict(zip(("alpha", "beta", "p", "q"), settings, strict=True))
    found = mlcp_dask.coreness(mlcp_dask.read(A, panel_entries=panel_entries), plain=True, **named)
    assert found.iterations == iterations
    np.testing.assert_allclose(np.r_[found.x, found.c], np.r_[x, c], atol=1e-12)
    assert ((found.x == 0) == (x == 0)).all()


@given(tensors(), st.integers(0, 9), st.booleans())
def test_every_start_reaches_the_one_optimum(A, seed, plain):
    x0, c0 = (vector**20 for vector in vectors(A, seed))
    found = mlcp_dask.coreness(mlcp_dask.read(A), x0=x0, c0=c0, tol=1e-12, plain=plain)
    x, c, _ = literal.algorithm_1(A, 10, 10, 22, 22, tol=1e-13)
    assert found.converged
    np.testing.assert_allclose(np.r_[found.x, found.c], np.r_[x, c], atol=1e-10)


def test_theorem_1():
    for alpha, beta, p, q in [(10, 10, 22, 22), (10, 10, 2, 2), (2, 30, 5, 90)]:
        M = np.array([[alpha - 1, 1], [1, beta - 1]]) * 2 / np.array([[p - 1], [q - 1]])
        rho = np.abs(np.linalg.eigvals(M)).max()
        assert Parameters(alpha, beta, p, q).spectral_radius == pytest.approx(rho)
    assert not Parameters(p=21, q=21).global_optimum  # exactly 1
    tensor = mlcp_dask.read(random_tensor(6, 3))
    local = mlcp_dask.detect(tensor, p=4, q=4)
    assert mlcp_dask.detect(tensor).global_optimum and not local.global_optimum
    np.testing.assert_array_equal(
        local.changes, mlcp_dask.detect(tensor, p=4, q=4, plain=True).changes
    )


@pytest.mark.parametrize(
    ("change", "passes"),
    [(lambda k: 1 / k, 40), (lambda k: 0.92**k, None), (lambda k: max(0.5**k, 1e-4), None)],
    ids=["crawls", "nearly makes it", "rests near the end"],
)
def test_only_a_hopeless_iteration_counts_as_crawling(change, passes):
    changes = [(change(k), 0.0) for k in range(1, 150)]
    states = (State(np.ones(1), np.ones(1), changes[:count]) for count in range(150))
    crawling = (len(state.changes) for state in states if state.is_crawling(Parameters()))
    assert next(crawling, None) == passes
