"""What GraphML, GEXF, GML and GDF share: attributes, layers, direction, and several files."""

import re
import shlex
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from helpers import edges
from parsed import parse
from sample import A, dense

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.readers.formats.graphs import graphs_as_layers, runs, xml_stream
from mlcp_dask.readers.formats.graphs.graph_builder import Graph
from mlcp_dask.readers.parsing import edge_collector
from mlcp_dask.store.batch import MISSING, NEGATIVE


def write_gdf(graph, path):
    def table(kind, ids, rows, extra):
        names = sorted({name for *_, values in rows for name in values})
        yield f"{kind}def>" + ",".join([*ids, *(f"{name} VARCHAR" for name in names), *extra])
        for *ends, values in rows:
            fields = [*ends, *(values.get(name, "") for name in names), *extra.values()]
            yield ",".join(f'"{field}"' for field in fields)

    direction = {"directed BOOLEAN": graph.is_directed()}
    lines = [
        *table("node", ["name"], graph.nodes(data=True), {}),
        *table("edge", ["node1", "node2"], graph.edges(data=True), direction),
    ]
    path.write_text("\n".join(lines), encoding="utf-8")


WRITERS = {"graphml": nx.write_graphml, "gexf": nx.write_gexf, "gml": nx.write_gml}
WRITERS["gdf"] = write_gdf


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    def save(graph, name="graph"):
        WRITERS[request.param](graph, path := tmp_path / f"{name}.{request.param}")
        return path

    return save


def by_name(parsed):
    """NetworkX numbers the nodes of GML, and keeps its own ids as their labels."""
    name = {node: values.get("name", node) for node, values in parsed.nodes.items()}
    named = {(name[i], k, name[j], l): w for (i, k, j, l), w in parsed.edges.items()}
    return replace(parsed, edges=named).short


def test_it_equals_the_edge_list(save):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(4))
    for (i, j, k, l), weight in zip(np.argwhere(A).tolist(), A[A > 0].tolist(), strict=True):
        graph.add_edge(i, j, source_layer=k, target_layer=l, weight=weight)
    assert (dense(save(graph)) == A).all()


def test_an_undirected_graph_equals_its_adjacency(save):
    graph = nx.les_miserables_graph()
    expected = {f"{i}>{j}": graph[i][j]["weight"] for i in graph for j in graph[i]}
    parsed = parse(save(graph))
    assert (by_name(parsed), parsed.warnings) == (expected, "")


def test_it_is_recognised_under_any_name(save):
    path = save(nx.DiGraph([("a", "b")]))
    assert by_name(parse(path.rename(path.with_suffix(".txt")))) == {"a>b": 1}


def test_unused_attributes_are_named_with_advice_that_works(save):
    path = save(
        nx.MultiDiGraph(
            [("a", "b", {"by": "air", "seats": 9}), ("a", "b", {"by": "rail", "seats": 70})]
        )
    )
    advice = [shlex.split(text) for text in re.findall(r"add (--.*)", parse(path).warnings)]
    options = {flag[2:]: value for flag, value in advice}
    assert options == {"weight": "seats", "columns": "layer=by"}
    parsed = parse(path, **options)
    assert (by_name(parsed), parsed.warnings) == ({"a>b air": 9, "a>b rail": 70}, "")
    with pytest.raises(MlcpError, match=r"has the attribute 'cost'.*seats"):
        parse(path, weight="cost")
    with pytest.raises(MlcpError, match="Cannot follow"):
        parse(path, columns="source_layer=by")


def test_a_layer_attribute_is_used_unless_turned_off(save):
    path = save(nx.DiGraph([("a", "b", {"Layer": "air"}), ("b", "c", {})]))
    parsed = parse(path)
    assert by_name(parsed) == {"a>b air": 1, "b>c": 1}
    assert "1 edges name no layer" in parsed.warnings
    assert by_name(parse(path, columns={"layer": "_"})) == {"a>b": 1, "b>c": 1}


def test_the_nodes_may_hold_the_layers(save):
    graph = nx.DiGraph([("a", "b")])
    nx.set_node_attributes(graph, {"a": "x", "b": "y"}, "layer")
    assert "add --columns layer=layer" in parse(path := save(graph)).warnings
    assert by_name(parse(path, columns="layer=layer")) == {"a>b x>y": 1}


def test_what_is_said_of_nodes_is_kept(save):
    graph = nx.Graph([("Zoë", "club")])
    graph.add_node("Zoë", lat=1.5, lon=-2.0, bipartite=0, age=30)
    graph.add_node("club", bipartite=1)
    graph.add_node("idle", bipartite=0, age=4)
    nodes = mlcp_dask.read(save(graph)).nodes.set_index("name")
    columns = ["latitude", "longitude", "mode", "age"]
    assert nodes.loc["Zoë", columns].tolist() == [1.5, -2, "0", 30]
    assert (nodes.loc["club", "mode"], nodes.loc["idle", "age"]) == ("1", 4)


def test_each_file_is_a_layer_with_its_own_direction(save):
    # In GML the ids are places, so only the labels say that both files have the same "b".
    files = [
        save(nx.DiGraph([("a", "b")]), "mail"),
        save(nx.Graph([("b", "c")]), "road"),
        save(nx.empty_graph(["a"]), "none"),
    ]
    parsed = parse(files)
    assert by_name(parsed) == {"a>b mail": 1, "b>c road": 1, "c>b road": 1}
    assert (list(parsed.layers), len(parsed.nodes)) == (["mail", "none", "road"], 3)


def test_bad_weights_are_refused_or_dropped(save):
    weights = {"b": 2.0, "c": -1.0, "d": float("nan")}
    path = save(nx.DiGraph([("a", node, {"weight": w}) for node, w in weights.items()]))
    with pytest.raises(MlcpError, match=r"line \d+: the weight -1.0 is negative.*drop_negative"):
        parse(path)
    with pytest.raises(MlcpError, match=r"line \d+: .*drop_missing"):
        parse(path, drop_negative=True)
    assert by_name(parse(path, drop_negative=True, drop_missing=True)) == {"a>b": 2}


def test_a_dropped_row_spoils_no_mirrored_edge_and_counts_once(write):
    rows = "a,b,3,false\na,b,-1,false\nb,a,NA,false\nb,c,5,true\n"
    path = write("g.gdf", "edgedef>node1,node2,weight,directed\n" + rows)
    found = edges(tensor := mlcp_dask.read(path, drop_negative=True, drop_missing=True))
    assert {i + j: w for (i, _, j, _), w in found.items()} == {"ab": 3, "ba": 3, "bc": 5}
    assert {f"{NEGATIVE}: 1", f"{MISSING}: 1"} <= set(tensor.reading.notes)


def test_a_sample_stops_early(save, monkeypatch):
    monkeypatch.setattr(graphs_as_layers, "SAMPLE_EDGES", 3)
    parsed = parse(save(nx.path_graph(9, nx.DiGraph)), sampling=True)
    assert len(parsed.edges) == 3 and "the sample ends" in parsed.notes


def test_ids_and_labels_that_cannot_match_nodes_are_refused(write):
    first = write("a.gdf", "nodedef>name,label\n1,Ann\n2,Ann\nedgedef>node1,node2\n1,2\n")
    second = write("b.gdf", "nodedef>name,label\n1,Bo\n2,Ann\nedgedef>node1,node2\n1,2\n")
    with pytest.raises(MlcpError, match=r"id 1 is 'Ann' in one graph and 'Bo'.*'Ann' twice"):
        parse([first, second])


def test_what_igraph_writes(tmp_path):
    igraph = pytest.importorskip("igraph", reason="igraph is GPL, so no extra installs it")
    graph = igraph.Graph([(0, 1), (1, 0), (2, 1)], edge_attrs={"weight": [1.5, 2, 4]})
    graph.vs["name"] = ["a", "b & c", "d"]
    expected = {"a>b & c": 3.5, "b & c>a": 3.5, "d>b & c": 4, "b & c>d": 4}
    for suffix in ("graphml", "graphmlz", "gml"):
        graph.write(str(path := tmp_path / f"g.{suffix}"))
        assert by_name(parse(path)) == expected


@pytest.fixture
def n_in_runs(monkeypatch):
    """Let small files have runs, and count the edges that are read in them."""
    counts, require_room = [], Graph.require_room

    def counted(graph, count):
        require_room(graph, count)
        counts.append(count)

    monkeypatch.setattr(Graph, "require_room", counted)
    monkeypatch.setattr(runs, "FEWEST_ROWS", 3)
    monkeypatch.setattr(edge_collector, "_PIECE_ROWS", 70)
    for module in (runs, xml_stream):
        monkeypatch.setattr(module, "HEAD_BYTES", 2000)
    return lambda: sum(counts)


def write_dl(graph, path):
    rows = (f'"{i}" "{j}" {w or ""}\n' for i, j, w in graph.edges(data="weight"))
    header = f"dl n={len(graph)} format=edgelist1 labels embedded\ndata:\n"
    path.write_text(header + "".join(rows), encoding="utf-8")


ALL_WRITERS = WRITERS | {"net": nx.write_pajek, "dl": write_dl}


def long_graph(kind=nx.MultiDiGraph):
    graph = kind()
    graph.add_nodes_from((f"Zoë {node}", {"club": f"club {node % 3}"}) for node in range(90))
    for at in range(400):
        values = {"layer": ["air", "R&D", "by rail"][at % 3], "sort": "ab"[at % 2]}
        weight = {"weight": at / 8 + 1} if at % 7 else {}
        graph.add_edge(f"Zoë {at % 90}", f"Zoë {at * at % 83}", **weight, **values)
    return graph


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.MultiGraph])
@pytest.mark.parametrize("suffix", ALL_WRITERS)
def test_runs_are_read_as_their_rows_are(suffix, kind, tmp_path, n_in_runs, monkeypatch):
    ALL_WRITERS[suffix](graph := long_graph(kind), path := tmp_path / f"long.{suffix}")
    in_runs = parse(path)
    assert n_in_runs() > 200
    if graph.is_directed():
        assert sum(in_runs.edges.values()) == graph.size("weight")
    monkeypatch.setattr(runs, "FEWEST_ROWS", 10**6)
    assert parse(path) == in_runs


@pytest.mark.parametrize("suffix", ALL_WRITERS)
def test_a_fault_among_runs_names_its_line(suffix, tmp_path, n_in_runs):
    graph = long_graph()
    graph.add_edge("Zoë 70", "Zoë 1", weight=-2.5)
    ALL_WRITERS[suffix](graph, path := tmp_path / f"long.{suffix}")
    before = path.read_text(encoding="utf-8").partition("-2.5")[0]
    start = before.rindex("edge ") if suffix in ("graphml", "gexf", "gml") else len(before)
    line = before.count("\n", 0, start) + 1
    with pytest.raises(MlcpError, match=rf"line {line}: the weight -2\.5 is negative"):
        parse(path)
    assert n_in_runs()


@pytest.mark.parametrize("fault", ['target=" "', 'target="b"><data key="source_layer">x</data'])
def test_a_fault_in_an_edge_that_waited_names_its_line_before_a_later_one(fault, tmp_path):
    good = "<edge source='a' target='b'/>\n"
    bad = f'<edge source="a" {fault}></edge>\n'
    later = "<edge source='a' target='b' weight='-1'/>"
    (path := tmp_path / "g.graphml").write_text(XML[0].format(good * 36 + bad + good * 9 + later))
    with pytest.raises(MlcpError, match=r"line 37: (an id is empty|the edge has only one)"):
        parse(path)


XML = (
    '<graphml><graph edgedefault="directed">{}</graph></graphml>',
    '<edge source="a" target="b"/>\n',
)
GML = "graph [ directed 1\n{}]", "edge [ source a target b ]\n"


@pytest.mark.parametrize(
    ("suffix", "around", "expected"),
    [
        ("graphml", "<!--{}-->", {"a>b": 400}),
        ("graphml", "<![CDATA[{}]]>", {"a>b": 400}),
        ("graphml", "<?note {}?>", {"a>b": 400}),
        ("graphml", '<data key="drawing"><graph>{}</graph></data>', {"a>b": 400}),
        (
            "graphml",
            '<node id="a"><graph edgedefault="undirected">{}</graph></node>',
            {"a>b": 600, "b>a": 200},
        ),
        ("gml", 'comment "\n{}"\n', {"a>b": 400}),
        ("gml", "drawing [\n{}]\n", {"a>b": 400}),
    ],
)
def test_what_only_looks_like_a_run_is_not_one(suffix, around, expected, tmp_path, n_in_runs):
    document, edge = XML if suffix == "graphml" else GML
    path = tmp_path / f"graph.{suffix}"
    path.write_text(document.format(edge * 200 + around.format(edge * 200) + edge * 200))
    assert parse(path).short == expected
    assert n_in_runs()


def test_the_defaults_of_a_dtd_hold_for_every_edge(tmp_path, n_in_runs):
    document, edge = XML
    dtd = '<!DOCTYPE graphml [<!ATTLIST edge weight CDATA "2">]>'
    (path := tmp_path / "graph.graphml").write_text(dtd + document.format(edge * 200))
    assert parse(path).short == {"a>b": 400}
