"""The files of Pajek and Infomap."""

import pytest
from helpers import edges
from sample import MULTIPLEX, A, dense, rows

import mlcp_dask
from mlcp_dask import MlcpError


def test_infomap_and_pajek(write):
    vertices = '*Vertices 4\n1 "New York" 0.5 0.5\n'
    assert (
        dense(write("a.net", vertices + "*Multilayer\n" + rows(A, "{k} {i} {l} {j} {w}"))) == A
    ).all()
    intra = vertices + "*Intra\n" + rows(MULTIPLEX, "{k} {i} {j} {w}") + "*Inter\n1 4 3 0.5\n"
    expected = MULTIPLEX.copy()
    expected[3, 3, 0, 2] = 0.5
    assert (dense(write("b.net", intra)) == expected).all()
    relations = (
        '*Arcs :1 "likes"\n1 2 2 c Blue\n*Edgeslist :2 "knows"\n2 3 4\n*Matrix :3\n0 0 0 7\n'
    )
    tensor = mlcp_dask.read(write("c.net", vertices + relations))
    assert {i + j + k: w for (i, k, j, _), w in edges(tensor).items()} == {
        "121": 2,
        "232": 1,
        "322": 1,
        "242": 1,
        "422": 1,
        "143": 7,
    }
    assert (tensor.nodes["name"][0], tensor.layers["name"][1]) == ("New York", "knows")
    with pytest.raises(MlcpError, match="line 4: the row is too short"):
        mlcp_dask.read(write("d.net", vertices + "*Intra\n1 2\n"))
