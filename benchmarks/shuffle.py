"""The shuffle's opens, the cost of modelling steps, and the largest case through a kill."""

import contextlib
import json
import math
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import networks
import numpy as np
import pandas as pd
import pyarrow as pa
from measure import rounds_of, row, sized, target, targets
from pyarrow import parquet
from scale import to_result

import mlcp_dask
from mlcp_dask.files import storage
from mlcp_dask.ingest.spilling import spill_space
from mlcp_dask.tensor import stored_of

STEPS = "--undirected --couple --largest-component"
_TINY_PANEL = 256
_REQUESTS = ("read_bytes", "read_into", "writing", "entry", "entries", "remove")
_GROUP_ROWS, _FILE_ROWS = 2**19, 2**24
#: Bytes for each row: of the input, and of two levels of the shuffle.
_INPUT_BYTES, _SPILL_BYTES = 10, 49
#: Runs mlcp, lists each file that it finishes, and prints its peak at the end.
_LOGGED = """
import atexit, re, sys
from mlcp_dask.cli import main
from mlcp_dask.files import storage
log, write = open(sys.argv[1], "a", buffering=1), storage.write
storage.write = lambda url, *a, **k: (write(url, *a, **k), log.write(url + "\\n"))[0]
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
main(sys.argv[2:])
"""


def opens(folder, sizes=((100, 200), (1000, 200), (10_000, 300))):
    """Rows come in random order, which is the worst case: every run has some for every panel."""
    targets("Opens and requests of an ingest, for each panel")
    for n_panels, most in sizes[: sized(None, 1)]:
        shape = 4, n_panels * _TINY_PANEL
        ends = np.random.default_rng(0).integers([[10**5], [2], [10**5], [2]], size=shape)
        frame = pd.DataFrame(dict(zip(networks.COLUMNS, ends, strict=False)))
        with _counting() as calls:
            tensor = mlcp_dask.read(
                frame, folder / "opens", overwrite=True, panel_entries=_TINY_PANEL
            )
        n_panels, counts = len(stored_of(tensor).panels), Counter(calls)
        each, slices = counts.total() / n_panels, counts["read_into"] / n_panels
        figures = f"{slices:.0f} slices read, {counts['writing'] / n_panels:.0f} files written"
        target(f"{n_panels:,} panels", figures, f"{each:.0f}", f"{most}", each <= most)
        shutil.rmtree(folder / "opens")


@contextlib.contextmanager
def _counting():
    calls = []

    def counted(name, function, *arguments, **options):
        calls.append(name)
        return function(*arguments, **options)

    patches = {name: partial(counted, name, getattr(storage, name)) for name in _REQUESTS}
    no_room = mock.patch.object(spill_space, "resident_bytes", return_value=math.inf)
    with no_room, mock.patch.multiple(storage, **patches):
        yield calls


def modelling(folder, entries=networks.ENTRIES, rounds=5):
    file = networks.shuffled_csv(folder / "citation.csv", entries)
    targets("Modelling steps: the whole process, from CSV to result")
    cases = {"": None, STEPS: 1.8, "--undirected": 1.8, "--dual": 1.3}
    # In turn, so that a busy spell slows all alike.
    runs = rounds_of(
        lambda: {case: to_result(file, folder, 1000, *case.split()) for case in cases}, rounds
    )
    seconds = {case: statistics.median(each[case][0] for each in runs) for case in cases}
    plain = seconds.pop("")
    for case, ours in seconds.items():
        size = runs[-1][case][2]["n_entries"] / runs[-1][""][2]["n_entries"]
        figures = f"{ours:.1f} s against {plain:.1f} s, for {size:.2f} times the entries"
        met = ours <= cases[case] * plain
        target(f"`{case}`, against plain", figures, f"{ours / plain:.2f}×", f"{cases[case]}×", met)


def largest(folder):
    """As many entries as fit 30 GB of disk, the input included."""
    entries, panel_entries = sized((5 * 10**8, 2**20), (2 * 10**6, 2**12))
    targets(f"{entries:,} entries from Parquet, with a SIGKILL halfway through the shuffle")
    rows = int(1.02 * entries)  # as some repeat
    parts, saved, log = (folder / name for name in ("parts", "checkpoint", "written.log"))
    if shutil.disk_usage(folder).free < (needed := rows * (_INPUT_BYTES + _SPILL_BYTES)):
        row(f"Not run: it needs {needed / 1e9:.0f} GB of disk", "", "", "")
        return
    with contextlib.ExitStack() as stack:
        for each in (parts, saved):
            stack.callback(shutil.rmtree, each, ignore_errors=True)
        start, size = time.perf_counter(), _write_parts(parts, rows)
        row("Writing the input", f"{size / 1e9:.1f} GB", f"{time.perf_counter() - start:.0f} s", "")
        log.write_text("")
        line = [sys.executable, "-c", _LOGGED, log, "detect", parts, "--json", "--memory", "2GB"]
        line += ["--checkpoint", saved, "--panel-entries", str(panel_entries)]
        free, half = shutil.disk_usage(folder).free, rows / panel_entries / 2
        killed = _watched(line, folder, lambda: log.read_text().count("/level-1/") >= half)
        before = log.read_text().splitlines()
        resumed = _watched(line, folder, lambda: False)
        after = log.read_text().splitlines()[len(before) :]
    if killed["output"] or not resumed["output"]:
        raise RuntimeError("The first run should be killed, and the second should finish.")
    summary, peak = resumed["output"].strip().rsplit("\n", 1)
    summary, resumed["peak"] = json.loads(summary), int(peak) * 1024
    found = f"; {summary['n_entries']:,} entries, {summary['iterations']} passes"
    for case, run, more in (
        ("Until the kill", killed, ""),
        ("From there to result", resumed, found),
    ):
        peak = run["peak"] / 1e6
        target(case, f"{run['seconds']:.0f} s{more}", f"{peak:.0f} MB", "2000 MB", peak < 2000)
    disk = (size + free - min(killed["free"], resumed["free"])) / 1e9
    target("Disk at the peak, with input and store", "", f"{disk:.1f} GB", "30 GB", disk <= 30)
    spilled = {url for url in before if "/level-" in url}
    figures = f"{len(spilled.intersection(after))} of the {len(spilled):,} written before the kill"
    row("Spill files that were written again", figures, "", "")


def _watched(line, folder, is_time_to_kill):
    """Run a command. Returns its seconds, peak and output, and the least room on the disk."""
    seen, start = {"peak": 0, "free": math.inf}, time.perf_counter()
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                output = process.communicate(timeout=0.2)[0]
                return seen | {"seconds": time.perf_counter() - start, "output": output}
            status = Path(f"/proc/{process.pid}/status").read_text()
            if peak := re.search(r"VmHWM:\s*(\d+)", status):
                seen["peak"] = int(peak[1]) * 1024
            seen["free"] = min(seen["free"], shutil.disk_usage(folder).free)
            if is_time_to_kill():
                process.kill()


def _write_parts(folder, rows):
    """Write random rows, about five for each node pair as in the citation tensor."""
    folder.mkdir()
    write = partial(_write_part, folder, math.isqrt(rows // 5), rows)
    with ThreadPoolExecutor() as pool:
        return sum(pool.map(write, range(0, rows, _FILE_ROWS)))


def _write_part(folder, n, rows, first):
    rng, stop = np.random.default_rng(first), min(first + _FILE_ROWS, rows)
    path, schema = folder / f"part-{first}.parquet", [(c, pa.int32()) for c in networks.COLUMNS]
    plain = {"compression": "none", "write_statistics": False}
    small = ["source_layer", "target_layer", "weight"]
    with parquet.ParquetWriter(path, pa.schema(schema), use_dictionary=small, **plain) as writer:
        for start in range(first, stop, _GROUP_ROWS):
            count = min(_GROUP_ROWS, stop - start)
            i, j = rng.integers(n, size=(2, count), dtype=np.int32)
            i[::4] //= 10  # a core: a tenth of the nodes send a third of the edges
            k, l = rng.integers(networks.LAYERS, size=(2, count), dtype=np.int32)
            weight = rng.integers(1, 9, count, dtype=np.int32)
            writer.write_table(pa.table([i, k, j, l, weight], networks.COLUMNS))
    return path.stat().st_size
