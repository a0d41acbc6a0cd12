"""Series."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_core, mlcp, random_tensor
from works import WORKS

import mlcp_dask
from mlcp_dask import MlcpWarning
from mlcp_dask.analysis import periods
from mlcp_dask.sources.formats.openalex import network


def test_a_growing_network_is_parsed_once(write, monkeypatch):
    file, parsed, parse = write("works.json", json.dumps(WORKS)), [], network.works_in_file
    monkeypatch.setattr(network, "works_in_file", lambda *a: parsed.append(1) or parse(*a))
    with pytest.warns(MlcpWarning, match="Period 2001 is left out"):
        found = mlcp_dask.series(file, years=range(2001, 2004))
    assert len(parsed) == 1 and found.periods["n_entries"].tolist() == [0, 4, 8]
    assert list(found.nodes.columns) == ["period", "id", "name", "coreness", "rank", "core"]
    for year in (2002, 2003):
        assert_same_core(
            found.results[year], mlcp_dask.detect(mlcp_dask.read(file, until=year)), 1e-7
        )


@pytest.mark.parametrize("p", [22, 4])
def test_periods_equal_separate_runs(p):
    A = random_tensor(12, 3)
    drifted, twins = A * np.random.default_rng(0).uniform(0.99, 1.01, A.shape), A.copy()
    twins[10], twins[:, 10] = 0, 0
    twins[11], twins[:, 11] = 0, 0
    twins[0, 10:, 0, 0] = 1  # tied now, though not in the period before
    networks = {"a": A, "b": drifted, "c": twins, "d": A[:9, :9]}
    found = mlcp_dask.series(networks, p=p, q=p)
    separate = {
        name: mlcp_dask.detect(mlcp_dask.read(each), p=p, q=p) for name, each in networks.items()
    }
    for name in networks:
        assert_same_core(found.results[name], separate[name], 1e-7 if p == 22 else 0)
    assert (found.results["b"].iterations < separate["b"].iterations) == (p == 22)


def test_an_interrupted_series_resumes(write, tmp_path, monkeypatch):
    files = [
        write(f"{2000 + n}.csv", text)
        for n, text in enumerate(["1,2\n1,3\n", "a,1\n", "", "1,2\n"])
    ]
    command, solved, solve = (
        ["series", *files, "--out", tmp_path / "out", "--report"],
        [],
        periods.detect_period,
    )

    def until_interrupted(tensor, **settings):
        solved.append(tensor.reading.source[-8:-4])
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve(tensor, **settings)

    monkeypatch.setattr(periods, "detect_period", until_interrupted)
    assert mlcp(*command).code == 130
    done = mlcp(*command)
    assert done.code == 0 and "Period 2002 is left out" in done.err
    assert solved == ["2000", "2001", "2001", "2003"] and not (tmp_path / "out.checkpoint").exists()
    loaded = mlcp_dask.load_result(tmp_path / "out")
    assert loaded.nodes.query("id == '1'")["period"].tolist() == ["2000", "2001", "2003"]
    assert (
        len(pd.read_csv(tmp_path / "out/nodes.csv")) == 7
        and (tmp_path / "out/report.html").exists()
    )
