"""The multiplex method, against its own formulas."""

import literal
import numpy as np
import pytest
from helpers import in_id_order, mlcp, planted_multiplex

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.method.parameters import Parameters

LAYERS = np.array(planted_multiplex(20, 4)) + np.roll(np.eye(20), 1, 0)


@pytest.mark.parametrize("panel_entries", [None, 50])
def test_coreness_and_scores(panel_entries):
    x, c = np.ones(20), np.ones(3)
    for _ in range(300):
        x, c = literal.multiplex_step(LAYERS, x, c, 10, 22, 2)
    result = mlcp_dask.detect(
        list(LAYERS), method="multiplex", tol=1e-13, panel_entries=panel_entries
    )
    np.testing.assert_allclose(in_id_order(result.nodes, "coreness"), x, atol=1e-11)
    np.testing.assert_allclose(in_id_order(result.layers, "coreness"), c, atol=1e-11)
    np.testing.assert_allclose(
        result.node_curve, literal.multiplex_scores(LAYERS, x, c), atol=1e-10
    )
    assert result.global_optimum and result.spectral_radius == pytest.approx(0.957, abs=5e-4)


def test_the_bound_holds_for_the_slopes_of_a_step():
    """M bounds how far log x and log c move, in the maximum norm, when either moves."""
    M, rng = np.array([[18 / 21, 1 / 21], [2, 0]]), np.random.default_rng(0)
    assert Parameters(method="multiplex").spectral_radius == pytest.approx(
        max(np.linalg.eigvals(M))
    )
    for moved in (0, 1) * 100:
        point = [np.exp(rng.normal(0, 0.3, size)) for size in (20, 3)]
        other = [
            v * np.exp(1e-3 * rng.choice([-1, 1], len(v)) * (at == moved))
            for at, v in enumerate(point)
        ]
        images = (literal.multiplex_step(LAYERS, *each, 10, 22, 2) for each in (point, other))
        # Hilbert's metric, which is blind to the scale that the norms set.
        spreads = [np.ptp(np.log(a / b)) / 2e-3 for a, b in zip(*images, strict=True)]
        assert (spreads <= M[:, moved] + 1e-9).all()


def test_q_is_2_unless_given():
    assert [Parameters(method="multiplex", **given).q for given in ({}, {"q": 22.0})] == [2, 22]


def test_the_score_does_not_shrink_with_the_layers():
    one, many = (mlcp_dask.detect([LAYERS[0]] * count, method="multiplex") for count in (1, 9))
    assert many.node_score == pytest.approx(one.node_score)


def test_entries_between_layers_are_refused(file):
    with pytest.raises(MlcpError, match=r"120 such entries\. If couple="):
        mlcp_dask.detect(list(LAYERS), method="multiplex", couple=True)
    assert "use --method multilayer" in mlcp("detect", file, "--method", "multiplex").err
