"""The refined core and attributes, as users get them."""

import numpy as np
import pytest
from helpers import assert_same_result, in_id_order, mlcp, planted_multiplex

import mlcp_dask
from mlcp_dask import MlcpWarning


def test_the_refined_core_is_in_the_result_and_its_files(tmp_path):
    result = mlcp_dask.detect(planted_multiplex(), refine=True)
    assert result.refined_core_size == 6 and result.refined_evidence > 100
    assert (in_id_order(result.nodes, "refined_core") == (np.arange(60) < 6)).all()
    assert (result.nodes["refined_core"] == (result.nodes["core_probability"] > 0.5)).all()
    evidence = in_id_order(result.layers, "evidence")
    assert evidence[:2].min() > 50 > 1 > evidence[2]
    assert result.refined_density["core_core"] > 5 * result.refined_density["periphery_periphery"]
    result.save(tmp_path)
    assert_same_result(mlcp_dask.load_result(tmp_path), result)


def test_noise_has_no_core_beyond_chance():
    tensor = mlcp_dask.read(planted_multiplex(layers=(0, 0, 0)))
    assert "there is no core beyond chance" in mlcp("detect", tensor.store, "--refine").out


def test_a_series_is_refined_period_by_period(tmp_path):
    networks = [planted_multiplex(core=size) for size in (4, 0, 9)]
    found = mlcp_dask.series(networks, refine=True, checkpoint=tmp_path)
    assert found.periods["refined_core_size"].tolist() == [4, 0, 9]
    assert found.nodes["refined_core"].sum() == 13
    with pytest.raises(mlcp_dask.MlcpError, match="refine was True"):
        mlcp_dask.series(networks, checkpoint=tmp_path)


def test_attributes_join_the_tables_and_keep_their_types(write, tmp_path):
    names = write(
        "nodes.csv", 'id,name,=zip,"age, years",core\na,Ann,007,31,x\nb,Bo,12,,y\nc,Cy,9,2.5,z\n'
    )
    edges = write("edges.csv", "b,a\nb,c\n")
    assert list(mlcp_dask.detect(edges, node_names=names).nodes)[-1] == "core"
    result = mlcp_dask.detect(edges, node_names=names, attributes=True)
    assert result.node_attributes == ("=zip", "age, years", "core_attribute")
    assert result.nodes.iloc[1].tolist()[-3:] == ["007", 31, "x"]
    result.save(tmp_path / "out")
    assert_same_result(mlcp_dask.load_result(tmp_path / "out"), result)
    assert ",'=zip," in (tmp_path / "out/nodes.csv").read_text("utf-8")
    with pytest.warns(MlcpWarning, match="has no attributes"):
        mlcp_dask.detect(edges, attributes=True)


def test_detect_takes_what_read_takes(write, tmp_path):
    path = write("edges.csv", "a,b\nb,c\nb,d\n")
    expected = mlcp_dask.detect(mlcp_dask.read(path, undirected=True))
    for more in ({}, {"store": tmp_path / "store"}, *[{"checkpoint": tmp_path / "saved"}] * 2):
        assert_same_result(mlcp_dask.detect(path, undirected=True, **more), expected)
    assert mlcp_dask.open_store(tmp_path / "store").symmetric
    assert "yes" not in (out := mlcp("detect", path, "--top", 0).out) and "Top" not in out
