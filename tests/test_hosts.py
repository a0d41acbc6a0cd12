"""A cluster whose hosts share nothing but a network, with the input and the store on S3.

Each host is a network namespace with a /tmp of its own. The first has the bridge that joins them,
so no link or server is outside. It runs moto as S3, the scheduler and the command.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from clusters import LOOPBACK
from distributed import LocalCluster
from helpers import MLCP, assert_same_result, mlcp, wait_until
from pyarrow import parquet

import mlcp_dask
from mlcp_dask.method.acceleration import alternation
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.tensor import stored_of

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(
        not all(map(shutil.which, ("ip", "unshare", "nsenter"))) or os.geteuid() != 0,
        reason="namespaces need root, ip and util-linux",
    ),
]

HEAD = "198.51.100.1"  # of a range that is kept for examples
SCHEDULER, PANEL = f"tcp://{HEAD}:8786", 2**17
ENVIRONMENT = {
    "AWS_ENDPOINT_URL": f"http://{HEAD}:9000",
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "TMPDIR": "/tmp",
    # A cut link closes no connection, so only silence tells. Dask takes no less than 11 s.
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s",
}
#: Serves S3 with the files of a folder, and prints who writes each object.
S3 = f"""
import logging, pathlib, sys, threading, s3fs
from moto.server import ThreadedMotoServer
logging.basicConfig(stream=sys.stdout, format="%(message)s", level=logging.ERROR)
logging.getLogger("werkzeug").setLevel(logging.INFO)
ThreadedMotoServer("{HEAD}", 9000, verbose=False).start()
s3 = s3fs.S3FileSystem()
s3.mkdir("bucket")
for file in pathlib.Path(sys.argv[1]).iterdir():
    s3.pipe_file(f"bucket/input/{{file.name}}", file.read_bytes())
print("ready", flush=True)
threading.Event().wait()
"""
#: The folders in /tmp that hold the code and the interpreter stay in sight, as installed copies.
OWN_TMP = """
set -e
own=$1; shift
for kept in "$@"; do mkdir -p "$own${kept#/tmp}"; mount --bind "$kept" "$own${kept#/tmp}"; done
mount --rbind "$own" /tmp
"""


class Host:
    def __init__(self, stack, folder, own_tmp):
        self.stack, self.folder = stack, folder
        folder.mkdir()
        needed = {Path(mlcp_dask.__file__).parents[1], Path(sys.prefix), Path(sys.base_prefix)}
        kept = [path for path in needed if path.is_relative_to("/tmp")]
        script = f"{OWN_TMP if own_tmp else ''}ip link set lo up && echo up && exec cat"
        self.holder = stack.enter_context(
            subprocess.Popen(
                ["unshare", "--net", "--mount", "sh", "-c", script, "sh", folder, *kept],
                stdin=subprocess.PIPE,  # whose closing ends it
                stdout=subprocess.PIPE,
            )
        )
        if self.holder.stdout.readline() != b"up\n":
            pytest.skip("this system allows no namespaces")

    def _inside(self, *command):
        return ["nsenter", "--net", "--mount", f"--target={self.holder.pid}", *map(str, command)]

    def ip(self, *lines):
        script = "".join(f"{line}\n" for line in lines)
        subprocess.run(self._inside("ip", "-batch", "-"), input=script, text=True, check=True)

    def start(self, name, *command):
        """Start a program. Returns it, and a function that gives its output so far."""
        inherited = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        with open(log := self.folder / f"{name}.log", "w") as file:
            process = subprocess.Popen(
                self._inside(*command), stdout=file, stderr=file, env=inherited | ENVIRONMENT
            )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process, log.read_text


@pytest.fixture
def hosts(tmp_path):
    pytest.importorskip("s3fs")
    pytest.importorskip("moto.server")
    with contextlib.ExitStack() as stack:
        head, *workers = (Host(stack, tmp_path / f"host-{n}", own_tmp=n > 0) for n in range(3))
        head.ip("link add hub type bridge", f"address add {HEAD}/24 dev hub", "link set hub up")
        for n, worker in enumerate(workers, 2):
            head.ip(
                f"link add port{n} type veth peer name eth0 netns {worker.holder.pid}",
                f"link set port{n} master hub up",
            )
            worker.ip(f"address add 198.51.100.{n}/24 dev eth0", "link set eth0 up")
        yield head, workers


def write_input(folder, parts=4, rows=300_000):
    folder.mkdir()
    rng = np.random.default_rng(0)
    for part in range(parts):
        ends = (300 * rng.random((2, rows)) ** 1.5).astype(np.int16)
        layers = rng.integers(20, size=(2, rows), dtype=np.int8)
        columns = [*ends, *layers, rng.integers(1, 9, rows) / 7]
        table = pa.table(columns, ["source", "target", "source_layer", "target_layer", "weight"])
        parquet.write_table(table, folder / f"part-{part}.parquet", row_group_size=PANEL)
    return folder


def test_a_run_survives_the_loss_of_a_host(hosts, tmp_path):
    (head, workers), parts = hosts, write_input(tmp_path / "input")
    dask = sys.executable, "-m", "dask"
    _, requests = head.start("s3", sys.executable, "-uc", S3, parts)
    quiet = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    head.start("scheduler", *dask, "scheduler", "--host", HEAD, *quiet)
    for worker in workers:
        how = "--interface", "eth0", "--nthreads", 1, "--no-nanny", "--memory-limit", "2GB"
        worker.start("worker", *dask, "worker", SCHEDULER, *how, *quiet)
        sees = worker.start("looking", "test", "-e", parts)[0].wait() == 0
        assert not (sees and parts.is_relative_to("/tmp"))

    tensor = mlcp_dask.read(parts, panel_entries=PANEL, scheduler="threads")
    expected = mlcp_dask.detect(tensor, scheduler="threads")
    with connect() as runtime:
        assert alternation.saves_reads(Passes.over(stored_of(tensor), runtime, cache=False))

    wait_until(lambda: "ready" in requests())
    command = "detect", "s3://bucket/input", "--panel-entries", PANEL, "--json"
    where = "--checkpoint", "s3://bucket/checkpoint", "--out", tmp_path / "result"
    run, output = head.start(
        "mlcp", *MLCP, *command, *where, "--scheduler", SCHEDULER, "--workers", 2
    )

    def has_stored(host):
        lines = (line for line in requests().splitlines() if line.startswith(f"198.51.100.{host}"))
        return any("PUT" in line and "/store/" in line for line in lines)

    wait_until(lambda: has_stored(3) or run.poll() is not None)
    head.ip("link set port3 down")
    assert run.poll() is None, output()
    assert run.wait(300) == 0, output()
    assert has_stored(2) and json.loads(output()[output().index("{") :])["converged"]
    assert_same_result(mlcp_dask.load_result(tmp_path / "result"), expected)


def test_a_worker_with_a_stale_copy_of_an_input(tmp_path):
    """The copy has the size of the input, and is not the first of its files."""
    frame = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4]})
    writers = {"csv": "to_csv", "csv.gz": "to_csv", "parquet": "to_parquet"}
    for folder, last in (("input", frame), ("stale", frame + 1)):
        for suffix, writer in writers.items():
            (tmp_path / folder / suffix).mkdir(parents=True)
            for name, part in (("a", frame), ("b", last)):
                getattr(part, writer)(
                    file := tmp_path / folder / suffix / f"{name}.{suffix}", index=False
                )
                if name == "a":
                    os.utime(file, (0, 0))
    script = 'mount --bind stale input && exec "$@"'
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        line = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--no-nanny"]
        line += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen(
            ["unshare", "--mount", "sh", "-c", script, "sh", *line], cwd=tmp_path
        ) as worker:
            try:
                for suffix in writers:
                    done = mlcp(
                        "detect",
                        tmp_path / "input" / suffix,
                        "--scheduler",
                        cluster.scheduler_address,
                    )
                    assert done.code == 1 and f"b.{suffix} differs in size or time" in done.err
            finally:
                worker.kill()
