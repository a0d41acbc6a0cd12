"""This code against the last release, in processes that take turns on the same stores."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tarfile
from functools import partial
from pathlib import Path
from unittest import mock

import networks
import numpy as np
import psutil
from distributed import LocalCluster
from measure import TINY, medians, target, targets

RELEASE = "f3c5edf"
PROJECT = Path(__file__).resolve().parents[1]
#: Makes one call for each line that it is sent. It uses only what the release has.
_SERVER = """
import json, sys, warnings
import dask, mlcp_dask
warnings.simplefilter("ignore")
resources, settings, slowed = json.loads(sys.argv[1])
dask.config.set(settings)
if "scheduler" in resources:
    from distributed import Client
    from mlcp_dask.runtime import cluster_scheduler
    cluster_scheduler._POLL_SECONDS *= slowed
    resources["scheduler"] = Client(resources["scheduler"])
for line in sys.stdin:
    name, arguments, keywords = json.loads(line)
    found = getattr(mlcp_dask, name)(*arguments, **resources | keywords)
    results = found.results.values() if hasattr(found, "results") else [found]
    names = "iterations", "node_core_size", "node_score"
    print(json.dumps([getattr(r, name, None) for r in results for name in names]), flush=True)
"""


def released_code(folder):
    """Unpack the release, unless this is no clone that has it."""
    if TINY:  # which would spend minutes compiling
        return PROJECT
    archive = subprocess.run(
        ["git", "archive", RELEASE, "mlcp_dask"], cwd=PROJECT, capture_output=True
    )
    if archive.returncode:
        sys.exit(f"Not run: it needs a clone that has the release {RELEASE}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(released := folder.resolve() / "release", filter="data")
    return released


@contextlib.contextmanager
def calling(code, settings=None, slowed=1, **resources):
    """Yield a function that calls the package in a process of some code, and that process."""
    with subprocess.Popen(
        [sys.executable, "-c", _SERVER, json.dumps([resources, settings or {}, slowed])],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def call(name, *arguments, **keywords):
            print(
                json.dumps([name, [*map(str, arguments)], keywords]), file=process.stdin, flush=True
            )
            return json.loads(process.stdout.readline())

        yield call, psutil.Process(process.pid)


@contextlib.contextmanager
def detecting(code, store, workers=0):
    """Yield a function that detects on two threads, or on so many worker processes."""
    with contextlib.ExitStack() as stack:
        resources = {"workers": 2}
        if workers:
            resources = {"scheduler": stack.enter_context(worker_processes(workers, code))}
        call, _ = stack.enter_context(calling(code, **resources))
        yield partial(call, "detect", store)


@contextlib.contextmanager
def worker_processes(count, code):
    """Yield the address of a cluster whose workers have one thread each, and run some code."""
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with (
        mock.patch.object(sys, "path", [str(code), *sys.path]),  # which the workers inherit
        LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            memory_limit="6GB",
            host="127.0.0.1",
            silence_logs=50,
            **loopback,
        ) as cluster,
    ):
        yield cluster.scheduler_address


def run(folder):
    released = released_code(folder)
    targets(f"Against release {RELEASE}: `detect` on a freshly opened store")

    def citation(entries):
        return networks.citation_tensor(entries, store=store)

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
