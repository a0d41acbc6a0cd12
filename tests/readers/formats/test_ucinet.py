"""UCINET's DL."""

import pytest
from parsed import parse
from sample import LAYERS, MULTIPLEX, dense

import mlcp_dask
from mlcp_dask import MlcpError

ARCS = {"Ann>Bo": 1, "Cy Li>Ann": 1, "Cy Li>Bo": 1}
EDGES = {"Ann>Bo": 2, "Bo>Ann": 2, "Bo>Cy Li": 3, "Cy Li>Bo": 3}
LABELS = 'labels:\nAnn, Bo, "Cy Li"\n'


def test_matrices_equal_the_edge_list(write):
    cells = "\n".join(" ".join(map(str, layer.ravel())) for layer in LAYERS)
    path = write("a.dat", f"DL\nN=4 NM=3\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nDATA:\n{cells}")
    assert (dense(path) == MULTIPLEX).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{LABELS}data: 0 1 0 0 0 0\n1 1 0", ARCS),
        (f"diagonal absent\n{LABELS}data:\n1 0\n0 0\n1 1", ARCS),
        ("row labels:\nAnn\nBo\nCy Li\ndata:\n0 1 0\n0 0 0\n1 1 0", ARCS),
        (f'row {LABELS}col labels:\nBO "cy li" ANN\ndata:\n1 0 0\n0 0 0\n1 0 1', ARCS),
        ('labels embedded\ndata:\nAnn Bo "Cy Li"\n"Cy Li" 1 1 0\nBo 0 0 0\nAnn 0 1 0', ARCS),
        (f"format=edgelist1\n{LABELS}data:\n1 2\n3,1\n3 2 1", ARCS),
        ('format=el1 labels embedded:\ndata:\nAnn Bo\n"Cy Li" ann\n"Cy Li" Bo', ARCS),
        (f"format=nodelist1\n{LABELS}data:\n1 2\n2\n3 1 2", ARCS),
        (f"format=nodelist1b\n{LABELS}data:\n1 2\n0\n2 1 2", ARCS),
        (f"format=lowerhalf\n{LABELS}data:\n0\n2 0\n0 3 0", EDGES),
        (f"format=upperhalf diagonal=absent\n{LABELS}data:\n2 0\n3", EDGES),
    ],
)
@pytest.mark.parametrize("size", ["n=3", "nr=3, nc=3"])
def test_each_layout(write, size, text, expected):
    parsed = parse(write("a.txt", f"dl {size} {text}"))
    assert (parsed.short, len(parsed.nodes)) == (expected, 3)


def test_a_square_matrix_whose_embedded_labels_differ_has_two_modes(write):
    parsed = parse(write("a.dl", "dl nr=2 nc=2 labels embedded data:\nx y\na 0 1\nb 2 0"))
    assert parsed.short == {"a>y": 1, "b>x": 2}
    assert parsed.column("mode") == ["row", "row", "column", "column"]


def test_lists_for_several_layers(write):
    text = "dl n=2, nm=3 format=edgelist1\nmatrix labels:\nwork play rest\ndata:\n1 2 4\n!\n2 1\n"
    parsed = parse(write("a.dl", text))
    assert parsed.short == {"1>2 1": 4, "2>1 2": 1}
    assert list(parsed.layers.values()) == ["work", "play", "rest"]


def test_rows_and_columns_are_two_modes_even_with_the_same_labels(write):
    parsed = parse(write("a.dl", "dl nr=2 nc=1 format=edgelist2 labels embedded data:\nx x\ny x 2"))
    assert parsed.short == {"1>3": 1, "2>3": 2}
    assert parsed.column("name") == ["x", "y", "x"]
    assert parsed.column("mode") == ["row", "row", "column"]
    square = write("b.dl", "dl n=1 data: 5")
    assert parse(square, two_mode=True).short == {"row 1>column 1": 5}


def test_files_are_layers_whose_nodes_meet_by_label(write):
    files = [
        write("asks.dl", "dl n=2 labels: Ann Bo\ndata: 0 1 0 0"),
        write("pays.dl", "dl n=2 labels: Bo Ann\ndata: 0 1 0 0"),
    ]
    assert parse(files).short == {"Ann>Bo asks": 1, "Bo>Ann pays": 1}


def test_signed_and_missing_cells_can_be_dropped(write):
    path = write("a.dl", "dl n=2 data:\nna 2\n-1 .")
    assert parse(path, drop_negative=True, drop_missing=True).short == {"1>2": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n=2000000000 data:", "too small for N=2,000,000,000"),
        ("n=2 nm=2000000000 data:", "too small for N=2, NM=2,000,000,000"),
        ("n=2\ndata:\n0 1 1", "line 3: the data end before"),
        ("n=1\ndata:\n1\n1", "line 4: the data go on"),
        ("n=2 format=edgelist1\ndata:\n1 3", "line 3: the id 3 is not between 1 and 2"),
        ("n=1 format=edgelist1 labels embedded\ndata:\na b", "line 3: the label 'b' is one more"),
        ("n=3\nlabels:\na b\ndata:", "2 row labels for a size of 3"),
        ("n=2 format=blockmatrix", "line 1: the format blockmatrix is not one of"),
        ("n=2\ndatafile=other.txt", "line 2: 'datafile' is not a keyword"),
        ("data: 1", "must give N"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(MlcpError, match=message):
        parse(write("a.dl", f"dl {text}"), memory="1GB")


@pytest.mark.parametrize("labels", ["", "labels: Ann Bo\n", "row labels: a b\ncol labels: c d\n"])
def test_two_modes_on_request(write, labels):
    tensor = mlcp_dask.read(write("a.dl", f"dl n=2\n{labels}data:\n1 2\n0 3\n"), two_mode=True)
    mode = tensor.nodes.set_index("id")["mode"]
    edges = tensor.to_pandas()
    assert tensor.n_nodes == 4 and sorted(edges["weight"]) == [1, 2, 3]
    assert set(mode[edges["source"]]) == {"row"} and set(mode[edges["target"]]) == {"column"}
