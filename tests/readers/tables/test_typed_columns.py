"""Parquet, workbooks and DataFrames."""

import pandas as pd
import pytest
from following import follow, said
from helpers import read_edges
from trips import EDGES, FRAME
from unstored import cells, opened

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning


def test_parquet_excel_and_frames(tmp_path):
    import dask.dataframe as dd

    FRAME.to_parquet(tmp_path / "edges.parquet", row_group_size=2)
    dd.from_pandas(FRAME, npartitions=3).to_parquet(tmp_path / "parts")
    with pd.ExcelWriter(tmp_path / "edges.xlsx") as book:
        pd.DataFrame({"About": ["trips"]}).to_excel(book, sheet_name="About")
        FRAME.replace({"7": 7}).to_excel(
            book, sheet_name="Edges", startrow=2, startcol=1, index=False
        )
    frames = FRAME, FRAME.astype({"source": "category"}), FRAME.set_axis(range(5), axis=1)
    files = (
        tmp_path / name for name in ("edges.parquet", "parts", "parts/*.parquet", "edges.xlsx")
    )
    for network in (*frames, dd.from_pandas(FRAME, npartitions=2), *files):
        assert read_edges(network, panel_entries=4) == EDGES


def test_bad_cells_name_their_row(tmp_path):
    FRAME.assign(weight=[1, "x", 2]).to_excel(tmp_path / "edges.xlsx", startrow=1, index=False)
    FRAME.assign(target=["a", "b", None]).to_parquet(tmp_path / "edges.parquet", row_group_size=2)
    for network, message in (
        (tmp_path / "edges.xlsx", "line 4: the weight 'x'"),
        (tmp_path / "edges.parquet", "row 3: the target id is empty"),
        (FRAME.assign(weight=[1, -2, 1]), "row 1: the weight -2 is negative"),
        (FRAME.assign(source=[1.0, float("nan"), 2.0]), "row 1: the source id is empty"),
    ):
        with pytest.raises(MlcpError, match=message):
            mlcp_dask.read(network, panel_entries=4)


DAYS = pd.Series(pd.to_datetime(["2020-01-05", "2020-02-10 10:30:00"], format="ISO8601"))


@pytest.mark.parametrize(
    ("layers", "ids"),
    [
        (DAYS.dt.to_period("M"), ["2020-01", "2020-02"]),
        (DAYS, ["2020-01-05", "2020-02-10 10:30:00"]),
        (DAYS.dt.date, ["2020-01-05", "2020-02-10"]),
        (pd.Series(["b", "c"], dtype=pd.CategoricalDtype(["c", "b", "a"])), ["b", "c"]),
    ],
    ids=["periods", "times", "dates", "categories"],
)
def test_typed_ids_are_spelled_as_pandas_shows_them(tmp_path, layers, ids):
    import dask.dataframe as dd

    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "layer": layers})
    frame.to_parquet(path := tmp_path / "edges.parquet")
    for network in (frame, path, dd.from_pandas(frame, npartitions=2)):
        assert list(read_edges(network)) == [("1", ids[0], "2", ids[0]), ("2", ids[1], "3", ids[1])]


def test_bins_and_categories_of_periods_as_ids():
    nodes = pd.cut(pd.Series([1, 7]), [0, 5, 10])
    months = DAYS.dt.to_period("M").astype("category")
    frame = pd.DataFrame({"source": nodes, "target": "x", "layer": months})
    assert {edge[:2] for edge in read_edges(frame)} == {
        ("(0, 5]", "2020-01"),
        ("(5, 10]", "2020-02"),
    }


def test_bad_weights_are_dropped_from_typed_columns():
    for weights in ([2, -1, None], ["2", "-1", "NA"], pd.array([2, -1, None], "Int64")):
        tensor = mlcp_dask.read(FRAME.assign(weight=weights), drop_negative=True, drop_missing=True)
        assert (
            tensor.total_weight == 2 and "rows without a weight dropped: 1" in tensor.reading.notes
        )


PAIRS = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 1], "weight": [1, 1, 5]})


def in_layers(*layers):
    return {(str(i), k, str(j), k): w for k in layers for i, j, w in PAIRS.to_numpy()}


def test_a_frame_for_each_layer():
    assert read_edges({"air": PAIRS, "rail": PAIRS}) == in_layers("air", "rail")
    assert read_edges([PAIRS, PAIRS.set_index(["source", "target"])]) == in_layers("0", "1")
    unnamed = {"air": PAIRS.set_axis(["p", "q", "r"], axis=1)}
    assert read_edges(unnamed, columns=PAIRS.columns) == in_layers("air")
    assert read_edges([FRAME[:1], FRAME[1:]]) == EDGES
    with pytest.raises(MlcpError, match="'air' has a layer column"):
        mlcp_dask.read({"air": FRAME})


def test_a_sheet_for_each_layer(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "edges.xlsx") as book:
        for name, frame in (("air", PAIRS), ("people", PAIRS.add_prefix("x")), ("rail", PAIRS)):
            frame.to_excel(book, sheet_name=name, index=False)
    with pytest.warns(MlcpWarning, match="not read: people"):
        assert read_edges(path, format="layers") == in_layers("air", "rail")
    follow(path, said(path)[1])


def test_a_stray_cell_is_named_before_its_sheet_is_loaded(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "edges.xlsx", engine="openpyxl") as book:
        for name in ("air", "rail"):
            PAIRS.to_excel(book, sheet_name=name, index=False)
        book.sheets["air"]["ZZ50000"].number_format = "0.0"  # a format alone takes no room
        book.sheets["rail"]["ZZ50000"] = 1
    with pytest.raises(MlcpError, match=r"edges\.xlsx, whose sheet 'rail' reaches to ZZ50000 "):
        opened(path)
    assert len(cells(path, select="air")) == len(PAIRS)


def test_two_modes_in_a_frame():
    tensor = mlcp_dask.read(PAIRS, two_mode=True)
    assert tensor.nodes["mode"].tolist() == ["source"] * 3 + ["target"] * 3
