"""The rules for the core on real networks, the test against degrees, and what both cost.

These are the tables of docs/cores.md. The real networks are other people's. ``MLCP_KNOWN_CORES``
names one or more folders of them, parted as in ``PATH``. Each network is a folder with
``edges.csv.gz`` (source, target, layer, weight) and the core's ids in ``core.txt``.
"""

import os
from functools import partial
from pathlib import Path

import networks
import numba
import numpy as np
import scipy.sparse
from measure import medians, row, sized, table, target, targets
from recovery import by_cpnet, cell, f1, linked_pairs
from recovery_cases import CHUNG_LU, STANDARD

import mlcp_dask
from mlcp_dask.method.cores import cover, dense
from mlcp_dask.method.cores.beyond_degrees import beyond_degrees
from mlcp_dask.method.cores.rule import RankedNetwork, Ranking
from mlcp_dask.method.cores.two_mode import Modes
from mlcp_dask.method.density import divide
from mlcp_dask.method.gradients import scaled_gradients
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.ranking import ranking
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.tensor import stored_of

RULES = "paper", "refined", "dense", "cover", "discrete", "rich", "auto"
OTHERS = "Degree, at the true size", "cpnet Lip", "cpnet BE"
SIZES = "Sizes of the discrete core and Lip's"
UNDIRECTED = "hospital", "asoiaf", "as1998", "aucs", "pira", "school"


def collections():
    """Yield each collection's name, and its networks with the ids of their cores."""
    folders = [Path(each) for each in os.getenv("MLCP_KNOWN_CORES", "").split(os.pathsep) if each]
    if not folders:
        print("\nThe real networks were not run: set MLCP_KNOWN_CORES.")
    for folder in folders:
        found = {}
        for own in sorted(each.parent for each in folder.glob("*/core.txt"))[: sized(None, 1)]:
            tensor = mlcp_dask.read(own / "edges.csv.gz", undirected=own.name in UNDIRECTED)
            found[own.name] = tensor, (own / "core.txt").read_text("utf-8").splitlines()
        yield folder.name, found


def known(_):
    for title, found in collections():
        table(f"F1 on {title}", "Network", "Nodes / core", *RULES, "auto picks", *OTHERS, SIZES)
        means = np.mean([scores(name, *each) for name, each in found.items()], axis=0)
        means = [f"**{cell(mean)}**" for mean in means]
        row("**Mean**", "", *means[: len(RULES)], "", *means[len(RULES) :], "")


def scores(name, tensor, core):
    ids, entries = tensor.nodes["id"], tensor.to_sparse()
    truth = ids.astype(str).isin(core).to_numpy()
    results = [mlcp_dask.detect(tensor, core=rule) for rule in RULES]
    ours = [f1(ids.isin(each.nodes.query("core")["id"]).to_numpy(), truth) for each in results]
    degree = linked_pairs(entries).getnnz(axis=1)
    busiest = np.argsort(np.argsort(-degree, kind="stable")) < truth.sum()
    by_be, by_lip = by_cpnet(entries)
    others = [f1(each, truth) for each in (busiest, by_lip, by_be)]
    discrete = ids.isin(results[RULES.index("discrete")].nodes.query("core")["id"]).to_numpy()
    sizes = "" if by_lip is None else f"{discrete.sum():,} and {by_lip.sum():,}"
    picked = results[-1].core_rule if results[-1].node_core_size else "none"
    row(
        name, f"{len(ids):,} / {truth.sum():,}", *map(cell, ours), picked, *map(cell, others), sizes
    )
    return [*ours, *others]


def against_degrees(_):
    copies, seeds = sized((40, 100), (1, 1))
    headings = "Network", "z", "Links", "Expected", "After swaps", "Copies with z beyond ±3"
    for title, found in collections():
        table(f"{title}, and {copies} rewired copies of each", *headings, "Get a cover")
        alarms = [rewired(name, tensor, copies) for name, (tensor, _) in found.items()]
        row("**All**", "", "", "", "", *(f"**{share:.1%}**" for share in np.mean(alarms, axis=0)))
    table(f"Of {seeds} networks", "Kind", "Mean z", "z beyond ±3", "Get a cover")
    planted = {f"Planted: {name}": STANDARD[name] for name in ("Base", "Ratio 2", "Core 2%")}
    for name, case in (CHUNG_LU | planted).items():
        results = [mlcp_dask.detect(case.draw(seed)[0], core="auto") for seed in range(seeds)]
        z = np.array([result.beyond_degrees["z"] for result in results])
        covers = np.mean([result.core_rule == "cover" for result in results])
        row(name, f"{z.mean():.1f}", f"{np.mean(np.abs(z) > 3):.0%}", f"{covers:.0%}")


def rewired(name, tensor, copies):
    """Test the size of the score cut, which every network has."""
    result = mlcp_dask.detect(tensor, explain=True)
    own, n = result.beyond_degrees, tensor.n_nodes
    core, one_mode = np.arange(n) < result.node_core_size, np.zeros(n, bool)
    i, j = (
        ends.astype(np.int64)
        for ends in scipy.sparse.triu(linked_pairs(tensor.to_sparse())).nonzero()
    )
    outcomes = []
    for seed in range(copies):
        matrix = scipy.sparse.coo_matrix((np.ones(len(i)), swapped(i, j, seed)), (n, n))
        copy = mlcp_dask.read([matrix], undirected=True)
        with connect() as runtime:
            test = beyond_degrees(Passes.over(stored_of(copy), runtime), one_mode, core)
        has_cover = mlcp_dask.detect(copy, core="cover").node_core_size > 0
        outcomes.append((test["links"], abs(test["z"]) > 3, has_cover))
    links, alarms, covers = np.transpose(outcomes)
    figures = f"{own['z']:.1f}", f"{own['links']:,}", f"{own['expected']:,.0f}"
    swaps = f"{links.mean():,.0f} ± {links.std():.0f}"
    row(name, *figures, swaps, f"{alarms.mean():.0%}", f"{covers.mean():.0%}")
    return alarms.mean(), covers.mean()


@numba.njit
def swapped(i, j, seed):
    """Try 30 swaps for each link. One that would make a loop or a repeat changes nothing."""
    np.random.seed(seed)  # noqa: NPY002  (numba's own generator)
    i, j = i.copy(), j.copy()
    links = set(np.minimum(i, j) << 32 | np.maximum(i, j))
    for _ in range(30 * len(i)):
        e, f, turned = np.random.randint(0, len(i), 3)  # noqa: NPY002
        a, b = i[e], j[e]
        c, d = (j[f], i[f]) if turned % 2 else (i[f], j[f])
        first, second = min(a, d) << 32 | max(a, d), min(c, b) << 32 | max(c, b)
        if a != d and c != b and first not in links and second not in links:
            links.remove(min(a, b) << 32 | max(a, b))
            links.remove(min(c, d) << 32 | max(c, d))
            links.add(first)
            links.add(second)
            j[e], i[f], j[f] = d, c, b
    return i, j


def auto(folder):
    targets("`--core auto`, the whole call")
    for case, store, rounds in (
        ("The citation tensor", networks.citation_store(folder), 5),
        ("3M nodes and 10M entries", networks.wide_store(folder), 1),
    ):
        detect = partial(mlcp_dask.detect, store)
        plain, ours = medians(detect, partial(detect, core="auto"), rounds=rounds)
        figures, cost = f"{ours:.1f} s against {plain:.2f} s", ours / plain
        target(case, figures, f"{cost:.1f} detections", "15", cost <= 15)


def cost(folder):
    costs(mlcp_dask.open_store(networks.citation_store(folder)), "citation")
    uniform = networks.random_store(folder / "uniform", n=networks.NODES, n_layers=networks.LAYERS)
    costs(uniform, "uniformly random")


def costs(tensor, kind):
    targets(f"The rules on {tensor.n_entries:,} {kind} entries, in plain passes")
    stored, found = stored_of(tensor), mlcp_dask.coreness(tensor)
    for cache, where in ((True, "cached"), (False, "from files")):
        with connect(Resources(workers=2)) as runtime:
            passes = Passes.over(stored, runtime, cache=cache)
            ranked = Ranking(passes, Parameters(), (found.x, found.c), ranking(found.x), 1000)
            network, core = RankedNetwork(stored, ranked), ranked.leading(1000)
            fit = cover.Fit.start(passes, Modes.of(passes, network.pairs.second))
            parts = {
                "The dense core": (partial(dense.find, network), 0.5),
                "A step of the cover": (partial(fit.step, passes), 1),
                "Densities and mean weights": (
                    partial(divide, passes, core, PossiblePairs(len(core))),
                    None,
                ),
                "The test against degrees": (
                    partial(_test, passes, network.pairs.second, core),
                    None,
                ),
            }
            gradients = partial(scaled_gradients, passes, found.x, found.c, 10, 10)
            plain, *times = medians(gradients, *(run for run, _ in parts.values()), rounds=15)
        for (name, (_, most)), seconds in zip(parts.items(), times, strict=True):
            figures, ratio = f"{1e3 * seconds:.0f} ms against {1e3 * plain:.0f} ms", seconds / plain
            target(
                f"{name}, {where}",
                figures,
                f"{ratio:.2f}",
                f"{most or ''}",
                ratio <= (most or ratio),
            )


def _test(passes, second, core):
    passes.memo.clear()  # of the degrees
    return beyond_degrees(passes, second, core)
