"""What a release has written must open, whole, in every later one.

The archives in released/ are never made again. A release adds one beside them.
"""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_core, assert_same_result, edges

import mlcp_dask
from mlcp_dask.analysis.checkpoint import Checkpoint
from mlcp_dask.ingest import journal

RELEASED = Path(__file__).parent / "released"
SETTINGS = {"null_samples": 2, "bootstrap": 2, "seed": 1}
EVERYTHING = dict.fromkeys(("refine", "explain", "attributes", "sensitivity"), True)
EVERYTHING |= {"null_samples": 3, "bootstrap": 4, "seed": 1}
STEPS = {"drop_layers": ["it's rare"], "min_weight": 2, "weights": "log", "undirected": True}


@pytest.fixture
def saved(tmp_path):
    shutil.unpack_archive(RELEASED / "version_1.zip", tmp_path)
    return tmp_path


@pytest.fixture
def later(tmp_path, monkeypatch):
    """What 4bbf390 made of the CSV files in the same archive, with ``EVERYTHING`` asked for."""
    shutil.unpack_archive(RELEASED / "4bbf390.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def latest(tmp_path, monkeypatch):
    """What f3c5edf made. The store has ``STEPS``, and the study lacks its page and figures."""
    shutil.unpack_archive(RELEASED / "f3c5edf.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def unpickled(name):
    return pickle.loads(Path(f"{name}.pickle").read_bytes())


def test_store_and_result(saved):
    tensor = mlcp_dask.open_store(saved / "store")
    tensor.verify()
    assert tensor.nodes["name"].tolist() == ["=Zoë", "b", "c", "d", "e"]
    assert (tensor.shape, tensor.block(0, 1).todense()[0, 2]) == ((5, 5, 2, 2), 2)
    result = mlcp_dask.load_result(saved / "result")
    assert_same_core(result, mlcp_dask.detect(tensor, **SETTINGS))
    assert result.node_null.samples == result.bootstrap.replicates == 2


def test_series(saved):
    series = mlcp_dask.load_result(saved / "series")
    assert series.periods["n_entries"].tolist() == [11, 0]


def test_checkpoint(saved):
    tensor = mlcp_dask.open_store(saved / "store")
    resumed = mlcp_dask.detect(tensor, checkpoint=saved / "checkpoint", **SETTINGS)
    assert_same_core(resumed, mlcp_dask.load_result(saved / "result"))


def test_the_history_of_a_checkpoint(saved):
    written = np.load(saved / "checkpoint/state.npz")
    state = Checkpoint(saved / "checkpoint").load_state()
    point = np.r_[state.x, state.c]
    mixing = state.accelerator.mixing
    assert len(mixing.offsets) == 3
    for at, (offset, residual) in enumerate(zip(*vars(mixing).values(), strict=True), 1):
        image = np.log(point[point > 0]) + offset[point > 0]
        np.testing.assert_allclose(image, written[f"images{at}"][point > 0], rtol=0, atol=1e-12)
        np.testing.assert_allclose(residual, written[f"residuals{at}"], rtol=1e-7)


def test_stores_with_attributes_and_two_modes(later):
    tensor, two_mode = mlcp_dask.open_store("store"), mlcp_dask.open_store("two_mode")
    tensor.verify(), two_mode.verify()
    assert edges(tensor) == edges(mlcp_dask.read("edges.csv", undirected=True))
    assert tensor.nodes.set_index("id").loc["n00"].tolist() == ["=Zoë", "red", 20]
    again = mlcp_dask.read("two_mode.csv", two_mode=True)
    assert edges(two_mode) == edges(again)
    assert two_mode.nodes["mode"].tolist() == again.nodes["mode"].tolist()


def test_a_result_with_every_addition(later):
    result = mlcp_dask.load_result("result")
    assert (result.node_core_size, result.refined_core_size) == (7, 6)
    assert result.node_attributes == ("team", "age") and len(result.sensitivity) == 18
    assert result.explanation.nodes["strength"].sum() == 878
    mlcp_dask.write_report(result, "report.html", tensor=mlcp_dask.open_store("store"))
    assert "7 of 41 nodes" in Path("report.html").read_text("utf-8")


def test_a_series_of_windows(later):
    for series in (mlcp_dask.load_result("series"), unpickled("series")):
        assert series.periods["n_nodes"].fillna(0).tolist() == [35, 40, 0, 39]
        assert len(series.nodes) == 114


def test_pickles(later):
    result = unpickled("result")
    result.save("again")
    assert_same_result(mlcp_dask.load_result("again"), mlcp_dask.load_result("result"))
    assert edges(unpickled("tensor")) == edges(mlcp_dask.open_store("store"))
    # This one holds the address of a store, which was elsewhere.
    assert unpickled("stored_tensor").reading == result.reading


@pytest.mark.parametrize("folder", ["killed_refining", "killed_resampling"])
def test_killed_runs_go_on(later, folder):
    resumed = mlcp_dask.detect("store", checkpoint=folder, **EVERYTHING)
    assert_same_core(resumed, mlcp_dask.detect("store", **EVERYTHING), 1e-9)
    # That release's block model counted the node without edges, so its fit is made again.
    ours, theirs = (
        each.nodes.drop(columns="core_probability")
        for each in (resumed, mlcp_dask.load_result("result"))
    )
    pd.testing.assert_frame_equal(ours, theirs)


def test_the_journal_of_a_killed_ingest(later):
    [receipt] = later.glob("killed_reading/ingest/*/last/outline-0.npz")
    [survey] = vars(journal)["_once"](str(receipt), pytest.fail)
    assert len(survey.largest_component()) == 40
    steps = {"undirected": True, "weights": "per-layer", "couple": True, "largest_component": True}
    with pytest.warns(mlcp_dask.MlcpWarning, match="starts again"):  # as the input has moved
        resumed = mlcp_dask.detect("edges.csv", checkpoint="killed_reading", **steps)
    assert_same_result(resumed, mlcp_dask.detect("edges.csv", **steps))


TOO_OLD = pytest.mark.skipif(pd.__version__ < "3", reason="the tables were pickled by pandas 3")
LOADS = [mlcp_dask.load_result, pytest.param(unpickled, marks=TOO_OLD)]


def test_a_study(latest):
    study = mlcp_dask.load_result("study")
    again = mlcp_dask.study("store", "again", null_samples=9, bootstrap=10, figures=["svg"])
    assert_same_core(study, again, 1e-9)
    pd.testing.assert_frame_equal(study.nodes, again.nodes)
    assert (study.core_rule, study.node_null.p_value) == (again.core_rule, again.node_null.p_value)


@pytest.mark.parametrize("load", LOADS)
def test_steps_that_were_stored_as_sentences(latest, load):
    again = mlcp_dask.read("edges.csv", **STEPS)
    assert edges(mlcp_dask.open_store("store")) == edges(unpickled("tensor")) == edges(again)
    assert load("study").reading.steps == again.reading.steps
    assert load("study").reading.layers_left_out() == (["it's rare"], 0)


@pytest.mark.parametrize("load", LOADS)
def test_a_tested_series_and_its_checkpoint(latest, load):
    def outcomes():
        files = [*latest.glob("checkpoint/change-*"), *latest.glob("checkpoint/*/summary.json")]
        return {file: file.stat().st_mtime_ns for file in files}

    kept = outcomes()
    resumed = mlcp_dask.series(["early", "late"], checkpoint="checkpoint", permutations=19)
    assert len(kept) == 3 and outcomes() == kept
    series = load("series")
    assert series.periods["change_p_value"].notna().sum() == 1
    pd.testing.assert_frame_equal(series.periods, resumed.periods, check_like=True)
    pd.testing.assert_frame_equal(series.moves, resumed.moves)
