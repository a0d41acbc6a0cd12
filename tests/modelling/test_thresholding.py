"""The proportional threshold."""

import numpy as np
import pytest
from helpers import random_tensor

import mlcp_dask
from mlcp_dask import MlcpError


def thresholded(A, count):
    A, off = A.copy(), ~np.eye(len(A), dtype=bool)
    for k in range(A.shape[2]):
        layer = A[:, :, k, k]
        layer *= off & (layer >= np.sort(layer[off])[-count])
    return A


@pytest.mark.parametrize(("ties", "panel_entries"), [(True, None), (False, 150)])
def test_each_layer_keeps_its_strongest_share(ties, panel_entries):
    A = random_tensor(9, 3, 0.6)
    A *= 1 if ties else 10.0 ** np.random.default_rng(0).uniform(-200, 200, A.shape)
    A[2:, :, 2, 2] = 0  # this layer has too few
    tensor = mlcp_dask.read(A, keep_strongest=0.25, panel_entries=panel_entries)
    np.testing.assert_array_equal(tensor.to_sparse().todense(), thresholded(A, 18))
    assert "layers that have fewer: 1" in tensor.reading.notes[-1]
    assert ("because of ties" in tensor.reading.notes[-1]) == ties


@pytest.mark.parametrize(("weights", "each"), [("binary", 1), ("per-layer", None)])
def test_an_undirected_edge_counts_once_and_weights_change_afterwards(weights, each):
    upper = np.triu(np.arange(1.0, 37).reshape(6, 6), 1)
    tensor = mlcp_dask.read([upper], undirected=True, keep_strongest=0.2, weights=weights)
    kept = tensor.to_sparse().todense()[:, :, 0, 0]
    strongest = (upper + upper.T) * (upper + upper.T >= 23)
    np.testing.assert_allclose(kept, strongest > 0 if each else strongest / strongest.sum())


def test_two_modes_have_fewer_possible_pairs():
    tensor = mlcp_dask.read([np.arange(1.0, 21).reshape(4, 5)], two_mode=True, keep_strongest=0.5)
    assert sorted(tensor.to_sparse().data) == list(range(11, 21))


@pytest.mark.parametrize(("share", "message"), [(10, "such as 0.1"), (1e-3, "no edge")])
def test_a_share_that_cannot_be_meant(share, message):
    with pytest.raises(MlcpError, match=message):
        mlcp_dask.read(random_tensor(4, 1), keep_strongest=share)
