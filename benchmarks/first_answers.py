"""What a newcomer waits for, beside the last release."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import TINY, row, sized, target, targets, timed
from release import PROJECT, RELEASE, released_code

ROUNDS = sized(3, 1)


def run(folder):
    released, folder = released_code(folder), folder.resolve()
    readme = re.search(r"\$ cat edges.csv\n(.*?)\$", (PROJECT / "README.md").read_text(), re.S)
    (edges := folder / "edges.csv").write_text(readme[1])
    data = os.environ.get("MLCP_TEST_DATA", PROJECT.parent / "shared/data")
    out = "--out", folder / "first", "--overwrite"

    def compare(case, goal, *line, warm=False):
        with tempfile.TemporaryDirectory() as kept:
            seconds = partial(_seconds, line, kept if warm else None)
            for code in (PROJECT, released) * sized(warm, False):
                seconds(code)
            rounds = [(seconds(PROJECT), seconds(released)) for _ in range(ROUNDS)]
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        figures, gain = f"{ours:.1f} s against {theirs:.1f} s", theirs / ours
        target(case, figures, f"{gain:.2f}× as fast", f"{goal}×", gain >= goal)

    targets(f"Whole commands, against release {RELEASE}")
    compare("A first `detect` of the README's edges", 2, "detect", edges, "--undirected")
    if (airlines := Path(data, "euair/EUAir_edges.txt")).exists():
        compare("A first `detect` of the European airlines", 2, "detect", airlines.resolve())
    else:
        row("The European airlines", "not run: MLCP_TEST_DATA has no EUAir", "", "")
    if TINY:  # the other cases differ only in their words
        return
    compare("A first `mlcp demo`", 2, "demo", *out)
    compare("The README's study, warm", 2.5, "study", edges, "--undirected", *out, warm=True)


def _seconds(line, cache, code):
    """With no ``cache`` it has no compiled kernel, as on a first run."""
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-m", "mlcp_dask", *line]
        own = os.environ | sized({"NUMBA_CACHE_DIR": cache or empty}, {})
        run = partial(subprocess.run, command, cwd=code, env=own, check=True, capture_output=True)
        return timed(run)[0]
