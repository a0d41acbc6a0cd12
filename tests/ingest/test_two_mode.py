"""Sources and targets as separate nodes."""

import numpy as np
import pytest
from helpers import edges

import mlcp_dask
from mlcp_dask import MlcpError


@pytest.mark.parametrize("panel_entries", [None, 4])
def test_ids_that_repeat_stay_apart(write, tmp_path, panel_entries):
    path = write("edges.csv", "1,1\n1,2\n2,1\n10,1\n10,3\n")
    tensor = mlcp_dask.read(path, two_mode=True, panel_entries=panel_entries)
    assert tensor.nodes["name"].tolist() == ["1", "2", "10", "1", "2", "3"]
    assert {(i, j) for i, _, j, _ in edges(tensor)} == {
        (f"source:{i}", f"target:{j}") for i, j in ((1, 1), (1, 2), (2, 1), (10, 1), (10, 3))
    }
    mlcp_dask.detect(tensor).save(tmp_path / "out")
    nodes = mlcp_dask.load_result(tmp_path / "out").nodes
    assert nodes["mode"].tolist() == [each.partition(":")[0] for each in nodes["id"]]
    with pytest.raises(MlcpError, match="both modes use the same ids"):
        mlcp_dask.read(path, two_mode=True, node_names=list("abcdefghij"))


def test_ids_that_do_not_repeat_stay_as_they_are(write):
    tensor = mlcp_dask.read(write("edges.csv", "oak,bee\nelm,bee\n"), two_mode=True)
    assert tensor.nodes[["id", "mode"]].to_numpy().tolist() == [
        ["bee", "target"],
        ["elm", "source"],
        ["oak", "source"],
    ]
    assert edges(tensor).keys() == {("oak", "all", "bee", "all"), ("elm", "all", "bee", "all")}


def test_the_core_leans_towards_the_smaller_mode():
    nodes = mlcp_dask.detect(mlcp_dask.read(np.ones((3, 12)), two_mode=True)).nodes
    assert sorted(nodes["id"][nodes["core"]]) == ["row:0", "row:1", "row:2"]
