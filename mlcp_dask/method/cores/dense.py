"""The dense core: the leading s nodes, where s maximises their linked less their unlinked pairs."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.passes.partial_sums import VectorSum

from .links import links_by_class, neighbour_sums, sum_by_node
from .rule import Core, RankedNetwork, Ranking


def find(network: RankedNetwork, bound: np.ndarray | None = None) -> Core:
    """With ``bound``, a mask, the core has at most as many nodes of each mode as that."""
    second = network.pairs.second
    bound = np.ones(len(second), bool) if bound is None else bound
    cutter = _Cutter(second, int(np.sum(bound & ~second)), int(np.sum(bound & second)))
    members, links = cutter.members(network.ranking)
    repeat = partial(_repeat, cutter, members, links)
    if not members.any():
        return Core("dense", members, repeat, "no leading nodes have most of their pairs linked")
    ways = "" if network.tensor.manifest.symmetric else " one way or the other"
    ways = " across the two modes" if second.any() else ways
    reason = f"the leading nodes, among which most pairs are linked{ways}"
    return Core("dense", members, repeat, reason)


@dataclass(frozen=True)
class _Cutter:
    second: np.ndarray
    most_of_first: int
    most_of_second: int

    def members(self, ranking: Ranking, link_weight: float = 1) -> tuple[np.ndarray, int]:
        """Return the core, which may be empty, and the links within it."""
        order = ranking.order[: self.most_of_first + self.most_of_second]
        joining = sum_by_node(ranking.passes, "dense", _by_worse_rank, ranks_of(ranking.order))
        partners = np.arange(len(order))  # among the nodes before each
        if self.second.any():
            seconds = np.cumsum(is_second := self.second[order])
            partners = np.where(is_second, partners + 1 - seconds, seconds)
        size = _best_cut(2 * link_weight * joining[: len(order)] - partners)
        if size and self.second.any():
            return self._cut_apart(ranking, ranking.leading(size), link_weight)
        return ranking.leading(size), int(joining[:size].sum())

    def _cut_apart(
        self, ranking: Ranking, core: np.ndarray, link_weight: float
    ) -> tuple[np.ndarray, int]:
        """Coreness favours the smaller mode. So cut each in turn, for as long as that gains."""
        best = -1.0
        while True:
            for mode, most in (
                (~self.second, self.most_of_first),
                (self.second, self.most_of_second),
            ):
                order, others = ranking.order[mode[ranking.order]][:most], core & ~mode
                joining = neighbour_sums(ranking.passes, 1.0 * others)[order]
                size = _best_cut(gains := 2 * link_weight * joining - others.sum())
                core = others
                core[order[:size]] = True
            if (gain := gains[:size].sum()) <= best:
                return core & (size > 0), int(joining[:size].sum())
            best = gain


def _best_cut(gains: np.ndarray) -> int:
    return int(np.argmax(np.r_[0, np.cumsum(gains)]))


def _repeat(cutter: _Cutter, found: np.ndarray, links: int, ranking: Ranking) -> np.ndarray:
    """A replicate has lost some of the core's links, so each that is left counts for more."""
    left = links_by_class(ranking.passes, found)[0]
    return cutter.members(ranking, links / left if left else 1)[0]


def _by_worse_rank(links: np.ndarray, ranks: np.ndarray) -> VectorSum:
    worse = np.maximum(*ranks.take(links).T)
    return VectorSum.of_terms(len(ranks), worse, np.ones(len(links)))
