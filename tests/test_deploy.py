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

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(sys.platform == "win32", reason="the scripts are for bash"),
]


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


def make_tls_with(tmp_path, refusal):
    """Run make_tls.sh with an openssl that refuses the arguments which match a pattern."""
    (shim := tmp_path / "openssl").write_text(
        f'#!/bin/sh\ncase "$*" in {refusal}) echo "Unrecognized flag" >&2; exit 1;; esac\n'
        f'exec "{shutil.which("openssl")}" "$@"\n'
    )
    shim.chmod(0o755)
    command = [DEPLOY / "make_tls.sh", tmp_path / "t l s"]
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{PATH}"}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_certificates_without_the_flags_of_openssl_3(tmp_path):
    done = make_tls_with(tmp_path, "req*\\ -CA*")
    assert (done.returncode, done.stderr) == (0, "")
    folder = tmp_path / "t l s"
    assert sorted(os.listdir(folder)) == ["ca.pem", "cert.pem", "key.pem", "tls.env"]
    # Python verifies this strictly from 3.13 on.
    verify = ["openssl", "verify", "-x509_strict", "-CAfile", folder / "ca.pem"]
    assert output(*verify, folder / "cert.pem").endswith("OK\n")


def test_a_failure_of_openssl_shows(tmp_path):
    done = make_tls_with(tmp_path, "x509*")
    assert done.returncode == 1 and "openssl x509 failed:\nUnrecognized flag" in done.stderr
    assert not {"tls.env", "ca.key"} & set(os.listdir(tmp_path / "t l s"))


@pytest.mark.parametrize("script", ["scheduler.sh", "worker.sh"])
def test_an_interface_is_named_only_when_asked_for(tmp_path, monkeypatch, script):
    (shim := tmp_path / "dask").write_text('#!/bin/sh\necho "$@"\n')
    shim.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{PATH}")
    monkeypatch.delenv("MLCP_INTERFACE", raising=False)
    said = output(DEPLOY / "manual" / script, "dask.json")
    assert "--host 127.0.0.1" in said and "--interface" not in said
    monkeypatch.setenv("MLCP_INTERFACE", "ib0")
    said = output(DEPLOY / "manual" / script, "dask.json")
    assert "--interface ib0" in said and "--host" not in said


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
