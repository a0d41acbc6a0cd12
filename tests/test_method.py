"""The fast form against the paper's equations, and against what must be invariant."""

from decimal import Decimal

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_core, assert_same_result, random_tensor
from hypothesis import example, given
from hypothesis import strategies as st

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.method.parameters import Parameters


@st.composite
def tensors(draw):
    """Weighted and directed, with self-loops, isolated nodes, and empty and full blocks."""
    n, n_layers = draw(st.integers(2, 6)), draw(st.integers(1, 7))
    A = random_tensor(n, n_layers, draw(st.sampled_from([0.05, 0.3, 1])), draw(st.integers(0, 99)))
    if draw(st.booleans()):
        A[-1], A[:, -1] = 0, 0
    if draw(st.booleans()):
        A[:, :, -1, 0] = 0
    if draw(st.booleans()):
        A[:, :, 0, -1] = 2
    if draw(st.booleans()):
        A[0, 0] = 2
    A[0, 1, 0, 0] += 0.25 * (not A.any())
    return A


exponents = st.sampled_from([1.5, 2, 7.3, 10])
panels = st.sampled_from([None, 60])
MORE_LAYERS_THAN_NODES = random_tensor(2, 7, 1)


def vectors(A, seed=1):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.2, 2, A.shape[0]), rng.uniform(0.2, 2, A.shape[2])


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


@given(tensors(), st.sampled_from([(10, 10, 22, 22), (3, 6, 9, 15), (2, 3, 2.5, 4)]), panels)
def test_algorithm_1(A, settings, panel_entries):
    x, c, iterations = literal.algorithm_1(A, *settings)
    named = dict(zip(("alpha", "beta", "p", "q"), settings, strict=True))
    found = mlcp_dask.coreness(mlcp_dask.read(A, panel_entries=panel_entries), plain=True, **named)
    assert found.iterations == iterations
    np.testing.assert_allclose(np.r_[found.x, found.c], np.r_[x, c], atol=1e-12)
    assert ((found.x == 0) == (x == 0)).all()


@given(tensors(), panels)
@example(MORE_LAYERS_THAN_NODES, 20)
def test_both_sweeps_in_both_forms(A, panel_entries):
    tensor, (x, c) = mlcp_dask.read(A, panel_entries=panel_entries), vectors(A)
    for delta, scores in ((1, literal.algorithm_2), (0, literal.qubo_as_first_written)):
        expected = scores(A, x, c), scores(literal.dual(A), c, x)
        for found, curve in zip(mlcp_dask.sweep(tensor, x, c, delta=delta), expected, strict=True):
            if len(curve) == 1:
                assert (found.score, found.core_size) == (None, 1)
                continue
            np.testing.assert_allclose(found.curve, curve, atol=1e-12)
            assert found.core_size == 1 + np.argmax(curve > curve.max() - 1e-12)
            assert delta == 1 or np.abs(found.curve).max() <= 1 + 1e-12


def test_more_blocks_than_one_round_takes():
    A = random_tensor(3, 100, 0.2)
    tensor, (x, c) = mlcp_dask.read(A, panel_entries=1500), vectors(A)
    assert np.count_nonzero(A.sum(axis=(0, 1))) > 2 * 4096 and tensor._manifest.split_pairs
    nodes, layers = mlcp_dask.sweep(tensor, x, c)
    np.testing.assert_allclose(nodes.curve, literal.algorithm_2(A, x, c), atol=1e-12)
    np.testing.assert_allclose(layers.curve, literal.algorithm_2(literal.dual(A), c, x), atol=1e-12)


def test_many_nodes_with_few_edges_each():
    """Partial sums stay loose here, as no panel touches much of the vector."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 3000, (2000, 3)), columns=["layer", "source", "target"])
    loose, dense = (mlcp_dask.read(frame, panel_entries=size) for size in (100, None))
    assert_same_core(mlcp_dask.detect(loose), mlcp_dask.detect(dense), 1e-10)


@given(tensors(), st.sampled_from([1e-200, 3.0, 1e200]))
def test_relabelling_and_scaling_change_nothing(A, scale):
    rng = np.random.default_rng(0)
    nodes, layers = rng.permutation(A.shape[0]), rng.permutation(A.shape[2])
    other = mlcp_dask.read(scale * A[np.ix_(nodes, nodes, layers, layers)])
    a, b = (mlcp_dask.detect(tensor, plain=True) for tensor in (mlcp_dask.read(A), other))
    for side, order in (("nodes", nodes), ("layers", layers)):
        ours, theirs = (getattr(r, side).sort_values("id")["coreness"].to_numpy() for r in (a, b))
        np.testing.assert_allclose(ours[order], theirs, atol=1e-12)
    assert (a.node_score, a.layer_score) == pytest.approx((b.node_score, b.layer_score), abs=1e-9)


@given(tensors())
def test_the_dual_swaps_x_and_c(A):
    a = mlcp_dask.detect(mlcp_dask.read(A), alpha=4, p=12, plain=True)
    b = mlcp_dask.detect(mlcp_dask.read(A, dual=True), beta=4, q=12, plain=True)
    pd.testing.assert_frame_equal(a.nodes, b.layers, atol=1e-12)
    pd.testing.assert_frame_equal(a.layers, b.nodes, atol=1e-12)
    np.testing.assert_allclose(a.node_curve, b.layer_curve, atol=1e-12)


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


def test_threads_and_caching_change_no_bit(monkeypatch):
    tensor = mlcp_dask.read(random_tensor(30, 4), panel_entries=100)
    one = mlcp_dask.detect(tensor, workers=1)
    for workers in (2, 3, 9):  # each groups the panels into tasks in its own way
        assert_same_result(one, mlcp_dask.detect(tensor, workers=workers))
    assert_same_result(one, mlcp_dask.detect(tensor, memory="400MB"))


def test_ties_rank_in_id_order_whatever_the_rows_order():
    ring = [
        (i, (i + step) % 40, w) for i in range(40) for step, w in ((1, 0.1), (2, 0.7), (5, 0.3))
    ]
    frame = pd.DataFrame(ring * 3, columns=["source", "target", "weight"])
    for seed, panel_entries in enumerate((None, 7, 50)):
        shuffled = frame.sample(frac=1, random_state=seed)
        result = mlcp_dask.detect(mlcp_dask.read(shuffled, panel_entries=panel_entries))
        assert result.nodes["id"].tolist() == list(range(40))


def test_results_say_what_went_wrong():
    tensor = mlcp_dask.generate.planted()
    with pytest.warns(MlcpWarning) as caught:
        result = mlcp_dask.detect(tensor, max_iter=2)
    assert not result.converged and not result.global_optimum
    assert "did not converge in 2 iterations" in str(caught[0].message)
    assert "No periphery was found" in str(caught[1].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "bad",
    [
        *({name: 1} for name in ("alpha", "beta", "p", "q")),
        {"p": float("nan")},
        {"alpha": float("inf")},
        {"tol": 0},
        {"max_iter": 0},
        {"delta": 2},
        {"x0": [1, 0]},
        {"c0": [1, 1]},
        {"bootstrap": -1},
        {"memory": "lots"},
        {"workers": 0},
        {"scheduler": "fast"},
    ],
)
def test_bad_parameters(bad):
    with pytest.raises(MlcpError, match=f"^{next(iter(bad))} must"):
        mlcp_dask.detect(mlcp_dask.read([[[0, 1], [1, 0]]]), **bad)


@pytest.mark.parametrize(
    ("noise_blocks", "mean"), list(enumerate([0.576, 0.434, 0.291, 0.151, 0.063]))
)
def test_planted_scores(noise_blocks, mean):
    draws = (mlcp_dask.generate.planted(noise_blocks=noise_blocks, seed=s) for s in range(20))
    scores = [mlcp_dask.detect(tensor).node_score for tensor in draws]
    assert np.mean(scores) == pytest.approx(mean, abs=0.01)


@pytest.mark.parametrize("core_layers", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_planted_layer_cores(core_layers, seed):
    result = mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=core_layers, seed=seed))
    assert (result.node_core_size, result.layer_core_size) == (5, core_layers)
    for table in (result.nodes, result.layers):
        assert (table["core"] == table["name"].str.startswith("core")).all()
