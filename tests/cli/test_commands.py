"""The commands."""

import csv
import json
import subprocess
import sys

import pytest
from helpers import MLCP, assert_same_result, mlcp

import mlcp_dask


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *MLCP[1:], "detect", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--max-iter" in done.stdout and "numpy" not in done.stderr
    assert mlcp_dask.__version__ in mlcp("--version").out


@pytest.mark.system
def test_the_demo_ends_by_naming_its_report_and_can_run_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        done = mlcp("demo")
        assert (done.code, done.err) == (0, "") and "5 of 25 nodes" in done.out
        assert (tmp_path / done.out.split()[-1]).read_text("utf-8").startswith("<!doctype html>")


def test_outputs(file, tmp_path):
    done = mlcp(
        "detect",
        file,
        "--out",
        out := tmp_path / "out",
        "--json",
        "--alpha",
        8,
        "--bootstrap",
        3,
        "--null-samples",
        3,
    )
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    assert json.loads(done.out).items() <= summary.items()
    assert (summary["node_core_size"], summary["layer_core_size"], summary["node_p_value"]) == (
        5,
        1,
        0.25,
    )
    assert (summary["parameters"]["alpha"], summary["format_version"]) == (8, 1)
    rows = list(csv.DictReader((out / "nodes.csv").open()))
    assert list(rows[0])[:5] == ["rank", "id", "name", "coreness", "core"]
    assert [row["core"] for row in rows[4:6]] == ["true", "false"]
    expected = mlcp_dask.detect(mlcp_dask.read(file), alpha=8, bootstrap=3, null_samples=3)
    assert_same_result(mlcp_dask.load_result(out), expected)


def test_ingest_info_detect(file, tmp_path):
    assert mlcp("ingest", file, store := tmp_path / "store", "--couple", "--undirected").code == 0
    assert "every chunk and label is intact" in mlcp("info", store, "--verify").out
    assert "undirected: each edge holds both ways" in mlcp("detect", store).out
    assert (
        json.loads(mlcp("detect", store, "--aggregate", "all", "--json").out)["layer_score"] is None
    )
    assert "does not apply to a store" in mlcp("detect", store, "--node-names", file).err


def test_not_converging_has_its_own_code_and_still_writes(file, tmp_path):
    done = mlcp("detect", file, "--max-iter", 2, "--out", tmp_path / "out")
    assert done.code == 3 and "did not converge" in done.err
    assert not mlcp_dask.load_result(tmp_path / "out").converged


def test_compare(file, tmp_path):
    mlcp("detect", file, "--out", first := tmp_path / "first")
    mlcp(
        "detect", file, "--out", second := tmp_path / "second", "--aggregate", "intra", "--delta", 0
    )
    done = mlcp("compare", first, second, "--figure", tmp_path / "shifts.pdf")
    assert done.code == 0 and (tmp_path / "shifts.pdf").read_bytes().startswith(b"%PDF")
    assert len(json.loads(mlcp("compare", first, second, "--json").out)["nodes"]) == 25
    assert "no layers in common" in mlcp("compare", first, second, "--side", "layers").err


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["detect", "absent.csv"], 1, "absent.csv: no such file"),
        (["detect", "absent.csv", "-p", 1], 1, "p must be finite and greater than 1"),
        (["detect", "absent.csv", "--report"], 2, "need --out"),
        (["detect", "absent.csv", "--format", "svg"], 1, "Unknown format"),
        (["info", "absent"], 1, "no such store"),
        (["series", "absent.json", "--years", "2010"], 2, "should be like 2000:2023"),
        (["generate", "planted", "x", "--noise-blocks", 5], 1, "0 to 4 noise blocks"),
    ],
)
def test_errors(arguments, code, message):
    done = mlcp(*arguments)
    assert done.code == code and message in done.err and not done.out


def test_a_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    assert "mlcp_dask[r]" in mlcp("detect", write("table.rds", "X\n")).err
