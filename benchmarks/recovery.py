"""How well each method finds a planted core: the tables of docs/refine.md.

cpnet's columns need ``pip install cpnet``. Its BE starts at random, so its column varies.
"""

import importlib.util
import itertools
from functools import partial

import networks
import numpy as np
import scipy.sparse
from measure import medians, row, sized, table, target, targets
from recovery_cases import FAINT, FURTHER, NOISE, STANDARD

import mlcp_dask
from mlcp_dask.method.cores.block_model import fit
from mlcp_dask.method.cores.block_model.preparation import prepare
from mlcp_dask.method.cores.block_model.screening import screen
from mlcp_dask.method.gradients import scaled_gradients
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.tensor import stored_of

METHODS = (
    "Score cut",
    "Strength, same cut",
    "Multiplex",
    "cpnet BE",
    "cpnet Lip",
    "Refined",
    "Auto",
)
BE_NODES = 300  #: beyond that, cpnet's BE takes minutes for each case
BINS = 0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1


def run(folder):
    recovery(sized(10, 1))
    noise(sized(100, 1))
    calibration(sized(40, 1))
    step_cost(networks.citation_tensor(store=folder / "citation"), "citation")
    uniform = networks.random_store(folder / "uniform", n=networks.NODES, n_layers=networks.LAYERS)
    step_cost(uniform, "uniformly random")


def recovery(seeds):
    table(f"Mean F1 of the node core, over {seeds} networks", "Case", *METHODS)
    means = np.mean([scores(name, case, seeds) for name, case in STANDARD.items()], axis=0)
    row(f"**Mean of the {len(STANDARD)}**", *(f"**{cell(mean)}**" for mean in means))
    for name, case in FURTHER.items():
        scores(name, case, seeds)
    targets("Recovery")
    target("Refined core", "mean F1", f"{means[-2]:.3f}", "0.85, aim 0.93", means[-2] >= 0.85)
    target("`--core auto`", "mean F1", f"{means[-1]:.3f}", "0.90", means[-1] >= 0.90)


def scores(name, case, seeds):
    drawn = (case.draw(seed) for seed in range(seeds))
    means = np.mean([[f1(core, planted) for core in cores(t)] for t, planted in drawn], axis=0)
    row(name, *map(cell, means))
    return means


def cell(score):
    return "not run" if np.isnan(score) else f"{score:.2f}"


def f1(core, planted):
    return np.nan if core is None else 2 * np.sum(core & planted) / (core.sum() + planted.sum())


def cores(tensor):
    """Return each method's core, as a mask."""
    result, entries = mlcp_dask.detect(tensor, core="auto", refine=True), tensor.to_sparse()
    return (
        column(result, "paper_core"),
        by_strength(tensor, entries),
        by_multiplex_method(entries),
        *by_cpnet(entries),
        column(result, "refined_core"),
        column(result, "core"),
    )


def column(result, name):
    return result.nodes.sort_values("id")[name].to_numpy()


def by_strength(tensor, entries):
    """Rank by strength, and cut with Algorithm 2."""
    (i, j, k, l), weight = entries.coords, entries.data
    x, c = (
        np.bincount(a, weight, size) + np.bincount(b, weight, size)
        for a, b, size in ((i, j, tensor.n_nodes), (k, l, tensor.n_layers))
    )
    nodes, _ = mlcp_dask.sweep(tensor, x, c)
    return np.argsort(nodes.order) < nodes.core_size


def by_multiplex_method(entries):
    """It takes no entries between layers, so it gets the rest."""
    within = mlcp_dask.read(entries * np.eye(entries.shape[2]))
    return column(mlcp_dask.detect(within, method="multiplex"), "core")


def linked_pairs(entries):
    """Make one undirected layer, which links two nodes if any entry does."""
    i, j = entries.coords[:2, np.not_equal(*entries.coords[:2])]
    linked = scipy.sparse.csr_matrix((np.ones(len(i)), (i, j)), entries.shape[:2])
    return 1.0 * (linked + linked.T > 0)


def by_cpnet(entries):
    if not importlib.util.find_spec("cpnet"):
        return None, None
    import cpnet

    linked, found = linked_pairs(entries), []
    for method in (cpnet.BE(), cpnet.Lip()):
        if isinstance(method, cpnet.BE) and linked.shape[0] > BE_NODES:
            found.append(None)
            continue
        method.detect(linked)
        coreness = method.get_coreness()
        found.append(np.array([coreness[node] == 1 for node in range(linked.shape[0])]))
    return found


def noise(seeds):
    table(
        f"Of {seeds} noise networks",
        "Kind",
        "Highest evidence",
        "Get a refined core",
        "Get one by auto",
        "Target",
    )
    for name, case in NOISE.items():
        drawn = (case.draw(seed)[0] for seed in range(seeds))
        results = [mlcp_dask.detect(tensor, core="auto", refine=True) for tensor in drawn]
        shares = np.mean([(r.refined_core_size > 0, r.node_core_size > 0) for r in results], axis=0)
        highest = max(result.refined_evidence for result in results)
        cells = " | ".join(f"{share:.0%}" for share in shares)
        target(name, f"{highest:.1f}", cells, "at most 5%", shares.max() <= 0.05)


def calibration(seeds):
    drawn = (case.draw(seed) for case in FAINT for seed in range(seeds))
    stated, planted = np.hstack(
        [
            (column(mlcp_dask.detect(tensor, refine=True), "core_probability"), planted)
            for tensor, planted in drawn
        ]
    )
    title = f"Calibration, on {seeds * len(FAINT)} networks with a faint core"
    table(title, "Probability", "Nodes", "Mean probability", "Share that was planted")
    bins = np.digitize(stated, BINS[1:-1])
    for number, (low, high) in enumerate(itertools.pairwise(BINS)):
        if (inside := bins == number).any():
            means = (f"{values[inside].mean():.3f}" for values in (stated, planted))
            row(f"{low} to {high}", f"{inside.sum():,}", *means)


def step_cost(tensor, kind):
    targets(f"The cost of refining {tensor.n_entries:,} {kind} entries, in plain passes")
    for cache in (True, False):
        plain, step, once = _seconds(tensor, cache)
        where = "cached" if cache else "from files"
        figures = f"{1e3 * step:.0f} ms against {1e3 * plain:.0f} ms"
        target(f"A step, {where}", figures, f"{step / plain:.1f}", "2", step <= 2 * plain)
        row(f"Preparing, {where}", f"{once:.2f} s", f"{once / plain:.0f}", "")


def _seconds(tensor, cache):
    stored, found = stored_of(tensor), mlcp_dask.coreness(tensor)
    with connect(Resources(workers=2)) as runtime:
        passes = Passes.over(stored, runtime, cache=cache)
        screening, one_mode = partial(screen, stored, passes, runtime), np.zeros(len(found.x), bool)
        prepared = partial(prepare, passes, one_mode, tensor.symmetric, screening)
        model = prepared()
        state = fit.start(passes, model, found.x > np.quantile(found.x, 0.9))
        fitted = fit.Fit.at(state, model)
        plain, step = medians(
            lambda: scaled_gradients(passes, found.x, found.c, 10, 10),
            lambda: fit.step(passes, model, state, fitted),
            rounds=21,
        )
        return plain, step, *medians(prepared, rounds=1)
