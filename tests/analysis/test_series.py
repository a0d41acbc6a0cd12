"""Series."""

import json
import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import assert_same_core, assert_same_result, mlcp, random_tensor, read_edges
from timed import timed_edges, window_names
from works import WORKS

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.analysis.periods import following, period
from mlcp_dask.readers.formats.openalex import citation_network
from mlcp_dask.readers.tables.splitting import pieces
from mlcp_dask.readers.tables.times.time_formats import Clock
from mlcp_dask.results import shelf
from mlcp_dask.tensor import stored_of


def test_a_growing_network_is_parsed_once(write, monkeypatch):
    file, parsed, parse = (
        write("works.json", json.dumps(WORKS)),
        [],
        citation_network.works_in_files,
    )
    monkeypatch.setattr(
        citation_network, "works_in_files", lambda *a: parsed.append(1) or parse(*a)
    )
    with pytest.warns(MlcpWarning, match="Period 2001 is left out"):
        found = mlcp_dask.series(file, years=range(2001, 2004))
    assert len(parsed) == 1 and found.periods["n_entries"].tolist() == [0, 4, 8]
    assert list(found.nodes.columns) == [
        "period",
        "id",
        "name",
        "coreness",
        "rank",
        "core",
        "core_share",
    ]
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
        assert_same_result(found.results[name], separate[name])


def test_an_interrupted_series_resumes(write, tmp_path, monkeypatch):
    files = [
        write(f"{2000 + n}.csv", text)
        for n, text in enumerate(["1,2\n1,3\n", "a,1\n", "", "1,2\n"])
    ]
    command, solved, solve = (
        ["series", *files, "--out", tmp_path / "out", "--report", "--workers", 1],
        [],
        period.solve,
    )

    def until_interrupted(runtime, tensor, **settings):
        solved.append(tensor.reading.source[-8:-4])
        if len(solved) == 2:
            raise KeyboardInterrupt
        return solve(runtime, tensor, **settings)

    monkeypatch.setattr(period, "solve", until_interrupted)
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


SLOW = pytest.mark.system


def tensors_of_periods(monkeypatch):
    seen, plan = [], period.answer_from

    def noting(solved, tensor, *more):
        seen.append(tensor)
        return plan(solved, tensor, *more)

    monkeypatch.setattr(period, "answer_from", noting)
    return seen


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
@pytest.mark.parametrize(
    ("kind", "cumulative", "steps"),
    [
        ("file", False, {"drop_nodes": "Ada", "weights": "log", "min_weight": 2}),
        pytest.param("frame", True, {"drop_layers": "rail", "undirected": True}, marks=SLOW),
        pytest.param("dask", False, {"two_mode": True, "refine": True}, marks=SLOW),
    ],
)
def test_windows_equal_separate_runs(kind, cumulative, steps, tmp_path, monkeypatch):
    frame = timed_edges(rows=200, days=700, seed=3)
    frame.to_csv(file := tmp_path / "e.csv", index=False)
    table = {"file": file, "frame": frame, "dask": dd.from_pandas(frame, 3)}[kind]
    seen = tensors_of_periods(monkeypatch)
    found = mlcp_dask.series(table, window="year", cumulative=cumulative, panel_entries=60, **steps)
    years = frame["time"].dt.year
    assert list(found.results) == [2019, 2020, 2021]
    for tensor, (year, result) in zip(seen, found.results.items(), strict=True):
        rows = frame[years <= year if cumulative else years == year].drop(columns="time")
        reading = {name: value for name, value in steps.items() if name != "refine"}
        alone = mlcp_dask.read(rows, **reading)
        assert tensor.fingerprint == stored_of(alone).fingerprint
        assert tensor.reading.rows == len(rows)
        separate = mlcp_dask.detect(alone, refine="refine" in steps)
        assert_same_core(result, separate, 1e-7)
        assert result.refined_core_size == separate.refined_core_size


def test_each_row_is_parsed_once_and_fetched_once(tmp_path, monkeypatch, temp_folder):
    frame = timed_edges(rows=120, days=150).assign(weight=1)
    frame = frame[frame["time"].dt.month != 2]
    frame.to_csv(file := tmp_path / "e.csv", index=False)
    parsed, fetched, parse, fetch = [], [], Clock.seconds, pieces._joined  # noqa: SLF001
    monkeypatch.setattr(Clock, "seconds", lambda *a: parsed.append(len(a[1])) or parse(*a))
    monkeypatch.setattr(pieces, "_joined", lambda s: fetched.append(len(b := fetch(s))) or b)
    with pytest.warns(MlcpWarning, match="1 of 6, of which the first is 2020-02"):
        found = mlcp_dask.series(file, window="month")
    assert sum(parsed) == sum(fetched) == len(frame)
    totals = found.periods.query("n_entries > 0").set_index("period")["total_weight"].to_dict()
    assert totals == window_names(frame["time"], "month").value_counts().to_dict()
    assert not list(temp_folder.glob("mlcp-spill*"))


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
def test_a_series_of_windows_resumes(write, tmp_path, monkeypatch):
    text = "from,to,year\na,b,2001\nb,c,2002\nc,d,2004\n"
    options = {"window": "year", "cumulative": True, "checkpoint": tmp_path / "kept"}
    options["workers"], seen, solve = 1, [], period.solve

    def until_interrupted(runtime, tensor, **settings):
        seen.append(tensor)
        if len(seen) == 2:
            raise KeyboardInterrupt
        return solve(runtime, tensor, **settings)

    monkeypatch.setattr(period, "solve", until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        mlcp_dask.series(file := write("e.csv", text), **options)
    found = mlcp_dask.series(file, **options)
    assert [tensor.n_nodes for tensor in seen] == [3, 2, 2, 4]  # the larger starts first
    assert found.periods["n_entries"].tolist() == [1, 2, 2, 3]
    mlcp_dask.series(write("e.csv", f"{text}d,e,2004\n"), **options)
    assert [tensor.n_nodes for tensor in seen[4:]] == [3, 2, 5]
    with pytest.raises(MlcpError, match="cumulative was True"):
        mlcp_dask.series(file, **options | {"cumulative": False})


def test_the_command_keeps_a_file_for_each_layer(write, tmp_path):
    files = [write(f"{n}.csv", "from,to,year\na,b,2001\nb,c,2002\n") for n in ("air", "rail")]
    options = "--window", "year", "--format", "layers", "--cumulative", "--out", tmp_path / "out"
    assert mlcp("series", *files, *options).code == 0
    table = mlcp_dask.load_result(tmp_path / "out").periods
    assert table[["period", "n_layers", "n_entries"]].to_numpy().tolist() == [
        [2001, 2, 2],
        [2002, 2, 4],
    ]
    assert "cannot add up separate networks" in mlcp("series", *files, "--cumulative").err


def test_what_cannot_be_cut_into_periods_is_refused():
    frame = timed_edges(rows=9)
    with pytest.raises(MlcpError, match="window='year'"):
        mlcp_dask.series(frame)
    with pytest.raises(MlcpError, match="does not apply to a store"):
        mlcp_dask.series(mlcp_dask.read(frame), window="year")


@pytest.mark.system
@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
def test_windows_on_worker_processes(tmp_path):
    frame = timed_edges(rows=120, days=400)
    frame.to_parquet(file := tmp_path / "e.parquet", row_group_size=50)
    options = {"window": "year", "panel_entries": 100}
    flat = dd.from_pandas(frame.drop(columns="layer"), 3)
    with (
        LocalCluster(n_workers=1, dashboard_address=None, host="127.0.0.1") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        found = mlcp_dask.series(file, scheduler=client, **options)
        layered = read_edges(flat, scheduler=client, **options)
    assert layered == read_edges(flat, **options)
    for year, result in mlcp_dask.series(frame, **options).results.items():
        assert_same_core(found.results[year], result, 1e-9)


def test_a_series_that_waits_on_disk_is_the_same(tmp_path, monkeypatch):
    networks = {year: random_tensor(12, 3, seed=year) for year in (2000, 2001, 2002)}
    held = mlcp_dask.series(networks, explain=True)
    monkeypatch.setattr(following, "Shelf", lambda _, folder: shelf.Shelf(0, folder))
    waiting = mlcp_dask.series(networks, explain=True)
    assert isinstance(waiting.results, shelf.OnDemand) and isinstance(held.results, dict)
    for found in (waiting, pickle.loads(pickle.dumps(waiting))):
        for table in ("periods", "nodes", "layers", "moves"):
            pd.testing.assert_frame_equal(getattr(found, table), getattr(held, table))
        assert_same_result(found.results[2001], held.results[2001])
    waiting.save(tmp_path / "waiting")
    held.save(tmp_path / "held")
    for file in (tmp_path / "held").rglob("*.csv"):
        twin = tmp_path / "waiting" / file.relative_to(tmp_path / "held")
        assert twin.read_bytes() == file.read_bytes()
