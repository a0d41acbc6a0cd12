"""What a store says of itself, from what the tasks of its ingest noticed."""

from collections.abc import Sequence

import numpy as np

from ..errors import MlcpError
from ..store.chunks import Layout
from ..store.manifest import Manifest
from ..store.reading import Reading
from .shuffle import Written

_SMALLEST_SCALE = 1e-300


def direction_of(written: Sequence[Written], undirected: bool) -> str:
    if undirected:
        return "undirected: each edge holds both ways"
    if _is_symmetric(written):
        return "as listed; every edge holds both ways, so it is undirected"
    return "directed, as listed"


def manifest_of(
    written: Sequence[Written],
    layout: Layout,
    cuts: np.ndarray,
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
    split = {divmod(int(pair), layout.n_nodes) for pair, block in cuts if block}
    return Manifest(
        n_nodes=layout.n_nodes,
        n_layers=layout.n_layers,
        n_entries=sum(each.panel.n_entries for each in written),
        total_weight=total,
        largest_weight=largest,
        symmetric=_is_symmetric(written),
        entries_hash=f"{sum(each.hashes[0] for each in written) % 2**64:016x}",
        split_pairs=sorted(map(list, split | {(j, i) for i, j in split})),
        panel_entries=panel_entries,
        chunk_rows=layout.chunk_rows,
        reading=reading,
    )


def _is_symmetric(written: Sequence[Written]) -> bool:
    return sum(each.hashes[0] - each.hashes[1] for each in written) % 2**64 == 0
