"""Workers in a mount namespace of their own, where the client's folder is empty and read-only."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from clusters import LOOPBACK, PANEL
from distributed import Client, LocalCluster, SchedulerPlugin
from helpers import assert_same_result, mlcp, wait_until

import mlcp_dask
from mlcp_dask import MlcpError, plot
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import stored_of

pytestmark = [
    pytest.mark.system,
    pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning"),
    pytest.mark.skipif(not shutil.which("unshare") or os.geteuid(), reason="it needs root"),
]
FEW = {"null_samples": 3, "bootstrap": 3}


@pytest.fixture(scope="module")
def laptop(tmp_path_factory):
    return tmp_path_factory.mktemp("laptop")


@pytest.fixture(scope="module")
def cluster(laptop):
    hiding = "unshare", "--mount", "sh", "-c", 'mount -rt tmpfs none "$0" && exec "$@"', laptop
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster, contextlib.ExitStack() as stack:
        line = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--nthreads=1"]
        line += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--memory-limit=2GB"]
        for _ in range(2):
            stack.callback(stack.enter_context(subprocess.Popen([*hiding, *line])).terminate)
        cluster.wait_for_workers(2, timeout=120)
        yield cluster


class Seen(SchedulerPlugin):
    """Notes the tasks that workers finish, and kills one once ``fatal`` has come."""

    name = "seen"

    def __init__(self, scheduler):
        self.scheduler, self.names, self.fatal = scheduler, set(), None

    def transition(self, key, start, finish, *_, **details):
        if (start, finish) == ("processing", "memory"):
            self.names.add(name := self.scheduler.tasks[key].prefix.name)
            if name == self.fatal:
                self.fatal = None
                psutil.Process(self.pids[details["worker"]]).kill()


@pytest.fixture
def client(cluster, laptop, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(laptop))
    monkeypatch.chdir(tempfile.mkdtemp())
    with Client(cluster) as client:
        client.wait_for_workers(2)
        assert not any(client.run(os.path.exists, os.getcwd()).values())
        yield client


@pytest.fixture
def seen(cluster, client):
    cluster.scheduler.add_plugin(plugin := Seen(cluster.scheduler))
    plugin.pids = client.run(os.getpid)
    yield plugin
    cluster.scheduler.remove_plugin(plugin.name)


@pytest.fixture(scope="module")
def edges():
    rng, rows = np.random.default_rng(0), 20_000
    i, j = (300 * rng.random((2, rows)) ** 3).astype(int)
    columns = {"layer": rng.integers(4, size=rows), "year": rng.integers(2020, 2023, rows)}
    return pd.DataFrame({"source": i, "target": j, "weight": rng.integers(1, 5, rows), **columns})


def both(function, *arguments, **keywords):
    places = {}, {"scheduler": "threads"}
    return [function(*arguments, panel_entries=PANEL, **keywords, **place) for place in places]


@pytest.mark.parametrize(
    "options",
    [
        {"core": "auto", "explain": True, "sensitivity": True, **FEW},
        {"couple": 1, "largest_component": True, "weights": "per-layer", **FEW},
        {"keep_strongest": 0.01, "refine": True, "checkpoint": None, "spill_dir": "spill"},
        {"two_mode": True},
        {"dual": True},
    ],
)
def test_detect(seen, edges, options):
    edges.to_csv("edges.csv.gz", index=False)
    assert_same_result(*both(mlcp_dask.detect, "edges.csv.gz", **options))
    assert any(name.startswith(("gradient", "newton")) for name in seen.names), seen.names
    assert ("node-null" in seen.names) == ("null_samples" in options)


def test_a_frame_that_only_the_workers_can_compute(client, edges):
    def on_a_worker(rows, folder):
        assert not os.path.exists(folder)
        return rows

    frame = dd.from_pandas(edges, npartitions=3)
    frame = frame.map_partitions(on_a_worker, os.getcwd(), meta=edges[:0])
    tensor, expected = mlcp_dask.read(frame), mlcp_dask.read(edges, scheduler="threads")
    assert stored_of(tensor).fingerprint == stored_of(expected).fingerprint
    array = tensor.to_dask_array()
    assert float(array.sum().compute()) == edges["weight"].sum()
    assert mlcp_dask.read(array).n_entries == tensor.n_entries
    with pytest.raises(MlcpError):
        tensor.to_dask().compute()
    assert len(tensor.persist().to_dask().compute()) == tensor.n_entries
    tensor.verify()


def test_a_series(seen, edges):
    ours, theirs = both(mlcp_dask.series, edges, window="year", permutations=5, null_samples=2)
    assert ours.nodes.equals(theirs.nodes) and ours.periods.equals(theirs.periods)
    assert {"detect-period", "permutation"} <= seen.names


def test_a_study_and_a_figure(seen, client, edges):
    edges.to_csv("edges.csv", index=False)
    line = "study", "edges.csv", "--null-samples", 3, "--bootstrap", 3, "--figures", "png"
    done = mlcp(*line, "--out", "ours", "--scheduler", client.scheduler.address)
    assert done.code == 0 and done.err.count("The workers cannot see") == 1, done.err
    assert mlcp(*line, "--out", "theirs", "--scheduler", "threads").code == 0
    assert_same_result(result := mlcp_dask.load_result("ours"), mlcp_dask.load_result("theirs"))
    assert "figure" in seen.names and os.listdir("ours/figures") == os.listdir("theirs/figures")
    assert plot.supra_adjacency(mlcp_dask.read("edges.csv"), result).size


@pytest.mark.parametrize("place", ["sent", "persisted", "shared and persisted"])
def test_a_lost_worker(seen, client, edges, place, tmp_path):
    store = tmp_path / "store" if "shared" in place else None
    tensor = mlcp_dask.read(edges, store, panel_entries=PANEL, scheduler="threads")
    expected = mlcp_dask.detect(tensor, scheduler="threads", **FEW)
    tensor = tensor if place == "sent" else tensor.persist()
    for seen.fatal in ("gradients", "node-null"):
        assert_same_result(mlcp_dask.detect(tensor, **FEW), expected)
        assert seen.fatal is None
        wait_until(lambda: len({*client.run(os.getpid, on_error="ignore").values()}) == 2)
        seen.pids = client.run(os.getpid)


def test_each_cure_for_a_tensor_too_large_to_send(client, edges, tmp_path, monkeypatch):
    monkeypatch.setattr(StoredTensor, "panel_bytes", 10**10)
    cures = (
        r"cannot see .*laptop.*mlcp-store.*memory=.*spill_dir=.*checkpoint=.*scheduler='threads'"
    )
    with pytest.raises(MlcpError, match=cures):
        mlcp_dask.detect(edges)
    expected = mlcp_dask.detect(edges, scheduler="threads")
    places = ({name: tmp_path / name} for name in ("spill_dir", "checkpoint", "store"))
    for cure in {"memory": "20GB"}, *places:
        assert_same_result(mlcp_dask.detect(edges, **cure), expected)
