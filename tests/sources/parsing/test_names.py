"""Names files never shift a name by one in silence."""

import pytest

import mlcp_dask
from mlcp_dask import MlcpError


@pytest.fixture
def named(write):
    def named(edges, names, **options):
        paths = write("edges.csv", edges), write("names.txt", names)
        nodes = mlcp_dask.read(paths[0], node_names=paths[1], **options).nodes
        return dict(zip(nodes["id"], nodes["name"], strict=True))

    return named


def test_the_ids_settle_where_counting_starts(named):
    assert named("0,1\n", "a\nb\nc\n") == {0: "a", 1: "b", 2: "c"}
    assert named("1,3\n", "a\nb\nc\n\n") == {1: "a", 2: "b", 3: "c"}


def test_where_they_do_not_a_flag_must(named):
    with pytest.raises(MlcpError, match="index_base=0 or index_base=1"):
        named("1,2\n", "a\nb\nc\n")
    assert named("1,2\n", "a\nb\nc\n", index_base=0)[1] == "b"
    assert named("1,2\n", "a\nb\nc\n", index_base=1)[1] == "a"


@pytest.mark.parametrize(
    ("edges", "names", "options", "message"),
    [
        ("0,3\n", "a\nb\nc\n", {}, "Some have no name"),
        ("0,1\n", "a\nb\nc\n", {"index_base": 1}, "does not fit index_base=1"),
        ("1,3\n", "a\n\nc\n", {}, "line 2 is empty"),
        ("0,1\n", "1,a\n2,b\n", {}, "does not list the node 0"),
        ("a,z\n", "a\nb\n", {}, "does not list the node 'z'"),
        ("1,2\n", "id,name\n1,a\n2,b\n1,c\n", {}, "lists the id 1 more than once"),
        ("1,2\n", "", {}, "lists no names"),
    ],
)
def test_mismatches(named, edges, names, options, message):
    with pytest.raises(MlcpError, match=f"names.txt.*{message}"):
        named(edges, names, **options)


@pytest.mark.parametrize(
    "names",
    [
        "Doe, Jane\nDoe, Jane\n",
        '"Doe, Jane"\r\n"Doe, Jane"\r\n',
        "name\nDoe, Jane\nDoe, Jane\n",
        "# the authors\nDoe, Jane\nDoe, Jane\n",
        "https://openalex.org/A77,Doe, Jane\nhttps://openalex.org/A12,Doe, Jane\n",
        '1,"Doe, Jane"\n0,"Doe, Jane"\n',
        "0 Doe, Jane\n1 Doe, Jane\n",
        'name;id\n"Doe, Jane";1\nDoe, Jane;0\n',
        "nodeID nodeLabel nodeLat nodeLong\n0 Doe, Jane 1.5 2\n1 Doe, Jane NA NA\n",
    ],
)
def test_layouts_with_a_shared_display_name(named, names):
    assert named("0,1\n", names) == {0: "Doe, Jane", 1: "Doe, Jane"}


def test_text_ids_declare_nodes_without_edges(named):
    assert named("LHR,CDG\n", "LHR,Heathrow\nAMS,Schiphol\nCDG,Roissy\n")["AMS"] == "Schiphol"
    assert list(named("b,a\n", "c\nb\na\n")) == ["a", "b", "c"]


def test_a_stray_row_is_pointed_out(named):
    with pytest.warns(mlcp_dask.MlcpWarning, match="declares the node 'Total'"):
        named("1,2\n", "id,name\n1,a\n2,b\nTotal,2\n")


def test_a_node_without_edges_has_coreness_zero_and_stays(write):
    tensor = mlcp_dask.read(write("edges.csv", "a,b\n"), node_names={"a": "A", "b": "B", "c": "C"})
    last = mlcp_dask.detect(tensor).nodes.iloc[-1]
    assert (last["name"], last["coreness"]) == ("C", 0)
