"""Rows that may be no edges are asked about, or dropped and counted. None is lost in silence."""

import numpy as np
import pandas as pd
import pytest
from helpers import edges, read_edges

import mlcp_dask
from mlcp_dask import MlcpError

FRAME = pd.DataFrame({"source": [*"abc", None], "target": [*"bcda"], "weight": [1, -2, 3, 4]})
SAVERS = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}


@pytest.fixture(params=[*SAVERS, "frame"])
def saved(request, tmp_path):
    def saved(frame):
        if request.param not in SAVERS:
            return frame
        getattr(frame, SAVERS[request.param])(file := tmp_path / f"e.{request.param}", index=False)
        return file

    return saved


def test_one_refusal_names_every_flag_and_they_drop_an_empty_id(saved):
    with pytest.raises(MlcpError, match=r"(line|row) \d: .* add drop_negative=True, drop_missing"):
        mlcp_dask.read(network := saved(FRAME))
    tensor = mlcp_dask.read(network, drop_negative=True, drop_missing=True)
    assert edges(tensor) == {("a", "all", "b", "all"): 1, ("c", "all", "d", "all"): 3}
    assert "rows with an empty id dropped: 1" in tensor.reading.notes and tensor.reading.rows == 4


def test_matrices_and_graphs_name_both_flags_too(write):
    graph = write("g.gdf", "edgedef>node1,node2,weight\na,b,NA\nb,c,2\nc,a,-1\n")
    for network in (graph, np.array([[0, np.nan], [-1, 0]])):
        with pytest.raises(MlcpError, match="add drop_missing=True, drop_negative=True"):
            mlcp_dask.read(network)


def test_ids_that_lost_digits_as_floats_get_a_warning(saved):
    large = pd.DataFrame({"source": [2.0**56, 5], "target": [7, 2.0**56 + 2**20]})
    assert "too large to keep" in "".join(mlcp_dask.read(saved(large)).reading.warnings)
    assert not mlcp_dask.read(saved(large.clip(upper=2.0**40))).reading.warnings


@pytest.mark.parametrize(
    "text", ["a,b\n#2020vision,b\n", "a b\n#_x c\n", "1,2\n%3,4\n", "1 2\n#3 4\n"]
)
def test_a_line_that_fits_the_table_is_no_comment_without_asking(write, text):
    with pytest.raises(MlcpError, match=r"line 2: it starts with .* looks like an edge"):
        mlcp_dask.read(file := write("e.txt", text))
    assert len(read_edges(file, comments="none")) == 2


def test_a_remark_is_still_a_comment(write):
    assert len(read_edges(write("e.txt", "#Nodes: 3\n# from to\n1 2\n2 3\n"))) == 2


def test_a_sheet_has_no_comments(tmp_path):
    frame = pd.DataFrame({"source": ["#1", "a", "%b"], "target": [*"abc"]})
    frame.to_excel(file := tmp_path / "e.xlsx", index=False)
    assert read_edges(file) == read_edges(frame)


def test_logarithms_keep_a_direction():
    frame = pd.DataFrame({"source": [*"ab"], "target": [*"ba"], "weight": [10**6, 10**6 + 100]})
    tensor = mlcp_dask.read(frame, weights="log")
    assert [*edges(tensor).values()] == np.log1p(frame["weight"]).tolist()
