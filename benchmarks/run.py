"""Measure every target, check that the answers agree, and print the tables of docs/performance.md.

python benchmarks/run.py [SUITE ...] [--folder DIR] [--tiny]
"""

import argparse
import importlib
import os
import platform
import subprocess
import sys
import warnings
from pathlib import Path

import psutil

SUITES = {
    "speed": "speed.run",
    "release": "release.run",
    "first-answers": "first_answers.run",
    "study": "study.whole",
    "study-command": "study.one_command",
    "study-parts": "study.parts",
    "from-csv": "study.from_csv",
    "small-budget": "study.small_budget",
    "graph-files": "graph_files.run",
    "shortcuts": "shortcuts.run",
    "memory": "scale.memory",
    "shapes": "scale.shapes",
    "works": "scale.works",
    "cluster": "cluster.run",
    "scaling": "scaling.speed_up",
    "two-cores": "scaling.two_cores",
    "periods": "scaling.periods",
    "traffic": "scaling.traffic",
    "persist": "cluster.persisted",
    "long-series": "scale.long_series",
    "auto": "cores.auto",
    "calibration": "calibration.calibration",
    "change": "change.calibration",
    "no-change": "change.real",
    "permutations": "change.cost",
    "recovery": "recovery.run",
    "known-cores": "cores.known",
    "degrees": "cores.against_degrees",
    "strengths": "strengths.run",
    "flows": "strengths.cost",
    "rules": "cores.cost",
    "shaping": "shaping.run",
    "modelling": "shuffle.modelling",
    "opens": "shuffle.opens",
    "million": "works.million",
    "largest": "shuffle.largest",
}


def main():
    from mlcp_dask import MlcpWarning
    from mlcp_dask.files import scratch

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--folder", type=Path, help="keeps the generated inputs between runs")
    parser.add_argument("--tiny", action="store_true", help="only show that the suites work")
    parser.add_argument("--list", action="store_true", help="print the names of the suites")
    arguments = parser.parse_args()
    if arguments.list:
        print(*SUITES)
        return
    os.environ["MLCP_TINY_BENCHMARKS"] = "1" * arguments.tiny
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    if len(arguments.suites) == 1 and arguments.folder:
        warnings.simplefilter("ignore", MlcpWarning)
        module, function = SUITES[arguments.suites[0]].split(".")
        arguments.folder.mkdir(parents=True, exist_ok=True)
        getattr(importlib.import_module(module), function)(arguments.folder)
        return

    memory = psutil.virtual_memory().total / 2**30
    print(
        f"{psutil.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}",
        flush=True,
    )
    with scratch.folder(None, "mlcp-benchmarks") as temporary:
        for suite in arguments.suites or SUITES:  # each in a process that holds nothing yet
            folder = arguments.folder or temporary
            line = [sys.executable, __file__, suite, "--folder", folder]
            subprocess.run(line + ["--tiny"] * arguments.tiny, check=True)


if __name__ == "__main__":
    main()
