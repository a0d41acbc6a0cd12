"""Results on disk."""

import contextlib
import csv
import itertools
import os
from pathlib import Path

import pandas as pd
import pytest
from helpers import assert_same_result, mlcp
from windows import lock, simulate_paths

import mlcp_dask
from mlcp_dask import MlcpError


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
    newer = summary.read_bytes().replace(b'"format_version": 1', b'"format_version": 2')
    summary.write_bytes(newer)
    with pytest.raises(MlcpError, match="newer format"):
        mlcp_dask.load_result(out)


@pytest.fixture(scope="module")
def results():
    """Two results and a series, no two of which have a file in common."""
    small, large = [[[0, 1], [1, 0]]], [[[0, 1, 1], [1, 0, 0], [2, 0, 0]]] * 2
    both = mlcp_dask.series({"a": small, "b": large})
    return both.results["a"], both.results["b"], both


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("earlier", "name"),
    [(0, "nodes.csv"), (0, "convergence.csv"), (0, "summary.json"), (2, "periods/1/layers.csv")],
)
def test_a_locked_file_is_named_and_the_earlier_result_stays(
    results, tmp_path, monkeypatch, earlier, name
):
    results[earlier].save(tmp_path)
    before = contents(tmp_path)
    with monkeypatch.context() as excel:
        lock(excel, tmp_path / name)
        with pytest.raises(PermissionError, match="open in another program") as caught:
            results[1].save(tmp_path, overwrite=True)
    assert Path(caught.value.filename) == tmp_path / name and contents(tmp_path) == before
    results[1].save(tmp_path, overwrite=True)
    assert_same_result(mlcp_dask.load_result(tmp_path), results[1])
    assert not list(tmp_path.glob("periods/*"))


def test_on_windows_a_lock_is_found_before_the_work(results, tmp_path, monkeypatch):
    results[0].save(out := tmp_path / "out")
    simulate_paths(monkeypatch, tmp_path)
    lock(monkeypatch, out / "nodes.csv")
    done = mlcp("detect", "never-read.csv", "--out", out, "--overwrite")
    assert done.code == 1 and f"{out / 'nodes.csv'}: locked" in done.err


def test_ctrl_c_at_any_move_leaves_the_earlier_result(results, tmp_path, monkeypatch):
    results[0].save(tmp_path)
    before, replace = contents(tmp_path), os.replace

    def interrupted(source, target):
        replace(source, target)
        if next(moves) == last:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    for last in itertools.count():
        moves = itertools.count()
        with contextlib.suppress(KeyboardInterrupt):
            results[1].save(tmp_path, overwrite=True)
            break
        assert contents(tmp_path) == before, last
    assert last > 10
    assert_same_result(mlcp_dask.load_result(tmp_path), results[1])


def test_litter_does_not_make_a_folder_the_users(results, write, tmp_path):
    for folder, name in itertools.product(("out", "store", "saved"), (".DS_Store", "Thumbs.db")):
        write(f"{folder}/{name}", "litter")
    tensor = mlcp_dask.read([[[0, 1], [1, 0]]], tmp_path / "store")
    mlcp_dask.detect(tensor, checkpoint=tmp_path / "saved").save(tmp_path / "out")
    assert mlcp_dask.load_result(tmp_path / "out").n_nodes == 2
