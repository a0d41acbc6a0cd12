"""Which ordered pairs an edge could join: any two nodes, or in two-mode data one of each mode."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from mlcp_dask.store.labels import Labels
from mlcp_dask.store.panel import Panel

from .partial_sums import add_arrays
from .passes import Passes


@dataclass(frozen=True)
class PossiblePairs:
    size: int
    #: For each node 0 or 1, or 2 if it has no edge to show its mode. None for ordinary data.
    modes: np.ndarray | None = None
    ways: int = 2  #: 1 if all edges run from the same mode

    @classmethod
    def of(cls, labels: Labels, passes: Passes, dual: bool = False) -> "PossiblePairs":
        """Take the labels' word for two modes, if every edge does join the two.

        With ``dual``, the labels are those of the layers.
        """
        if labels.mode is None:
            return cls(len(labels))
        second, none = (np.asarray(pc.equal(labels.mode, m)) for m in (pc.max(labels.mode), ""))
        modes = np.where(none, 2, second).astype(np.uint8)
        counts = passes.reduce("count-modes", _by_modes, add_arrays, (modes, dual), 72)
        between = counts[[1, 3]]
        if not 0 < between.sum() == counts.sum():
            return cls(len(labels))
        return cls(len(labels), modes, int(np.count_nonzero(between)))

    @property
    def second(self) -> np.ndarray:
        """A mask of the second mode, which is empty for ordinary data."""
        return np.zeros(self.size, bool) if self.modes is None else np.asarray(self.modes == 1)

    @property
    def count(self) -> float:
        return float(self.by_class(np.zeros(self.size, bool)).sum())

    def by_class(self, core: np.ndarray) -> np.ndarray:
        """Count the pairs with two ends in a core, with one and with none."""
        if self.modes is None:
            inside = float(np.count_nonzero(core))
            outside = self.size - inside
            return np.array([inside * (inside - 1), 2 * inside * outside, outside * (outside - 1)])
        first, second = (np.bincount(~core[self.modes == mode], minlength=2) for mode in (0, 1))
        return self.ways * np.convolve(first, second).astype(float)


def _by_modes(panel: Panel, shared: tuple[np.ndarray, bool]) -> np.ndarray:
    modes, dual = shared
    i, j = (panel.blocks if dual else panel.pairs).T
    return np.bincount((3 * modes[i] + modes[j])[i != j], minlength=9)
