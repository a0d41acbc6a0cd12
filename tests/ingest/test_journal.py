"""An ingest that is cut short, at every task in turn."""

import gzip
import math
import os
import shutil
import signal
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import assert_same_result, edges, mlcp, read_edges, start_mlcp, wait_until

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.ingest import journal, shuffle_plan
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.store.ids import TEXT, IdSet
from mlcp_dask.tensor import stored_of

SMALL = {"panel_entries": 100, "workers": 1}


def write_parts(folder, parts=3, rows=80, seed=0):
    rng = np.random.default_rng(seed)
    folder.mkdir(exist_ok=True)
    for part in range(parts):
        frame = pd.DataFrame(rng.integers(40, size=(rows, 2)), columns=["source", "target"])
        frame = frame.map("n{}".format).assign(layer=rng.integers(3, size=rows))
        frame.assign(weight=rng.random(rows)).to_csv(folder / f"part-{part}.csv", index=False)
    return folder


def bits(tensor):
    manifest = stored_of(tensor).manifest
    return manifest.digests, manifest.split_pairs, manifest.reading


class Tasks:
    """Counts the tasks that do their work, and is interrupted once it has allowed enough."""

    def __init__(self, monkeypatch):
        self.done, self.allowed, run = Counter(), math.inf, journal.Journal.run

        def counting(own, job, runner, number=0):
            def counted(item, shared, allowed=self.allowed):
                if self.done.total() >= allowed:
                    raise KeyboardInterrupt
                self.done[f"{job.name}-{number}"] += bool(own)
                return job.function(item, shared)

            return run(own, replace(job, function=counted), runner, number)

        monkeypatch.setattr(journal.Journal, "run", counting)

    def interrupt(self, after, *arguments, **options):
        self.allowed = self.done.total() + after
        with pytest.raises(KeyboardInterrupt):
            mlcp_dask.read(*arguments, **options)
        self.allowed = math.inf


@pytest.fixture
def tasks(monkeypatch):
    return Tasks(monkeypatch)


@pytest.mark.parametrize(
    ("steps", "stride"),
    [
        ({}, 4),
        ({"weights": "per-layer", "largest_component": True, "couple": 2, "dual": True}, 11),
    ],
)
def test_no_finished_task_is_repeated(tmp_path, monkeypatch, tasks, steps, stride):
    monkeypatch.setattr(shuffle_plan, "ONE_LEVEL", 2)
    parts, options = write_parts(tmp_path / "parts"), SMALL | steps
    mlcp_dask.read(parts, tmp_path / "whole", checkpoint=tmp_path / "first", **options)
    once, tasks.done = tasks.done, Counter()
    assert once["refine-run-2"] > 0

    store, saved = tmp_path / "store", tmp_path / "checkpoint"
    while tasks.done.total() + stride < once.total():
        tasks.interrupt(stride, parts, store, checkpoint=saved, **options)
    for _ in range(2):  # the second finds its own store, and needs no overwrite
        tensor = mlcp_dask.read(parts, store, checkpoint=saved, **options)
    assert tasks.done == once
    assert bits(tensor) == bits(mlcp_dask.read(parts, **options))
    assert [file.name for file in (saved / "ingest").iterdir()] == ["input.json"]
    tensor.verify()


def test_one_compressed_file_is_parsed_in_many_tasks_and_resumes(tmp_path, tasks):
    plain = write_parts(tmp_path / "parts", parts=1, rows=40_000) / "part-0.csv"
    (packed := tmp_path / "edges.csv.gz").write_bytes(gzip.compress(plain.read_bytes(), 1))
    options = {"checkpoint": tmp_path / "saved", "panel_entries": 2**12, "workers": 1}
    tasks.interrupt(3, packed, tmp_path / "store", **options)
    tensor = mlcp_dask.read(packed, tmp_path / "store", **options)
    resumed, tasks.done = tasks.done, Counter()
    whole = mlcp_dask.read(packed, tmp_path / "whole", **options | {"checkpoint": tmp_path / "new"})
    assert tasks.done == resumed and resumed["read-input-0"] > 3 and bits(tensor) == bits(whole)
    assert edges(tensor) == pytest.approx(read_edges(plain), rel=1e-14)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("input", "the input has changed"),
        ({"undirected": False, "min_weight": 0.5}, "the options have changed"),
        ("budget", "the panel size"),
        ("spill", "missing or truncated"),
        ("store", "is gone"),
    ],
)
def test_progress_that_is_of_no_use_is_dropped(tmp_path, monkeypatch, tasks, change, cause):
    parts, store, saved = write_parts(tmp_path / "parts"), tmp_path / "store", tmp_path / "saved"
    tasks.interrupt(4, parts, store, checkpoint=saved, workers=1)
    if change == "input":
        write_parts(parts, rows=81, seed=1)
    elif change == "budget":
        monkeypatch.setattr("mlcp_dask.readers.request.default_panel_entries", lambda _: 100)
    elif change == "spill":
        os.truncate(next(saved.rglob("level-1/0")), 100)
    elif change == "store":
        shutil.rmtree(store)
    options = change if isinstance(change, dict) else {}
    with pytest.warns(MlcpWarning, match=cause):
        tensor = mlcp_dask.read(parts, store, checkpoint=saved, **options)
    assert bits(tensor) == bits(mlcp_dask.read(parts, **options))
    assert len(list(store.iterdir())) == 2


def test_an_earlier_store_stays_whole_and_is_not_replaced_unasked(tmp_path, tasks):
    parts, store, saved = write_parts(tmp_path / "parts"), tmp_path / "store", tmp_path / "saved"
    earlier = bits(mlcp_dask.read(parts, store, checkpoint=saved))
    write_parts(parts, rows=70)
    assert "Add --overwrite" in mlcp("ingest", parts, store, "--checkpoint", saved).err
    tasks.interrupt(7, parts, store, overwrite=True, checkpoint=saved, **SMALL)
    mlcp_dask.open_store(store).verify()
    assert bits(mlcp_dask.open_store(store)) == earlier
    with pytest.raises(MlcpError, match="outside the store"):
        mlcp_dask.read(parts, store, checkpoint=store / "saved")


def test_a_step_from_a_store_resumes_into_a_detection(tmp_path, tasks):
    store = mlcp_dask.read(write_parts(tmp_path / "parts"), tmp_path / "store", **SMALL).store
    options = SMALL | {"aggregate": "all"}
    tasks.interrupt(4, store, checkpoint=tmp_path / "saved", **options)
    for _ in range(2):
        result = mlcp_dask.detect(store, checkpoint=tmp_path / "saved", **options)
    assert tasks.done["read-input-0"] == 3
    assert_same_result(result, mlcp_dask.detect(store, **options))


def test_a_receipt_is_trusted_only_if_it_is_whole(tmp_path):
    ids = IdSet(np.array([3]), pa.array(["é"], TEXT))
    value = ids, Counter({"a": 2}), [None, 2**64 - 1, 0.1, np.inf, "b"], {"c": True}
    calls, job = [], Job("job", lambda *_: calls.append(1) or value, [0])
    run = partial(journal.Journal(str(tmp_path)).run, job, lambda j: [j.function(j.items[0], None)])
    run()
    whole = (file := tmp_path / "job-0.npz").read_bytes()
    assert repr(run()[0][1:]) == repr(value[1:]) and run()[0][0].texts == ids.texts
    assert len(calls) == 1
    for count, damaged in enumerate([b"", whole[:-30], whole.replace(b"0.1", b"0.2")], 2):
        file.write_bytes(damaged)
        assert run()[0][1:] == value[1:] and len(calls) == count


@pytest.mark.system
@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGKILL")
def test_the_command_resumes_after_each_kill(tmp_path):
    parts, saved = write_parts(tmp_path / "parts", 4, 800), tmp_path / "saved"
    command = ["ingest", parts, tmp_path / "store", "--panel-entries", 40, "--checkpoint", saved]
    for stage in ("refine-run-2", "store-panel-0"):
        run = start_mlcp(*command)
        wait_until(lambda stage=stage: any(saved.glob(f"ingest/*/last/{stage}/[0-9]*")))
        run.kill()
        run.communicate()
        assert run.returncode == -signal.SIGKILL
    assert mlcp(*command).code == 0
    tensor = mlcp_dask.open_store(tmp_path / "store")
    tensor.verify()
    assert bits(tensor) == bits(mlcp_dask.read(parts, panel_entries=40))
    assert not list((tmp_path / "store").rglob(".*"))
