"""multinet's files."""

import math

import pytest
from helpers import read_edges
from parsed import parse
from sample import A, dense, rows

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning


def test_mpx(write):
    pairs = "".join(f"{k},{l},DIRECTED\n" for k in (1, 2, 3) for l in (1, 2, 3) if k < l)
    text = f"#TYPE multilayer\n#LAYERS\n1,DIRECTED\n2,DIRECTED\n3,DIRECTED\n{pairs}"
    text += "#EDGE ATTRIBUTES\nweight,NUMERIC\n#EDGES\n" + rows(A, "{i},{k},{j},{l},{w}")
    assert (dense(write("all.mpx", text)) == A).all()


def test_mpx_with_a_direction_and_a_weight_for_each_layer(write):
    path = write(
        "mixed.mpx",
        "#LAYERS\nmail,DIRECTED\nlunch,UNDIRECTED\n-- a comment\n"
        "#EDGE ATTRIBUTES\nmail,topic,STRING\ntimes,NUMERIC\n#ACTORS\nidle\n"
        "#EDGES\na,b,mail,work,4\na,b,lunch,2\nb,a,lunch,3\nb,c,lunch,1\n",
    )
    with pytest.warns(MlcpWarning, match="larger weight"):
        found = {i + j + k: w for (i, k, j, _), w in read_edges(path, weight="times").items()}
    assert found == {"abmail": 4, "ablunch": 3, "balunch": 3, "bclunch": 1, "cblunch": 1}
    with pytest.warns(MlcpWarning, match="weight= can pick: times"):
        assert mlcp_dask.read(path).shape == (4, 4, 2, 2)
    with pytest.raises(MlcpError, match="line 11: the weight 'work'"):
        mlcp_dask.read(path, weight="topic")


def test_flags_come_in_any_order_and_a_name_may_look_like_one(write):
    layers = "#LAYERS\nasks,LOOPS,DIRECTED\ndirected,no loops\nloops,directed\n"
    parsed = parse(write("a.mpx", layers + "#EDGES\na,b,asks\na,b,directed\na,b,loops\n"))
    assert set(parsed.short) == {"a>b asks", "a>b directed", "b>a directed", "a>b loops"}
    layers = "#TYPE multilayer\n#LAYERS\ndirected,directed,UNDIRECTED\nx,directed,DIRECTED\n"
    parsed = parse(write("b.mpx", layers + "#EDGES\na,x,b,directed\na,x,b,x\n"))
    assert set(parsed.short) == {"a>b x>directed", "a>b x", "b>a x"}


@pytest.mark.parametrize(
    "text",
    [
        "#EDGE ATTRIBUTES\ntags,stringset\n#EDGES\na,b,x,p;q;r;s;t;u;v\n",
        "#LAYERS\nx,UNDIRECTED\n#ACTORS\np;q\nr;s\nt;u\n#EDGES\na,b,x\n",
        "#EDGE ATTRIBUTES;;\nweight;numeric\n#EDGES\na;b;x;1,0\n",
    ],
)
def test_a_mark_in_values_is_not_the_delimiter(write, text):
    assert parse(write("a.mpx", text)).short == {"a>b x": 1, "b>a x": 1}


def test_attributes_of_actors_and_of_their_vertices(write):
    text = (
        '#ACTORS\na,"Li, Ann",30\nb,NA,NA\n#VERTICES\na,x,boss\n#EDGES\na,b,x\n'
        "#ACTOR ATTRIBUTES\nname,STRING\nage,NUMERIC\n#VERTEX ATTRIBUTES\nx,role,STRING\n"
    )
    parsed = parse(write("a.mpx", text))
    assert parsed.nodes["a"] == {"name": "Li, Ann", "age": 30, "role in x": "boss"}
    assert parsed.nodes["b"]["name"] == "NA" and math.isnan(parsed.nodes["b"]["age"])


@pytest.mark.parametrize("row", ["x", "x,DIRCTED", "x,LOOPS,DIRCTED", "x,DIRECTED,UNDIRECTED"])
def test_a_layer_of_doubtful_direction_is_refused(write, row):
    with pytest.raises(MlcpError, match=r"line 2: .*DIRECTED"):
        parse(write("a.mpx", f"#LAYERS\n{row}\n#EDGES\na,b,x\n"))


@pytest.mark.parametrize("row", ["#LINKS", '"#LINKS",,'])
def test_an_unknown_section_is_refused(write, row):
    with pytest.raises(MlcpError, match="line 3: #LINKS is not a section"):
        parse(write("a.mpx", f"#ACTORS\na\n{row}\na,b,x\n"))


def test_a_point_beside_decimal_commas_may_mark_thousands(write):
    path = write("a.mpx", "#EDGE ATTRIBUTES\nweight;NUMERIC\n#EDGES\na;a;x;2,5\nb;b;x;1.200\n")
    with pytest.raises(MlcpError, match=r"line 5: .*may mark thousands.*decimal=','"):
        parse(path)
    assert parse(path, decimal=",").short == {"a>a x": 2.5, "b>b x": 1200}


def test_a_header_is_no_edge(write):
    parsed = parse(write("a.mpx", "from,to,layer\na,b,work\n"))
    assert set(parsed.short) == {"a>b work", "b>a work"}
    assert "from,to,layer is a header" in parsed.notes
    assert set(parse(write("b.mpx", "i,j,k\n")).short) == {"i>j k", "j>i k"}


@pytest.mark.parametrize(
    "text", ["layer,from,to\nwork,a,b\n", "from,to,layer,weight\na,b,work,1\n"]
)
def test_a_header_of_other_columns_is_refused(write, text):
    with pytest.raises(MlcpError, match=r"line 1: .* is a header"):
        parse(path := write("a.mpx", text))
    assert parse(path, format="table").short == {"a>b work": 1}
