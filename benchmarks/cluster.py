"""Worker processes against threads, at 155M entries."""

import contextlib
import re
import warnings
from functools import partial
from pathlib import Path

import fsspec
import networks
import numpy as np
import psutil
from distributed import Client, LocalCluster
from measure import medians, row, sized, target, targets, timed

import mlcp_dask
from mlcp_dask.method.gradients import scaled_gradients
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.tensor import stored_of


@contextlib.contextmanager
def workers(count, memory="6GB"):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(
            n_workers=count, threads_per_worker=1, memory_limit=memory, silence_logs=50, **loopback
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def run(folder):
    tensor = networks.citation_tensor(10 * networks.ENTRIES, store=folder / "large")
    targets(f"Cluster: {tensor.n_entries:,} entries")
    results = {}

    def on(name, **resources):
        return lambda: results.update(
            {name: mlcp_dask.detect(mlcp_dask.open_store(tensor.store), **resources)}
        )

    with workers(1) as single, workers(2) as pair:
        threads, one, two = medians(
            on("threads", workers=2), on("one", scheduler=single), on("two", scheduler=pair)
        )
        for name in ("one", "two"):
            assert results[name].nodes.equals(results["threads"].nodes)
            assert (results[name].node_curve == results["threads"].node_curve).all()
        target(
            "Two workers against two threads",
            f"{two:.1f} s against {threads:.1f} s",
            f"{two / threads:.2f}×",
            "at most 1.5×",
            two <= 1.5 * threads,
        )
        target(
            "Two workers against one",
            f"{two:.1f} s against {one:.1f} s",
            f"{one / two:.2f}× faster",
            "1.6×",
            one >= 1.6 * two,
        )
        one_pass("One worker, by stage", tensor, single)
        one_pass("Two workers, by stage", tensor, pair)
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Sending large graph")
            wide = networks.random_store(
                folder / "wide", n=sized(10**7, 10**4), n_layers=networks.LAYERS
            )
            one_pass(
                "Two workers at 10M nodes and 15.5M entries, with no large-graph warning",
                wide,
                pair,
            )


def persisted(folder):
    store = networks.citation_store(folder)
    targets("A persisted tensor, and the sum of all blocks")
    with workers(2) as pair:
        fsspec.filesystem("memory").put(str(store), unseen := "memory://unseen", recursive=True)
        for case, scheduler, url in (
            ("two threads", "threads", store),
            ("two workers that cannot see the store", pair, unseen),
            ("two workers", pair, store),
        ):
            tensor = mlcp_dask.open_store(url)
            detect = partial(mlcp_dask.detect, scheduler=scheduler)
            detect(tensor)
            loading, kept = timed(partial(tensor.persist, scheduler=scheduler))
            first, later = medians(partial(detect, tensor), partial(detect, kept), rounds=9)
            assert detect(kept).nodes.equals(detect(tensor).nodes)
            figures = f"{later:.2f} s against {first:.2f} s; `persist` takes {loading:.2f} s"
            row(f"`detect` on {case}", figures, f"{first / later:.2f}× as fast", "")
    del kept
    limit = 700 * 10**6
    with workers(2, limit) as pair:
        total = tensor.to_dask_array(scheduler=pair).sum()
        seconds, found = timed(partial(total.compute, scheduler=pair))
        np.testing.assert_allclose(float(found), tensor.total_weight)
        peak = max(pair.run(_peak_bytes).values())
    figures = f"{seconds:.1f} s, with compiling"
    target("The sum, on two workers", figures, f"{peak / 1e6:.0f} MB", "700 MB", peak < limit)


def _peak_bytes():
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def one_pass(case, tensor, client, count=10):
    """Count everything that crosses loopback: vectors, partial sums and Dask's own messages."""
    x, c = np.ones(tensor.n_nodes), np.ones(tensor.n_layers)
    with connect(Resources(scheduler=client)) as runtime:
        passes = Passes.over(stored_of(tensor), runtime)

        def one():
            return timed(lambda: scaled_gradients(passes, x, c, 10, 10))[0]

        first = one()
        before = psutil.net_io_counters(pernic=True)["lo"].bytes_sent
        later = np.median([one() for _ in range(count)])
        moved = psutil.net_io_counters(pernic=True)["lo"].bytes_sent - before
    figures = f"loading {first - later:.1f} s, then {later:.2f} s a pass"
    row(case, figures, f"{moved / count / 1e6:.0f} MB moved a pass", "")
