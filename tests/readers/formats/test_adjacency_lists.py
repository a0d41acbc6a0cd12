"""Adjacency lists and SIF."""

import gzip

import networkx as nx
import pytest
from following import said
from helpers import edges, read_edges

import mlcp_dask
from mlcp_dask import MlcpError


def pairs(tensor):
    return {(i, j) for i, _, j, _ in edges(tensor)}


@pytest.mark.parametrize("delimiter", " \t,;")
def test_what_networkx_writes(tmp_path, delimiter):
    graph = nx.relabel_nodes(nx.gnm_random_graph(40, 30, seed=1), str)
    nx.write_adjlist(graph, path := tmp_path / "g.adjlist", delimiter=delimiter)
    tensor = mlcp_dask.read(path, undirected=True)
    assert tensor.n_nodes == 40 and pairs(tensor) == set(graph.to_directed().edges)
    assert "--undirected" in "".join(mlcp_dask.read(path).reading.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "a: b c\nb: a\nd:\n",
        "a : b, c\nb : a\nd\n",
        "a:b,c\nb:a\nd:\n",
        "% made by hand\n  a  b c # two\n\nb a \nd",
        '"a","b","c"\r\n"b",,"a"\r\n,,\r\n"d",,\r\n',
        "sep=;\na; b; c\nb;a;\nd;;\n",
    ],
)
def test_spellings(write, text):
    tensor = mlcp_dask.read(write("g.txt", text), format="adjlist")
    assert tensor.n_nodes == 4 and pairs(tensor) == {("a", "b"), ("a", "c"), ("b", "a")}


@pytest.mark.parametrize(
    ("text", "a", "b"),
    [
        ("GO:1 GO:2\nGO:2 GO:1\n", "GO:1", "GO:2"),
        ("Ann Lee: Bo Ray\nBo Ray: Ann Lee\n", "Ann Lee", "Bo Ray"),
        ('"Lee, A",Room #4\nRoom #4,"Lee, A"\n', "Lee, A", "Room #4"),
        ("%C3%81 C#\nC# %C3%81\n", "%C3%81", "C#"),
    ],
)
def test_marks_within_ids(write, text, a, b):
    assert pairs(mlcp_dask.read(write("g.adjlist", text))) == {(a, b), (b, a)}


def test_a_survey(write):
    path = write("s.csv", "pupil,friend1,friend2\nAnn,Bo,NA\nBo,,Cy\nDee,NA,NA\n")
    tensor = mlcp_dask.read(path, format="adjlist", header=True)
    assert tensor.n_nodes == 4 and pairs(tensor) == {("Ann", "Bo"), ("Bo", "Cy")}
    assert "cells such as NA, taken for empty: 3" in tensor.reading.notes
    assert "add --header" in said(path, format="adjlist")[1]
    titled = write("t.csv", f"Class 3b\n{path.read_text()}")
    assert "add --skip-lines 1" in said(titled, format="adjlist", header=True)[1]
    assert read_edges(titled, format="adjlist", header=True, skip_lines=1) == edges(tensor)
    borders = write("b.csv", "land,first,second\nAO,NA,ZM\nNA,AO\n")
    assert len(read_edges(borders, format="adjlist", header=True)) == 3


def test_files_are_layers(write):
    paths = [
        write(f"{name}.adjlist", text) for name, text in (("x", "a b"), ("y", "b a"), ("z", ""))
    ]
    tensor = mlcp_dask.read(paths)
    assert tensor.n_layers == 3
    assert edges(tensor) == {("a", "x", "b", "x"): 1, ("b", "y", "a", "y"): 1}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_many_blocks_and_a_long_line(write, pack):
    lines = [f"{i} {i + 1} {i + 2}" for i in range(20_000)]
    lines += [" ".join(map(str, range(-1, 30_000))), "alone"]
    path = write("g.adjlist", pack("\n".join(["node list", *lines]).encode()))
    tensor = mlcp_dask.read(path, header=True, panel_entries=2**15)
    assert (tensor.n_nodes, tensor.n_entries) == (30_002, 70_000)


@pytest.mark.parametrize(
    ("text", "a"),
    [
        ("a pp b c\nb  pd a\t\nd\na pp b\n", "a"),
        ("a 1\tpp\tb\tc\nb\tpd\ta 1\t\nd\t\t\na 1\tpp\tb", "a 1"),
    ],
)
def test_sif(write, text, a):
    tensor = mlcp_dask.read(write("g.sif", text))
    assert tensor.n_nodes == 4
    assert edges(tensor) == {
        (a, "pp", "b", "pp"): 1,
        (a, "pp", "c", "pp"): 1,
        ("b", "pd", a, "pd"): 1,
    }


def test_a_hashtag_is_an_id_in_sif_and_is_asked_about_in_a_list(write):
    assert read_edges(write("g.sif", "# made by hand\n#1 pp a #2\n")) == {
        ("#1", "pp", "a", "pp"): 1,
        ("#1", "pp", "#2", "pp"): 1,
    }
    with pytest.raises(MlcpError, match=r"line 2: a word starts with '#'"):
        mlcp_dask.read(write("g.adjlist", "a b c\n#2020vision b\n"))


def test_a_stray_tab_in_sif(write):
    tensor = mlcp_dask.read(write("g.sif", "a\tpp\tb\nb pp c\n"))
    assert "several words but no tabs" in "".join(tensor.reading.warnings)
    with pytest.raises(MlcpError, match="line 50001: it has a tab"):
        mlcp_dask.read(write("g.sif", "a pp b\n" * 50_000 + "a 1\tpp\tb\n"))


def test_tables_and_matrices_under_these_suffixes(write):
    assert read_edges(write("g.sif", "a 2 b\n"), columns="source,weight,target") == {
        ("a", "all", "b", "all"): 2
    }
    table = write("g.adjlist", "source,target,weight\na,b,2\n")
    assert read_edges(table) == {("a", "all", "b", "all"): 2}
    matrix = write("m.adjlist", ",a,b,c\na,0,1,1\nb,0,0,1\nc,0,0,0\n")
    assert pairs(mlcp_dask.read(matrix)) == {("a", "b"), ("a", "c"), ("b", "c")}


def test_hashtags(write):
    path = write("g.adjlist", "#a #b\n")
    assert "line 1: a word starts with '#'" in said(path)[1]
    assert pairs(mlcp_dask.read(path, comments="none")) == {("#a", "#b")}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.sif", "a pp b\n\nb c\n", "line 3: it is not a source, a relation and targets"),
        ("g.sif", "a\tpp\tb\nb\t\tc\n", "line 2: it is not a source"),
        ("g.adjlist", "a,b\n,c\n", "line 2: the first cell"),
        ("g.adjlist", 'a,b\nb,"c\n', "line 2: a quote opens"),
        ("g.adjlist", "1\t2,5\t3,7\n2\t3,1\n", "line 1: .* '2,5'.*without weights"),
        ("g.adjlist", "0 2\n1 {}\n2 {}\n1 0\n", "line 2: .* '{}'"),
        ("g.adjlist", "(0, 0) (0, 1)\n(0, 1) (1, 1)\n", "line 1: parted by commas"),
        ("g.adjlist", "# nothing\na\n", "has no edges"),
    ],
)
def test_refusals(write, name, text, cause):
    with pytest.raises(MlcpError, match=cause):
        mlcp_dask.read(write(name, text))
