"""Clocks, peak memory and the rows of the table."""

import json
import os
import statistics
import subprocess
import sys
import time
from dataclasses import replace
from unittest import mock

from mlcp_dask.passes import passes

TINY = bool(os.getenv("MLCP_TINY_BENCHMARKS"))
# The peak is read inside the process, as what wait4 reports can be the parent's.
_MEASURED = """
import atexit, re, sys
from mlcp_dask.cli import main
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
main()
"""


def sized(full, tiny):
    """Pick a size. A tiny run only shows that a suite still works, and its figures mean nothing."""
    return tiny if TINY else full


def rounds_of(measure, count):
    """Repeat a measurement. A first round, which compiles and fills the page cache, is left out."""
    return [measure() for _ in range(sized(count + 1, 1))][-count:]


def warm_up(function, *arguments, **options):
    """Make a call that only serves to compile."""
    if not TINY:
        function(*arguments, **options)


def timed(function):
    start = time.perf_counter()
    value = function()
    return time.perf_counter() - start, value


def medians(*functions, rounds=5):
    """Time functions in turn, so that a busy spell of the machine slows them all alike."""
    times = rounds_of(lambda: [timed(function)[0] for function in functions], rounds)
    return [statistics.median(column) for column in zip(*times, strict=True)]


def uncached(function):
    """Make the plan keep no panel between passes, and change nothing else."""

    def run():
        plan = passes.plan_passes
        with mock.patch.object(
            passes, "plan_passes", lambda *a, **k: replace(plan(*a, **k), cached_panels=0)
        ):
            return function()

    return run


def command(*arguments, code=None, **environment):
    """Run mlcp, or that in the folder ``code``. Returns its seconds, peak megabytes and JSON."""
    line = [sys.executable, "-c", _MEASURED, *map(str, arguments), "--json"]
    seconds, done = timed(
        lambda: subprocess.run(
            line, capture_output=True, text=True, env=os.environ | environment, cwd=code
        )
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    output, peak = done.stdout.strip().rsplit("\n", 1)
    return seconds, int(peak) * 1024 / 1e6, json.loads(output)


def table(title, *headings):
    print(f"\n### {title}\n")
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def target(case, figures, measured, goal, met):
    row(case, figures, measured, goal + ("" if met else " **(missed)**"))


def targets(title):
    table(title, "Case", "Figures", "Result", "Target")
