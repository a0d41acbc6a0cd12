"""Edge tables and matrices in the files of R and Stata."""

import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from unstored import cells, edges_of, listed, opened

from mlcp_dask import MlcpError
from mlcp_dask.readers.formats.matrices.r_stata_objects import r_content
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources

rdata = pytest.importorskip("rdata")

M = np.array([[0, 2.0, 1], [3, 0, 0], [0, 4, 0]])
NAMES = ["ann", "bob", "cy"]
EDGES = edges_of(M, NAMES)
TABLE = pd.DataFrame(
    [(i, j, w) for (i, _, j, _), w in EDGES.items()], columns=["from", "to", "weight"]
).astype({"from": object, "to": object})
RING = edges_of(np.roll(np.eye(3), 1, axis=1), NAMES)
FROM_R = Path(__file__).parent / "from_r"  # see make.R there
TABLES = FROM_R / "tables.rda"


def r_array(values, *dimnames):
    """An array with dimnames, as rdata's objects. Its writer makes none."""
    from rdata.conversion import convert_python_to_r_object as convert
    from rdata.conversion.to_r import build_r_list

    array = convert(values)
    symbol = convert({"a": 1}).attributes.tag
    symbol.value.value = b"dimnames"
    names = convert([np.array(each) for each in dimnames])
    array.attributes.value = array.attributes.value[0], build_r_list([(symbol, names)])
    return array


def test_tables_of_edges(tmp_path):
    people = pd.DataFrame({"id": [1.0, 2, 3], "age": [3.0, 4, 5]})
    rdata.write_rda(tmp_path / "net.RData", {"people": people, "links": TABLE})
    rdata.write_rds(tmp_path / "net.rds", TABLE)
    TABLE.rename(columns={"from": "source", "to": "target"}).to_stata(tmp_path / "net.dta")
    for path in tmp_path.iterdir():
        assert cells(path) == EDGES, path
    assert "not read: people" in opened(tmp_path / "net.RData").notes
    turned = cells(tmp_path / "net.rds", columns="target,source,weight")
    assert turned == edges_of(M.T, NAMES)


def test_errors_name_the_file(tmp_path):
    rdata.write_rds(path := tmp_path / "net.rds", TABLE.assign(weight=[1, -1, np.nan, 2]))
    with pytest.raises(MlcpError, match=r"net\.rds, row .*negative"):
        cells(path)
    assert len(cells(path, drop_negative=True, drop_missing=True)) == 2
    with pytest.raises(MlcpError, match="rest_of_world=True does not apply"):
        opened(path, rest_of_world=True)


def test_a_list_has_a_layer_for_each_item(tmp_path):
    expected = edges_of(M, NAMES, layer="may") | edges_of(M, NAMES, layer="june")
    rdata.write_rds(tmp_path / "tables.rds", {"may": TABLE, "june": TABLE})
    assert cells(tmp_path / "tables.rds") == expected
    rdata.write_rda(tmp_path / "matrices.rda", {"webs": {"may": M, "june": M.T}})
    found = cells(tmp_path / "matrices.rda")
    assert found == edges_of(M, "123", layer="may") | edges_of(M.T, "123", layer="june")
    assert cells(tmp_path / "matrices.rda", select="webs$may", n_layers=1) == edges_of(
        M, "123", layer=1
    )


def test_labelled_matrices(tmp_path):
    frame = pd.DataFrame(M, pd.Index(NAMES, object), NAMES).iloc[::-1]
    frame.to_stata(tmp_path / "m.dta")
    rdata.write_rds(tmp_path / "frame.rds", frame)
    data = rdata.conversion.convert_python_to_r_data(M)
    data.object = r_array(M[::-1], NAMES[::-1], NAMES)
    rdata.unparser.unparse_file(tmp_path / "matrix.rds", data)
    for path in tmp_path.iterdir():
        assert cells(path) == cells(path, format="matrix") == EDGES, path

    data.object = r_array(np.dstack([M, M.T]), NAMES, NAMES, ["may", "june"])
    rdata.unparser.unparse_file(tmp_path / "array.rds", data)
    expected = edges_of(M, NAMES, layer="may") | edges_of(M.T, NAMES, layer="june")
    assert cells(tmp_path / "array.rds") == expected


def test_na_is_missing(tmp_path):
    rdata.write_rds(path := tmp_path / "m.rds", np.ma.masked_equal(M.astype(np.int32), 3))
    with pytest.raises(MlcpError, match=r"cell \(2, 1\).*drop_missing=True"):
        cells(path, n_layers=1)
    assert list(listed(opened(path, n_layers=1, drop_missing=True))[1].values()) == [1]


def test_a_matrix_whose_columns_name_edges_is_a_table(tmp_path):
    data = rdata.conversion.convert_python_to_r_data(M)
    data.object = r_array(np.array([[1.0, 2], [2, 3], [7, 1]]), list("abc"), ["from", "to"])
    rdata.unparser.unparse_file(tmp_path / "edges.rds", data)
    assert {(i, j) for i, _, j, _ in cells(tmp_path / "edges.rds")} == {
        ("1", "2"),
        ("2", "3"),
        ("7", "1"),
    }


def test_every_class_of_the_package_matrix():
    path = FROM_R / "classes.rda"
    with connect(Resources(memory="1GB")) as runtime:
        found = r_content(File(str(path), path.name), Request.of(ReadOptions(), None, runtime))
    assert len({name.partition(".")[0] for name in found["held"]}) == 49
    for name, held in found["held"].items():
        plain = found["plain"][name]
        np.testing.assert_array_equal(held.data.todense(), plain, name)
        assert list(map(list, held.indexes.values())) == [
            list(labels) for labels in getattr(plain, "indexes", {}).values()
        ], name


def test_no_item_of_a_list_is_lost():
    m = np.array([[5, 2, 1], [3, 0, 6], [0, 4, 7]])
    layers = {"x": m, "x.2": np.triu(m, 1), "3": 2 * m}
    assert cells(TABLES, select="layers") == {
        edge: weight
        for layer, matrix in layers.items()
        for edge, weight in edges_of(matrix, NAMES, layer=layer).items()
    }
    assert cells(TABLES, select="twice") == {(i, "x", j, "y"): 1 for i, _, j, _ in RING}
    assert cells(TABLES, select="counts") == RING


def test_integers_of_64_bits():
    weighted = {"select": "typed", "columns": "source=from,target=to,weight=big"}
    with pytest.raises(MlcpError, match="weight is empty"):
        cells(TABLES, **weighted)
    assert list(cells(TABLES, **weighted, drop_missing=True).values()) == [5e9, 7]
    found = cells(TABLES, select="typed", columns="source=id,target=to")
    assert {edge[0] for edge in found} == {"9007199254740993", "9007199254740992", "-1"}
    matrix = cells(TABLES, select="big", n_layers=1, drop_missing=True)
    assert matrix == {("1", "1", "2", "1"): 5e9}


@pytest.mark.parametrize(
    ("column", "years"), [("day", ["1973", "1973", "1969"]), ("moment", ["1970", "1971", "1971"])]
)
def test_dates(column, years):
    columns = f"source=from,target=to,time={column}"
    found = cells(TABLES, select="typed", columns=columns, window="year")
    assert [layer for _, layer, _, _ in sorted(found)] == years


def test_a_column_of_another_class_is_named():
    with pytest.raises(MlcpError, match=r"tables\.rda: cannot read the column parts \(POSIXlt\)"):
        opened(TABLES, select="typed", columns="source=from,target=to,layer=parts")
    [warning] = opened(TABLES, select="odd").warnings
    assert "column weight that has the class score" in warning


def test_other_objects_are_named_and_do_no_harm():
    source = opened(path := FROM_R / "workspace.rda")
    assert listed(source)[0] == RING
    assert (
        "not read: graph (igraph), nodes (vector), adder (function), compiled (function), base "
        "(function), stats (function), bytes (raw), words (character matrix), ids (vector)"
    ) in source.notes
    with pytest.raises(MlcpError, match=r"workspace\.rda: cannot read graph \(igraph\)"):
        opened(path, select="graph")


ABC = {1: "ann", 2: "bob", 3: "cy"}


@pytest.mark.parametrize(
    ("labels", "options", "edges"),
    [
        ({"a": ABC}, {}, "ann>bob bob>cy cy>ann"),
        ({"a": {1: "ann"}, "b": {2: "bob"}}, {}, "ann>bob bob>3 3>ann"),
        ({"b": {1: "lee", 2: "lee"}}, {}, "lee_(1)>lee_(2) lee_(2)>3 3>lee_(1)"),
        ({"a": ABC, "b": {1: "cy", 2: "ann", 3: "bob"}}, {}, "ann>ann bob>bob cy>cy"),
        ({"a": {1: "2", 2: "3", 3: "4"}}, {}, "2>2 3>3 4>1"),
        ({"a": ABC}, {"two_mode": True}, "ann>2 bob>3 cy>1"),
    ],
)
def test_value_labels_hold_for_both_ends_unless_they_disagree(tmp_path, labels, options, edges):
    frame = pd.DataFrame({"a": [1, 2, 3], "b": [2.0, 3, 1]})
    frame.to_stata(path := tmp_path / "net.dta", write_index=False, value_labels=labels)
    found = cells(path, columns="source=a,target=b", **options)
    assert {f"{i}>{j}".replace(" ", "_") for i, _, j, _ in found} == set(edges.split())


def test_the_length_of_a_sequence_is_checked(tmp_path):
    frame = pd.DataFrame({"x": np.zeros(7)}, pd.RangeIndex(2, 9))
    rdata.write_rds(path := tmp_path / "m.rds", frame, compression=None)
    path.write_bytes(path.read_bytes().replace(struct.pack(">d", 7), struct.pack(">d", 3e7)))
    with pytest.raises(MlcpError, match="declares 30,000,000 values"):
        opened(path)
