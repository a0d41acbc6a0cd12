"""The files of deploy/, run for real. `.ci/with-slurm` provides a Slurm."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import assert_same_result, listening_addresses, mlcp, wait_until

import mlcp_dask

DEPLOY = Path(__file__).parents[1] / "deploy"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

pytestmark = pytest.mark.system


@pytest.fixture
def network(tmp_path, monkeypatch):
    """A file in the working folder, and a check of the result that a deployment writes there."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", PATH)
    mlcp("generate", "citation", "edges.csv", "--entries", "100k", "--nodes", 2000)
    tensor = mlcp_dask.read("edges.csv", panel_entries=20_000)

    def check(**settings):
        assert_same_result(mlcp_dask.load_result("result"), mlcp_dask.detect(tensor, **settings))

    return ["edges.csv", "--panel-entries", "20000", "--out", "result"], check


@pytest.fixture
def slurm():
    # Never the queue of whoever runs the tests.
    if not (shutil.which("sbatch") and os.environ.get("MLCP_IN_NAMESPACE")):
        pytest.skip("needs the private Slurm of .ci/with-slurm")


def output(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=300).stdout


def logs():
    return "\n".join(path.read_text() for path in Path().glob("slurm-*.out"))


def test_by_hand_with_tls(network):
    arguments, check = network
    output(DEPLOY / "make_tls.sh", "tls")

    def with_tls(*command):
        return ["bash", "-c", 'source tls/tls.env; exec "$@"', "-", *command]

    scripts = ("scheduler.sh", "worker.sh", "worker.sh")
    started = [psutil.Popen(with_tls(DEPLOY / "manual" / name, "dask.json")) for name in scripts]
    try:
        output(
            *with_tls(
                "mlcp", "detect", *arguments, "--scheduler-file", "dask.json", "--workers", "2"
            )
        )
        assert json.loads(Path("dask.json").read_text())["address"].startswith("tls://")
        assert {ip for process in started for ip, _ in listening_addresses(process)} == {
            "127.0.0.1"
        }
    finally:
        for process in reversed(started):
            process.terminate()
        psutil.wait_procs(started, 30)
    check()


def test_mpi(network):
    # Open MPI's own daemon listens on every interface.
    if not (shutil.which("mpirun") and os.environ.get("MLCP_IN_NAMESPACE")):
        pytest.skip("needs mpirun, and the private network of .ci/with-slurm")
    pytest.importorskip("dask_mpi")
    arguments, check = network
    mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-np", "4"]
    output(*mpirun, sys.executable, DEPLOY / "mpi/run.py", "detect", *arguments)
    check()


def test_slurm_on_one_node(network, slurm):
    arguments, check = network
    output("sbatch", "--wait", DEPLOY / "slurm/one_node.sbatch", *arguments)
    check()


def test_slurm_jobs_requeue_from_a_checkpoint(network, slurm, monkeypatch):
    pytest.importorskip("dask_jobqueue")
    monkeypatch.setenv("MLCP_DEPLOY", str(DEPLOY))
    arguments, check = network
    slow = ["--plain", "--tol", "1e-300", "--max-iter", "100"]
    job = output(
        "sbatch", "--parsable", DEPLOY / "slurm/multi_job.sbatch", *arguments, *slow
    ).strip()
    wait_until(Path("checkpoint/state.npz").exists)
    assert len(output("squeue", "-h").splitlines()) == 3, logs()
    store = Path("checkpoint/store/zarr.json").read_bytes()
    output("scancel", "--batch", "--signal=USR1", job)  # what Slurm sends before the wall time
    wait_until(lambda: not output("squeue", "-h"), 240)
    assert "Restarts=1" in output("scontrol", "show", "job", job), logs()
    assert "stopped by SIGTERM" in logs() and "tls://" in logs()
    assert Path("checkpoint/store/zarr.json").read_bytes() == store
    check(plain=True, tol=1e-300, max_iter=100)
