"""Passes over the network with its layers summed: each ordered pair of two nodes, once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mlcp_dask.passes.partial_sums import KeyedSum, add_keyed, ends_of, keys_of
from mlcp_dask.passes.passes import Passes, S
from mlcp_dask.passes.reduction_tree import T
from mlcp_dask.store.merging import pair_keys
from mlcp_dask.store.panel import Panel

_Combine = Callable[[Sequence[T]], T]


@dataclass(frozen=True)
class PairWeights:
    """Weights are in units of the largest entry. In each part, (j, i) comes straight after (i, j).

    The pairs that lie in several panels are summed once, and are then a part of their own.
    """

    passes: Passes
    split: np.ndarray
    split_weights: np.ndarray

    @classmethod
    def of(cls, passes: Passes) -> "PairWeights":
        if not passes.split_pairs:
            return cls(passes, np.empty((0, 2), np.uint32), np.empty(0))
        shared = passes.split_keys, 1 / passes.largest_weight
        totals = passes.reduce("split-pairs", _of_split, add_keyed, shared, 16 * len(shared[0]))
        pairs = np.column_stack(ends_of(totals.keys)).astype(np.uint32)
        order = np.argsort(pair_keys(pairs))
        order = order[np.not_equal(*pairs[order].T)]
        return cls(passes, pairs[order], totals.values[order])

    def reduce(
        self,
        name: str,
        function: Callable[[np.ndarray, np.ndarray, S], T],
        combine: _Combine[T],
        shared: S,
        result_bytes: int,
    ) -> T:
        """Combine ``function(pairs, weights, shared)`` over the parts."""
        task = partial(_weighed, function, keys_of(self.split), 1 / self.passes.largest_weight)
        total = self.passes.reduce(name, task, combine, shared, result_bytes)
        if len(self.split):
            return combine([total, function(self.split, self.split_weights, shared)])
        return total

    def reduce_pairs(
        self,
        name: str,
        function: Callable[[np.ndarray, S], T],
        combine: _Combine[T],
        shared: S,
        result_bytes: int,
    ) -> T:
        """The same without the weights, for which no entry is read. Self-pairs are left in."""
        task = partial(_unweighed, function, keys_of(self.split))
        total = self.passes.reduce_pairs(name, task, combine, shared, result_bytes)
        return combine([total, function(self.split, shared)]) if len(self.split) else total


def _of_split(panel: Panel, shared: tuple[np.ndarray, float]) -> KeyedSum:
    split, scale = shared
    own = np.isin(keys := keys_of(panel.pairs), split)
    return KeyedSum(keys[own], panel.pair_totals(scale)[own])


def _weighed(
    function: Callable[[np.ndarray, np.ndarray, S], T],
    split: np.ndarray,
    scale: float,
    panel: Panel,
    shared: S,
) -> T:
    kept = np.not_equal(*panel.pairs.T)
    if len(split):
        kept &= ~np.isin(keys_of(panel.pairs), split)
    return function(panel.pairs.compress(kept, axis=0), panel.pair_totals(scale)[kept], shared)


def _unweighed(
    function: Callable[[np.ndarray, S], T], split: np.ndarray, pairs: np.ndarray, shared: S
) -> T:
    return function(pairs[~np.isin(keys_of(pairs), split)] if len(split) else pairs, shared)
