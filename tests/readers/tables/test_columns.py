"""Which column is which."""

import pandas as pd
import pytest
from following import advice_in, follow, said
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
        ("1,2,3,4\n", "source,target,_,_"),
        ("p,q\n1,2\n", "source,target"),
    ],
)
def test_unknown_orders_are_refused_with_candidates(write, text, candidate):
    path = write("edges.txt", text)
    with pytest.raises(MlcpError, match=f"columns='{candidate}'"):
        mlcp_dask.read(path)
    assert len(read_edges(path, columns=candidate)) == 1


MAIL = "from,to,type,count,hours\nAda,Bix,mail,2,0\nBix,Cal,call,3,1.5\n"
BY_TYPE = {("Ada", "mail", "Bix", "mail"): 2, ("Bix", "call", "Cal", "call"): 3}


@pytest.mark.parametrize(
    ("mark", "columns"),
    [
        ("", "layer=type"),
        ("# ", "layer=Type"),
        ("", {"layer": "type"}),
        ("", {"type": "layer"}),
        ("", {"source": "from", "target": "to", "layer": "type", "weight": "count"}),
    ],
)
def test_named_columns_amend_the_header(write, mark, columns):
    assert read_edges(write("edges.csv", mark + MAIL), columns=columns) == BY_TYPE


def test_an_amendment_takes_a_role_from_the_column_that_had_it(write):
    path = write("edges.csv", MAIL)
    totals = [mlcp_dask.read(path, columns=c).total_weight for c in ("weight=hours", "_=count")]
    assert totals == [1.5, 2]


def test_unusual_names_behind_a_comment_mark(write):
    path = write("edges.txt", "# who pays whom\n# payer payee\n1 2\n")
    assert read_edges(path, columns="source=payee,target=payer") == {("2", "all", "1", "all"): 1}


def test_an_amendment_without_ends_gets_advice_that_keeps_it(write):
    path = write("edges.csv", MAIL.replace("from,to", "p,q"))
    refused, message = said(path, columns="layer=type")
    assert refused and all("layer" in each.options for each in advice_in(message))
    follow(path, message)


@pytest.mark.parametrize(
    "columns", ["source,target,_,weight,weight", {"weight": ["count", "hours"]}]
)
def test_several_weights_are_a_layer_each(write, columns):
    expected = {
        ("Ada", "count", "Bix", "count"): 2,
        ("Bix", "count", "Cal", "count"): 3,
        ("Bix", "hours", "Cal", "hours"): 1.5,
    }
    path, by_row = write("edges.csv", MAIL), write("again.csv", MAIL + MAIL.splitlines()[0])
    for network in (path, by_row, pd.read_csv(path)):
        assert read_edges(network, columns=columns) == expected


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("source,target,layer,weight,weight", "no layer column as well"),
        ("layer=kind", "has no column 'kind'"),
        ("colour=type", "Cannot follow"),
        ("source,target,_,_,_,_", "names 6 columns"),
    ],
)
def test_columns_that_cannot_be_followed(write, columns, cause):
    refused, message = said(write("edges.csv", MAIL), columns=columns)
    assert refused and cause in message


def test_the_unused_columns_of_every_file_are_named(write):
    paths = [write(f"{tie}.csv", f"ego,alter,{tie}_tie\na,b,2\n") for tie in ("asks", "likes")]
    with pytest.warns(MlcpWarning, match="Not used: asks_tie"):
        assert "columns not used: asks_tie; likes_tie" in mlcp_dask.read(paths).reading.notes


def test_gephis_weights_over_time_are_summed(write):
    path = write(
        "e.csv", 'Source,Target,Weight\na,b,"<[1.0, 4]; [2.0, 3.0, 0.5)>"\nb,c,"<[1.0, 7]>"\n'
    )
    assert sorted(read_edges(path).values()) == [4.5, 7]


def test_a_layer_of_steps_is_offered_as_the_time(write):
    path = write("e.csv", "from,to,layer\na,b,1\nb,c,2\nc,a,4\n")
    follow(path, said(path, window=2)[1])
