"""Names files never shift a name by one in silence."""

import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.ingest.declared_ids import id_warnings, resolve
from mlcp_dask.readers.parsing.names import declare
from mlcp_dask.runtime.memory import LIBRARY_BYTES, Budget
from mlcp_dask.store.ids import encode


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


@pytest.fixture
def table(write):
    """Return the columns that some names give to the ids that edges use, and the warnings."""

    def table(names, *ids, budget=None):
        names = write("names.txt", names) if isinstance(names, str) else names
        found, warnings = encode(pa.array([str(id_) for id_ in ids]))[0], []
        declared = declare(names, "node_names", None, warnings, budget)
        labels = resolve(found, declared, None, "node")[0]
        columns = labels.columns() | labels.attribute_columns(labels.columns())
        warnings += id_warnings("edges", "node", found, declared, labels)
        return {name: values.to_pylist() for name, values in columns.items()} | (
            {"warnings": warnings} if warnings else {}
        )

    return table


PEOPLE = {"id": [1, 2], "name": ["Ann Oak", "Bo"], "age": [31, 40]}


@pytest.mark.parametrize(
    "names",
    [
        "Id,Label,age\n2,Bo,40\n1,Ann Oak,31\n",
        "age\tname\tid\n40\tBo\t2\n31\tAnn Oak\t1\n",
        "user_id,fullName,age\n2,Bo,40\n1,Ann Oak,31\n",
        "number,name,age\n2,Bo,40\n1,Ann Oak,31\n",
        ",id,name,age\n0,2,Bo,40\n1,1,Ann Oak,31\n",
        '"id" "name" "age"\n"1" 2 "Bo" 40\n"2" 1 "Ann Oak" 31\n',
        "People\n\nid;name;age;;\n2;Bo;40;;\n1;Ann Oak;31;;\n",
        pd.DataFrame(PEOPLE)[::-1],
        pd.DataFrame(PEOPLE).set_index("id"),
        pd.DataFrame(PEOPLE).set_index("name"),
        pd.DataFrame(PEOPLE).astype({"id": float, "name": "category", "age": "Int32"}),
    ],
    ids=range(11),
)
def test_further_columns_are_attributes(table, names):
    assert table(names, 1, 2) == PEOPLE


def test_attributes_follow_their_rows_however_the_edges_refer_to_them(table):
    names = "id,name,age\nz,Ann,31\ny,Bo,40\n"
    assert table(names, "y") == {"id": ["y", "z"], "name": ["Bo", "Ann"], "age": [40, 31]}
    assert table(names, 0, 1) == {"id": [0, 1], "name": ["Ann", "Bo"], "age": [31, 40]}
    assert table(names, "Bo") == {"id": ["Ann", "Bo"], "id_attribute": ["z", "y"], "age": [31, 40]}
    assert table("id,age\n2,40\n1,31\n", "1.0", "2.0") == {"id": [1, 2], "age": [31, 40]}


def test_columns_in_any_order(table):
    cells = {"nodeID": "7", "nodeLabel": "Le Havre", "nodeLat": "49.5", "nodeLong": "0.1"}
    for order in itertools.permutations(cells):
        names = " ".join(order) + "\n" + " ".join(cells[each] for each in order)
        assert list(table(names, 7).values()) == [[7], ["Le Havre"], [49.5], [0.1]]
    assert table("nodeX nodeY nodeID\n0.5 2 7\n", 7) == {"id": [7], "nodeX": [0.5], "nodeY": [2]}


def test_headers_of_other_words(table):
    assert table("name,club\nb,x\na,y\n", "a") == {"id": ["a", "b"], "club": ["y", "x"]}
    assert table("country,gdp\nFRA,3\nITA,2\n", "FRA") == {"id": ["FRA", "ITA"], "gdp": [3, 2]}
    assert table("no,port\n2,Hull\n1,Bari\n", 1, 2) == {"id": [1, 2], "name": ["Bari", "Hull"]}
    [warning] = table("iso,country\nFRA,France\nITA,Italy\n", "FRA", "ITA")["warnings"]
    assert "only the first, 'iso', has no edge" in warning


@pytest.mark.parametrize(
    "names",
    [
        "Wealth,,\n,,\ncountry,gdp,bloc\nFRA,3,x\nITA,2,x\n",
        "sep=;\ncountry;gdp;bloc;\nFRA;3;x;\nITA;2;x;\n",
        "bloc,gdp,country\nx,3,FRA\nx,2,ITA\n",
        "nodeID gdp bloc\nFRA 3 x\nITA 2 x\n".replace(" ", "\xa0"),
    ],
    ids=range(4),
)
def test_tables_as_spreadsheets_and_web_pages_leave_them(table, names):
    assert table(names, "FRA") == {"id": ["FRA", "ITA"], "gdp": [3, 2], "bloc": ["x", "x"]}


def test_types_of_attributes(table):
    columns = table("id;zip;mass;lat\n1;007;1,5;3\n2;120;NA;4\n", 1, 2)
    assert (columns["zip"], columns["lat"]) == (["007", "120"], [3, 4])
    np.testing.assert_equal(columns["mass"], [1.5, np.nan])


def test_a_quoted_field_spans_lines_but_a_stray_quote_does_not(table):
    assert table('id,name,note\n1,Ann,"a\n2,b"\n', 1)["note"] == ["a\n2,b"]
    assert table('id,name\n1,"Ann\n2,Bo\n3,"Cy"\n', 1)["name"] == ["Ann", "Bo", "Cy"]


def test_bad_tables(table):
    assert "line 2 has more fields" in table("id a b\n1 New York 3\n", 1)["warnings"][0]
    with pytest.raises(MlcpError, match="line 4: the id is empty"):
        table("id,name\n1,a\n\n,b\n", 1)
    with pytest.raises(MlcpError, match="node_names, row 1: the id is empty"):
        table(pd.DataFrame({"id": [1, None]}), 1)
    with pytest.raises(MlcpError, match=r"too small for the columns of .*names\.txt"):
        table(f"id,note\n1,{'x' * 9000}\n", 1, budget=Budget(LIBRARY_BYTES + 9000, 1))


def test_a_series_maps_its_index_to_names(table):
    names = pd.Series(["Bo", None], [2, 1])
    assert table(names, 1, 2) == {"id": [1, 2], "name": ["1", "Bo"]}


def test_the_tables_of_a_tensor_and_of_a_result_serve_as_names(write, tmp_path):
    edges = write("edges.csv", "source,target,layer\n=a,x,1\nb,x,2\nb,-y,2\n")
    nodes = "id,name,lat,lon,age\n=a,@Ann,1.5,2,31\nb,Bo,NA,NA,40\nx,X,0,0,1\n-y,Y,0,1,2\n"
    layers = write("layers.csv", "id,name,mode\n1,Tube,rail\n2,Tram,rail\n")
    first = mlcp_dask.read(
        edges, node_names=write("nodes.csv", nodes), layer_names=layers, two_mode=True
    )
    assert first.nodes["age"].tolist() == [2, 31, 40, 1]
    assert first.layers["mode_attribute"].tolist() == ["rail", "rail"]
    again = mlcp_dask.read(edges, node_names=first.nodes, layer_names=first.layers)
    pd.testing.assert_frame_equal(again.nodes, first.nodes)
    pd.testing.assert_frame_equal(again.layers, first.layers)
    mlcp_dask.detect(first).save(tmp_path / "result")
    saved = mlcp_dask.read(edges, node_names=tmp_path / "result/nodes.csv").nodes
    pd.testing.assert_frame_equal(saved[["id", "name"]], first.nodes[["id", "name"]])
    assert sorted(saved["rank"]) == [1, 2, 3, 4]


def test_a_column_of_two_modes(write):
    names = write("nodes.csv", "id,label,mode\n1,Bee,source\n2,Rose,target\n")
    assert declare(names, "node_names", None, []).keyed[0].mode.to_pylist() == ["source", "target"]


@pytest.mark.parametrize(
    "names", ['"","x"\n"1","a"\n"2","b"\n"3","c"\n', ",0\n1,a\n2,b\n3,c\n", "c\t3\na\t1\nb\t2\n"]
)
def test_saved_vectors_and_ids_after_their_names(named, names):
    assert named("1,2\n", names) == {1: "a", 2: "b", 3: "c"}


def test_names_in_a_binary_table_are_refused_for_what_they_are(named):
    with pytest.raises(MlcpError, match="Save it as CSV"):
        named("1,2\n", pd.DataFrame({"name": ["a", "b"]}).to_parquet())


@pytest.mark.parametrize(
    "row", ["Al,Bo B,Cy\n", '"Al";"Bo B";"Cy";', "# regions\nAl\tBo B\tCy\n\n", 'Al "Bo B" Cy']
)
def test_names_in_one_row(named, row):
    assert named("1,3\n", row) == {1: "Al", 2: "Bo B", 3: "Cy"}


def test_what_is_no_row_of_names(named, write):
    assert named("1,1\n", "1,Al\n") == {1: "Al"}
    with pytest.raises(MlcpError, match="line 1: field 2 is empty"):
        named("1,3\n", "Al,,Cy\n")
    layer = declare(write("layers.txt", "Trade in goods\n"), "layer_names", None, [])
    assert len(layer.numbered) == 1
