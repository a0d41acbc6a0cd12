"""The field's own rules, which need no coreness."""

from functools import partial

import numpy as np

from mlcp_dask.method.pair_weights import PairWeights
from mlcp_dask.method.ranking import ROUNDING, ranking, ranks_of
from mlcp_dask.passes.partial_sums import VectorSum, add

from .links import degrees
from .rule import Core, RankedNetwork, Ranking


def discrete(network: RankedNetwork) -> Core:
    """Borgatti and Everett's core has the fewest unlinked pairs within, plus links outside.

    Lip (2011) showed that it is the first few nodes by degree.
    """
    repeat = partial(_discrete, degrees(network.ranking.passes).sum())
    reason = "the best-linked nodes, cut where the fewest pairs depart from an ideal core"
    return Core("discrete", repeat(network.ranking), repeat, reason)


def rich(network: RankedNetwork) -> Core:
    """Ma and Mondragón's core ends at the node that has most weight towards stronger ones."""
    reason = "the strongest nodes, up to the one with most weight towards stronger ones"
    return Core("rich", _rich(network.ranking), _rich, reason)


def _discrete(ends: float, found: Ranking) -> np.ndarray:
    """A replicate has lost some of the links, so each that is left counts for more."""
    d = degrees(found.passes)
    order = np.argsort(-d, kind="stable")
    errors = np.cumsum(np.arange(len(d)) - d[order] * (ends / max(d.sum(), 1)))
    return np.asarray(ranks_of(order) < np.argmin(np.r_[0, errors]))


def _rich(found: Ranking) -> np.ndarray:
    weights, n = PairWeights.of(found.passes), found.passes.n_nodes
    ranks = ranks_of(ranking(weights.reduce("strengths", _at_both_ends, add, n, 8 * n).dense()))
    upwards = weights.reduce("rich-core", _at_weaker_end, add, ranks, 8 * n).dense()
    peaks = np.flatnonzero((upwards > 0) & (upwards >= upwards.max() * (1 - ROUNDING)))
    return np.asarray(ranks < peaks.max(initial=-1) + 1)


def _at_both_ends(pairs: np.ndarray, weights: np.ndarray, n: int) -> VectorSum:
    return VectorSum.of_terms(n, pairs, weights)


def _at_weaker_end(pairs: np.ndarray, weights: np.ndarray, ranks: np.ndarray) -> VectorSum:
    return VectorSum.of_terms(len(ranks), np.maximum(*ranks.take(pairs).T), weights)
