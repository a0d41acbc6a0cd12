"""A tensor as frames and as a graph."""

import gc

import numpy as np
import pandas as pd
import pytest
from helpers import edges, random_tensor

import mlcp_dask

ROWS = pd.DataFrame(
    [("a", 2001, "b", 2001, 0.5), ("a", 2001, "b", 2003, 2.0), ("c", 2003, "c", 2001, 3.0)],
    columns=["source", "source_layer", "target", "target_layer", "weight"],
)


@pytest.fixture(scope="module")
def tensor():
    names = {"a": "Ada", "b": "Bo", "c": "Cy", "d": "Di"}
    layers = {2001: "early", 2002: "idle", 2003: "late"}
    return mlcp_dask.read(ROWS, node_names=names, layer_names=layers, panel_entries=2)


def test_to_pandas(tensor):
    frame = tensor.to_pandas()
    assert list(frame) == list(ROWS) and frame["source_layer"].dtype == np.int64
    assert sorted(frame.to_numpy().tolist()) == ROWS.to_numpy().tolist()
    assert edges(mlcp_dask.read(frame)) == edges(tensor)


def test_a_dask_frame_keeps_its_temporary_store():
    tensor = mlcp_dask.read(random_tensor(5, 3), panel_entries=30)
    expected, entries, frame = tensor.to_pandas(), edges(tensor), tensor.to_dask()
    del tensor
    gc.collect()
    assert frame.npartitions > 1 and edges(mlcp_dask.read(frame)) == entries
    pd.testing.assert_frame_equal(frame.compute().reset_index(drop=True), expected)


def test_to_networkx(tensor):
    graph = tensor.to_networkx()
    assert graph.is_directed() and graph.nodes["d"] == {"name": "Di"}
    assert graph["c"]["c"][0] == {"source_layer": 2003, "target_layer": 2001, "weight": 3.0}
    again = mlcp_dask.read(graph)
    assert edges(again) == edges(tensor)
    assert again.nodes.equals(tensor.nodes) and again.layers.equals(tensor.layers)


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
def test_a_graph_with_a_result(tensor):
    nodes = tensor.to_networkx(result := mlcp_dask.detect(tensor)).nodes
    for row in result.nodes.to_dict("records"):
        assert nodes[row.pop("id")] == row
    with pytest.raises(mlcp_dask.MlcpError, match="lacks 1 of these 4 nodes, such as 'd'"):
        tensor.to_networkx(mlcp_dask.detect(ROWS))


@pytest.mark.parametrize(("rows", "directed"), [([0, 2], False), ([0, 1], True)])
def test_a_graph_is_undirected_where_that_loses_nothing(rows, directed):
    tensor = mlcp_dask.read(ROWS.iloc[rows], undirected=True)
    graph = tensor.to_networkx()
    assert graph.is_directed() == directed and len(graph.edges) == (4 if directed else 2)
    assert edges(mlcp_dask.read(graph)) == edges(tensor)


def test_a_block_by_id(tensor):
    assert tensor.block(2001, "2003", by="id").todense()[0, 1] == 2 == tensor.block(0, 2).data[0]
    with pytest.raises(mlcp_dask.MlcpError, match="No layer has the id 0"):
        tensor.block(0, 0, by="id")
    with pytest.raises(mlcp_dask.MlcpError, match="add by='id'"):
        tensor.block("2001", "2001")
