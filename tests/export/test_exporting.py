"""Exports, read back by the package and by others."""

import csv
import gzip
import json
import shlex
from xml.etree import ElementTree

import fsspec
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from clusters import LOOPBACK
from helpers import edges, mlcp, random_tensor

import mlcp_dask
from mlcp_dask.export import writer
from mlcp_dask.flag_spelling import as_flags

SUFFIXES = ["csv", "parquet", "graphml", "gexf", "mpx", "net"]
AWKWARD = ["=1+1", "@ada", "#tag", "-- x", 'say "hi"', "a,b;c", "<é&中>", "007", "7", "NA", "a\tb"]
LAYERS = ["%rail", "air, sea", "void"]


@pytest.fixture(scope="module")
def awkward():
    """Directed, with edges between layers, names, and a node and a layer that have no edge."""
    rng = np.random.default_rng(0)
    ends = {"source": AWKWARD, "target": AWKWARD}
    ends |= {"source_layer": LAYERS[:2], "target_layer": LAYERS[:2]}
    frame = pd.DataFrame({name: rng.choice(ids, 80) for name, ids in ends.items()})
    return mlcp_dask.read(
        frame.assign(weight=rng.lognormal(0, 20, 80)),
        node_names={each: f"+{each}!" for each in (*AWKWARD, "alone")},
        layer_names={each: f"<{each}>" for each in LAYERS},
        panel_entries=40,
    )


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """An undirected, coupled multiplex, its nodes' result, and the folder that holds it."""
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"source": rng.integers(5, size=150), "target": rng.integers(30, size=150)})
    tensor = mlcp_dask.read(rows.assign(layer=rows.index % 3), undirected=True, couple=True)
    result = mlcp_dask.detect(tensor)
    result.save(folder := tmp_path_factory.mktemp("result"))
    return tensor, result.nodes.set_index("id"), folder


def export(tensor, out, *options):
    outcome = mlcp("export", tensor.store, out, "--json", *options)
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)["files"]


def read_back(files):
    names = {f"{side[:-1]}_names": path for side, path in files.items() if side != "network"}
    return mlcp_dask.read(files["network"], **names)


@pytest.mark.parametrize("suffix", SUFFIXES[:-1])
def test_awkward_ids_names_and_weights_read_back(awkward, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(writer, "PIECE_BYTES", 3000)
    again = read_back(export(awkward, tmp_path / f"out.{suffix}"))
    assert edges(again) == edges(awkward)
    pd.testing.assert_frame_equal(again.nodes, awkward.nodes)
    pd.testing.assert_frame_equal(again.layers, awkward.layers)


def test_infomap_numbers_what_it_must(awkward, tmp_path):
    files = export(awkward, tmp_path / "out.net")
    again = mlcp_dask.read(files["network"])
    assert np.array_equal(again.to_sparse().todense(), awkward.to_sparse().todense())
    assert again.nodes["name"].tolist() == awkward.nodes["name"].tolist()
    assert again.layers["name"].tolist() == awkward.layers["name"].tolist()
    table = pd.read_csv(files["nodes"], dtype=str, keep_default_na=False)
    assert table["original_id"].str.strip().tolist() == awkward.nodes["id"].tolist()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_undirected_network_reads_back_from_one_file(found, tmp_path, suffix):
    files = export(found[0], tmp_path / f"out.{suffix}")
    assert list(files) == ["network"] and edges(read_back(files)) == edges(found[0])


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_networkx_loads_the_graph_files(awkward, found, tmp_path, suffix):
    load = getattr(nx, f"read_{suffix}")
    graph = load(export(awkward, tmp_path / f"a.{suffix}")["network"])
    assert dict(graph.nodes(data="label")) == dict(awkward.nodes.to_numpy())
    assert edges(awkward) == {
        (i, data["source_layer"], j, data["target_layer"]): data["weight"]
        for i, j, data in graph.edges(data=True)
    }
    tensor, nodes, folder = found
    graph = load(export(tensor, tmp_path / f"b.{suffix}", "--result", folder)["network"])
    loops = sum(edge[:2] == edge[2:] for edge in edges(tensor))
    assert not graph.is_directed() and 2 * len(graph.edges) - loops == tensor.n_entries
    for column in ("coreness", "core", "rank"):
        assert dict(graph.nodes(data=column)) == nodes[column].rename(str).to_dict()


def test_parallel_edges_in_gexf_differ_in_kind(awkward, tmp_path):
    path = export(awkward, tmp_path / "out.gexf")["network"]
    written = ElementTree.parse(path).findall(".//{*}edge")
    assert len({(e.get("source"), e.get("target"), e.get("kind")) for e in written}) == len(written)
    assert "kind" not in str(mlcp_dask.read(path).reading.notes)


@pytest.mark.parametrize(
    ("ids", "warning"),
    [
        (["#tag", "a--b"], ""),
        (["Ann Lee", "AnnLee"], "change 'Ann Lee'"),
        (["#EDGES", "#type 2", "#USA", "#actor attributes", "# a", "--a"], "change '# a'"),
        (['a"b'], "refuse 'a\"b'"),
    ],
)
def test_mpx_reads_back_and_warns_of_what_multinet_misreads(tmp_path, ids, warning):
    tensor = mlcp_dask.read(pd.DataFrame({"source": ids, "target": "z", "layer": ids}))
    outcome = mlcp("export", tensor.store, out := tmp_path / "out.mpx")
    assert edges(mlcp_dask.read(out)) == edges(tensor)
    assert warning in " ".join(outcome.err.split())
    assert warning or not ('"' in out.read_text() or "multinet" in outcome.err)


def test_the_core_alone_with_a_table_for_gephi(found, tmp_path):
    tensor, nodes, folder = found
    files = export(tensor, tmp_path / "core.csv", "--result", folder, "--core-only")
    core = nodes[nodes["core"]].sort_index()
    table = pd.read_csv(files["nodes"], index_col="id")
    pd.testing.assert_frame_equal(table, core[["coreness", "core", "rank"]])
    ids = set(core.index.astype(str))
    within = {edge: w for edge, w in edges(tensor).items() if {edge[0], edge[2]} <= ids}
    assert 1 < len(core) < len(nodes) and edges(read_back(files)) == within


@pytest.mark.system
def test_modes_attributes_and_the_refined_core_travel(tmp_path):
    rows = pd.DataFrame({"source": ["a", "a", "b"], "target": ["x", "y", "x"]})
    people = pd.DataFrame(
        {"id": list("abxy"), "core": ["p", "", "q", "q"], "age": [1.5, None, 3, 4]}
    )
    rows.to_csv(file := tmp_path / "rows.csv", index=False)
    tensor = mlcp_dask.read(file, two_mode=True, node_names=people)
    mlcp_dask.detect(tensor, refine=True).save(tmp_path / "result")
    files = export(tensor, tmp_path / "out.graphml", "--result", tmp_path / "result")
    nodes = nx.read_graphml(files["network"]).nodes
    assert (nodes["a"]["core_attribute"], nodes["a"]["age"]) == ("p", 1.5)
    assert set(nodes["b"]) >= {"mode", "core", "core_probability"} and "age" not in nodes["b"]
    assert nodes["a"]["mode"] != nodes["x"]["mode"]


def test_no_cell_is_a_formula(awkward, tmp_path):
    for path in export(awkward, tmp_path / "out.csv").values():
        with open(path, encoding="utf-8", newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell[0] in "=+-@"]


def test_characters_that_a_format_lacks(tmp_path):
    frame = pd.DataFrame({"source": ["a\x01b"], "target": ["c"]})
    tensor = mlcp_dask.read(frame, node_names={"a\x01b": "two\nlines", "c": "c"})
    outcome = mlcp("export", tensor.store, tmp_path / "out.gexf")
    assert outcome.code == 1 and "GEXF cannot hold a character of the node id" in outcome.err
    assert not list(tmp_path.iterdir())
    assert "written as a space" in mlcp("export", tensor.store, tmp_path / "out.csv").err
    assert "two lines" in (tmp_path / "out.nodes.csv").read_text()


def test_steps_compression_and_urls(tmp_path):
    tensor = mlcp_dask.read(random_tensor(4, 2))
    export(tensor, "memory://exports/out.txt.gz", "--to", "csv", "--weights", "binary")
    with fsspec.open("memory://exports/out.txt.gz") as file:
        frame = pd.read_csv(gzip.GzipFile(fileobj=file))
    assert len(frame) == tensor.n_entries and set(frame["weight"]) == {1}


def test_nothing_is_replaced_unasked_and_no_table_goes_stale(awkward, found, tmp_path):
    table = tmp_path / "out.nodes.csv"
    table.write_text("mine")
    assert "Add --overwrite" in mlcp("export", awkward.store, tmp_path / "out.csv").err
    assert table.read_text() == "mine"
    export(found[0], tmp_path / "out.csv", "--overwrite")
    assert len(pd.read_csv(table)) == found[0].n_nodes


def test_refusals_and_doubts(awkward, found, tmp_path):
    tensor, _, folder = found
    out = tmp_path / "out.csv"
    for arguments, message in (
        ((tensor.store, tmp_path / "out.txt"), "give --to"),
        ((tensor.store, tmp_path, "--to", "csv", "--overwrite"), "not a plain file"),
        ((tensor.store, out, "--core-only"), "needs --result"),
        ((awkward.store, out, "--result", folder), "lacks 11 of these 12 nodes"),
    ):
        outcome = mlcp("export", *arguments)
        assert outcome.code == 1 and message in outcome.err
    outcome = mlcp("export", tensor.store, out, "--result", folder, "--weights", "log")
    assert outcome.code == 0 and "other edges or weights" in outcome.err


@pytest.mark.system
def test_shaping_and_the_way_out_on_a_cluster(tmp_path):
    from distributed import Client, LocalCluster

    mlcp("generate", "citation", file := tmp_path / "in.csv", "--entries", "4k", "--nodes", 200)
    steps = {
        "drop_layers": "0,13",
        "drop_self_loops": True,
        "min_weight": 0.01,
        "weights": "per-layer",
    }
    steps |= {"couple_adjacent": 0.5, "panel_entries": 1000}
    expected = edges(mlcp_dask.read(file, **steps))
    flags = shlex.split(as_flags(steps))
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="2GB", **LOOPBACK) as cluster,
        Client(cluster),
    ):
        out = tmp_path / "out.graphml"
        outcome = mlcp("export", file, out, *flags, "--scheduler", cluster.scheduler_address)
        assert outcome.code == 0, outcome.err
        frame = mlcp_dask.read(out).to_dask()
        assert frame["weight"].sum().compute() == pytest.approx(sum(expected.values()))
        assert edges(mlcp_dask.read(frame)) == expected
