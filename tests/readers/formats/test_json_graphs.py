"""Node-link JSON and Cytoscape's."""

import json

import networkx as nx
import pytest
from helpers import edges, read_edges
from parsed import parse

import mlcp_dask
from mlcp_dask import MlcpError


@pytest.fixture
def read(write):
    return lambda data, **options: mlcp_dask.read(write("g.json", json.dumps(data)), **options)


def links(*ends):
    return [{"source": source, "target": target} for source, target in ends]


def pairs(tensor):
    return {(i, j) for i, _, j, _ in edges(tensor)}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("save", [nx.node_link_data, nx.cytoscape_data])
def test_what_networkx_writes(read, kind, save):
    graph = kind()
    for at, (i, j) in enumerate([(2, 0), (0, 1), (1, 0), (2, 3), (3, 3), (2, 0)]):
        graph.add_edge(i, j, weight=at + 1, layer="xy"[i == 3])
    graph.add_node(4, club="chess")
    tensor = read(save(graph))
    assert edges(tensor) == read_edges(graph) and not tensor.reading.warnings
    assert tensor.nodes["club"].iloc[4] == "chess"


@pytest.mark.parametrize(
    ("nodes", "ends", "expected", "told"),
    [
        ([{"name": "a"}, {"name": "b"}], (1, 0), ("b", "a"), "each node's position"),
        ([{"name": "a"}, {"name": "a"}], (1, 0), ("1", "0"), "each node's position"),
        ([{"name": "a"}, {"name": "b"}], ("b", "a"), ("b", "a"), "each node's name"),
        ([{"name": "a"}, {"name": "b"}], ("1", "0"), ("b", "a"), "each node's position"),
        ([{"id": 7}, {"id": 8}], (1, 0), ("8", "7"), "each node's position"),
        ([{"id": 1}, {"id": 0}], (1, 0), ("1", "0"), "node's id. They also fit its position"),
        ([{"id": "1"}, {"id": "0"}], (1, 0), ("0", "1"), "node's position. They also fit its id"),
        ([{"id": "a"}, {"id": "b"}], ({"id": "b", "x": 1}, {"id": "a"}), ("b", "a"), ""),
        (["a", "b"], ("a", "c"), ("a", "c"), "does not list the node 'c'"),
        ([], (1.0, "\ud83d"), ("1", r"\ud83d"), ""),
    ],
)
def test_what_the_ends_are(read, nodes, ends, expected, told):
    tensor = read({"nodes": nodes, "links": links(ends)})
    assert pairs(tensor) == {expected}
    assert told in "".join([*tensor.reading.notes, *tensor.reading.warnings])


def test_networkx_1_wrote_positions(read):
    nodes = [{"id": 2}, {"id": 0}, {"id": 1}]
    data = {"directed": True, "multigraph": False, "nodes": nodes, "links": links((0, 1), (2, 0))}
    tensor = read(data)
    assert pairs(tensor) == {("2", "0"), ("1", "2")} and "also fit" in tensor.reading.warnings[0]


@pytest.mark.parametrize(("multigraph", "weight"), [(False, 1), (True, 2)])
def test_an_undirected_edge_listed_both_ways(read, multigraph, weight):
    tensor = read({"links": links("ab", "ba"), "directed": False, "multigraph": multigraph})
    assert list(edges(tensor).values()) == [weight] * 2


def test_d3_does_not_say_its_direction(read):
    data = {"links": [{"source": "a", "target": "b", "value": 3, "calls": 5}]}
    assert edges(read(data)) == {("a", "all", "b", "all"): 3}
    assert "--undirected" in read(data).reading.warnings[0]
    assert list(edges(read(data, weight="calls", undirected=True)).values()) == [5, 5]


def test_graphology(read):
    nodes = [{"key": key, "attributes": {"label": key.upper()}} for key in "abc"]
    mixed = [{**links("ab")[0], "attributes": {"weight": 2}, "undirected": True}, *links("bc")]
    tensor = read({"options": {"type": "mixed"}, "nodes": nodes, "edges": mixed})
    assert {i + j: w for (i, _, j, _), w in edges(tensor).items()} == {"ab": 2, "ba": 2, "bc": 1}
    assert tensor.nodes["name"].tolist() == ["A", "B", "C"]


def test_cytoscape_in_each_arrangement(read):
    nodes = [{"data": {"id": str(n), "SUID": n, "name": f"g{n}", "source": "lab"}} for n in (7, 8)]
    ties = [
        {"data": {"SUID": 9 + n, "source": "7", "target": "8", "interaction": kind}}
        for n, kind in enumerate(["pp", "pd"])
    ]
    apart = {"nodes": nodes, "edges": ties}
    for data in ({"elements": apart}, apart, {"elements": ties + nodes}, nodes + ties):
        tensor = read(data)
        assert set(edges(tensor)) == {("7", kind, "8", kind) for kind in ("pp", "pd")}
        assert tensor.nodes["name"].tolist() == ["g7", "g8"] and not tensor.reading.notes


def test_files_are_layers(write):
    paths = [
        write(
            f"{name}.json",
            json.dumps({"nodes": [{"name": n} for n in name], "links": links((0, 1))}),
            code,
        )
        for name, code in (("ab", "utf-16"), ("ba", "utf-8-sig"))
    ]
    assert set(read_edges(paths)) == {("a", "ab", "b", "ab"), ("b", "ba", "a", "ba")}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"nodes": [{"id": 1}],\n"links": [\n{"source" 1}]}', "line 3: not valid JSON"),
        ('{"nodes": [{"id": 1}], "adjacency": [[]]}', "not a graph with .*node_link_data"),
        ('{"links": [{"source": 1}], "edges": [{"source": 1}]}', "one list"),
        ('{"nodes": [{}, {}], "links": [{"source": 1, "target": 2}]}', "ends at '2'.* 0 to 1"),
        ('{"links": [{"source": 1, "target": 2}, {"source": 1}]}', "edge 2: an id is empty"),
        ('{"links": [{"source": 1, "target": 2, "value": -1}]}', "edge 1: .*negative"),
        ('{"directed": "no", "links": [{"source": 1, "target": 2}]}', "true or false"),
        ('{"nodes": [], "links": []}', "has no edges"),
        ('{"nodes": ' + "[" * 100_000, "nests too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(write, text, cause):
    with pytest.raises(MlcpError, match=cause):
        mlcp_dask.read(write("g.json", text))


def test_a_file_beyond_the_budget_is_refused_unparsed(write):
    path = write("g.json", '{"nodes": [' + "{}," * 3_000_000)
    with pytest.raises(MlcpError, match=r"too small for reading .*g\.json whole"):
        mlcp_dask.read(path, memory="900MB")


def test_an_attribute_called_id_never_displaces_the_key(write):
    graph = nx.DiGraph([("1", "2"), ("1", "3")])
    nx.set_node_attributes(graph, {"1": "2", "2": "3", "3": "1"}, "id")
    links = [{"source": i, "target": j} for i, j in graph.edges]
    keyed = [{"key": node, "attributes": values} for node, values in graph.nodes(data=True)]
    for document in (
        nx.cytoscape_data(graph),
        {"multigraph": False, "nodes": [v | {"name": n} for n, v in graph.nodes(data=True)]}
        | {"links": links},
        {"nodes": keyed, "edges": links},
    ):
        parsed = parse(write("g.json", json.dumps(document)))
        assert parsed.short == {"1>2": 1, "1>3": 1}
