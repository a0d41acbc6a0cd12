"""Detection and ingest against their baselines."""

import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import baseline
import networks
import numpy as np
import pyarrow.csv
from measure import command, medians, row, sized, target, targets, timed, uncached

import mlcp_dask
from mlcp_dask.figures.supra_adjacency import VIEWS, bin_views
from mlcp_dask.method.density import divide
from mlcp_dask.method.gradients import scaled_gradients
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.sweep import sweeps
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.tensor import stored_of

IMPORTS = "import numpy, numba, pyarrow, dask, pandas"


def run(folder):
    citation = networks.citation_tensor(store=folder / "citation")
    uniform = networks.random_store(folder / "uniform", n=networks.NODES, n_layers=networks.LAYERS)
    per_pair = citation.n_entries / sum(panel.n_pairs for panel in stored_of(citation).panels)
    targets(f"Speed: {citation.n_entries:,} entries, {per_pair:.1f} for each node pair")
    slow = against_baseline("Citation tensor", citation, 80)
    [seconds] = medians(uncached(lambda: detect(citation)))
    ratio = slow / seconds
    target(
        "Citation tensor, nothing cached",
        f"{seconds:.2f} s",
        f"{ratio:.0f}×",
        "15×, aim 30×",
        ratio >= 15,
    )
    against_baseline("Uniformly random entries", uniform, 15)
    passes_and_sweeps(citation)
    literal_sweeps()

    one, two = medians(lambda: detect(citation, 1), lambda: detect(citation), rounds=9)
    figures = f"{two:.2f} s against {one:.2f} s"
    target("2 threads against 1", figures, f"{one / two:.2f}×", "1.6×, aim 1.9×", one / two >= 1.6)

    csv = networks.shuffled_csv(folder / "citation.csv", networks.ENTRIES)
    arrow, ours = medians(lambda: pyarrow.csv.read_csv(csv), lambda: mlcp_dask.read(csv))
    figures = f"{ours:.2f} s against {arrow:.2f} s"
    target(
        "Ingest of the shuffled CSV, against `read_csv`",
        figures,
        f"{ours / arrow:.1f}×",
        "4×, aim 2×",
        ours <= 4 * arrow,
    )

    result = detect(citation)
    binning, whole = medians(
        lambda: bin_views(stored_of(citation), result, VIEWS), lambda: detect(citation)
    )
    figures = f"{binning:.2f} s against {whole:.2f} s"
    target(
        "Binning three matrix views, against `detect`",
        figures,
        f"{binning / whole:.2f}×",
        "1×",
        binning <= whole,
    )
    reads(citation, folder)
    dual(citation)
    start_up(citation)


def detect(tensor, threads=2):
    return mlcp_dask.detect(mlcp_dask.open_store(tensor.store), workers=threads)


def against_baseline(case, tensor, floor):
    entries = tensor.to_sparse()
    baseline.algorithm_1(small := mlcp_dask.generate.planted().to_sparse())  # to compile it
    slow, (x, c, iterations) = timed(lambda: baseline.algorithm_1(entries))
    [fast], result = medians(lambda: detect(tensor), rounds=9), detect(tensor)
    for table, expected in ((result.nodes, x), (result.layers, c)):
        np.testing.assert_allclose(table.sort_values("id")["coreness"], expected, rtol=0, atol=1e-7)
    cost = 1e9 * slow / iterations / tensor.n_entries
    figures = f"{fast:.2f} s for {result.iterations} passes; "
    figures += f"baseline {slow:.1f} s for {iterations}, at {cost:.0f} ns an entry"
    goal = "80×, aim 150×" if floor == 80 else "15×, aim 30×"
    target(
        f"{case}, `detect` on a freshly opened store",
        figures,
        f"{slow / fast:.0f}×",
        goal,
        slow / fast >= floor,
    )
    baseline.algorithm_1(small, baseline.gradient_for_ten)
    tuned = timed(lambda: baseline.algorithm_1(entries, baseline.gradient_for_ten))[0]
    figures = f"{tuned:.1f} s, {1e9 * tuned / iterations / tensor.n_entries:.0f} ns an entry"
    row("… against a baseline compiled for α = β = 10 alone", figures, f"{tuned / fast:.0f}×", "")
    return slow


def passes_and_sweeps(tensor):
    found = mlcp_dask.coreness(tensor)
    size = sum(12 * panel.n_entries + 8 * panel.n_pairs for panel in stored_of(tensor).panels)
    halves = np.split(np.ones(size // 16 * 2), 2)
    with connect(Resources(workers=2)) as runtime, ThreadPoolExecutor(2) as pool:
        cached, stored = (
            Passes.over(stored_of(tensor), runtime, cache=cache) for cache in (True, False)
        )
        core = np.arange(tensor.n_nodes) % 7 == 0
        one, streamed, both, densities, summing = medians(
            lambda: scaled_gradients(cached, found.x, found.c, 10, 10),
            lambda: scaled_gradients(stored, found.x, found.c, 10, 10),
            lambda: sweeps(replace(cached, memo={}), found.x, found.c, Parameters()),
            lambda: divide(cached, core, PossiblePairs(len(core))),
            lambda: list(pool.map(np.sum, halves)),
            rounds=21,
        )
    figures = f"{1e3 * both:.0f} ms against {1e3 * one:.0f} ms"
    target("Both sweeps, in passes", figures, f"{both / one:.1f}", "8, aim 3", both <= 8 * one)
    figures = f"{1e3 * densities:.0f} ms against {1e3 * one:.0f} ms"
    target(
        "The densities and mean weights, in passes",
        figures,
        f"{densities / one:.2f}",
        "0.5",
        densities <= one / 2,
    )
    rates = "{:.1f} GB/s cached, {:.1f} GB/s from files; summing an array {:.0f} GB/s".format(
        *(size / seconds / 1e9 for seconds in (one, streamed, summing))
    )
    row("A pass beside the memory bandwidth", rates, f"{summing / one:.0%}", "")


def literal_sweeps():
    tensor = networks.citation_tensor(*sized((1_000_000, 3447), (5000, 300)))  # n in proportion
    found, entries = mlcp_dask.coreness(tensor), tensor.to_sparse()
    (i, j, k, l), weight = entries.coords, entries.data
    [fast] = medians(lambda: mlcp_dask.sweep(tensor, found.x, found.c))
    nodes, layers = mlcp_dask.sweep(tensor, found.x, found.c)
    slow, curves = timed(
        lambda: (
            baseline.algorithm_2(i, j, k, l, weight, nodes.order, found.c),
            baseline.algorithm_2(k, l, i, j, weight, layers.order, found.x),
        )
    )
    gap = np.abs(np.concatenate(curves) - np.concatenate([nodes.curve, layers.curve])).max()
    assert gap < 1e-10
    figures = f"{1e3 * fast:.0f} ms against {slow:.1f} s; curves within {gap:.0e}"
    target(
        "The sweeps against Algorithm 2, 1M entries",
        figures,
        f"{slow / fast:.0f}×",
        "100×",
        slow / fast >= 100,
    )


def reads(tensor, folder):
    """Count the bytes of a store that a server sends for one detection under a small budget."""
    store = Path(
        mlcp_dask.read(tensor, folder / "served", overwrite=True, panel_entries=2**18).store
    )
    sent = []

    class Counting(SimpleHTTPRequestHandler):
        def copyfile(self, source, target):
            sent.append(os.fstat(source.fileno()).st_size)
            super().copyfile(source, target)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Counting, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/served"
        _, peak, summary = command("detect", url, "--memory", "512MB")
        server.shutdown()
    count = sum(sent) / sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
    figures = f"{summary['iterations']} iterations; peak {peak:.0f} MB"
    case = "Reads of the store under `--memory 512MB`, counted at an HTTP server"
    target(case, figures, f"{count:.1f}", "8, aim 5", count <= 8)


def dual(tensor):
    plain, swapped = medians(
        lambda: command("detect", tensor.store), lambda: command("detect", tensor.store, "--dual")
    )
    figures = f"{swapped:.2f} s against {plain:.2f} s"
    case = "Whole `mlcp detect STORE --dual`, against plain"
    target(case, figures, f"{swapped / plain:.2f}×", "1.3×, aim 1×", swapped <= 1.3 * plain)


def start_up(citation):
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = (command("detect", citation.store, NUMBA_CACHE_DIR=empty)[0] for _ in range(2))
    row(
        "Whole `mlcp detect` on that store",
        f"{cold:.1f} s when it compiles, then {warm:.1f} s",
        "",
        "",
    )
    data = os.environ.get("MLCP_TEST_DATA", Path(__file__).parents[2] / "shared/data")
    if not (edges := Path(data, "euair/EUAir_edges.txt")).exists():
        row("Whole `mlcp detect` on EUAir", "not run: MLCP_TEST_DATA has no EUAir", "", "")
        return
    names = [
        part
        for side in ("node", "layer")
        for part in (f"--{side}-names", edges.with_name(f"EUAir_{side}_names.txt"))
    ]
    with tempfile.TemporaryDirectory() as empty:
        cold = command("detect", edges, *names, NUMBA_CACHE_DIR=empty)[0]
    whole, imports = medians(
        lambda: command("detect", edges, *names),
        lambda: subprocess.run([sys.executable, "-c", IMPORTS], check=True),
    )
    figures = f"{whole:.2f} s against {imports:.2f} s; {cold:.1f} s when it compiles"
    target(
        "Whole `mlcp detect` on EUAir, against its imports",
        figures,
        f"{whole / imports:.2f}×",
        "2×, aim 1.5×",
        whole <= 2 * imports,
    )
