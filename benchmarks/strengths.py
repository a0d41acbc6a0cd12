"""The test against strengths on noise and on clubs, the directed cores, and what both cost.

These are the figures of docs/cores.md.
"""

from functools import partial

import networks
import numpy as np
import scipy.sparse
from measure import medians, row, sized, table, target, targets
from recovery import f1

import mlcp_dask
from mlcp_dask.method.cores.beyond_strengths import beyond_strengths
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.tensor import stored_of

#: The nodes, whether it is directed, and whether all pairs may have an edge.
SHAPES = (100, True, True), (100, False, True), (300, True, False), (5000, True, False)
NOISE = {
    "Log-normal": lambda rng, mean: mean * rng.lognormal(0, 1, mean.shape),
    "Pareto, exponent 1.2": lambda rng, mean: mean * (1 + rng.pareto(1.2, mean.shape)),
    "Log-normal, wider on light edges": lambda rng, mean: (
        mean * rng.lognormal(0, (2 / mean) ** 0.15)
    ),
    "Poisson counts": lambda rng, mean: rng.poisson(mean),
    "Gamma, wider on light edges": lambda rng, mean: rng.gamma(np.sqrt(mean), np.sqrt(mean)),
}


def flows(noise, shape, club, seed):
    """Weights around a product of two sizes. The largest tenth has ``club`` times as much."""
    (n, directed, complete), rng = shape, np.random.default_rng(seed)
    size = np.sort(rng.lognormal(0, 1, n))[::-1]
    if n > 300:  # six edges for each node
        i, j = np.unique(rng.choice(n, (2, 6 * n), p=size / size.sum()), axis=1)
    else:
        mean = np.outer(size, size)
        present = complete | (noise == "Poisson counts") | (rng.random((n, n)) < mean / (mean + 15))
        i, j = np.nonzero(present * (1 - np.eye(n) if directed else np.tri(n, k=-1)))
    mean = np.where(np.maximum(i, j) < n // 10, club, 1) * (1 if n > 300 else size[i] * size[j])
    is_few = noise == "Poisson counts" and n == 300  # which are sparse by being few
    matrix = scipy.sparse.coo_matrix(
        (NOISE[noise](rng, mean * (0.05 if is_few else 5)), (i, j)), (n, n)
    )
    return mlcp_dask.read([matrix], undirected=not directed)


def run(_):
    calibration(sized(100, 1))
    directed(sized(20, 1))


def calibration(seeds):
    """Each cell has the shapes in their order."""
    headings = "No club", "A club of 2.5 times the weight", "The same, at the score cut's size"
    table(f"The share of {seeds} networks with z beyond ±3", "Noise", *headings)
    for noise in NOISE:
        plain, clubs = (
            np.mean(
                [[alarms(flows(noise, s, club, seed)) for s in SHAPES] for seed in range(seeds)], 0
            )
            for club in (1, 2.5)
        )
        cells = plain.max(axis=1), *clubs.T
        row(noise, *(", ".join(f"{100 * share:.0f}" for share in cell) + "%" for cell in cells))


def alarms(tensor):
    """Test a tenth of the nodes, and as many as the score cut takes."""
    sizes = tensor.n_nodes // 10, mlcp_dask.detect(tensor).node_core_size
    return [abs(_test(tensor, np.arange(tensor.n_nodes) < size)["z"]) > 3 for size in sizes]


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
    for name, store, rounds in (
        ("the citation tensor", networks.citation_store(folder), 5),
        ("3M nodes and 10M entries", networks.wide_store(folder), 1),
    ):
        tensor = mlcp_dask.open_store(store)
        plain = partial(mlcp_dask.detect, tensor)
        core = np.arange(tensor.n_nodes) < plain().node_core_size
        tests = (partial(_test, tensor, core, is_given) for is_given in (False, True))
        alone, both, *times = medians(
            plain, partial(plain, directed_cores=True), *tests, rounds=rounds
        )
        # The logarithms are fitted only if the other z agree, and for a given core always.
        for case, test in zip(("The test", "The test of a given core"), times, strict=True):
            figures = f"{test:.2f} s against {alone:.2f} s"
            target(f"{case}, on {name}", figures, f"{test / alone:.1f}", "3", test <= 3 * alone)
        row(f"`--directed-cores` adds, on {name}", "", f"{both / alone - 1:.1f}", "")


def _test(tensor, core, is_given=False):
    with connect() as runtime:
        passes = Passes.over(stored_of(tensor), runtime)
        return beyond_strengths(passes, np.zeros_like(core), core, tensor.symmetric, is_given)
