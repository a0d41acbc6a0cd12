"""The grid of settings, against separate runs."""

import pandas as pd
import pytest
from helpers import assert_same_result, in_id_order, planted_multiplex, random_tensor

import mlcp_dask
from mlcp_dask.analysis.trust import replicates, sensitivity
from mlcp_dask.method.iteration import State

A = random_tensor(12, 3, 0.2)
A[:3] += random_tensor(12, 3, 0.5, seed=1)[:3]


def test_each_row_is_a_run_of_its_own(tmp_path):
    tensor = mlcp_dask.read(A)
    result = mlcp_dask.detect(tensor, sensitivity=True, max_iter=40)
    grid = result.sensitivity
    settings = grid[["alpha", "beta", "p", "q", "delta"]].to_dict("records")
    runs = [mlcp_dask.detect(tensor, max_iter=40, **each) for each in settings]
    for name in ("node_core_size", "layer_core_size", "converged"):
        assert grid[name].tolist() == [getattr(run, name) for run in runs]
    runs = [run for run in runs if run.converged]
    assert f"{18 - len(runs)} settings of the sensitivity did not converge" in result.warnings[-1]
    for side in ("nodes", "layers"):
        always = pd.DataFrame([in_id_order(getattr(run, side), "core") for run in runs]).all()
        assert (in_id_order(getattr(result, side), "always_core") == always).all()
    sizes = [run.node_core_size for run in runs]
    assert result.summary()["sensitivity"]["node_core_size"] == [min(sizes), max(sizes)]
    result.save(tmp_path)
    assert_same_result(loaded := mlcp_dask.load_result(tmp_path), result)
    pd.testing.assert_frame_equal(loaded.sensitivity, grid)


@pytest.mark.system
def test_several_panels_give_the_same_grid():
    one, several = (
        mlcp_dask.detect(A, sensitivity=True, panel_entries=size) for size in (None, 200)
    )
    pd.testing.assert_frame_equal(one.sensitivity, several.sensitivity)
    assert one.nodes["always_core"].equals(several.nodes["always_core"])


def test_a_large_network_gives_up_the_settings_that_crawl(monkeypatch):
    tensor = mlcp_dask.generate.planted(core_layers=1)
    patient = mlcp_dask.detect(tensor, sensitivity=True).sensitivity
    monkeypatch.setattr(State, "is_crawling", lambda _, parameters: parameters.p == 4)
    assert mlcp_dask.detect(tensor, sensitivity=True).sensitivity.equals(patient)
    monkeypatch.setattr(replicates, "MANY_ENTRIES", 0)
    table = mlcp_dask.detect(tensor, sensitivity=True).sensitivity
    assert table["converged"].equals(patient["converged"] & (patient["p"] != 4))


@pytest.mark.parametrize("method", ["multilayer", "multiplex"])
def test_a_large_network_mixes_its_steps_wherever_the_objective_is_concave(monkeypatch, method):
    tensor = mlcp_dask.read(planted_multiplex())
    plain = mlcp_dask.detect(tensor, sensitivity=True, plain=True, max_iter=400, method=method)
    monkeypatch.setattr(sensitivity, "MANY_ENTRIES", 0)
    mixed = mlcp_dask.detect(tensor, sensitivity=True, max_iter=60, method=method)
    is_concave = plain.sensitivity.eval("alpha < p")
    assert mixed.sensitivity["converged"][is_concave].all()
    assert mixed.sensitivity[is_concave].equals(plain.sensitivity[is_concave])
