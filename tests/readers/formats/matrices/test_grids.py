"""Matrices that are written out in text and in sheets."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from helpers import edges, read_edges
from sample import SUPRA, A
from unstored import cells, edges_of, listed, opened

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning

NAMES = ["Uma Li", "Bo", "Zoë", "Al"]
M = np.array([[0, 2, 0, 1.5], [3, 0, 0, 4], [0, 5, 0, 0], [6, 0, 7, 0]])
FRAME = pd.DataFrame(M, NAMES, NAMES)
EDGES = edges_of(M, NAMES)
SYMMETRIC = edges_of([[0, 1, 0, 3], [1, 0, 2, 4], [0, 2, 0, 5], [3, 4, 5, 0]], "abcd")
WEB = pd.DataFrame([[0, 2, 1], [3, 0, 4]], ["oak", "elm"], ["bee", "fly", "ant"])
LAYERED = pd.MultiIndex.from_product([["rail", "air", "sea"], list("wxyz")])
SUPRA_EDGES = {
    ("wxyz"[i], ("rail", "air", "sea")[k], "wxyz"[j], ("rail", "air", "sea")[l]): A[i, j, k, l]
    for i, j, k, l in np.argwhere(A)
}
WAYS = {
    "plain": FRAME.to_csv(),
    "rows in another order": FRAME.iloc[[2, 0, 3, 1]].to_csv(),
    "a corner label": FRAME.to_csv(index_label="from/to"),
    "a corner that is a comment mark": FRAME.to_csv(index_label="#"),
    "European": FRAME.to_csv(sep=";", decimal=","),
    "blank cells": FRAME.replace(0, np.nan).to_csv(sep="\t"),
    "dashes": FRAME.replace(0, np.nan).to_csv(na_rep="-"),
    "R's write.table": FRAME.to_csv(sep=" ", index_label=False, quoting=2),
    "names in one row": FRAME.to_csv(index=False),
    "names in one column": FRAME.to_csv(header=False),
    "R's row numbers": FRAME.set_axis(range(1, 5)).to_csv(),
    "R's column names": FRAME.set_axis(["Uma.Li", "Bo", "Zoë", "Al"], axis=1).to_csv(),
    "columns in capitals": FRAME.rename(columns=str.upper).iloc[::-1].to_csv(),
    "a label on two lines": FRAME.to_csv().replace("Uma Li", '"Uma\nLi"'),
    "columns V1 to V4": FRAME.set_axis(["V1", "V2", "V3", "V4"], axis=1).to_csv(),
    "a title and a footnote": f"Who asks whom,,,,\n,,,,\n{FRAME.to_csv()},,,,\nFrom a survey,,,,\n",
    "comments": f"# wave 1, class 2\n{FRAME.to_csv()}% the end\n",
    "a delimiter at each end": FRAME.to_csv(lineterminator=",\n"),
    "totals": FRAME.assign(Total=FRAME.sum(axis=1))
    .T.assign(Total=lambda f: f.sum(axis=1))
    .T.to_csv(),
    "groups, and labels all round": ",,Staff,,Guests,,\n,,2,,2,,\n,,Uma Li,Bo,Zoë,Al,\n"
    "Staff,Uma Li,,2,,1.5,Uma Li\n"
    ",Bo,3,,,4,Bo\nGuests,Zoë,,5,,,Zoë\n,Al,6,,7,,Al\n,,Uma Li,Bo,Zoë,AL,\n",
}


@pytest.mark.parametrize("way", WAYS)
def test_a_labelled_matrix_needs_no_flag(write, way):
    source = opened(write("m.csv", WAYS[way]))
    assert listed(source)[0] == EDGES
    assert not source.modes and not source.warnings


def test_a_matrix_is_its_edge_list(write):
    rows = "".join(f"{i},{j},{weight}\n" for (i, _, j, _), weight in EDGES.items())
    matrix = mlcp_dask.read(write("m.csv", WAYS["blank cells"]))
    assert edges(matrix) == read_edges(write("e.csv", f"source,target,weight\n{rows}")) == EDGES
    assert "blank cells, read as no edge: 9" in matrix.reading.notes


@pytest.mark.parametrize("corner", ["", "id", "pupil"])
def test_numbers_as_labels(write, corner):
    ids = [31, 7, 120, 9]
    text = pd.DataFrame(M, ids, ids).iloc[::-1].to_csv(index_label=corner)
    assert cells(write("m.csv", text)) == edges_of(M, ids)
    text = pd.DataFrame(M, ids, [f"X{each}" for each in ids]).to_csv(index_label=corner)
    assert cells(write("r.csv", text)) == edges_of(M, ids)


def test_hashtags_are_labels(write):
    tags = ["#a", "#bb", "c", "#d"]
    assert cells(write("m.csv", pd.DataFrame(M, tags, tags).to_csv())) == edges_of(M, tags)


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c,d\na,0\nb,1,0\nc,0,2,0\nd,3,4,5,0\n",
        ",a,b,c,d\na,,,,\nb,1,,,\nc,0,2,,\nd,3,4,5,\n",
        ",a,b,c,d\na,,1,0,3\nb,,,2,4\nc,,,,5\nd,,,,\n",
        "  a b c\nb 1\nc 0 2\nd 3 4 5\n",
        "4\na\nb 1\nc 0 2\nd 3 4 5\n",
        "a,b,c,d\n0\n1,0\n0,2,0\n3,4,5,0\n",
        "a,b,c,d\n1\n0,2\n3,4,5\n",
    ],
)
def test_a_triangle_holds_both_ways(write, text):
    assert cells(write("m.txt", text), format="matrix") == SYMMETRIC


def test_a_triangle_of_zeros_is_directed_with_a_warning(write):
    with pytest.warns(MlcpWarning, match="undirected=True"):
        found = read_edges(write("m.csv", pd.DataFrame(np.tril(M), NAMES, NAMES).to_csv()))
    assert found == edges_of(np.tril(M), NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "0 1 0 3\n1 0 2 4\n0 2 0 5\n3 4 5 0\n",
        "4\n0 1 0 3\n1 0 2 4\n0 2 0 5\n3 4 5 0\n",
        "Ties among the four\n0,1,0,3\n1,0,2,4\n0,2,0,5\n3,4,5,0\n",
        "0\n1 0\n0 2 0\n3 4 5 0\n",
        ",,,\n1,,,\n0,2,,\n3,4,5,\n",
        ",1,,3\n1,,2,4\n,2,,5\n3,4,5,\n",
        "0,1,2,3\n0,1,0,3\n1,0,2,4\n0,2,0,5\n3,4,5,0\n",
        '"","V1","V2","V3","V4"\n"1",0,1,0,3\n"2",1,0,2,4\n"3",0,2,0,5\n"4",3,4,5,0\n',
    ],
)
def test_without_labels_ids_are_positions(write, text):
    number = dict(zip("abcd", "1234", strict=True))
    expected = {(number[i], "1", number[j], "1"): w for (i, _, j, _), w in SYMMETRIC.items()}
    assert cells(write("m.txt", text), n_layers=1) == expected


def test_a_bare_triangle_whose_diagonal_varies_may_have_none(write):
    assert (
        "taken for the diagonal"
        in opened(write("m.txt", "1\n0 2\n3 4 5\n"), n_layers=1).warnings[0]
    )


def test_a_small_triangle_may_be_chance(write):
    assert "write 0" in opened(write("m.csv", ",a,b,c\na,,1,2\nb,,,3\nc,,,\n")).warnings[0]


@pytest.mark.parametrize(
    "text", ["0 0,5\n1,5 0\n", "0;0,5\n1,5;0\n", "\t.5\n1.5\t\n", "0, 0.5\n1.5, 0\n"]
)
def test_delimiters_and_decimal_marks(write, text):
    assert cells(write("m.txt", text), n_layers=1, header=False) == edges_of(
        [[0, 0.5], [1.5, 0]], "12", layer=1
    )


def test_lines_can_be_skipped(write):
    assert cells(write("m.csv", "1,2,3,4,5\n" + WAYS["plain"]), skip_lines=1) == EDGES


def test_a_blank_row_is_a_node(write):
    assert cells(write("m.csv", ",,\n1,,\n,,2\n"), n_layers=1) == edges_of(
        [[0] * 3, [1, 0, 0], [0, 0, 2]], "123", layer=1
    )
    found = cells(write("m.csv", ",,2,\n,,,\n1,,,\n,,3,\n"), n_layers=1)
    assert found == {("1", "1", "3", "1"): 2, ("3", "1", "1", "1"): 1, ("4", "1", "3", "1"): 3}


@pytest.mark.parametrize(
    "text",
    [
        ",source,target,weight\n0,1,2,5\n1,2,3,6\n2,3,1,7\n",
        ",u_id,v_id,minutes\n0,0,2,5\n1,2,0,6\n2,3,1,0\n",
        ",from,to\nfirst,1,2\nsecond,2,3\n",
        "source,target,weight\n0,1,1\n1,0,1\n0,2,0\n",
        "x,y,z\n1,2,1\n2,3,1\n3,1,1\n",
        "person,club,years\nAl,3,1\nBo,4,0\nCy,3,2\n",
        "Al,1,2,1,5\nBo,1,3,1,5\nCy,2,3,2,1\nDi,2,1,1,1\n",
        "layer,source,target\nrail,1,2\nair,2,3\n",
        "id,n1,n2,n3,n4,n5,n6\n1,2,3,,,,\n2,1,,,,,\n3,1,2,4,,,\n4,1,,,,,\n",
        "who,whom,a,b,c,d,e,f\nAl,Bo,1,0,0,2,0,1\nBo,Cy,0,0,1,1,0,0\n",
        ",p,q,a,b,c,d\n0,16,8,0,0.5,1,0\n1,0,21,1,0,0,2\n2,14,0,0,0,2,1\n",
        "source,target,,,y\nf,5,g,10,0\nf,1,d,15,0\ng,4,a,17,0\n",
        "source,target,y,,x,z\nNA,1,17,g,150,0\n1,2,7,b,151,0\n",
        "Al,Bo\nBo,Cy\nCy,Al\n",
        "Al,Bo,1\nBo,Cy,2\nCy,Al,3\n",
    ],
)
def test_lists_of_edges_are_left_alone(write, text):
    try:
        said = opened(write("e.csv", text)).format
    except MlcpError as error:
        said = error.text
    assert "dense text" not in said and "--two-mode" not in said.split("\n")[0]


@pytest.mark.parametrize("web", [WEB, WEB.T, WEB.iloc[:, :2], WEB.rename_axis("plant")])
def test_other_labels_on_the_columns_are_another_mode(write, web):
    source = opened(write("web.csv", web.to_csv()))
    assert source.modes == ("row", "column") and not source.warnings
    assert listed(source)[0] == edges_of(web.to_numpy(), list(web.index), list(web.columns))


def test_two_modes_with_numbered_rows(write):
    clubs = pd.DataFrame(
        np.eye(6)[[4, 0, 2]], [1041, 1007, 1100], [f"club {at}" for at in range(6)]
    )
    assert cells(write("m.txt", clubs.to_csv(sep="\t", index_label=False))) == edges_of(
        clubs.to_numpy(), list(clubs.index), list(clubs)
    )


def test_a_mistake_among_two_modes_is_pointed_out(write):
    with pytest.raises(MlcpError, match="line 4, column 3: the weight 'few'"):
        cells(write("web.csv", WEB.T.to_csv().replace("4", "few")))


def test_two_modes_that_share_ids(write):
    path = write("m.csv", "0,2,1\n3,0,0\n")
    tensor = mlcp_dask.read(path, format="matrix", two_mode=True)
    assert tensor.nodes["mode"].tolist() == ["row"] * 2 + ["column"] * 3
    assert edges(tensor) == edges_of(
        [[0, 2, 1], [3, 0, 0]], ["row:1", "row:2"], [f"column:{j}" for j in "123"], 1
    )
    with pytest.raises(MlcpError, match="two_mode=True"):
        opened(path, format="matrix")
    assert opened(write("square.csv", WAYS["plain"]), two_mode=True).modes


def test_labels_in_doubt_give_a_warning_that_names_the_other_reading(write):
    short = write("short.csv", FRAME.set_axis(["UL", "B.", "Z.", "A."], axis=1).to_csv())
    assert "--n-layers 1" in opened(short).warnings[0]
    assert (
        cells(short, n_layers=1) == EDGES and "--two-mode" in opened(short, n_layers=1).warnings[0]
    )
    typo = opened(write("typo.csv", FRAME.rename(columns={"Bo": "Bob"}).to_csv()))
    assert "3 labels are on both" in typo.warnings[0] and len(typo.known_nodes) == 5
    mended = opened(write("typo.csv", FRAME.rename(columns={"Bo": "Bob"}).to_csv()), n_layers=1)
    assert listed(mended)[0] == EDGES and "'Bob' is taken for the row 'Bo'" in mended.warnings[0]
    twice = opened(
        write(
            "twice.csv",
            FRAME.rename({"Al": "Bo"}, columns=None).rename(columns={"Al": "Bo"}).to_csv(),
        )
    )
    assert listed(twice)[0] == edges_of(M, [*NAMES[:3], "Bo (2)"]) and "'Bo'" in twice.warnings[0]
    firm = opened(write("firm.csv", WAYS["plain"].replace("Al", "Total")))
    assert len(firm.known_nodes) == 4 and "is a node" in firm.warnings[0]


def test_names_by_position_still_replace_labels(write):
    tensor = mlcp_dask.read(write("m.csv", WAYS["rows in another order"]), node_names=list("pqrs"))
    assert tensor.nodes["name"].tolist() == list("pqrs") and edges(tensor) == edges_of(M, "1234")


def test_labelled_supra_adjacency_matrices(write, tmp_path):
    frame = pd.DataFrame(SUPRA, LAYERED, LAYERED)
    named = frame.rename_axis(index=["layer", "node"], columns=["layer", "node"])
    swapped = named.swaplevel().swaplevel(axis=1).sort_index()
    named.to_excel(tmp_path / "merged.xlsx")
    assert cells(tmp_path / "merged.xlsx") == SUPRA_EDGES
    for each in (frame, named, swapped):
        assert cells(write("m.csv", each.to_csv())) == SUPRA_EDGES
    for template in ("{1}_{0}", "{0}.{1}"):
        labels = [template.format(*pair) for pair in LAYERED]
        text = pd.DataFrame(SUPRA, labels, labels).iloc[::-1].to_csv()
        assert cells(write("m.csv", text), n_layers=3) == SUPRA_EDGES
    source = opened(write("m.csv", frame.droplevel(0).droplevel(0, axis=1).to_csv()))
    number = {"rail": "1", "air": "2", "sea": "3"}
    assert listed(source)[0] == {
        (i, number[k], j, number[l]): w for (i, k, j, l), w in SUPRA_EDGES.items()
    }
    assert "--n-layers 3" in source.warnings[0]
    with pytest.raises(MlcpError, match="holds 3 layers, which does not fit n_layers=2"):
        opened(write("m.csv", named.to_csv()), n_layers=2)


def test_rows_of_a_supra_matrix_meet_columns_even_if_labels_are_no_ids(write):
    path = write("m.csv", WAYS["rows in another order"])
    assert cells(path, n_layers=2) == cells(
        write("b.csv", FRAME.to_csv(header=False, index=False)), n_layers=2
    )


def test_a_file_or_a_sheet_for_each_layer(write, tmp_path):
    other = FRAME.T.iloc[[3, 1, 0], [1, 0, 3]]
    expected = edges_of(M, NAMES, layer="ask") | edges_of(
        other.to_numpy(), list(other.index), list(other), "tell"
    )
    write("waves/ask.csv", FRAME.to_csv())
    write("waves/tell.tsv", other.to_csv(sep="\t"))
    with pd.ExcelWriter(book := tmp_path / "waves.xlsx") as writer:
        pd.DataFrame(["Collected in May"]).to_excel(
            writer, sheet_name="about", index=False, header=False
        )
        FRAME.to_excel(writer, sheet_name="ask", startrow=2, startcol=1)
        other.replace(0, np.nan).to_excel(writer, sheet_name="tell")
    assert cells(tmp_path / "waves") == cells(book) == cells(book, select="tell,ask") == expected
    assert cells(book, select="ask") == EDGES
    assert any(note.endswith("no matrix: about") for note in opened(book).notes)
    with pytest.raises(MlcpError, match="n_layers=3"):
        opened(book, n_layers=3)


def test_negative_and_missing_cells(write):
    path = write("m.csv", ",a,b,c\na,0,-1,2\nb,NA,0,3\nc,4,0,0\n")
    with pytest.raises(MlcpError, match=r"line 2, column 3: .* negative.*drop_negative=True"):
        cells(path)
    with pytest.raises(MlcpError, match=r"line 3, column 2: .*drop_missing=True"):
        cells(path, drop_negative=True)
    found, counts = listed(opened(path, drop_negative=True, drop_missing=True))
    assert sorted(found.values()) == [2, 3, 4] and list(counts.values()) == [1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,0,1,2\nb,1,0\nc,4,0,0\n", "line 3: row 2 has 2 numbers"),
        (",a,b,c\na,0,1,2\nb,1,0,1,9\nc,4,0,0\n", "line 3: row 2 has 4 numbers"),
        (",a,b,c\na,0,1,2\nb,1,0,1_0\nc,4,0,0\n", "line 3, column 4: the weight '1_0'"),
        (",a,b,c\na,0,1,2\nb,1,0,1\n,4,0,0\n", "line 4: the row has no label"),
        (",a,,c\na,0,1,2\nb,1,0,1\nc,4,0,0\n", "column 3 has no label"),
        ("0,1,2\n1,0,inf\n4,0,0\n", "line 2, column 3"),
        ("0,1,2\n1,0,3\n4,0\n", "line 3: row 3 has 2 numbers"),
        ("1,2\n2,3\n3,1\n", "no square matrix"),
        ("some,words\n", "holds no matrix"),
    ],
)
def test_bad_grids(write, text, message):
    with pytest.raises(MlcpError, match=message):
        cells(write("m.csv", text), n_layers=1)


def test_a_matrix_larger_than_the_head_of_its_file_and_than_a_batch(write):
    rng = np.random.default_rng(0)
    values = rng.integers(1, 9, (530, 530)) * (rng.random((530, 530)) < 0.002)
    names = [f"n{at}" for at in rng.permutation(530)]
    path = write("m.csv", pd.DataFrame(values, names, names).to_csv(index=False))
    assert cells(path) == edges_of(values, names)


def test_matrices_below_one_another_need_a_column_of_layers(write):
    layers = {"rail": FRAME, "air": FRAME.T.iloc[::-1]}
    expected = edges_of(M, NAMES, layer="rail") | edges_of(M.T, NAMES, layer="air")
    text = pd.concat(layers, names=["means", "who"]).to_csv()
    merged = text.replace("\nrail,", "\n,").replace("\n,", "\nrail,", 1)
    for each in (text, merged):
        source = opened(write("m.csv", each))
        assert listed(source)[0] == expected and not source.warnings
    assert read_edges(write("m.csv", text)) == expected
    with pytest.raises(MlcpError, match="seems to hold several matrices"):
        opened(write("m.csv", "\n".join(frame.to_csv() for frame in layers.values())))


def test_rows_and_columns_may_order_their_levels_differently(write):
    index = LAYERED.set_names(["layer", "node"])
    frame = pd.DataFrame(SUPRA, index, index)
    for axis in (0, 1):
        assert cells(write("m.csv", frame.swaplevel(axis=axis).to_csv())) == SUPRA_EDGES


@pytest.mark.parametrize("ids", [[801, 800, 921, 969], [1, 2, 3, 4]])
def test_numbers_label_a_matrix_whose_blanks_are_no_edges(write, ids):
    for values in (M, M + M.T):
        source = opened(write("m.csv", pd.DataFrame(values, ids, ids).replace(0, np.nan).to_csv()))
        assert listed(source)[0] == edges_of(values, ids)
    assert not opened(write("m.csv", ",1,2,3\n1,,1,\n2,1,,\n3,,,\n")).warnings


def test_a_table_that_may_be_square_by_chance_is_doubted(write):
    values, insects = np.arange(1, 50).reshape(7, 7) % 4, [f"bee {x}" for x in "abcdefg"]
    path = write("m.csv", pd.DataFrame(values, range(1, 8), insects).to_csv(index_label="site"))
    assert "add --two-mode" in opened(path).warnings[0]
    assert not opened(path, n_layers=1).warnings
    assert cells(path, two_mode=True) == edges_of(values, range(1, 8), insects)


@pytest.mark.parametrize(
    ("text", "is_matrix"),
    [
        ("0 1 2\n3 0 1\n0 4 0\n", True),
        ("1,2,3\n2,1,4\n3,4,1\n", True),
        ("1 0.5 0.2\n0.4 1 0.3\n0.1 0.3 1\n", True),
        ("0,1,1,0,\n" * 3 + "1,0,0,0,\n", False),
        ("1 0 0 2 0 1\n" * 6, True),
        ("1 2 3\n2 3 1\n1 3 2\n", False),
        ("1 2 3\n2 3\n3\n", False),
        ("0 1 2\n3 0 1\n0 4 0\n1 2 3\n", False),
        ("0 1\n1 0\n", False),
        ("1 1 1 1 1\n" * 5, False),
    ],
)
def test_a_bare_square_is_a_matrix_unless_it_may_list_edges(write, text, is_matrix):
    path = write("numbers.txt", text)
    if is_matrix:
        assert cells(path) == cells(path, header=False) == cells(path, n_layers=1)
        assert any("--n-layers" in note for note in opened(path).notes)
    else:
        with contextlib.suppress(MlcpError):  # the reader of tables may ask for --columns
            assert "matrix" not in opened(path).format


def test_a_header_may_repeat_the_ids_that_stand_before_the_names(write):
    tensor = mlcp_dask.read(write("web.txt", ",,1,2,7\n1,crab,0,1,0\n2,kelp,0,0,0\n7,gull,1,1,0\n"))
    assert (tensor.n_nodes, tensor.n_entries) == (3, 3)
