"""Clusters that start empty, shrink or pause. Their workers are threads, which start at once."""

import contextlib
import operator

import dask
import pytest
from clusters import PANEL, small_cluster
from distributed import Client, Status
from helpers import assert_same_result, wait_until

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.files.remote.retrying import RemoteError
from mlcp_dask.runtime import cluster_scheduler as cluster_runtime
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.workers import Worker

POWERS = Job("power", pow, [1, 2, 3, 4], shared=2)


@pytest.fixture
def adaptive():
    with small_cluster(0) as cluster:
        cluster.new_spec["options"]["memory_limit"] = "100GB"  # adapting goes by it
        cluster.adapt(minimum=0, maximum=3, interval="50ms", wait_count=2)
        yield cluster


def lose_every_worker(cluster):
    lost = set(cluster.scheduler.workers)

    def are_gone():
        # Asked until it happens: adapting can put a worker's name back before Dask closes it.
        left = [each.name for at, each in dict(cluster.scheduler.workers).items() if at in lost]
        if left:
            cluster.sync(cluster.scale_down, left)
        return not left

    wait_until(are_gone)
    return lost


@pytest.mark.parametrize("given_as", ["client", "active client", "cluster", "address"])
def test_an_adaptive_cluster_starts_from_nothing_and_returns_to_it(adaptive, given_as):
    with Client(adaptive, set_as_default=given_as == "active client") as client:
        ways = {"client": client, "cluster": adaptive, "address": adaptive.scheduler_address}
        with connect(Resources(scheduler=ways.get(given_as))) as runtime:
            assert runtime.is_cluster and runtime.run(POWERS) == [1, 4, 9, 16]
        wait_until(lambda: not adaptive.scheduler.workers)


def test_an_adaptive_cluster_keeps_a_worker_between_jobs(adaptive):
    with connect(Resources(scheduler=adaptive)) as runtime:
        runtime.run(POWERS)
        assert adaptive.scheduler.adaptive_target() == 1


def test_an_adaptive_cluster_starts_the_workers_that_are_asked_for(adaptive):
    with connect(Resources(scheduler=adaptive)) as runtime:
        assert len(runtime.await_workers(2)) == 2
        wait_until(lambda: not adaptive.scheduler.unrunnable)


@pytest.mark.system
@pytest.mark.parametrize("scattered", [False, True])
def test_an_adaptive_cluster_loses_every_worker_between_passes(
    adaptive, file, undisturbed, monkeypatch, scattered
):
    run, names, emptied = cluster_runtime.ClusterRuntime.run, [], []

    def run_after_a_loss(self, job):
        names.append(job.name)
        if (job.name, names.count(job.name)) in (("sort-run", 1), ("gradients", 3)):
            emptied.append(lose_every_worker(adaptive))
        return run(self, job)

    monkeypatch.setattr(cluster_runtime.ClusterRuntime, "run", run_after_a_loss)
    if scattered:
        monkeypatch.setattr(cluster_runtime, "SCATTER_BYTES", 0)
    tensor = mlcp_dask.read(file, panel_entries=PANEL, scheduler=adaptive)
    assert_same_result(mlcp_dask.detect(tensor, scheduler=adaptive), undisturbed)
    assert len(emptied) == 2 and all(emptied)


def test_results_kept_from_kept_results_are_restored_and_released(adaptive, monkeypatch):
    monkeypatch.setattr(cluster_runtime, "SCATTER_BYTES", 0)  # so that Dask cannot recompute them
    with connect(Resources(scheduler=adaptive)) as runtime:
        squares = runtime.keep(POWERS)
        kept = [*runtime.keep(Job("power", pow, squares[:2], shared=3)), squares[3]]
        del squares
        assert runtime.run(Job("times", operator.mul, kept, shared=1)) == [1, 64, 16]
        lose_every_worker(adaptive)
        assert runtime.run(Job("times", operator.mul, kept, shared=2)) == [2, 128, 32]
        del kept
        wait_until(lambda: len(adaptive.scheduler.tasks) == 1, 20)


def test_a_worker_passes_on_what_a_server_answered(adaptive, monkeypatch):
    def exists(url):
        raise RemoteError(f"cannot reach {url}: the server answered 503.")

    monkeypatch.setattr(storage, "exists", exists)
    with (
        connect(Resources(scheduler=adaptive)) as runtime,
        pytest.raises(MlcpError, match=r"worker at .* cannot reach memory://a: .* 503\.$"),
    ):
        runtime.seeing("memory://a")


@contextlib.contextmanager
def pausing_as_a_task_arrives(cluster):
    """Pause the worker that is handed the next task, before it can start it."""
    wait_until(lambda: {task.state for task in cluster.scheduler.tasks.values()} == {"memory"})
    workers = list(cluster.workers.values())

    def watch():
        if not any(worker.state.ready for worker in workers):
            cluster.loop.call_later(0.01, watch)
            return
        for worker in workers:
            worker.state.running = True
        first, *others = sorted(workers, key=lambda worker: not worker.state.ready)
        first.status = Status.paused
        for worker in others:  # which take up what they were handed meanwhile
            worker.status = Status.paused
            worker.status = Status.running

    for worker in workers:
        worker.state.running = False
    cluster.loop.add_callback(watch)
    yield
    assert [worker.status for worker in workers].count(Status.paused) == 1


def test_paused_workers_end_in_an_error():
    message = r"0 of 1 workers after 0.5 s, as 1 is paused.* memory"
    with small_cluster(1) as cluster, Client(cluster, set_as_default=False) as client:
        resources = Resources(scheduler=client, timeout=0.5)
        with (
            connect(resources) as runtime,
            pausing_as_a_task_arrives(cluster),
            pytest.raises(MlcpError, match=message),
        ):
            runtime.run(POWERS)
        with pytest.raises(MlcpError, match=message), connect(resources):
            pass


def test_the_tasks_of_a_paused_worker_go_to_the_others():
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        small_cluster(2) as cluster,
        Client(cluster, set_as_default=False) as client,
        connect(Resources(scheduler=client, workers=2, timeout=0.2)) as runtime,
        pausing_as_a_task_arrives(cluster),
    ):
        assert runtime.run(POWERS) == [1, 4, 9, 16]


@pytest.mark.parametrize(("executing", "usable"), [(0, False), (1, True)])
def test_a_paused_worker_is_waited_for_while_it_finishes_a_task(executing, usable):
    info = {"status": "paused", "nthreads": 1, "memory_limit": None}
    info["metrics"] = {"task_counts": {"executing": executing}}
    assert Worker.described_by("tcp://127.0.0.1:1", info).usable == usable
