"""One table of edges, and its rows as a batch."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ...ingest.source import Part
from ...store.batch import Batch
from ...store.ids import IdSet, encode
from ...store.labels import SINGLE_LAYER
from .columns import Columns


@dataclass(frozen=True)
class Table:
    """One table of edges, of any format, whose columns are known."""

    name: str
    kind: str
    columns: Columns
    header: Sequence[str] | None
    width: int
    #: Takes the layer of every row, for a table that has no column for it.
    parts: Callable[[str | None], list[Part]]
    notes: list[str] = field(default_factory=list)
    in_driver: bool = False


def batch_of(
    fields: Mapping[int, pa.Array], columns: Columns, weight: np.ndarray | None, layer: str | None
) -> Batch:
    i, j = fields[columns.source], fields[columns.target]
    weight = np.ones(len(i)) if weight is None else weight
    if columns.source_layer is not None and columns.target_layer is not None:
        k, l = fields[columns.source_layer], fields[columns.target_layer]
        return Batch.of_ids(i, k, j, l, weight)
    nodes, (sources, targets) = encode(i, j)
    layers: IdSet = encode(pa.array([layer or SINGLE_LAYER]))[0]
    zeros = np.zeros(len(weight), np.uint8)
    return Batch(sources, zeros, targets, zeros, weight, nodes, layers)
