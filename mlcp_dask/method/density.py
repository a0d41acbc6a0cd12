"""How dense and how heavy a core and its periphery are, over the pairs that could be joined."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlcp_dask.passes.partial_sums import add_arrays, ends_of, keys_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.panel import Panel

from .layer_pair_totals import totals_in_rounds

#: The classes of node pairs. The number of a pair's class is how many of its ends are periphery.
CLASSES = ("core_core", "core_periphery", "periphery_periphery")
#: By class. None where a class has no pairs.
Density = dict[str, float | None]

_Totals = tuple[np.ndarray, np.ndarray]  # joined pairs and weight by class; keys of split pairs


class Divide(NamedTuple):
    density: Density  #: the share of pairs that an edge joins
    mean_weight: Density


def divide(passes: Passes, core: np.ndarray, pairs: PossiblePairs) -> Divide:
    """Measure each class, over the edges of all layer pairs."""
    totals, split = passes.reduce("divide", _of_panel, _add, (core, passes.split_keys), 48)
    counts = totals[0] + count_by_class(np.column_stack(ends_of(split)).astype(np.uint32), core)
    return Divide(_by_class(counts, core, pairs), _by_class(totals[1], core, pairs))


def layer_divide(passes: Passes, core: np.ndarray, pairs: PossiblePairs) -> Divide:
    """The same for a core of layers, over the edges of all node pairs."""
    counts, weights = np.zeros(3), np.zeros(3)
    for blocks, _ in totals_in_rounds(passes):
        classes = classes_of(np.column_stack(ends_of(blocks.keys)), core)
        counts += np.bincount(classes, minlength=4)[:3]
        weights += np.bincount(classes, blocks.values, 4)[:3] * passes.largest_weight
    return Divide(_by_class(counts, core, pairs), _by_class(weights, core, pairs))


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


def _add(parts: Sequence[_Totals]) -> _Totals:
    totals, split = zip(*parts, strict=True)
    return add_arrays(totals), np.unique(np.concatenate(split))


@kernel
def _totals_by_class(
    pairs: np.ndarray, pair: np.ndarray, weight: np.ndarray, core: np.ndarray
) -> np.ndarray:
    """Return a row of joined pairs and one of weight. Class 3 is a node paired with itself."""
    classes = np.empty(len(pairs), np.uint8)
    sums = np.zeros((2, 4, 4))  # four of each, so that an addition need not wait for the last
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        classes[row] = 3 if i == j else 2 - core[i] - core[j]
        sums[0, row & 3, classes[row]] += 1
    for entry in range(len(pair)):
        sums[1, entry & 3, classes[pair[entry]]] += weight[entry]
    return (sums[:, 0] + sums[:, 1] + sums[:, 2] + sums[:, 3])[:, :3]
