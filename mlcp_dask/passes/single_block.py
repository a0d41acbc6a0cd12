"""One block of a store, read from only the chunks that hold it."""

from collections.abc import Iterator

import numpy as np

from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel


def block_rows(panel: StoredPanel, k: int, l: int) -> range:
    """Return where a panel has the entries from layer k to layer l."""
    index = panel.read("blocks", 0, panel.n_blocks)
    for row in np.flatnonzero((index[:, 0] == k) & (index[:, 1] == l)):
        return range(int(index[row - 1, 2]) if row else 0, int(index[row, 2]))
    return range(0)


def block_entries(panel: StoredPanel, k: int, l: int, _: None = None) -> Iterator[Batch]:
    """Yield those entries, if it has any."""
    if rows := block_rows(panel, k, l):
        pair = panel.read("pair", rows.start, rows.stop)
        i, j = panel.read("pairs", int(pair[0]), int(pair[-1]) + 1)[pair - pair[0]].T
        weight = panel.read("weight", rows.start, rows.stop).copy()
        yield Batch(i, np.full_like(i, k), j, np.full_like(j, l), weight)
