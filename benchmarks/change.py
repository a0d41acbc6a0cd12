"""How often the test of change cries wolf, what it finds, and what a permutation costs."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import networks
import numpy as np
import pandas as pd
from measure import medians, row, sized, table, target, targets, uncached

import mlcp_dask

RUNS, DEALS = sized((200, 99), (1, 2))
N, CORE, REPLACED, SUBJECTS = 100, 10, 3, 10
#: The chance of a link within the periphery, between it and the core, and within the core.
CHANCES = np.array([0.073, 0.3, 0.8])


def linked(rng, chance, _):
    return rng.random((N, N)) < chance


def heavy(rng, chance, activity):
    return rng.poisson(chance * np.outer(activity, activity)) > 0


def bursty(rng, chance, _):
    return linked(rng, chance, _) * np.ceil(rng.lognormal(0, 1.5, (N, N)))


def complete(rng, chance, _):
    return chance * rng.lognormal(0, 0.5, (N, N))


def events(rng, chance, activity):
    return rng.poisson(chance * np.outer(activity, activity))


def episodes(rng, chance, activity):
    """Many meetings, each of which lasts for a heavy-tailed number of contacts."""
    meetings = rng.poisson(3 * chance * np.outer(activity, activity)).ravel()
    lengths = np.ceil(rng.lognormal(0, 1.2, meetings.sum()))
    return np.bincount(np.repeat(np.arange(N * N), meetings), lengths, N * N).reshape(N, N)


def subject(rng, chance, _):
    """A weak core under much noise, in someone who has strong and weak nodes of their own."""
    own = rng.lognormal(0, 0.2, N)
    return (1 + chance) * np.outer(own, own) * rng.lognormal(0, 0.3, (N, N))


#: How a network is drawn, and the share of the first period's edges that the second has.
CASES = {
    "Unweighted, mean degree 12": (linked, 1),
    "Heavy tails": (heavy, 1),
    "Bursty counts": (bursty, 1),
    "Complete, weighted": (complete, 1),
    "The second has half the edges": (linked, 1 / 2),
    "The second has a fifth of the edges": (linked, 1 / 5),
    "Counts with heavy tails, the second half as long": (events, 1 / 2),
    "Many bursty contacts, the second a third as long": (episodes, 1 / 3),
    f"Two groups of {SUBJECTS} subjects, strongest 15% kept": (subject, 1),
}


def one_run(case, replaced, seed):
    """Return whether the whole changed, whether any node did, and the share of movers named."""
    rng, (draw, share) = np.random.default_rng([seed, replaced]), CASES[case]
    activity = 1 + rng.pareto(2.5, N)
    periods = []
    for shift, scale in ((0, 1), (replaced, share)):
        core = np.roll(np.arange(N) < CORE, shift).astype(int)
        chance = scale * CHANCES[np.add.outer(core, core)]
        count = SUBJECTS if draw is subject else 1
        layers = (draw(rng, chance, activity / activity.mean()) for _ in range(count))
        periods.append([np.triu(layer, 1).astype(float) for layer in layers])
    options = {"undirected": True, "permutations": DEALS, "seed": seed, "workers": 1}
    if draw is subject:
        names = pd.DataFrame({"id": range(2 * SUBJECTS), "group": np.repeat([0, 1], SUBJECTS)})
        periods = periods[0] + periods[1]
        options |= {"layer_names": names, "group_by": "group", "keep_strongest": 0.15}
    found = mlcp_dask.series(periods, **options)
    named = set(found.nodes.query("change_p_value <= 0.05")["id"])
    movers = {*range(REPLACED), *range(CORE, CORE + REPLACED)}
    whole = found.periods["change_p_value"][1] <= 0.05
    return whole, bool(named), len(named & movers) / len(movers)


def calibration(_):
    table(
        f"Share of {RUNS} runs with p ≤ 0.05, at R = {DEALS}",
        "Periods",
        "False change",
        "Any node falsely named",
        f"Found when {REPLACED} members are replaced",
        f"Of those {2 * REPLACED} nodes, named",
    )
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            same, changed = (
                np.mean([*pool.map(partial(one_run, case, replaced), range(RUNS))], axis=0)
                for replaced in (0, REPLACED)
            )
            row(case, *(f"{share:.1%}" for share in (*same[:2], changed[0], changed[2])))


def two_halves(edges, undirected, seed):
    """Sample a network's node pairs twice, so that the two differ by chance alone."""
    rng = np.random.default_rng(seed)
    pair = edges.groupby(
        [edges[["source", "target"]].min(axis=1), edges[["source", "target"]].max(axis=1)]
    ).ngroup()
    halves = [edges[(rng.random(pair.max() + 1) < 0.5)[pair]] for _ in range(2)]
    found = mlcp_dask.series(
        halves, undirected=undirected, permutations=DEALS, seed=seed, workers=1
    )
    return [table["change_p_value"].min() <= 0.05 for table in (found.periods, found.nodes)]


def real(_):
    if not (folder := os.getenv("MLCP_KNOWN_CORES", "").split(os.pathsep)[0]):
        print("\nThe real networks were not run: set MLCP_KNOWN_CORES, as for cores.py.")
        return
    headings = "Network", "False change", "Any node falsely named"
    table(f"Two samples of half a real network's pairs, {RUNS} runs at R = {DEALS}", *headings)
    with ProcessPoolExecutor() as pool:
        for name in ("hospital", "asoiaf", "lazega"):
            edges = pd.read_csv(Path(folder, name, "edges.csv.gz"))
            outcomes = pool.map(partial(two_halves, edges, name != "lazega"), range(RUNS))
            row(name, *(f"{share:.1%}" for share in np.mean([*outcomes], axis=0)))


def cost(folder):
    whole = networks.shuffled_csv(folder / "citation.csv", networks.ENTRIES)
    first = mlcp_dask.read(whole)
    second = networks.citation_tensor(seed=1)
    targets("The cost of a permutation, with 15.5M entries in each period")
    for case, wrap in (("Panels cached", lambda run: run), ("Nothing cached", uncached)):
        plain, few, more = medians(
            wrap(lambda: mlcp_dask.detect(first)),
            wrap(lambda: mlcp_dask.series([first, second], permutations=1)),
            wrap(lambda: mlcp_dask.series([first, second], permutations=9)),
            rounds=3,
        )
        each = (more - few) / 8
        figures = f"{each:.2f} s against {plain:.2f} s; {few - 2 * each - 2 * plain:.1f} s to begin"
        target(case, figures, f"{each / plain:.2f}×", "2.5×", each <= 2.5 * plain)
