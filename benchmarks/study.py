"""A whole study and its parts, beside the last release and a script that a user would write."""

import json
import shutil
import subprocess
import sys
from functools import partial

import networks
import numpy as np
from measure import command, medians, row, sized, target, targets, warm_up
from release import PROJECT, RELEASE, detecting, released_code

import mlcp_dask

NULLS, REPLICATES = sized((4, 16), (2, 2))
FEW_SAMPLES = "--null-samples", 2, "--bootstrap", 2


def parts(folder):
    released, store = released_code(folder), networks.citation_store(folder)
    targets(f"The parts of a study, beyond `detect`, against release {RELEASE}")
    with detecting(PROJECT, store) as new, detecting(released, store) as old:

        def beyond(rounds, count=1, **keywords):
            runs = new, partial(new, **keywords), old, partial(old, **keywords)
            plain, ours, their_plain, theirs = medians(*runs, rounds=rounds)
            ours, theirs = (ours - plain) / count, (theirs - their_plain) / count
            figures = f"{ours:.2f} s against {theirs:.2f} s; {theirs / ours:.1f}× as fast"
            return figures, ours / plain, theirs / ours

        ours, theirs = medians(new, old, rounds=15)
        figures = f"{ours:.2f} s against {theirs:.2f} s"
        target("`detect`", figures, f"{theirs / ours:.2f}× as fast", "no slower", ours <= theirs)
        figures, cost, _ = beyond(3, NULLS, null_samples=NULLS)
        target("A null sample, both sides", figures, f"{cost:.1f} detections", "3.5", cost <= 3.5)
        figures, cost, _ = beyond(1, REPLICATES, bootstrap=REPLICATES)
        row("A bootstrap replicate", figures, f"{cost:.1f} detections", "")
        figures, _, gain = beyond(2, sensitivity=True)
        target("The sensitivity", figures, f"{gain:.2f}× as fast", "no slower", gain >= 1)
        figures, cost, _ = beyond(3, refine=True)
        target("`--refine`", figures, f"{cost:.1f} detections", "8", cost <= 8)


def from_csv(folder):
    released, out = released_code(folder), folder.resolve() / "result"
    csv = networks.shuffled_csv(folder.resolve() / "citation.csv", networks.ENTRIES)
    targets("CSV to result, the whole command")
    line = "detect", csv, "--out", out, "--overwrite"
    script = [sys.executable, PROJECT / "benchmarks/by_hand.py", csv]
    ours, theirs, by_hand = medians(
        partial(command, *line, code=PROJECT),
        partial(command, *line, code=released),
        partial(subprocess.run, script, check=True, capture_output=True),
    )
    figures, gain = f"{ours:.1f} s against {theirs:.1f} s", theirs / ours
    target(f"Against release {RELEASE}", figures, f"{gain:.2f}× as fast", "no slower", gain >= 1)
    figures = f"{ours:.1f} s against {by_hand:.1f} s"
    row("Against Polars and SciPy, for the ranking alone", figures, f"{by_hand / ours:.1f}×", "")
    top = json.loads(subprocess.run(script, check=True, capture_output=True).stdout)["top_nodes"]
    expected = mlcp_dask.load_result(out).nodes[["id", "coreness"]].head(len(top))
    np.testing.assert_allclose([[*each.values()] for each in top], expected, rtol=0, atol=1e-7)


def whole(folder):
    """Each keeps its outcomes in a checkpoint, so that they can be compared one by one."""
    released, store = released_code(folder), networks.citation_store(folder)
    targets("`mlcp study STORE`")
    runs = {}
    for name, code in (("ours", PROJECT), ("theirs", released)):
        shutil.rmtree(kept := folder.resolve() / f"study-{name}", ignore_errors=True)
        line = "study", store, "--overwrite", "--out", kept / "result"
        warm_up(command, *line, "--null-samples", 1, "--bootstrap", 1, code=code)
        line += sized((), FEW_SAMPLES)
        seconds = command(*line, "--checkpoint", kept / "kept", code=code)[0]
        scores = [np.fromfile(file)[0] for file in sorted(kept.glob("kept/**/*-null-*"))]
        runs[name] = seconds, np.array(scores), mlcp_dask.load_result(kept / "result")
    (ours, scores, result), (theirs, their_scores, expected) = runs.values()
    figures, gain = f"{ours:.0f} s against {theirs:.0f} s", theirs / ours
    target(f"Against release {RELEASE}", figures, f"{gain:.2f}× as fast", "1.3×", gain >= 1.3)
    gap = np.abs(scores - their_scores).max()
    target(f"The scores of {len(scores)} nulls", "", f"within {gap:.0e}", "1e-06", gap <= 1e-6)
    for column in ("core_frequency", "rank_low", "rank_high", "always_core"):
        gaps = np.abs(1.0 * result.nodes[column] - expected.nodes[column])
        row(f"`{column}`", f"{np.count_nonzero(gaps):,} nodes differ", f"by {gaps.max():g}", "")
    converged = expected.sensitivity["converged"]
    assert result.sensitivity["converged"].equals(converged)
    assert result.sensitivity[converged].equals(expected.sensitivity[converged])


def one_command(folder):
    """It starts from the file, as a small budget needs small panels."""
    out = folder.resolve() / "studied"
    csv = networks.shuffled_csv(folder.resolve() / "citation.csv", networks.ENTRIES)
    options = "--memory", "512MB", *FEW_SAMPLES
    targets("`mlcp study` from CSV, in 512 MB")
    seconds, peak, _ = command("study", csv, *options, "--out", out, "--overwrite")
    target("The peak", f"{seconds:.0f} s", f"{peak:.0f} MB", "512 MB", peak < 512)
    size = (out / "report.html").stat().st_size / 1e6
    target("The report", "", f"{size:.1f} MB", "5 MB", size < 5)


def small_budget(folder):
    tensor = mlcp_dask.open_store(networks.citation_store(folder))
    targets("The checks with nothing cached")
    small = mlcp_dask.read(tensor, folder / "small", overwrite=True, panel_entries=2**18).store
    released = released_code(folder)
    for options in (f"--null-samples {NULLS}", f"--bootstrap {REPLICATES}"):
        line = "detect", small, "--memory", "512MB", *options.split()
        warm_up(command, *line[:-1], 1, code=PROJECT)
        (ours, peak, _), (theirs, _, _) = (command(*line, code=c) for c in (PROJECT, released))
        figures = f"{ours:.1f} s against {theirs:.1f} s, {theirs / ours:.1f}× as fast"
        target(f"`{options}`, against the release", figures, f"{peak:.0f} MB", "512 MB", peak < 512)
