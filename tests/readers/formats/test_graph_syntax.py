"""The syntax of GraphML, GEXF, GML and GDF, beyond what NetworkX writes."""

import pytest
from parsed import parse

from mlcp_dask import MlcpError


def graphml(body, keys="", direction="directed"):
    return f'<graphml>{keys}\n<graph edgedefault="{direction}">\n{body}\n</graph></graphml>'


def test_graphml_defaults_own_directions_and_nested_graphs(write):
    keys = '<key id="w" for="edge" attr.name="Weight"><default>2</default></key>'
    body = """<edge source="a" target="b"/>
        <edge source="b" target="c" directed="false"><data key="w">5</data></edge>
        <node id="a"/><node id="b"><graph edgedefault="undirected">
            <node id="c"/><edge source="a" target="c"/></graph></node>"""
    parsed = parse(write("g.graphml", graphml(body, keys)))
    assert parsed.short == {"a>b": 2, "b>c": 5, "c>b": 5, "a>c": 2, "c>a": 2}
    assert not parsed.warnings


def test_parallel_undirected_edges_are_summed_whichever_way_they_run(write):
    body = '<edge source="a" target="b"/><edge source="b" target="a"/>'
    path = write("g.graphml", graphml(body, direction="undirected"))
    assert parse(path).short == {"a>b": 2, "b>a": 2}


def test_the_graphs_of_one_document_are_layers(write):
    graphs = "".join(
        f"""<graph id="{name}" edgedefault="directed">
        <node id="{name}0"><data key="label">{first}</data></node>
        <node id="{name}1"><data key="label">{second}</data></node>
        <edge source="{name}0" target="{name}1"/></graph>"""
        for name, first, second in (("asks", "Ann", "Bo"), ("pays", "Bo", "Cy"))
    )
    parsed = parse(write("g.xml", f"<graphml>{graphs}</graphml>"))
    assert parsed.short == {"Ann>Bo asks": 1, "Bo>Cy pays": 1}
    assert "matched by label" in parsed.notes


def numbered(write, layer, **columns):
    """An edge from the first node to the second, as igraph writes it."""
    nodes = "".join(
        f'<node id="n{at}">'
        + "".join(f'<data key="{key}">{values[at]}</data>' for key, values in columns.items())
        + "</node>"
        for at in (0, 1)
    )
    return write(f"{layer}.graphml", graphml(nodes + '<edge source="n0" target="n1"/>'))


@pytest.mark.parametrize(
    ("air", "rail"),
    [
        ({"id": "ab"}, {"id": "ba"}),
        ({"id": "ab"}, {"name": "ba"}),
        ({"id": "ab", "label": "xx"}, {"id": "ba", "label": "xx"}),
        ({"id": "01", "label": "ab"}, {"id": "01", "label": "ba"}),
    ],
)
def test_layers_meet_by_the_ids_that_igraph_kept(write, air, rail):
    files = [numbered(write, "air", **air), numbered(write, "rail", **rail)]
    assert parse(files).short == {"a>b air": 1, "b>a rail": 1}
    assert parse(files[0]).short == {"n0>n1": 1}


def test_numbered_nodes_meet_the_ids_of_another_writer(write):
    body = '<node id="b"><data key="id">a</data></node><edge source="b" target="a"/>'
    files = [numbered(write, "air", id="ab"), write("rail.graphml", graphml(body))]
    assert parse(files).short == {"a>b air": 1, "b>a rail": 1}


def test_nodes_that_meet_only_by_their_place_get_a_warning(write):
    parsed = parse([numbered(write, "air", code="ab"), numbered(write, "rail", code="ba")])
    assert "by their place" in parsed.warnings and "'code'" in parsed.warnings


def test_nodes_and_edges_may_share_the_id_of_a_key(write):
    keys = '<key id="0" for="node" attr.name="town"/><key id="0" for="edge" attr.name="layer"/>'
    body = """<node id="a"><data key="0">Oslo</data></node>
        <edge source="a" target="a"><data key="0">air</data></edge>"""
    parsed = parse(write("g.graphml", graphml(body, keys)))
    assert (parsed.short, parsed.nodes) == ({"a>a air": 1}, {"a": {"town": "Oslo"}})


def test_declared_layers_keep_their_names_and_need_no_edges(write):
    body = """<data key="layers">{"1": "rail", "2": null}</data>
        <edge source="a" target="b"><data key="layer">1</data></edge>"""
    assert parse(write("g.graphml", graphml(body))).layers == {"1": "rail", "2": "2"}


def test_yed_labels_and_nodes_that_are_not_listed(write):
    keys = '<key id="d" for="node" yfiles.type="nodegraphics"/>'
    body = """<node id="n0"><data key="d"><y:ShapeNode><y:NodeLabel>Ann</y:NodeLabel>
        </y:ShapeNode></data></node><edge source="n0" target="n1"/>"""
    parsed = parse(write("g.graphml", graphml(body, keys)))
    assert parsed.nodes == {"n0": {"name": "Ann"}, "n1": {"name": "n1"}}
    assert "does not list the node 'n1'" in parsed.warnings


def test_an_edge_that_lacks_the_weight_of_the_others(write):
    body = '<edge source="a" target="b"><data key="weight">3</data></edge>'
    path = write("g.graphml", graphml(body + '<edge source="b" target="c"/>'))
    parsed = parse(path)
    assert parsed.short == {"a>b": 3, "b>c": 1} and "--drop-missing" in parsed.warnings
    assert parse(path, drop_missing=True).short == {"a>b": 3}


@pytest.mark.parametrize("encoding", ["utf-16", "iso-8859-5", "shift_jis"])
def test_xml_is_read_in_the_encoding_that_it_declares(write, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?>' + graphml('<edge source="Я" target="b"/>')
    parsed = parse(write("g.xml", text, encoding))
    assert (parsed.short, parsed.warnings) == ({"Я>b": 1}, "")


def test_gexf_directions_and_times(write):
    text = """<gexf><graph defaultedgetype="directed" mode="dynamic">
        <attributes class="edge"><attribute id="0" title="layer"><default>x</default></attribute>
        </attributes><edges>
        <edge source="a" target="b"/>
        <edge source="b" target="c" type="mutual" weight="2"/>
        <edge source="c" target="a" weight="9"><attvalues><attvalue for="0" value="y"/>
            <attvalue for="weight" value="1" start="2001"/>
            <attvalue for="weight" value="3" start="2002"/></attvalues></edge>
        </edges></graph></gexf>"""
    parsed = parse(write("g.gexf", text))
    assert parsed.short == {"a>b x": 1, "b>c x": 2, "c>b x": 2, "c>a y": 4}
    assert "changes with time" in parsed.warnings


def test_gml_with_comments_long_strings_and_a_late_direction(write):
    text = """Creator "me" # graph [
        graph [ node [ id 1 label "Ann &amp;
            #Bo" graphics [ x 1 ] ] node [ id 2 ]
          edge [ source 1 target 2 value 2.5 graphics [ weight 9 ] ] directed 1 ]
        graph [ name "second" edge [ source 2 target 1 ] ]"""
    parsed = parse(write("g.gml", text))
    assert parsed.short == {"1>2 1": 2.5, "2>1 second": 1, "1>2 second": 1}
    assert parsed.nodes["1"] == {"name": "Ann & #Bo"}


@pytest.mark.parametrize("node", ["Port of Spain", "Port Said", "#1 [a]", '"Big" Jim'])
def test_gephi_quotes_no_id_in_gml(write, node):
    text = f"""graph\n[\nCreator "Gephi"\ndirected 1\nnode\n[\nid {node}\nlabel "{node}!"\n]
        edge\n[\nid 0\nsource {node}\ntarget Port\nvalue 2.0\n]\n]"""
    parsed = parse(write("g.gml", text))
    assert (parsed.short, parsed.nodes[node]) == ({f"{node}>Port": 2}, {"name": f"{node}!"})


def test_gml_ids_that_are_cut_to_the_same_word_get_a_warning(write):
    text = "graph [ node [ id Port of Spain ]\nnode [ id Port au Prince ] ]"
    assert "line 2: the node 'Port' is listed again" in parse(write("g.gml", text)).warnings


def test_a_backslash_in_gml_escapes_a_quote_or_ends_a_string(write):
    lines = [r'name "Bo \"B\""', r'name "5\" disk"', r'name "C:\"', r'name "D:\" town "Oslo"']
    nodes = "".join(f"node [ id {at}\n{line}\n]" for at, line in enumerate(lines))
    names = parse(write("g.gml", f"graph [ {nodes} ]")).column("name")
    assert names == ['Bo "B"', '5" disk', "C:\\", "D:\\"]


def test_graphml_under_the_suffix_of_gml(write):
    assert parse(write("g.gml", graphml('<edge source="a" target="b"/>'))).short == {"a>b": 1}


def test_gdf_quotes_and_defaults(write):
    text = """nodedef> name VARCHAR, label VARCHAR(32), home town VARCHAR default 'Rome'
        a,'O'Hara, Ann',Oslo
        b,"Bo ""B"" Li"
        edgedef> node1, node2, weight DOUBLE default 2, directed BOOLEAN
        a,b
        b,b,3,TRUE"""
    parsed = parse(write("g.gdf", text))
    assert parsed.short == {"a>b": 2, "b>a": 2, "b>b": 3}
    assert parsed.column("name") == ["O'Hara, Ann", 'Bo "B" Li']
    assert parsed.column("home town") == ["Oslo", "Rome"]


def test_gdf_tells_ids_with_a_hash_from_comments(write):
    text = "nodedef>name,label\n# 1,One\n#b,Bo\n# gone,Cy\nedgedef>node1,node2,weight,directed\n"
    parsed = parse(write("g.gdf", text + "# 1,#b,2,true\n#b,# 1,3,true\n"))
    assert parsed.short == {"# 1>#b": 2, "#b># 1": 3}
    assert parsed.nodes == {"# 1": {"name": "One"}, "#b": {"name": "Bo"}}
    assert "line 4 begins with '# ', and is left out as a comment (1 in all)" in parsed.warnings


def test_a_quote_in_gdf_that_is_never_closed_is_text(write):
    text = "nodedef>name,label,town,job\n't Hooft,\"Li, Bo\",'s-Gravenhage,''\nedgedef>node1,node2"
    nodes = parse(write("g.gdf", text + "\n't Hooft,'t Hooft")).nodes
    assert nodes == {"'t Hooft": {"name": "Li, Bo", "town": "'s-Gravenhage"}}


def test_among_many_defaults_those_with_a_role_count(write):
    names = [*(f"a{at}" for at in range(99)), "Seats", "Layer", "directed"]
    keys = "".join(f'<key id="{name}" for="edge"><default>1</default></key>' for name in names)
    columns = ",".join(f"{name} default 1" for name in names)
    for path in (
        write("g.graphml", graphml('<edge source="a" target="b"/>', keys)),
        write("g.gdf", f"edgedef>node1,node2,{columns}\na,b"),
    ):
        parsed = parse(path, weight="seats")
        assert parsed.short == {"a>b 1": 1} and "not used: a0, a1" in parsed.notes


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.graphml", '<!DOCTYPE graphml [\n<!ENTITY e "x">]><graphml/>', "line 2: .*entity 'e'"),
        ("g.gexf", '<!DOCTYPE gexf [<!ENTITY e SYSTEM "e.txt">]><gexf>&e;</gexf>', "entity 'e'"),
        ("g.graphml", graphml('<edge source="a" target="b"/>')[:-12], "line 4 .* cut short"),
        (
            "g.xml",
            '<!DOCTYPE graphml SYSTEM "d">' + graphml('<node id="a&e;"/>'),
            "3: .*entity 'e'",
        ),
        ("g.graphml", graphml('<edge source="a"/>'), "line 3: an id is empty or missing"),
        ("g.graphml", graphml("<hyperedge/>"), "line 3: a hyperedge"),
        ("g.graphml", graphml("", direction="both"), "line 2: edgedefault must be"),
        (
            "g.graphml",
            graphml("", '<key id="0" attr.name="a"/><key id="0" attr.name="b"/>'),
            "line 1: the attributes 'a' and 'b' are declared with the same id",
        ),
        (
            "g.gexf",
            '<gexf><attributes class="node"><attribute id="0"/><attribute id="0" title="b"/>',
            "line 1: the attributes '0' and 'b'",
        ),
        ("g.graphml", "<html/>", "line 1: the document is <html>"),
        ("g.gexf", "<gexf/>", "holds no graph"),
        ("g.gml", "graph [\nedge [ source 1 target 2 ]", "line 1: this \\[ is never closed"),
        ("g.gml", 'graph [\nnode [ label "a ]\n]', "line 2: a quote is never closed"),
        ("g.gml", "graph [\nedge [ source ] ]", "line 2: ']' is not a value for 'source'"),
        ("g.gdf", "nodedef>name,label\na,Li, Bo", "line 2: the row has 3 fields"),
        ("g.gdf", "edgedef>node1,node2,directed\na,b,up", "line 2: directed must be"),
    ],
)
def test_faults_are_named(write, name, text, message):
    with pytest.raises(MlcpError, match=message):
        parse(write(name, text))
