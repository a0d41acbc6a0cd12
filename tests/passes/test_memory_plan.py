"""The budget is planned before any work."""

import json

import pytest
from helpers import mlcp

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.passes.memory_plan import require_room_for
from mlcp_dask.runtime import threaded_scheduler
from mlcp_dask.runtime.memory import MB, Budget, expecting


def test_the_plan_follows_the_budget(tmp_path, monkeypatch):
    monkeypatch.setattr(threaded_scheduler, "resident_bytes", lambda: 0)
    mlcp_dask.generate.citation(entries=2_000_000, store=tmp_path, panel_entries=2**17)

    def plan(budget):
        done = mlcp("info", tmp_path, "--json", "--memory", budget, "--workers", 2)
        return json.loads(done.out)["plan"] if done.code == 0 else done.err

    refusal = plan("100MB")
    enough = refusal.split("--memory ")[1].split()[0]
    assert "too small for 53,423 nodes" in refusal and plan(enough)["cache"] != "all"
    plans = [plan(f"{size}MB") for size in range(378, 420, 2)]
    plans = [each for each in plans if isinstance(each, dict)]
    assert {each["cache"] for each in plans} == {"none", "some", "all"}
    assert all(each["peak_bytes"] <= each["memory"] for each in plans)


def test_a_small_budget_is_refused_before_the_input_is_read():
    with pytest.raises(MlcpError, match=r"memory='\d+MB' would do"):
        mlcp_dask.read("absent.csv", memory="50MB")


def test_the_budget_that_a_refusal_names_does(write):
    file = write("edges.csv", "".join(f"{node},{node + 1}\n" for node in range(0, 600_000, 2)))
    refusal = mlcp("detect", file, "--memory", "420MB").err
    assert "too small for" in refusal and "nodes" in refusal
    assert mlcp("detect", file, "--memory", refusal.split("--memory ")[1].split()[0]).code == 0


@pytest.mark.parametrize("command", ["detect", "series"])
@pytest.mark.parametrize("flags", [["--report"], ["--figures", "png"]])
def test_figures_are_refused_before_the_input_is_read(command, flags, tmp_path):
    refusal = mlcp(command, "absent.csv", "--out", tmp_path / "out", *flags, "--memory", "380MB")
    assert refusal.code == 1 and "too small for drawing figures" in refusal.err


def test_saved_results_are_drawn_within_a_budget(tmp_path):
    mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1)).save(saved := tmp_path / "saved")
    compare = "compare", saved, saved, "--figure", tmp_path / "shifts.svg"
    for command in (("report", saved), compare):
        assert "with figures" in (refusal := mlcp(*command, "--memory", "380MB").err)
    assert not (saved / "report.html").exists()
    assert mlcp(*compare, "--memory", refusal.split("--memory ")[1].split()[0]).code == 0


def test_extras_are_refused_as_soon_as_the_nodes_are_known():
    sizes = 10**7, 19, 8 * 10**7
    require_room_for(Budget(1500 * MB, 1), *sizes)
    with expecting(extras=True), pytest.raises(MlcpError, match="10,000,000 nodes"):
        require_room_for(Budget(1500 * MB, 1), *sizes)
