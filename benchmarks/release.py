"""This code against the last release, in processes that take turns on the same stores."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import networks
import numpy as np
from measure import medians, target, targets

import mlcp_dask

RELEASE = "4bbf390"
PROJECT = Path(__file__).resolve().parents[1]
#: Detects once for each line of keywords that it is sent. It uses only what the release has.
_SERVER = """
import json, sys, warnings
import mlcp_dask
warnings.simplefilter("ignore")
store, workers = sys.argv[1], int(sys.argv[2])
resources = {"workers": 2}
if workers:
    from distributed import Client, LocalCluster
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    cluster = LocalCluster(n_workers=workers, threads_per_worker=1, memory_limit="6GB",
                           host="127.0.0.1", silence_logs=50, **loopback)
    resources = {"scheduler": Client(cluster)}
for line in sys.stdin:
    result = mlcp_dask.detect(mlcp_dask.open_store(store), **resources, **json.loads(line))
    print(json.dumps([result.iterations, result.node_core_size, result.node_score]), flush=True)
"""


def released_code(folder):
    """Unpack the release, unless this is no clone that has it."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "mlcp_dask"], cwd=PROJECT, capture_output=True
    )
    if archive.returncode:
        sys.exit(f"Not run: it needs a clone that has the release {RELEASE}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(released := folder.resolve() / "release", filter="data")
    return released


@contextlib.contextmanager
def detecting(code, store, workers=0):
    """Yield a function that detects in a process of some code, and returns what that found."""
    with subprocess.Popen(
        [sys.executable, "-c", _SERVER, store, str(workers)],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def detect(**keywords):
            print(json.dumps(keywords), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield detect


def run(folder):
    released = released_code(folder)
    targets(f"Against release {RELEASE}: `detect` on a freshly opened store")

    def citation(entries):
        return mlcp_dask.generate.citation(entries=entries, store=store, overwrite=True)

    store = folder.resolve() / "compared"
    citation(networks.ENTRIES)
    compare("Citation tensor", released, store)
    networks.random_store(store, n=networks.NODES, n_layers=networks.LAYERS)
    compare("Uniformly random entries", released, store)
    citation(10 * networks.ENTRIES)
    compare("Two workers on ten times the citation tensor", released, store, workers=2)


def compare(case, released, store, workers=0):
    with detecting(PROJECT, store, workers) as new, detecting(released, store, workers) as old:
        ours, theirs = medians(new, old, rounds=7)
        (passes, *found), (their_passes, *expected) = new(), old()
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)
    figures = f"{ours:.2f} s for {passes} passes, against {theirs:.2f} s for {their_passes}"
    target(case, figures, f"{theirs / ours:.2f}× as fast", "no slower", ours <= theirs)
