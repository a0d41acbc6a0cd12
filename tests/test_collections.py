"""The tensor as Dask's collections, and Dask's collections as inputs."""

import gc
import pickle
import shutil
from collections import Counter

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import sparse
from clusters import small_cluster
from distributed import Client, get_client
from helpers import assert_same_result, wait_until

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.passes import block_graph
from mlcp_dask.runtime.cluster_scheduler import ClusterRuntime
from mlcp_dask.runtime.memory import Budget
from mlcp_dask.store import zipped
from mlcp_dask.tensor import stored_of

CHECKS = {"core": "auto", "explain": True, "null_samples": 2, "bootstrap": 2}


@pytest.fixture(scope="module")
def dense():
    rng = np.random.default_rng(0)
    busy = np.r_[np.ones(5), np.full(25, 0.1)]
    chance = np.maximum.outer(busy, busy)[:, :, None, None] * [
        [1, 0.3, 0],
        [0.3, 0.5, 0],
        [0, 0, 1],
    ]
    return (rng.random(chance.shape) < 0.6 * chance) * rng.integers(1, 9, chance.shape) / 4


@pytest.fixture
def tensor(dense, tmp_path):
    return mlcp_dask.read(dense, tmp_path / "store", panel_entries=128, scheduler="threads")


@pytest.fixture(scope="module")
def cluster():
    with small_cluster(2) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        yield client


@pytest.fixture(params=["threads", pytest.param("cluster", marks=pytest.mark.system)])
def anywhere(request):
    return request.getfixturevalue("client") if request.param == "cluster" else None


@pytest.fixture
def reads(monkeypatch):
    """How often each chunk of a store was read."""
    counts, read_into = Counter(), zipped.read_into

    def counted(url, buffers):
        counts[url] += 1
        return read_into(url, buffers)

    monkeypatch.setattr(zipped, "read_into", counted)
    return counts


def held(client):
    return [key for keys in client.has_what().values() for key in keys]


@pytest.mark.parametrize("spills", [False, True])
def test_blocks_and_chunks_read_the_store_once(anywhere, tensor, dense, reads, spills, monkeypatch):
    if spills:
        monkeypatch.setattr(block_graph, "_ENTRY_COPIES", 10**12)
    blocks, array = tensor.to_delayed(), tensor.to_dask_array()
    assert set(blocks) == {*map(tuple, np.argwhere(dense.any(axis=(0, 1))).tolist())}
    assert array.chunksize == (30, 30, 1, 1)
    reads.clear()
    for (k, l), block in dask.compute(blocks)[0].items():
        assert isinstance(block, sparse.COO) and (block.todense() == dense[:, :, k, l]).all()
    assert set(reads.values()) == {1}
    assert (array.sum(axis=(2, 3)).compute().todense() == dense.sum(axis=(2, 3))).all()
    assert set(reads.values()) == {2}
    assert float(array.sum().compute()) == dense.sum()
    assert (tensor.to_dask_array((7, 20, 2, -1)).compute().todense() == dense).all()
    assert stored_of(mlcp_dask.read(array)).fingerprint == stored_of(tensor).fingerprint


def test_many_layers_share_chunks_and_a_graph_keeps_its_store():
    n = np.arange(250)
    array = mlcp_dask.read(
        pd.DataFrame({"source": n, "target": n[::-1], "layer": n})
    ).to_dask_array()
    gc.collect()
    assert array.chunksize == (250, 250, 3, 3)
    assert array[:, :, 249, 249].compute().coords.tolist() == [[249], [0]]


@pytest.mark.parametrize(("chunks", "cause"), [((1, 2), "does not fit the shape"), (1, "limit")])
def test_chunks_that_cannot_be(tensor, chunks, cause, monkeypatch):
    monkeypatch.setattr(block_graph, "MOST_TASKS", 1000)
    with pytest.raises(MlcpError, match=cause):
        tensor.to_dask_array(chunks)


def test_a_bad_cell_of_a_dask_array_is_named():
    cells = sparse.COO([[0, 3], [1, 2]], [1.0, -2.0], (4, 4))
    with pytest.raises(MlcpError, match=r"cell \(3, 2\).*negative"):
        mlcp_dask.read(da.from_array(cells, chunks=2))


def test_a_persisted_tensor_needs_no_store(anywhere, tensor, dense):
    expected = mlcp_dask.detect(tensor, scheduler="threads", **CHECKS)
    kept = tensor.persist()
    assert pickle.loads(pickle.dumps(kept)).store == tensor.store
    shutil.rmtree(f"{stored_of(tensor).panels[0].layout.url}/weight")
    result = mlcp_dask.detect(kept.persist(), **CHECKS)
    assert_same_result(result, expected)
    assert (kept.to_dask_array().compute().todense() == dense).all()
    if anywhere:
        del kept
        gc.collect()
        wait_until(lambda: not held(anywhere))


@pytest.mark.system
def test_a_tensor_persisted_elsewhere_is_read(client, tensor):
    assert tensor.persist().to_dask()["weight"].sum().compute() == tensor.total_weight
    expected = mlcp_dask.detect(tensor, scheduler="threads")
    assert_same_result(mlcp_dask.detect(tensor.persist(), scheduler="threads"), expected)
    assert_same_result(mlcp_dask.detect(tensor.persist(scheduler="threads")), expected)
    with pytest.raises(MlcpError, match=r"Make a distributed\.Client"):
        tensor.persist(scheduler=client.scheduler.address)


def test_a_tensor_that_does_not_fit(anywhere, tensor, monkeypatch):
    monkeypatch.setattr(Budget, "spare", lambda *_: 1000)
    with pytest.raises(MlcpError, match=r"cannot stay .* room for 1 kB.*leave out persist"):
        tensor.persist()


@pytest.mark.system
def test_the_dashboard_names_calls_and_stages(client, cluster, tensor):
    mlcp_dask.detect(tensor.to_dask(), null_samples=2)
    spans = {each.name for each in cluster.scheduler.extensions["spans"].spans.values()}
    assert {("mlcp_dask.detect", stage) for stage in ("read-input", "pieces")} <= spans
    assert not {"tuple", "partial"} & set(cluster.scheduler.task_prefixes)


@pytest.mark.system
def test_an_interrupt_leaves_nothing_on_the_workers(client, tensor, monkeypatch, caplog):
    watching, calls = ClusterRuntime.watching, iter(range(3, -1, -1))

    def interrupted(*arguments):
        if not next(calls):
            raise KeyboardInterrupt
        return watching(*arguments)

    monkeypatch.setattr(ClusterRuntime, "watching", interrupted)
    with pytest.raises(KeyboardInterrupt) as kept:
        mlcp_dask.detect(tensor)
    wait_until(lambda: not held(client))
    del kept
    gc.collect()
    assert "never retrieved" not in caplog.text


@pytest.mark.parametrize("on_the_cluster", [False, True])
@pytest.mark.system
def test_detect_inside_tasks(client, tensor, on_the_cluster):
    def size(alpha, tensor):
        own = get_client()
        return mlcp_dask.detect(
            tensor, alpha=alpha, scheduler=own if on_the_cluster else None
        ).node_core_size

    sizes = [future.result(60) for future in client.map(size, [5, 20], tensor=tensor)]
    assert sizes == [mlcp_dask.detect(tensor, alpha=a).node_core_size for a in (5, 20)]


@pytest.mark.system
def test_a_persisted_frame_on_threads(client, tensor):
    frame = dd.from_pandas(tensor.to_pandas(), npartitions=3).persist()
    again = mlcp_dask.read(frame, scheduler="threads")
    assert stored_of(again).fingerprint == stored_of(tensor).fingerprint


@pytest.mark.parametrize("grouped", [False, True])
def test_a_lazy_frame_is_computed_once(anywhere, tensor, grouped, tmp_path):
    def logged(rows, log=tmp_path / "log"):
        with log.open("a") as file:
            print(len(rows), file=file)
        return rows

    rows = tensor.to_pandas()
    frame = dd.from_pandas(rows, npartitions=4).map_partitions(logged, meta=rows[:0])
    if grouped:  # which leaves the ends in the index
        frame = frame.groupby([*rows.columns[:4]]).sum(split_out=3)
    assert stored_of(mlcp_dask.read(frame)).fingerprint == stored_of(tensor).fingerprint
    assert sum(map(int, (tmp_path / "log").read_text().split())) == len(rows)
