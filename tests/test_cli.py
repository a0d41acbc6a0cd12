"""The commands, and the results that they save."""

import csv
import json
import subprocess
import sys

import pandas as pd
import pytest
from helpers import MLCP, assert_same_result, mlcp

import mlcp_dask
from mlcp_dask import MlcpError


@pytest.fixture
def file(tmp_path):
    mlcp("generate", "planted", path := tmp_path / "edges.csv", "--core-layers", 1)
    return path


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *MLCP[1:], "detect", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--max-iter" in done.stdout and "numpy" not in done.stderr
    assert mlcp_dask.__version__ in mlcp("--version").out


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
    summary = json.loads((out / "summary.json").read_text())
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


def test_only_a_result_is_replaced_and_only_when_asked(file, tmp_path):
    command = ["detect", file, "--out", out := tmp_path / "out"]
    assert mlcp(*command, "--report").code == 0
    (out / "notes.txt").write_text("mine")
    assert "--overwrite" in mlcp(*command).err
    assert mlcp(*command, "--overwrite", "--dual").code == 0
    assert (out / "notes.txt").exists() and not (out / "report.html").exists()
    assert mlcp_dask.load_result(out).n_nodes == 4
    for other in (tmp_path, file):
        assert "never replaced" in mlcp("detect", file, "--out", other, "--overwrite").err
    assert "--overwrite" in mlcp("generate", "planted", file).err


def test_names_stay_text(tmp_path):
    names = [
        "=1+1",
        "+a",
        "-b",
        "@c",
        "'=d",
        "'e",
        "007",
        "NA",
        "[red]x[/red]",
        "\x1b[2Jy",
        'q"\n,',
    ]
    frame = pd.DataFrame({"source": names, "target": names[0]})
    result = mlcp_dask.detect(mlcp_dask.read(frame, tmp_path / "store"))
    result.save(tmp_path / "out")
    cells = [
        cell for row in csv.reader((tmp_path / "out/nodes.csv").open(newline="")) for cell in row
    ]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    assert_same_result(mlcp_dask.load_result(tmp_path / "out"), result)
    out = mlcp("detect", tmp_path / "store").out
    assert "[red]x[/red]" in out and "\x1b" not in out


def test_damaged_and_newer_results(file, tmp_path):
    mlcp("detect", file, "--out", out := tmp_path / "out")
    (out / "nodes.csv").write_text("rank,id,name,coreness,core\n")
    with pytest.raises(MlcpError, match="has 0 rows"):
        mlcp_dask.load_result(out)
    summary = out / "summary.json"
    summary.write_text(summary.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(MlcpError, match="newer format"):
        mlcp_dask.load_result(out)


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
        (["detect", "absent.csv", "--format", "gml"], 1, "Unknown format"),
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


def test_the_citation_generator_is_seeded_and_shaped_like_the_real_thing(tmp_path):
    mlcp(
        "generate",
        "citation",
        file := tmp_path / "edges.csv.gz",
        "--entries",
        "300k",
        "--nodes",
        1000,
    )
    tensor = mlcp_dask.generate.citation(entries=300_000, n_nodes=1000)
    assert mlcp_dask.read(file)._manifest.entries_hash == tensor._manifest.entries_hash
    assert tensor.n_entries == pytest.approx(300_000, rel=0.2)
    assert tensor.total_weight == pytest.approx(round(tensor.total_weight))
    assert (
        mlcp_dask.generate.citation(entries=300_000, n_nodes=1000, seed=1).n_entries
        != tensor.n_entries
    )
