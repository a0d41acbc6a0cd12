"""Real worker processes, some of which die."""

import os
import socket
import subprocess
import sys
import threading
import warnings

import numpy as np
import pandas as pd
import psutil
import pytest
from clusters import LOOPBACK, PANEL
from distributed import Client, LocalCluster, SchedulerPlugin, Security
from helpers import assert_same_result, listening_addresses, mlcp, start_mlcp

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.analysis import solving
from mlcp_dask.runtime import cluster_scheduler as cluster_runtime
from mlcp_dask.runtime import memory, workers
from mlcp_dask.tensor import stored_of

pytestmark = pytest.mark.system


class When(SchedulerPlugin):
    """Calls an action when the second task of some name is handed to a worker."""

    def __init__(self, scheduler, task, action):
        self.scheduler, self.task, self.action, self.count = scheduler, task, action, 0
        self.names, self.workers = set(), set()
        scheduler.add_plugin(self, name=f"when-{id(self)}")

    def transition(self, key, start, finish, *_, **__):
        if finish == "processing":
            self.names.add(self.scheduler.tasks[key].prefix.name)
            self.workers.add(self.scheduler.tasks[key].processing_on.address)
            self.count += str(key).startswith(self.task)
            if self.count == 2 and self.action:
                self.action, action = None, self.action
                action(self.scheduler.tasks[key].processing_on)


def kill(pid):
    psutil.Process(pid).kill()


def test_the_same_bits_as_on_threads(cluster, file, tensor, undisturbed):
    import dask.dataframe as dd

    seen = When(cluster.scheduler, "", None)
    with Client(cluster):  # the active one
        assert_same_result(mlcp_dask.detect(mlcp_dask.read(file, panel_entries=PANEL)), undisturbed)
        assert_same_result(mlcp_dask.detect(tensor, memory="400MB"), undisturbed)
        assert (
            stored_of(mlcp_dask.read(dd.read_csv(file, blocksize="300kB"))).fingerprint
            == stored_of(tensor).fingerprint
        )
    assert {
        "read-input",
        "sort-run",
        "store-panel",
        "load-panel",
        "gradients",
        "sweep",
    } <= seen.names


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
@pytest.mark.parametrize("panel_entries", [None, 2500])
def test_a_change_is_tested_as_on_threads(client, panel_entries):
    pair = [mlcp_dask.generate.planted(seed=seed) for seed in (1, 2)]
    options = {"permutations": 3, "keep_strongest": 0.5, "panel_entries": panel_entries}
    ours, theirs = (mlcp_dask.series(pair, scheduler=s, **options) for s in (client, "threads"))
    assert ours.changes == theirs.changes


def test_everything_built_on_passes(client):
    def study(**resources):
        small = mlcp_dask.generate.planted(couple=True, largest_component=True, **resources)
        large = mlcp_dask.read(small, panel_entries=2500, **resources)
        found = [
            mlcp_dask.detect(t, null_samples=1, bootstrap=2, **resources) for t in (small, large)
        ]
        return found, mlcp_dask.plot.supra_adjacency(large, found[1], views="zoom", **resources)

    (ours, our_ax), (theirs, their_ax) = study(scheduler=client), study(scheduler="threads")
    for a, b in zip(ours, theirs, strict=True):
        assert_same_result(a, b)
    np.testing.assert_array_equal(our_ax.images[0].get_array(), their_ax.images[0].get_array())


@pytest.mark.parametrize(
    ("task", "scattered"),
    [
        ("read-input", False),
        ("store-panel", False),
        ("gradients", False),
        ("gradients", True),
        ("sweep", True),
    ],
)
def test_a_worker_is_killed(cluster, client, file, undisturbed, monkeypatch, task, scattered):
    if scattered:
        monkeypatch.setattr(cluster_runtime, "SCATTER_BYTES", 0)
    pids = client.run(os.getpid)
    trap = When(cluster.scheduler, task, lambda worker: kill(pids[worker.address]))
    tensor = mlcp_dask.read(file, panel_entries=PANEL, scheduler=client)
    assert_same_result(mlcp_dask.detect(tensor, scheduler=client), undisturbed)
    assert trap.action is None


@pytest.mark.parametrize("task", ["node-null", "bootstrap", "sensitivity"])
def test_a_worker_is_killed_during_the_checks(cluster, client, tensor, task):
    checks = {"null_samples": 3, "bootstrap": 3, "sensitivity": task == "sensitivity"}
    expected, pids = mlcp_dask.detect(tensor, scheduler="threads", **checks), client.run(os.getpid)
    trap = When(cluster.scheduler, task, lambda worker: kill(pids[worker.address]))
    assert_same_result(mlcp_dask.detect(tensor, scheduler=client, **checks), expected)
    assert trap.action is None


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
def test_a_study_writes_the_same_files_as_on_threads(cluster, client, file, tmp_path):
    seen = When(cluster.scheduler, "", None)
    for name, scheduler in (("ours", client), ("theirs", "threads")):
        mlcp_dask.study(file, tmp_path / name, null_samples=2, bootstrap=2, scheduler=scheduler)
    files = [each for each in (tmp_path / "theirs").rglob("*") if each.suffix in (".csv", ".png")]
    assert len(files) > 10 and {"fit-rule", "figure"} <= seen.names
    for each in files:
        twin = tmp_path / "ours" / each.relative_to(tmp_path / "theirs")
        assert twin.read_bytes() == each.read_bytes(), each.name


def test_all_workers_are_replaced(cluster, client, tensor, undisturbed, monkeypatch):
    monkeypatch.setattr(cluster_runtime, "SCATTER_BYTES", 0)
    pids = set(client.run(os.getpid).values())
    When(cluster.scheduler, "gradients", lambda _: [kill(pid) for pid in pids])
    assert_same_result(mlcp_dask.detect(tensor, scheduler=client), undisturbed)
    assert not pids & set(client.run(os.getpid).values())


def test_a_worker_joins(cluster, client, tensor, undisturbed, monkeypatch):
    before, sweeps = set(client.nthreads()), solving.sweeps
    monkeypatch.setattr(memory.Budget, "spare", lambda *_: 0)  # nothing cached, so work can move
    monkeypatch.setattr(workers, "_FRESH_SECONDS", 0)  # or the sweep may miss the newcomer
    seen = When(cluster.scheduler, "gradients", lambda _: cluster.scale(3))

    def once_it_is_there(*arguments):
        client.wait_for_workers(3, timeout=120)
        return sweeps(*arguments)

    monkeypatch.setattr(solving, "sweeps", once_it_is_there)
    assert_same_result(mlcp_dask.detect(tensor, scheduler=client), undisturbed)
    assert seen.workers > before


def test_large_vectors_stay_out_of_the_graph(client):
    frame = pd.DataFrame({"source": np.arange(700_000), "target": 700_000 + np.arange(700_000)})
    tensor = mlcp_dask.read(frame, scheduler="threads", panel_entries=2**17)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Sending large graph")
        by_x, _ = mlcp_dask.gradients(tensor, np.ones(1_400_000), [1], scheduler=client)
    np.testing.assert_allclose(by_x, 2**-0.8)


def test_a_store_that_workers_cannot_see(client, file, undisturbed):
    options = {"panel_entries": PANEL, "scheduler": client}
    tensor = mlcp_dask.read(file, "memory://driver-only", spill_dir="memory://spill", **options)
    assert_same_result(mlcp_dask.detect(tensor, scheduler=client), undisturbed)


def test_a_bad_row_on_a_worker(client, write):
    done = mlcp(
        "detect", write("edges.csv", "1,2\n3\n4,5\n"), "--scheduler", client.scheduler.address
    )
    assert done.code == 1 and "line 2: the row is too short" in done.err


@pytest.mark.parametrize(
    ("version", "message"), [("0.0.1", "has mlcp_dask 0.0.1"), (None, "does not have mlcp_dask")]
)
def test_a_worker_with_another_installation(tensor, tmp_path, version, message):
    (tmp_path / "mlcp_dask").mkdir()
    (tmp_path / "mlcp_dask/__init__.py").write_text("" if version else "raise ImportError")
    (tmp_path / "mlcp_dask/_version.py").write_text(f"__version__ = {version!r}")
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--no-nanny",
        ]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as worker:
            try:
                with pytest.raises(MlcpError, match=f"worker at .* {message}"):
                    mlcp_dask.detect(tensor, scheduler=cluster.scheduler_address)
            finally:
                worker.kill()


def test_no_wait_is_unbounded(tensor, tmp_path):
    with socket.socket() as silent, LocalCluster(n_workers=0, **LOOPBACK) as empty:
        silent.bind(("127.0.0.1", 0))
        for options, message in (
            (["--scheduler", "tcp://{}:{}".format(*silent.getsockname())], "Cannot connect"),
            (["--scheduler", empty.scheduler_address], "0 of 1 workers after 1 s"),
            (["--scheduler-file", tmp_path / "absent.json"], "no scheduler's address"),
        ):
            done = mlcp("detect", tensor.store, "--timeout", 1, *options)
            assert done.code == 1 and message in done.err


def test_a_local_cluster_listens_on_loopback_only(tensor, undisturbed, tmp_path):
    run = start_mlcp(
        "detect", tensor.store, "--scheduler", "local", "--workers", 2, "--out", tmp_path
    )
    process, addresses = psutil.Process(run.pid), set()
    while run.poll() is None:
        addresses |= listening_addresses(process)
        threading.Event().wait(0.2)
    assert (run.returncode, run.communicate()[1]) == (0, "")
    assert len(addresses) >= 6 and {ip for ip, _ in addresses} == {"127.0.0.1"}
    assert_same_result(mlcp_dask.load_result(tmp_path), undisturbed)


def test_tls_through_dasks_configuration(tensor, undisturbed, tmp_path):
    import dask

    security = Security.temporary()
    (cert := tmp_path / "cert.pem").write_text(security.tls_ca_file)
    (key := tmp_path / "key.pem").write_text(security.tls_client_key)
    trust = {"distributed.comm.tls.ca-file": str(cert)}
    identity = {"distributed.comm.tls.client": {"cert": str(cert), "key": str(key)}}
    options = {"n_workers": 1, "threads_per_worker": 1, "protocol": "tls", "security": security}
    with LocalCluster(**options, **LOOPBACK) as cluster:
        address = cluster.scheduler_address
        with dask.config.set(trust | identity):
            assert_same_result(mlcp_dask.detect(tensor, scheduler=address), undisturbed)
        with dask.config.set(trust), pytest.raises(MlcpError, match="Cannot connect"):
            mlcp_dask.detect(tensor, scheduler=address, timeout=2)
