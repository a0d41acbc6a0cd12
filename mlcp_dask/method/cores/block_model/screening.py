"""Which groups have a say, judged once from each node's degree in each group.

A core gives the degrees two levels. A layer with hubs of its own has many, and they are unrelated
to the degrees elsewhere. Left in, its hubs would outvote any core.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.method.cores.two_mode import Modes
from mlcp_dask.modelling.tensor_as_source import in_pieces, source_of
from mlcp_dask.passes.partial_sums import VectorSum, add
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.panel import Panel, starts_of
from mlcp_dask.store.sorting import distinct
from mlcp_dask.store.stored import StoredTensor

from .sums import degrees, group_of

#: Over √n, this is more than chance adds to a ratio of variances: 3½ standard deviations.
_CHANCE = 5
#: However many nodes there are, two levels that leave only this much more variance will do.
_LEAST_MISFIT = 0.2
#: A correlation within this many standard deviations of 0 is taken for none.
_UNRELATED = 3
#: In a very sparse group, chance also makes a few pairs of edges meet at a node.
_FEWEST_MEETINGS = 10
_N_SUMS = 9


@dataclass(frozen=True)
class Screening:
    """Masks of the groups."""

    set_aside: np.ndarray  #: it has hubs of its own
    promising: np.ndarray  #: its busiest nodes may be a core


def screen(tensor: StoredTensor, entries: Passes, runtime: Runtime, modes: Modes) -> Screening:
    degree = degrees(entries, np.ones(2 * tensor.n_layers, bool))
    store = _degree_store(tensor, runtime)  # which lasts as long as this name
    passes = Passes.over(store, runtime, cache=False)
    own_hubs, varied, opposed = np.any(
        [_judge(passes, degree, mode, tensor.manifest.symmetric) for mode in modes.members], axis=0
    )
    if not (varied & ~own_hubs).any():  # then hubs are all the core that there is
        own_hubs[:] = False
    return Screening(own_hubs, (varied | ~varied.any()) & ~own_hubs & ~opposed)


def _degree_store(tensor: StoredTensor, runtime: Runtime) -> StoredTensor:
    """Make a temporary tensor whose entry (i, g, i, g) is node i's degree in group g."""
    nodes, groups = (Labels(pa.array(np.arange(n))) for n in (tensor.n_nodes, 2 * tensor.n_layers))
    parts = [partial(_degrees, panel) for panel in tensor.panels]
    source = replace(source_of(tensor, nodes=nodes, layers=groups), parts=parts)
    # Small panels, as the tensor's cached ones may hold most of the budget.
    entries = tensor.manifest.panel_entries
    return ingest(source, Target(max(entries // 4, min(entries, 2**15))), runtime)


def _degrees(stored: StoredPanel, _: None) -> Iterator[Batch]:
    panel = stored.load()
    used, ends = distinct(panel.pairs.ravel().astype(np.int64))
    order = np.argsort(groups := group_of(*panel.blocks.T), kind="stable")
    arrays = ends.reshape(-1, 2), starts_of(panel.stops), panel.stops, panel.pair
    node, group, degree = _by_group(*arrays, groups, order, len(used)).T
    del panel, arrays
    for rows in in_pieces(Batch(node, group, node, group, degree)):
        ids = used[rows.i]
        yield replace(rows, i=ids, j=ids, weight=rows.weight.astype(float))


@kernel
def _by_group(
    ends: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    pair: np.ndarray,
    groups: np.ndarray,
    order: np.ndarray,
    n: int,
) -> np.ndarray:
    """Return a row (node, group, degree) for each node of a group. ``order`` is by group."""
    rows, degree = np.empty((2 * len(pair) + 1, 3), np.uint32), np.zeros(n, np.uint32)
    first = count = 0
    for at, block in enumerate(order):
        for entry in range(starts[block], stops[block]):
            i, j = ends[pair[entry], 0], ends[pair[entry], 1]
            for node in (i, j):  # without a branch, which would be mispredicted
                rows[count, 0] = node
                count += (degree[node] == 0) & (i != j)
                degree[node] += i != j
        if at + 1 == len(order) or groups[order[at + 1]] != groups[block]:
            for row in rows[first:count]:
                row[1], row[2], degree[row[0]] = groups[block], degree[row[0]], 0
            first = count
    return rows[:count]


def _judge(
    passes: Passes, degree: np.ndarray, mode: np.ndarray, symmetric: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Say which groups have hubs of their own, vary beyond chance, and oppose the others."""
    n, n_groups = np.count_nonzero(mode), passes.n_layers
    shared = degree, mode, symmetric, n_groups
    sums = passes.reduce("degree-moments", _sums, _add, shared, 8 * _N_SUMS * n_groups)
    f1, f2, f3, f4, x, xx, xy, y, yy = (each.dense() / n for each in sums)

    logs = np.log1p(degree[mode])
    y, yy = y + logs.mean(), yy + np.mean(logs**2)
    spread = np.maximum((xx - x**2) * (yy - y**2), 1e-12)
    agreement = (xy - x * y) * np.sqrt((n - 1) / spread)

    # Factorial moments of Poisson counts are the plain moments of their rates.
    chance = _CHANCE / np.sqrt(n)
    variance = np.maximum(f2 - f1**2, 1e-9)
    skew = (f3 - 3 * f1 * f2 + 2 * f1**3) / variance
    fourth = f4 - 4 * f1 * f3 + 6 * f1**2 * f2 - 3 * f1**4
    misfit = fourth - variance * (skew**2 + variance)  # Pearson's inequality: 0 for two levels
    noise = 2 * f2 + f1 * (skew**2 + 4 * variance)  # what Poisson counts add to it
    many_levels = misfit > max(chance, _LEAST_MISFIT) * noise
    varied = f2 - f1**2 > chance * f1 + _FEWEST_MEETINGS * 2 / n
    # Real layers agree only loosely. If one with hubs clearly does, and so do all of those taken
    # together, then the hubs are the network's and no layer's own.
    of_hubs = agreement[many_levels]
    together = of_hubs.sum() / np.sqrt(max(len(of_hubs), 1))
    are_shared = min(of_hubs.max(initial=0), together) >= _UNRELATED
    own_hubs = many_levels & (np.abs(agreement) < _UNRELATED) & ~are_shared
    return own_hubs, varied, agreement <= -_UNRELATED


def _sums(panel: Panel, shared: tuple[np.ndarray, np.ndarray, bool, int]) -> list[VectorSum]:
    """Sum factorial moments, and those of the log degree here (x) and elsewhere (y).

    Nodes that a group lacks have no entry, so y is summed as its difference from the log of the
    whole degree.
    """
    degree, mode, symmetric, n_groups = shared
    rows = panel.entries()
    rows = rows.take(mode[rows.i])
    whole = degree[rows.i]
    x, y, y0 = np.log1p(rows.weight), np.log1p(whole - rows.weight), np.log1p(whole)
    # Within a layer, an undirected edge meets a node in two entries.
    d = np.where(symmetric & (rows.k % 2 == 0), rows.weight / 2, rows.weight)
    factorial = np.cumprod(d - np.arange(4)[:, None], axis=0)
    terms = *factorial, x, x * x, x * y, y - y0, y * y - y0 * y0
    return [VectorSum.of_terms(n_groups, rows.k, each) for each in terms]


def _add(parts: Sequence[list[VectorSum]]) -> list[VectorSum]:
    return [add(each) for each in zip(*parts, strict=True)]
