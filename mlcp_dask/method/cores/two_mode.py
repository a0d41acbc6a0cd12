"""Which nodes can be linked: any two that have a link, or in two-mode data one of each mode."""

from dataclasses import dataclass

import numpy as np

from mlcp_dask.method.ranking import ranking
from mlcp_dask.passes.passes import Passes

from .links import degrees


@dataclass(frozen=True)
class Modes:
    """A mask of the nodes for each of the one or two modes. A node without a link is in none."""

    members: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, passes: Passes, second: np.ndarray) -> "Modes":
        linked = degrees(passes) > 0
        return cls((linked & ~second, linked & second) if second.any() else (linked,))

    def partners(self, values: np.ndarray) -> np.ndarray:
        """For each node, sum the values of the nodes that it could be linked to."""
        if len(self.members) == 1:
            return np.where(self.members[0], values[self.members[0]].sum() - values, 0)
        first, second = self.members
        return np.asarray(first * values[second].sum() + second * values[first].sum())

    @property
    def n_pairs(self) -> float:
        """The number of ordered pairs that could be linked."""
        return float(self.partners(np.ones(len(self.members[0]))).sum())

    def core_share(self, q: np.ndarray) -> np.ndarray:
        """For each node, the share π of its mode that is core."""
        share = np.zeros(len(q))
        for mode in self.members:
            share[mode] = (q[mode].sum() + 0.5) / (np.count_nonzero(mode) + 1)
        return share


def leading_like(core: np.ndarray, second: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark the nodes of the largest values, as many of each mode as a core has with a value."""
    chosen = np.zeros(len(core), bool)
    for mode in (~second & (values > 0), second & (values > 0)):
        nodes = np.flatnonzero(mode)
        chosen[nodes[ranking(values[nodes])[: np.count_nonzero(core & mode)]]] = True
    return chosen
