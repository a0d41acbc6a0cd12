"""Results on disk."""

import csv

import pandas as pd
import pytest
from helpers import assert_same_result, mlcp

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
    summary.write_text(summary.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(MlcpError, match="newer format"):
        mlcp_dask.load_result(out)
