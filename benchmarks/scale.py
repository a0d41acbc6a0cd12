"""Peak memory, and time at ten and at sixty times the paper's size."""

import contextlib
import json
import math
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait

import networks
import numpy as np
import psutil
from measure import command, medians, row, sized, table, target, targets, uncached, warm_up

import mlcp_dask
from mlcp_dask.runtime.memory import MB, parse_memory


def to_result(file, folder, megabytes, *options, **environment):
    """Return the seconds, the peak megabytes of mlcp and its children together, and the summary."""
    out = ["--out", folder / "result", "--overwrite", "--memory", f"{megabytes}MB"]
    with ThreadPoolExecutor(1) as pool:
        run, together = pool.submit(command, "detect", file, *out, *options, **environment), 0
        while not wait([run], timeout=0.05).done:
            with contextlib.suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)
                together = max(together, sum(each.memory_info().rss for each in family))
    seconds, own_peak, summary = run.result()
    return seconds, max(own_peak, together / MB), summary


def at_least_budget(file, folder, *options):
    """Raise the budget to what each refusal says is needed. Returns it, and that run's figures."""
    megabytes = 1
    while True:
        try:
            return megabytes, *to_result(file, folder, megabytes, *options)
        except RuntimeError as error:
            if not (sizes := re.search(r"beside (.+?B) for .* at least (.+?B)\.", str(error))):
                raise
            needed = math.ceil(sum(map(parse_memory, sizes.groups())) / MB)
            megabytes = max(needed, megabytes + 5)  # a refusal rounds


def within(case, file, folder, megabytes, *options, **environment):
    seconds, peak, summary = to_result(file, folder, megabytes, *options, **environment)
    target(case, f"{seconds:.1f} s", f"{peak:.0f} MB", f"{megabytes} MB", peak < megabytes)
    return summary


def memory(folder):
    small = networks.shuffled_csv(folder / "citation.csv", networks.ENTRIES)
    large = networks.shuffled_csv(folder / "large.csv", 10 * networks.ENTRIES)
    targets("Memory: the whole process, from CSV to result")
    summary = within("15.5M entries", small, folder, 512)
    free = mlcp_dask.detect(mlcp_dask.read(small))
    assert summary["node_core_size"] == free.node_core_size
    np.testing.assert_allclose(summary["node_score"], free.node_score, atol=1e-10)
    warm_up(to_result, small, folder, 512, "--report")
    within("The same with `--report`", small, folder, 512, "--report")
    with tempfile.TemporaryDirectory() as kernels, tempfile.TemporaryDirectory() as fonts:
        case, options = "A first run with `--report --figures png`", "--report --figures png"
        within(
            case, small, folder, 512, *options.split(), NUMBA_CACHE_DIR=kernels, MPLCONFIGDIR=fonts
        )
    for options in ("--figures png", "--undirected --couple --largest-component", "--dual"):
        within(f"The same with `{options}`", small, folder, 512, *options.split())
    within("155M entries", large, folder, 1000)

    # In this process, so that start-up does not pad the smaller run. It holds little by now.
    def whole(file, store):
        return lambda: mlcp_dask.detect(
            mlcp_dask.read(file, store, overwrite=True, memory="1GB"), memory="1GB"
        )

    def alone(store):
        return lambda: mlcp_dask.detect(mlcp_dask.open_store(store), memory="1GB")

    stores = folder / "small", folder / "large"
    for case, (a, b) in (
        ("CSV to result", (whole(small, stores[0]), whole(large, stores[1]))),
        ("`detect` alone", map(alone, stores)),
    ):
        seconds = medians(uncached(a), b, rounds=3)
        cost = [
            1e9 * s / mlcp_dask.open_store(store).n_entries
            for s, store in zip(seconds, stores, strict=True)
        ]
        figures = f"{cost[1]:.0f} ns against {cost[0]:.0f} ns"
        ratio = cost[1] / cost[0]
        target(
            f"Time per entry, 155M against 15.5M uncached: {case}",
            figures,
            f"{ratio:.2f}×",
            "1.3×",
            ratio <= 1.3,
        )


def long_series(folder):
    count = sized(30, 3)
    files = networks.period_files(folder, count, nodes=100_000)
    targets(f"Memory: a series of {count} periods of 100,000 named nodes")
    out = "--out", folder / "series", "--overwrite"
    warm_up(command, "series", *files[:2], *out, "--report")
    for case, options in ("Printed", ()), ("Saved", out), ("With `--report`", (*out, "--report")):
        seconds, peak, _ = command("series", *files, "--memory", "512MB", *options)
        target(case, f"{seconds:.0f} s", f"{peak:.0f} MB", "512 MB", peak < 512)


def shapes(folder):
    n, n_layers = networks.NODES, networks.LAYERS
    table(
        "Awkward shapes, from CSV to result", "Case", "Entries", "Budget", "Peak", "Time", "Passes"
    )
    for case, megabytes, make in (
        (
            "10M nodes, at the least budget",
            None,
            lambda path: networks.random_csv(path, n=sized(10**7, 10**4), n_layers=n_layers),
        ),
        (
            "10,000 layers, 14M non-empty blocks",
            1000,
            lambda path: networks.random_csv(path, n=n, n_layers=sized(10**4, 50)),
        ),
        (
            "One hub with half of the entries",
            512,
            lambda path: networks.random_csv(
                path, n=sized(300_000, 3000), n_layers=n_layers, hub_share=0.5
            ),
        ),
        ("Dense 56 × 43", 512, networks.dense_csv),
    ):
        file = make(folder / "shape.csv")
        if megabytes:
            seconds, peak, summary = to_result(file, folder, megabytes)
        else:
            megabytes, seconds, peak, summary = at_least_budget(file, folder)
        file.unlink()
        row(
            case,
            f"{summary['n_entries']:,}",
            f"{megabytes} MB",
            f"{peak:.0f} MB",
            f"{seconds:.1f} s",
            summary["iterations"],
        )


def works(folder):
    file = networks.works_jsonl(folder / "works.jsonl")
    csv = networks.shuffled_csv(folder / "citation.csv", networks.ENTRIES)
    targets("OpenAlex: 38,346 works")
    summary = within("JSON Lines to result", file, folder, 1000)

    def parse():
        with open(file) as lines:
            return sum(len(json.loads(line)) for line in lines)

    ours, parsing, ingest = medians(
        lambda: mlcp_dask.detect(mlcp_dask.read(file, memory="1GB"), memory="1GB"),
        parse,
        lambda: mlcp_dask.read(csv, memory="1GB"),
    )
    ratio = ours / (parsing + ingest)
    figures = f"{ours:.2f} s for {summary['n_entries']:,} entries, "
    figures += f"against {parsing:.2f} s + {ingest:.2f} s"
    target(
        "The same, against parsing the JSON plus ingest from CSV",
        figures,
        f"{ratio:.2f}×",
        "2×",
        ratio <= 2,
    )
