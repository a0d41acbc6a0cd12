"""The couplings of some nodes as a panel, made from the bits that say where each is present."""

from dataclasses import dataclass

import numpy as np

from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.sorting import stable_order


@dataclass(frozen=True)
class Copies:
    """The layers in which each node has a copy, and how copies are to be joined."""

    present: np.ndarray  #: a row of bits for each node
    weight: float
    adjacent: bool

    def counts(self, nodes: np.ndarray) -> np.ndarray:
        """Return the number of couplings of each of some nodes."""
        return np.asarray(_walk(self.present, nodes, self.adjacent, np.empty(0, np.int64)))

    def panel(self, nodes: np.ndarray, counts: np.ndarray) -> Panel:
        """Return the couplings of some ascending nodes, of which each has some."""
        keys = np.empty(counts.sum(), np.int64)
        _walk(self.present, nodes, self.adjacent, keys)
        order = stable_order(keys)
        keys = keys[order]
        stops = np.append(np.flatnonzero(keys[1:] != keys[:-1]) + 1, len(keys))
        blocks = np.column_stack(np.divmod(keys[stops - 1], 8 * self.present.shape[1]))
        return Panel(
            np.column_stack([nodes, nodes]).astype(np.uint32),
            blocks.astype(np.uint32),
            stops.astype(np.uint32),
            np.repeat(np.arange(len(nodes), dtype=np.uint32), counts)[order],
            np.full(len(keys), self.weight),
        )


@kernel
def _walk(present: np.ndarray, nodes: np.ndarray, adjacent: bool, keys: np.ndarray) -> np.ndarray:
    """Count each node's couplings, and put their blocks into ``keys`` unless that is empty."""
    width = 8 * present.shape[1]
    counts, layers, filled = np.zeros(len(nodes), np.int64), np.empty(width, np.int64), 0
    for row, node in enumerate(nodes):
        found = 0
        for layer in range(width):
            layers[found] = layer
            found += 1 if present[node, layer >> 3] >> (layer & 7) & 1 else 0
        if not adjacent and len(keys) == 0:
            counts[row] = found * (found - 1)
            continue
        reach = 1 if adjacent else width
        for a in range(found):
            for b in range(max(a - reach, 0), min(a + reach + 1, found)):
                if a != b and abs(layers[a] - layers[b]) <= reach:
                    counts[row] += 1
                    if len(keys):
                        keys[filled] = layers[a] * width + layers[b]
                        filled += 1
    return counts
