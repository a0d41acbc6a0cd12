"""The graphs of other libraries."""

import networkx as nx
import numpy as np
import pytest
from helpers import edges, read_edges
from sample import LAYERS, MULTIPLEX, A, dense

import mlcp_dask


def test_networkx():
    graphs = [nx.from_numpy_array(layer, create_using=nx.DiGraph) for layer in LAYERS]
    assert (dense(graphs) == MULTIPLEX).all()
    mixed = {
        "road": nx.MultiGraph([("a", "b"), ("b", "a"), ("a", "a")]),
        "mail": nx.DiGraph([("a", "b")]),
    }
    mixed["mail"].add_node("c")
    tensor = mlcp_dask.read(mixed)
    assert tensor.n_nodes == 3
    assert {i + j + k: w for (i, k, j, _), w in edges(tensor).items()} == {
        "abroad": 2,
        "baroad": 2,
        "aaroad": 1,
        "abmail": 1,
    }


def test_pymnet():
    pymnet = pytest.importorskip("pymnet", reason="pymnet is GPL, so no extra installs it")
    network = pymnet.MultilayerNetwork(aspects=1, directed=True)
    for (i, j, k, l), weight in zip(np.argwhere(A).tolist(), A[A > 0], strict=True):
        network[i, j, k, l] = weight
    assert (dense(network) == A).all()
    multiplex = pymnet.MultiplexNetwork(couplings="categorical")
    multiplex["a", "b", "x"] = multiplex["a", "b", "y"] = 1
    assert len(read_edges(multiplex)) == 8
