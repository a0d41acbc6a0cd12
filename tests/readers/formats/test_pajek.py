"""The files of Pajek and Infomap."""

import networkx as nx
import pytest
from helpers import edges
from parsed import parse
from sample import MULTIPLEX, A, dense, rows

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning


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


PROJECT = """*Partition Team
*Vertices 3
1
1
2
*Network asks
*Description "who asks whom"
*Vertices 3
1 "Ann"
2 "Bo"
3 "Cy"
*Arcs
1 2
*Vector Age
*Vertices 3
30.5
40
50
*Permutation Order
*Vertices 3
3
2
1
"""


def test_partitions_and_vectors_become_attributes(write):
    parsed = parse(write("a.paj", PROJECT))
    assert parsed.short == {"1>2": 1}
    assert (parsed.column("Team"), parsed.column("Age")) == ([1, 1, 2], [30.5, 40, 50])
    assert "*Permutation is not used" in parsed.notes


def test_a_partition_in_a_file_of_its_own(write, tmp_path):
    write("class.clu", "*Vertices 2\n7\n8\n")
    write("school.net", "*Vertices 2\n*Arcs\n1 2\n")
    parsed = parse(tmp_path)
    assert (parsed.short, parsed.column("class")) == ({"1>2": 1}, [7, 8])


def test_networks_on_the_same_vertices_are_layers_that_meet_by_label(write):
    second = '*Network pays\n*Vertices 3\n1 "Cy"\n2 "Ann"\n3 "Bo"\n*Arcs\n1 2 4\n'
    parsed = parse(write("a.paj", PROJECT + second))
    assert parsed.short == {"Ann>Bo asks": 1, "Cy>Ann pays": 4}
    assert "each *Network is read as a layer" in parsed.warnings


def test_of_networks_on_other_vertices_one_is_selected(write):
    path = write("a.paj", PROJECT + "*Network signed\n*Vertices 2\n*Arcs\n2 1 -4\n1 2 3\n")
    with pytest.raises(
        MlcpError, match=r"different vertices(.|\n)*select='2'\n +gives the network signed"
    ):
        parse(path, drop_negative=True)
    assert parse(path, select="asks").short == {"1>2": 1}
    assert parse(path, select="2", drop_negative=True).short == {"1>2": 3}


def test_a_network_needs_no_title_to_be_selected(write):
    path = write("a.net", "*Vertices 2\n*Arcs\n1 2\n*Vertices 3\n*Arcs\n3 1\n")
    assert [parse(path, select=n).short for n in "12"] == [{"1>2": 1}, {"3>1": 1}]


def test_relations_of_several_files_stay_apart(write):
    files = [write(f"{year}.net", '*Vertices 2\n*Arcs :1 "asks"\n1 2\n') for year in (1990, 2000)]
    assert parse(files).short == {"1>2 1990: asks": 1, "1>2 2000: asks": 1}


def test_relation_prefixes_labels_and_times(write):
    text = '*Vertices 2\n*Arcs :7 is boss\n*Arcs\n7: 1 2 3 [1-2, 5]\n8:2 1 c Red l "a b"\n'
    parsed = parse(write("a.net", text))
    assert (parsed.short, parsed.layers["7"]) == ({"1>2 7": 3, "2>1 8": 1}, "is boss")
    assert "time intervals" in parsed.warnings
    labelled = write("b.net", '*Arcs\n1 2 1 l "by air"\n2 1 l rail\n')
    assert parse(labelled, columns="layer=label").short == {"1>2 by air": 1, "2>1 rail": 1}


def test_two_mode_matrices_and_rows_that_wrap(write):
    parsed = parse(write("a.mat", "% a comment\n*Vertices 3 1\n*Matrix\n0 4\n"))
    assert parsed.short == {"1>3": 4, "3>1": 4}
    assert parsed.column("mode") == ["first", "second", "second"]
    assert parse(write("b.net", "*Vertices 2\n*Matrix\n0\n1\n2\n0\n")).short == {"1>2": 1, "2>1": 2}


@pytest.mark.parametrize(
    ("row", "values"),
    [
        ('"Ann "Red" Oak"', {"name": 'Ann "Red" Oak'}),
        ('"Ann ""Red"" Oak" 2', {"name": 'Ann "Red" Oak', "weight": 2}),
        (
            '"A #1" 0.5 1 box ic "Red"',
            {"name": "A #1", "x": 0.5, "y": 1, "shape": "box", "ic": "Red"},
        ),
        ("Zo&#235; [3-*]", {"name": "Zoë", "time": "[3-*]"}),
    ],
)
def test_a_vertex(write, row, values):
    assert parse(write("a.net", f"*Vertices 1\n1 {row}\n*Arcs\n1 1\n")).nodes == {"1": values}


def test_infomap_needs_neither_all_vertices_nor_all_weights(write):
    parsed = parse(write("a.net", '*Vertices\n1 "Ann"\n*Intra\n1 1 2\n1 2 3 0.5 # weak\n'))
    assert (parsed.short, parsed.column("name")) == ({"1>2 1": 1, "2>3 1": 0.5}, ["Ann", "2", "3"])
    bare = write("b.net", "# no heading\n1 2\n2 3\n3 1 0.5\n")
    assert parse(bare).short == {"1>2": 1, "2>3": 1, "3>1": 0.5}


def test_infomap_ids_need_not_count_up(write):
    parsed = parse(write("a.net", '*Vertices 3\n10 "a"\n20 "b"\n*Bipartite 20\n10 20 2\n'))
    assert (parsed.short, parsed.column("mode")) == ({"10>20": 2}, ["first", "second"])
    assert "declares 3 vertices" in parsed.warnings


def test_infomap_states_are_their_physical_nodes(write):
    text = '*Vertices 2\n*States\n7 1 "x"\n8 1\n9 2\n*Links\n7 9 2\n8 9 3\n*Contexts\n7 1 2\n'
    parsed = parse(write("a.net", text))
    assert parsed.short == {"1>2": 5} and "*States" in parsed.warnings


def test_what_networkx_writes(tmp_path):
    graph = nx.MultiDiGraph([("a b", "c", {"weight": 2.0, "layer": "by air"})])
    nx.write_pajek(graph, path := tmp_path / "a.net")
    parsed = parse(path)
    assert (parsed.short, parsed.column("name")) == ({"1>2 by air": 2}, ["a b", "c"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Vertices 2000000000\n", "too small for 2,000,000,000 vertices"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3: the vertex 3 is beyond the 2"),
        ("*Vertices 2\n1 a\n1 b\n", "line 3: vertex 1 is listed twice"),
        ("*Vertices 2\n*Arcs\n1 2 3 4\n", "line 3: the row is too long"),
        ("*Vertices 2\n*Triples\n", r"line 2: the section \*triples"),
        ("*Vertices 2\n*Matrix\n0 1 1\n", "line 3: the row has 3 of 2 numbers"),
        ("*Vertices 2\n*Matrix\n0\n1\n", "has 2 of its 4 numbers"),
        ("*Vertices 1\n*Matrix\n1\n1\n", "line 4: the matrix has more than its 1 rows"),
        ("*Vertices 2\n*Matrix\n0 -1\n1 0\n", "line 3: the weight -1 is negative"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(MlcpError, match=message):
        parse(write("a.net", text), memory="1GB")


@pytest.mark.parametrize(
    "text", ["*Vertices 3\n*Matrix\n0 1 1\n1 0 0\n", "*Vertices 3 2\n*Matrix\n1\n*Arcs\n1 3\n"]
)
def test_a_matrix_that_lacks_rows_is_warned_of(write, text):
    with pytest.warns(MlcpWarning, match=r"ends after \d of its \d rows"):
        mlcp_dask.read(write("a.net", text))


def test_a_label_without_quotes_may_have_several_words(write):
    vertices = "1 New York\n2 Rio de Janeiro 0.1 0.2 box\n3 Oslo ic Red\n4 Bern box\n"
    nodes = mlcp_dask.read(write("a.net", f"*Vertices 4\n{vertices}*Arcs\n1 2\n")).nodes
    assert nodes["name"].tolist() == ["New York", "Rio de Janeiro", "Oslo", "Bern"]
