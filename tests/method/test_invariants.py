"""What must not change a result."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import tensors

import mlcp_dask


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


def test_ties_rank_in_id_order_whatever_the_rows_order():
    ring = [
        (i, (i + step) % 40, w) for i in range(40) for step, w in ((1, 0.1), (2, 0.7), (5, 0.3))
    ]
    frame = pd.DataFrame(ring * 3, columns=["source", "target", "weight"])
    for seed, panel_entries in enumerate((None, 7, 50)):
        shuffled = frame.sample(frac=1, random_state=seed)
        result = mlcp_dask.detect(mlcp_dask.read(shuffled, panel_entries=panel_entries))
        assert result.nodes["id"].tolist() == list(range(40))
