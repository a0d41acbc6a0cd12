"""The modelling steps, against dense arrays."""

import numpy as np
import pytest
from helpers import random_tensor, read_edges

import mlcp_dask
from mlcp_dask.errors import MlcpWarning


def test_transforms():
    A = random_tensor(12, 4)
    tensor = mlcp_dask.read(A, panel_entries=100)

    def dense(**options):
        return mlcp_dask.read(tensor, panel_entries=100, **options).to_sparse().todense()

    assert (dense(dual=True) == A.transpose(2, 3, 0, 1)).all()
    assert (dense(aggregate="all")[:, :, 0, 0] == A.sum(axis=(2, 3))).all()
    assert (dense(aggregate="intra")[:, :, 0, 0] == np.einsum("ijkk->ij", A)).all()
    assert (dense(undirected=True) == np.maximum(A, A.transpose(1, 0, 3, 2))).all()


@pytest.mark.parametrize("panel_entries", [None, 30])
def test_coupling_and_the_largest_component(panel_entries):
    from scipy.sparse.csgraph import connected_components

    layers = np.random.default_rng(3).random((9, 60, 60)) < 0.002
    present = layers.any(axis=1) | layers.any(axis=2)
    expected = np.einsum("kij,kl->ijkl", layers, np.eye(9))
    expected += 0.5 * np.einsum("ki,li,ij,kl->ijkl", present, present, np.eye(60), 1 - np.eye(9))
    component = connected_components(layers.any(axis=0), directed=False)[1]
    kept = np.flatnonzero(component == np.bincount(component).argmax())
    options = {"couple": 0.5, "largest_component": True, "panel_entries": panel_entries}
    tensor = mlcp_dask.read(list(layers), **options)
    assert 1 < len(kept) < 60 and tensor.nodes["id"].tolist() == kept.tolist()
    assert (tensor.to_sparse().todense() == expected[np.ix_(kept, kept)]).all()


def test_undirected(write):
    path = write("edges.csv", "from,to,weight\na,b,1\nb,a,1\nb,c,2\nc,b,5\nc,c,1\nd,a,1\nd,a,1\n")
    with pytest.warns(MlcpWarning, match="1 undirected edge is .* larger.*sum_directions"):
        found = read_edges(path, undirected=True)
    expected = {"ab": 1, "ba": 1, "bc": 5, "cb": 5, "cc": 1, "da": 2, "ad": 2}
    assert {i + j: weight for (i, _, j, _), weight in found.items()} == expected


def test_an_undirected_store_has_no_two_directions_to_sum(write):
    file = write("e.net", "*Vertices 3\n*Edges\n1 2 2\n2 3 3\n")
    summed = [mlcp_dask.read(each, sum_directions=True) for each in (file, mlcp_dask.read(file))]
    assert [tensor.total_weight for tensor in summed] == [10, 10]
