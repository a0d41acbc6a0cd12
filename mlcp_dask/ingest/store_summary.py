"""What a store says of itself, from what the tasks of its ingest noticed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.store.chunks import Layout, StoredPanel, write_panel
from mlcp_dask.store.hashing import content_hashes
from mlcp_dask.store.manifest import Manifest
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.provenance import UNDIRECTED, Reading

from .journal import recorded

_SMALLEST_SCALE = 1e-300


@recorded("Written")
@dataclass(frozen=True)
class Written:
    """A stored panel, and what its task noticed."""

    panel: StoredPanel
    n_unequal: int  #: undirected edges that were listed with two weights
    total_weight: float
    largest_weight: float
    hashes: tuple[int, int]
    one_way: bool  #: it was checked, and no edge is listed both ways


def write(
    panel: Panel, layout: Layout, number: int, n_unequal: int = 0, one_way: bool = False
) -> Written:
    with np.errstate(over="ignore"):  # the manifest reports it
        weights = float(panel.weight.sum()), float(panel.weight.max())
    stored = write_panel(panel, layout, number)
    return Written(stored, n_unequal, *weights, content_hashes(panel), one_way)


def direction_of(written: Sequence[Written], undirected: bool) -> str:
    if undirected:
        return UNDIRECTED
    if is_symmetric(written):
        return "as listed; every edge holds both ways, so it is undirected"
    return "directed, as listed"


def manifest_of(
    written: Sequence[Written],
    layout: Layout,
    split_pairs: Iterable[Sequence[int]],
    panel_entries: int,
    reading: Reading,
) -> Manifest:
    total = sum(each.total_weight for each in written)
    largest = max(each.largest_weight for each in written)
    if not (total < 1 / _SMALLEST_SCALE and largest > _SMALLEST_SCALE):
        raise MlcpError(
            f"{reading.source}: the weights are too large or too small to add up in double "
            "precision. Scale them all by one factor, which changes no result."
        )
    split = {(i, j) for i, j in split_pairs}
    return Manifest(
        n_nodes=layout.n_nodes,
        n_layers=layout.n_layers,
        n_entries=sum(each.panel.n_entries for each in written),
        total_weight=total,
        largest_weight=largest,
        symmetric=is_symmetric(written),
        entries_hash=f"{sum(each.hashes[0] for each in written) % 2**64:016x}",
        split_pairs=sorted(map(list, split | {(j, i) for i, j in split})),
        panel_entries=panel_entries,
        chunk_rows=layout.chunk_rows,
        reading=reading,
    )


def is_symmetric(written: Sequence[Written]) -> bool:
    return sum(each.hashes[0] - each.hashes[1] for each in written) % 2**64 == 0
