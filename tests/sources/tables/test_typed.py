"""Parquet, workbooks and DataFrames."""

import pandas as pd
import pytest
from helpers import read_edges
from trips import EDGES, FRAME

import mlcp_dask
from mlcp_dask import MlcpError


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
