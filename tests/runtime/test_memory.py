"""The whole process keeps the budget."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import mlcp_dask
from mlcp_dask import MlcpWarning
from mlcp_dask.files import scratch
from mlcp_dask.runtime import memory, threaded_scheduler

# The peak of the process itself. What wait4 reports can be that of the parent before the fork.
MEASURED = """
import atexit, re, sys
from mlcp_dask.cli import main
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
main(sys.argv[1:])
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def peak_bytes(*arguments):
    command = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return 1024 * int(done.stdout.split()[-1])


@linux
@pytest.mark.system
def test_a_tensor_larger_than_its_budget(tmp_path):
    file, store, budget = tmp_path / "edges.parquet", tmp_path / "store", ["--memory", "480MB"]
    assert peak_bytes("generate", "citation", file, "--entries", "38M", *budget) < 480e6
    assert peak_bytes("ingest", file, store, *budget) < 480e6
    assert peak_bytes("detect", store, "--out", tmp_path / "result", *budget) < 480e6
    assert sum(path.stat().st_size for path in store.rglob("c.*")) > 480e6
    assert mlcp_dask.load_result(tmp_path / "result").converged


@linux
@pytest.mark.system
def test_one_citation_between_two_works_of_3000_authors(tmp_path):
    works = [
        {
            "id": f"W{work}",
            "authorships": [{"author": {"id": f"A{work}{a}"}} for a in range(3000)],
            "concepts": [{"id": "C1", "level": 0}],
            "referenced_works": ["W2"] if work == 1 else [],
        }
        for work in (1, 2)
    ]
    (file := tmp_path / "works.json").write_text(json.dumps(works))
    assert peak_bytes("ingest", file, tmp_path / "store", "--dual", "--memory", "480MB") < 480e6
    tensor = mlcp_dask.open_store(tmp_path / "store")
    assert (tensor.n_entries, tensor.total_weight) == (9_000_000, pytest.approx(1))


def test_a_process_that_is_over_budget_already_is_told(monkeypatch):
    monkeypatch.setattr(threaded_scheduler, "resident_bytes", lambda: 2 * 10**9)
    with pytest.warns(MlcpWarning, match="already holds 2 GB"):
        assert mlcp_dask.read([[[1]]], memory="1GB").n_entries == 1


def test_the_default_minds_cgroups_and_slurm(tmp_path, write, monkeypatch):
    for name, text in {
        "job/memory.max": "3000",
        "job/memory.stat": "anon 700\nfile 999\nshmem 300",
        "job/step/memory.max": "max",
        "job/step/memory.high": "900",
        "job/step/memory.stat": "anon 100",
        "memory/old/memory.limit_in_bytes": "500",
        "memory/old/memory.stat": "total_rss 60\ntotal_shmem 40",
    }.items():
        write(name, text)
    membership = write("cgroup", "0::/job/step\n4:memory:/old\n3:cpu:/\n")
    assert list(memory.cgroup_headroom(membership, tmp_path)) == [800, 2000, 400]
    monkeypatch.setattr(memory, "resident_bytes", lambda: 10**8)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    assert 500e6 < memory.default_limit() < 900e6


@pytest.mark.skipif(not os.path.ismount("/dev/shm"), reason="needs a folder in RAM")
def test_spill_avoids_ram(monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", "/dev/shm")
    assert scratch.is_ram_backed("/dev/shm/spill") and Path(scratch.default_parent()) != Path(
        "/dev/shm"
    )
