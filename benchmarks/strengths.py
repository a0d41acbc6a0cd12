"""The test against strengths on noise and on clubs, the directed cores, and what both cost.

These are the figures of docs/flows.md.
"""

from functools import partial

import networks
import numpy as np
from measure import medians, row, sized, table, target, targets
from recovery import f1

import mlcp_dask
from mlcp_dask.method.cores.beyond_strengths import beyond_strengths
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.tensor import stored_of

#: The nodes, whether it is directed, and whether all pairs may have an edge.
SHAPES = (100, True, True), (100, False, True), (300, True, False)
NOISE = {
    "Log-normal": lambda rng, mean: mean * rng.lognormal(0, 1, mean.shape),
    "Pareto, exponent 1.2": lambda rng, mean: mean * (1 + rng.pareto(1.2, mean.shape)),
    "Wider on light edges": lambda rng, mean: rng.gamma(np.sqrt(mean), np.sqrt(mean)),
    "Poisson counts": lambda rng, mean: rng.poisson(mean),
}


def flows(noise, shape, club, seed):
    """Weights around a product of two sizes. The largest tenth has ``club`` times as much."""
    (n, directed, complete), rng = shape, np.random.default_rng(seed)
    size = np.sort(rng.lognormal(0, 1, n))[::-1]
    mean = np.outer(size, size)
    present = complete | (rng.random((n, n)) < mean / (mean + 15))
    mean[: n // 10, : n // 10] *= club
    if noise == "Poisson counts":  # which are sparse by being few
        weights = NOISE[noise](rng, mean * (5 if complete else 0.05))
    else:
        weights = NOISE[noise](rng, 5 * mean) * present
    return weights * (1 - np.eye(n)) if directed else np.triu(weights, 1) + np.triu(weights, 1).T


def run(folder):
    calibration(sized(100, 1))
    directed(sized(20, 1))
    cost(folder)


def calibration(seeds):
    """Each cell has the range over the three shapes."""
    headings = "Noise", "No club", "A club of 2.5 times the weight", "The same, given as the core"
    table(f"The share of {seeds} networks with z beyond ±3", *headings)
    for noise in NOISE:
        cells = []
        for club, is_given in ((1, False), (2.5, False), (2.5, True)):
            shares = [alarms(noise, shape, club, is_given, seeds) for shape in SHAPES]
            cells.append(", ".join(f"{share:.0%}" for share in shares))
        row(noise, *cells)


def alarms(noise, shape, club, is_given, seeds):
    given = {"core_nodes": range(shape[0] // 10)} if is_given else {"explain": True}
    drawn = (flows(noise, shape, club, seed) for seed in range(seeds))
    return np.mean([abs(mlcp_dask.detect([w], **given).beyond_strengths["z"]) > 3 for w in drawn])


def directed(seeds):
    targets(f"A planted out-core and in-core of 10% each, half of them shared, {seeds} times")
    at, scores = np.arange(300), []
    ends = at < 30, (at >= 15) & (at < 45)
    for rng in map(np.random.default_rng, range(seeds)):
        chance = np.where(ends[0][:, None] | ends[1], 0.1, 0.01)
        result = mlcp_dask.detect(list(rng.random((3, 300, 300)) < chance), directed_cores=True)
        nodes = result.nodes.sort_values("id")
        scores.append(
            [f1(nodes[c].to_numpy(), e) for c, e in zip(("out_core", "in_core"), ends, strict=True)]
        )
    for name, own in zip(("Out-core", "In-core"), np.transpose(scores), strict=True):
        target(
            name, f"least {own.min():.2f}", f"mean F1 {own.mean():.2f}", "0.9", own.mean() >= 0.9
        )


def cost(folder):
    targets("In detections")
    for name, store in (
        ("the citation tensor", networks.citation_store(folder)),
        ("3M nodes and 10M entries", networks.wide_store(folder)),
    ):
        tensor = mlcp_dask.open_store(store)
        plain = partial(mlcp_dask.detect, tensor)
        core = np.arange(tensor.n_nodes) < plain().node_core_size
        parts = partial(_test, tensor, core), partial(plain, directed_cores=True)
        alone, test, both = medians(plain, *parts, rounds=3)
        figures = f"{test:.2f} s against {alone:.2f} s"
        target(f"The test, on {name}", figures, f"{test / alone:.1f}", "3", test <= 3 * alone)
        row(f"`--directed-cores` adds, on {name}", "", f"{both / alone - 1:.1f}", "")


def _test(tensor, core):
    with connect() as runtime:
        passes = Passes.over(stored_of(tensor), runtime)
        return beyond_strengths(passes, np.zeros_like(core), core, tensor.symmetric)
