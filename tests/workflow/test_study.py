"""A whole study, and the report of a saved result."""

import json
import re
import shutil
from unittest.mock import Mock

import pandas as pd
import pytest
from helpers import assert_same_result, mlcp

import mlcp_dask
from mlcp_dask.analysis.trust import sample_sizes
from mlcp_dask.figures import gallery
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.inputs.record import record_of
from mlcp_dask.readers.input_kinds import Files


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    """Draw few samples, and no figure."""
    monkeypatch.setattr(sample_sizes, "_STEPS", ((10_000, 5, 4), (float("inf"), 3, 2)))
    monkeypatch.setattr(gallery.Exhibit, "figures", lambda *_: ())


def scenes_in(folder):
    page = (folder / "report.html").read_text("utf-8")
    return json.loads(
        re.search(r'(?m)^  <script type="application/json">(\{.*)</script>', page)[1]
    )["scenes"]


def test_a_study_is_a_detection_with_everything_and_resumes(file, tmp_path, monkeypatch):
    command = "study", file, "--out", (out := tmp_path / "out"), "--weights", "log", "--seed", 3

    def interrupted(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:  # once the result is saved
        patch.setattr("mlcp_dask.report.illustrations.write_page", interrupted)
        assert mlcp(*command).code == 130
    with monkeypatch.context() as patch:
        patch.setattr("mlcp_dask.analysis.trust.replicates.Outcomes._write", interrupted)
        done = mlcp(*command)
    assert (done.code, done.err) == (0, "") and not (tmp_path / "out.checkpoint").exists()
    assert "5 null networks, 4 bootstrap replicates and 18 settings" in done.out
    options = {"core": "auto", "explain": True, "sensitivity": True, "weights": "log", "seed": 3}
    options |= {"compare_rules": True, "directed_cores": True}
    expected = mlcp_dask.detect(file, null_samples=5, bootstrap=4, **options)
    assert_same_result(mlcp_dask.load_result(out), expected)
    assert "--overwrite" in mlcp(*command).err
    assert mlcp(*command, "--overwrite", "--checkpoint", tmp_path / "kept").code == 0
    assert (tmp_path / "kept/state.npz").exists()


def test_a_study_of_a_series(write, tmp_path):
    rows = [(a, b, year) for year in (2000, 2001) for a in "abc" for b in "abcdefghij" if a < b]
    file = write("e.csv", "source,target,year\n" + "".join(f"{a},{b},{t}\n" for a, b, t in rows))
    options = {"window": "year", "undirected": True, "bootstrap": 0}
    found = mlcp_dask.study(file, out := tmp_path / "out", series=True, **options)
    assert found.changes[2001].permutations == 5 and not found.results[2000].bootstrap
    written = scenes_in(out)
    assert [len(scene["links"]) for scene in written] == [24, 24]
    assert mlcp("report", out, "--overwrite").code == 0 and scenes_in(out) == written
    # Periods that share rows cannot be tested, so a study does not try.
    assert not mlcp_dask.study(file, out, overwrite=True, cumulative=True, **options).changes


def test_a_study_that_cannot_start_leaves_nothing(write, tmp_path):
    file, out = write("e.csv", "source,target\n"), tmp_path / "out"
    assert mlcp("study", file, "--out", out).code == 1
    assert mlcp("study", file, "--out", out, "--permutations", 9).code == 2
    assert "needs several inputs" in mlcp("study", file, "--out", out, "--series").err
    assert mlcp("study", file).code == mlcp("study", file, "--out", "").code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["e.csv"]


def test_a_report_finds_its_input(file, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("dropped.txt", "3\n")
    mlcp("detect", file.name, "--drop-nodes", "dropped.txt", "--out", out := tmp_path / "out")
    monkeypatch.chdir(out)

    def report(*more):
        done = mlcp("report", out, "--overwrite", *more)
        return done.out + done.err, "neighbours" in scenes_in(out)[0]

    assert report()[1] and "--overwrite" in mlcp("report", out).err
    moved = shutil.move(file, tmp_path / "moved.csv")
    said, has_edges = report()
    assert "edges.csv" in said and "Give the network as INPUT" in said and has_edges
    assert mlcp("report", out, "--overwrite").code == 1
    assert "of another network" in report(moved, "--dual")[0]
    assert report(moved)[1]
    mlcp("ingest", moved, store := tmp_path / "store", "--drop-nodes", 3)
    assert "error" not in report(store)[0]
    file.write_text("source,target\n3,4\n4,5\n")
    (out / "report.html").unlink()
    assert not report()[1]
    said, has_edges = report()
    assert "The files have changed" in said and not has_edges


def test_a_report_finds_files_that_moved_with_the_result(file, tmp_path):
    (data := tmp_path / "project/data").mkdir(parents=True)
    edges, dropped = shutil.move(file, data), data / "dropped.txt"
    dropped.write_text("3\n")
    mlcp_dask.study(edges, data.parent / "runs/out", drop_nodes=dropped, figures="svg")
    out = data.parent.rename(tmp_path / "renamed") / "runs/out"
    assert "not drawn" not in mlcp("report", out, "--overwrite").out
    assert "neighbours" in scenes_in(out)[0]


def test_a_record_of_the_input_has_no_secret_and_no_object(file):
    url = "https://ada:secret@example.org/e.csv?token=1"
    record = record_of(Files((url,)), Recipe.of({"undirected": True}))
    assert record == {"paths": ["https://example.org/e.csv"], "options": {"undirected": True}}
    assert record_of(Files((file,)), Recipe.of({"node_names": pd.DataFrame()}))["paths"] == []


def test_a_figure_that_fails_does_not_cost_the_result(file, tmp_path, monkeypatch):
    def broken(*_):
        raise ValueError("No ink.")

    monkeypatch.setattr(gallery.Exhibit, "figures", broken)
    done = mlcp("study", file, "--out", tmp_path / "out")
    assert done.code == 0 and "No ink." in done.err and (tmp_path / "out/report.html").exists()
    assert mlcp_dask.load_result(tmp_path / "out").bootstrap


def test_a_killed_study_does_not_replace_another_result(file, tmp_path, monkeypatch):
    command = "study", file, "--out", (out := tmp_path / "out")
    with monkeypatch.context() as patch:
        patch.setattr(
            "mlcp_dask.report.illustrations.write_page", Mock(side_effect=KeyboardInterrupt)
        )
        assert mlcp(*command).code
    assert mlcp("detect", file, "--alpha", 4, "--out", out, "--overwrite").code == 0
    assert "Add --overwrite" in mlcp(*command).err
    assert mlcp_dask.load_result(out).parameters.alpha == 4


def test_a_refused_study_leaves_the_way_open_for_the_corrected_one(write, tmp_path):
    file = write("e.csv", "source,target,weight\na,b,0.5\na,c,2\nb,c,1\nc,d,1\n")
    command = "study", file, "--out", tmp_path / "out", "--resample", "events"
    assert "no whole numbers" in mlcp(*command).err
    assert mlcp(*command, "--weights", "binary", "--alpha", 5).code == 0
    assert mlcp_dask.load_result(tmp_path / "out").total_weight == 4


def test_a_checkpoint_with_findings_names_the_option_that_differs(file, tmp_path):
    command = "detect", file, "--checkpoint", tmp_path / "kept"
    assert mlcp(*command, "--weights", "log").code == 0
    assert "other data (--weights differs)" in mlcp(*command).err
