"""How dense and how heavy a core and its periphery are, over the pairs that could be joined."""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from mlcp_dask.passes.partial_sums import add_arrays, add_with_keys, ends_of, keys_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.panel import Panel

from .layer_pair_totals import totals_in_rounds
from .pair_weights import PairWeights

#: The classes of node pairs. The number of a pair's class is how many of its ends are periphery.
CLASSES = ("core_core", "core_periphery", "periphery_periphery")
DIRECTIONS = ("core_to_periphery", "periphery_to_core")
#: By class. None where a class has no pairs.
Density = dict[str, float | None]

#: Ranks, which then take 1 MB. A larger core is measured in a pass of its own.
MOST_TALLIED = 2**15

_Totals = tuple[np.ndarray, np.ndarray]  # joined pairs and weight by class; keys of split pairs


class Divide(NamedTuple):
    density: Density  #: the share of pairs that an edge joins
    mean_weight: Density

    @classmethod
    def of(cls, totals: Iterable[np.ndarray], core: np.ndarray, pairs: PossiblePairs) -> "Divide":
        """``totals`` has the joined pairs and then the weight, by class."""
        return cls(*(_by_class(each, core, pairs) for each in totals))


def divide(passes: Passes, core: np.ndarray, pairs: PossiblePairs) -> Divide:
    """Measure each class, over the edges of all layer pairs."""
    add = partial(add_with_keys, add_arrays)
    totals, split = passes.reduce("divide", _of_panel, add, (core, passes.split_keys), 48)
    counts = totals[0] + count_by_class(np.column_stack(ends_of(split)).astype(np.uint32), core)
    return Divide.of((counts, totals[1]), core, pairs)


def has_directions(symmetric: bool, core: np.ndarray, pairs: PossiblePairs) -> bool:
    return not symmetric and pairs.modes is None and bool(core.any() and not core.all())


def outward_totals(passes: Passes, core: np.ndarray) -> np.ndarray:
    """Return the joined pairs and the weight that run from the core to the periphery."""
    totals = PairWeights.of(passes).reduce("outward", _outward, add_arrays, core, 16)
    return np.asarray(totals * [1, passes.largest_weight])


def by_direction(core: np.ndarray, both: Divide, outward: np.ndarray) -> Divide:
    """Tell the two directions between core and periphery apart."""
    possible = float(np.count_nonzero(core)) * np.count_nonzero(~core)
    between = np.array([each["core_periphery"] for each in both], float) * 2 * possible
    inward = np.array([round(between[0]), between[1]]) - outward
    ways = np.column_stack([outward, inward]).clip(0)
    ways[1] *= ways[0] > 0  # what rounding leaves of no weight
    return Divide(*(dict(zip(DIRECTIONS, row, strict=True)) for row in (ways / possible).tolist()))


def _outward(pairs: np.ndarray, weights: np.ndarray, core: np.ndarray) -> np.ndarray:
    leaves = np.greater(*core.take(pairs).T)
    return np.array([np.count_nonzero(leaves), weights[leaves].sum()])


def tally_by_rank(
    pairs: np.ndarray, weights: np.ndarray, ranks: np.ndarray, count: int
) -> np.ndarray:
    """Sum pairs and weights by their better, worse and source's rank, for cuts up to ``count``."""
    tally = np.zeros((count + 1, 3, 2))  # all later ranks share the last row
    if count:
        _add_by_rank(pairs, weights, ranks, tally)
    return tally


def totals_at(tally: np.ndarray, cut: int) -> np.ndarray:
    """Return a row of joined pairs and one of weight, for a core of leading nodes.

    The columns are the classes, and then what runs from the core to the periphery.
    """
    (touching, within, sent), outside = tally[:cut].sum(axis=0), tally[cut:, 0].sum(axis=0)
    between = (touching - within).clip(0) * (touching[0] > within[0])
    return np.column_stack([within, between, outside, sent - within])


def layer_totals(passes: Passes, core: np.ndarray) -> np.ndarray:
    """The same for a core of layers, over the edges of all node pairs."""
    totals = np.zeros((2, 4))
    for blocks, _ in totals_in_rounds(passes):
        classes = classes_of(pairs := np.column_stack(ends_of(blocks.keys)), core)
        totals[:, :3] += [np.bincount(classes, each, 4)[:3] for each in (None, blocks.values)]
        totals[:, 3] += _outward(pairs, blocks.values, core)
    return np.asarray(totals * [[1], [passes.largest_weight]])


def _by_class(counts: np.ndarray, core: np.ndarray, pairs: PossiblePairs) -> Density:
    shares = densities(counts, core, pairs).tolist()
    return {name: None if math.isnan(s) else s for name, s in zip(CLASSES, shares, strict=True)}


def densities(counts: np.ndarray, core: np.ndarray, pairs: PossiblePairs) -> np.ndarray:
    """Divide totals, with a last axis by class, by the pairs that there are."""
    possible = pairs.by_class(core)
    return counts / np.where(possible > 0, possible, np.nan)


def classes_of(pairs: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Return the class of each pair, or 3 for a node paired with itself."""
    i, j = pairs.T
    return np.where(i == j, np.uint8(3), 2 - core.view(np.uint8)[i] - core.view(np.uint8)[j])


def count_by_class(pairs: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Count the pairs of distinct nodes in each class."""
    return _totals_by_class(pairs, np.empty(0, np.uint32), np.empty(0), core)[0]


def _of_panel(panel: Panel, shared: tuple[np.ndarray, np.ndarray]) -> _Totals:
    pairs, (core, split) = panel.pairs, shared
    totals = _totals_by_class(pairs, panel.pair, panel.weight, core)
    if len(split):  # these lie in several panels, and must count once
        is_split = np.isin(keys := keys_of(pairs), split)
        totals[0] -= count_by_class(pairs[is_split], core)
        split = keys[is_split]
    return totals, split


def _totals_by_class(
    pairs: np.ndarray, pair: np.ndarray, weight: np.ndarray, core: np.ndarray
) -> np.ndarray:
    """Return a row of joined pairs and one of weight. Class 3 is a node paired with itself."""
    sums = np.zeros((2, 4, 4))  # four of each, so that an addition need not wait for the last
    _add_by_class(pairs, pair, weight, core, np.empty(len(pairs), np.uint8), sums)
    return np.asarray(sums[:, 0] + sums[:, 1] + sums[:, 2] + sums[:, 3])[:, :3]


@kernel
def _add_by_class(
    pairs: np.ndarray,
    pair: np.ndarray,
    weight: np.ndarray,
    core: np.ndarray,
    classes: np.ndarray,
    sums: np.ndarray,
) -> None:
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        classes[row] = 3 if i == j else 2 - core[i] - core[j]
        sums[0, row & 3, classes[row]] += 1
    for entry in range(len(pair)):
        sums[1, entry & 3, classes[pair[entry]]] += weight[entry]


@kernel
def _add_by_rank(
    pairs: np.ndarray, weights: np.ndarray, ranks: np.ndarray, tally: np.ndarray
) -> None:
    last = np.uint32(len(tally) - 1)
    for row in range(len(pairs)):
        if pairs[row, 0] != pairs[row, 1]:
            first, second = min(ranks[pairs[row, 0]], last), min(ranks[pairs[row, 1]], last)
            for end, rank in enumerate((min(first, second), max(first, second), first)):
                tally[rank, end, 0] += 1
                tally[rank, end, 1] += weights[row]
