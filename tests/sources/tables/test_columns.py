"""Which column is which."""

import pytest
from helpers import read_edges
from trips import BODY, EDGES, FRAME

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning


@pytest.mark.parametrize(
    "header",
    [
        "node,layer,node,layer,weight",
        "node_from,layer_from,node_to,layer_to,Weight",
        "# SourceNode, SourceLayer, TargetNode, TargetLayer, value",
        "node1,layer1,node2,layer2,w",
        "node,layer,node.1,layer.1,weight",
        "i,k,j,l,w",
    ],
)
def test_usual_headers(write, header):
    assert read_edges(write("edges.csv", f"{header}\n{BODY}")) == EDGES


def test_columns_in_any_order_beside_others(write):
    frame = FRAME.iloc[:, ::-1].assign(remark=['two\n"lines"', "", "# x"])
    tensor = mlcp_dask.read(path := write("edges.csv", frame.to_csv()))
    assert read_edges(path) == EDGES
    assert "columns not used: remark" in tensor.reading.notes


def test_a_column_that_may_be_the_layer_is_pointed_out(write):
    path = write("edges.csv", "origin,dest,carrier,seats\nA,B,x,3\n")
    with pytest.warns(MlcpWarning, match="Not used: carrier, seats"):
        mlcp_dask.read(path)
    columns = "source=origin,target=dest,layer=carrier,weight=seats"
    assert read_edges(path, columns=columns) == {("A", "x", "B", "x"): 3}


@pytest.mark.parametrize(
    ("text", "candidate"),
    [
        ("1 2 3\n", "source,target,weight"),
        ("1,2,3,4\n", "layer,source,target,weight"),
        ("p,q\n1,2\n", "source,target"),
    ],
)
def test_unknown_orders_are_refused_with_candidates(write, text, candidate):
    path = write("edges.txt", text)
    with pytest.raises(MlcpError, match=f"columns='{candidate}'"):
        mlcp_dask.read(path)
    assert len(read_edges(path, columns=candidate)) == 1
