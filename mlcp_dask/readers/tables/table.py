"""One table of edges, and its rows as batches."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.ingest.source import Part
from mlcp_dask.readers.options import Dropping
from mlcp_dask.readers.parsing.numbers import BadRow
from mlcp_dask.readers.request import Request
from mlcp_dask.store.batch import EMPTY_IDS, Batch
from mlcp_dask.store.ids import TEXT, EmptyIdError, IdSet, encode
from mlcp_dask.store.labels import SINGLE_LAYER

from .column_roles.table_sample import TableSample
from .columns import Columns
from .direction import split_by_direction
from .groups.member_lists import memberships
from .times.windows import TimedBatch

#: Fewer directed edges often have no pair both ways by chance.
_MANY_EDGES = 100


@dataclass(frozen=True)
class Table:
    """One table of edges, of any format, whose columns are known."""

    kind: str
    preview: TableSample
    columns: Columns
    #: Takes the layer of every row, for a table that has no column for it.
    parts: Callable[[str | None], list[Part]]
    request: Request
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    in_driver: bool = False
    often_undirected: bool = False
    is_small: bool = False  #: its preview is all of it, and costs no further reading

    @property
    def name(self) -> str:
        return self.preview.name

    def lists_one_way(self) -> bool:
        """Whether a small table has many edges, none of them both ways, and does not say why."""
        columns, is_two_mode = self.columns, self.request.options.two_mode
        if not self.is_small or is_two_mode or columns.direction is not None or columns.members:
            return False
        ends = ((row[columns.source], row[columns.target]) for row in self.preview.rows)
        pairs = {(i, j) for i, j in ends if i != j}
        return len(pairs) >= _MANY_EDGES and not any((j, i) in pairs for i, j in pairs)


def batches_of(
    fields: Mapping[int, pa.Array],
    columns: Columns,
    weights: Sequence[np.ndarray],
    layer: str | None,
    dropping: Dropping,
) -> list[Batch]:
    """Make batches of some rows, less those with an empty id if such are to be dropped."""
    try:
        return _batches(fields, columns, weights, layer)
    except EmptyIdError:
        if not dropping.missing:
            raise
    is_empty = np.logical_or.reduce([*empty_ids(fields, columns).values()])
    rows = np.flatnonzero(~is_empty)
    fields = {at: each.take(rows) for at, each in fields.items() if at not in columns.weights}
    try:
        first, *rest = _batches(fields, columns, [weight[rows] for weight in weights], layer)
    except BadRow as error:
        raise BadRow(str(error), rows[error.row]) from None
    return [replace(first, counts=first.counts + Counter({EMPTY_IDS: int(is_empty.sum())})), *rest]


def empty_ids(fields: Mapping[int, pa.Array], columns: Columns) -> dict[int, np.ndarray]:
    """Mark the rows that lack an id, for each column that must have one."""
    masks = {}
    for at in (at for at in columns.ids if at not in columns.members):
        blank = pc.equal(pc.utf8_trim_whitespace(fields[at].cast(TEXT)), "")
        masks[at] = np.asarray(pc.or_kleene(pc.is_null(fields[at], nan_is_null=True), blank))
    return masks


def _batches(
    fields: Mapping[int, pa.Array],
    columns: Columns,
    weights: Sequence[np.ndarray],
    layer: str | None,
) -> list[Batch]:
    """Make a batch for each weight column, or two where rows differ in direction."""
    i, j = fields[columns.source], fields[columns.target]
    if columns.members:  # they are put in last, when each row has its layer and window
        i = j = pa.array(np.zeros(len(i), np.int64))
    weights = weights or [np.ones(len(i))]
    if columns.source_layer is not None and columns.target_layer is not None:
        k, l = fields[columns.source_layer], fields[columns.target_layer]
        batches = [Batch.of_ids(i, k, j, l, weights[0])]
    else:
        nodes, (sources, targets) = encode(i, j)
        zeros = np.zeros(len(i), np.uint8)
        edges = Batch(sources, zeros, targets, zeros, weights[0], nodes)
        layers = columns.weight_layers or [layer or SINGLE_LAYER]
        batches = [
            replace(edges, weight=weight, layers=_one_id(name))
            for name, weight in zip(layers, weights, strict=True)
        ]
    if columns.timing and columns.time is not None:
        window = columns.timing.windows(fields[columns.time])
        batches = [TimedBatch(**vars(batch), window=window) for batch in batches]
    if columns.members:
        return [memberships(batch, fields, columns) for batch in batches]
    if columns.direction is None:
        return batches
    words = fields[columns.direction]
    return [half for batch in batches for half in split_by_direction(batch, words)]


def _one_id(name: str) -> IdSet:
    return encode(pa.array([name]))[0]
