"""The first stage of the shuffle: each part of a source is read, and its batches are spilled."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from mlcp_dask.runtime.allocation import paged_room
from mlcp_dask.runtime.process import release_freed_memory
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, IdSet, union

from .journal import recorded
from .source import Part
from .spill_space import SpillSpace, or_lost
from .two_mode import with_modes

#: Rows sampled for each panel's worth of input. Panels then differ in size by about 5%.
SAMPLES_PER_PANEL = 512
#: Merging and numbering ids takes up to this many times their size.
ID_GROWTH = 6
_MANY_IDS_BYTES = 4 * 10**6


@dataclass(frozen=True)
class Spilling:
    """How the first stage treats every part."""

    space: SpillSpace
    folder: str
    panel_entries: int
    two_mode: bool


@recorded("Survey")
@dataclass(frozen=True)
class Survey:
    """What the first stage learns of some parts."""

    nodes: IdSet
    layers: IdSet
    spills: list[tuple[str, int]] = field(default_factory=list)  #: file and rows
    samples: list[Batch] = field(default_factory=list)
    zero_rows: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    warnings: tuple[str, ...] = ()

    @property
    def id_bytes(self) -> int:
        return self.nodes.nbytes + self.layers.nbytes


def merge_surveys(surveys: Sequence[Survey], space: SpillSpace) -> Survey:
    space.leave_room(ID_GROWTH * sum(survey.id_bytes for survey in surveys))
    if sum(survey.nodes.texts.nbytes for survey in surveys) > _MANY_IDS_BYTES:
        release_freed_memory()  # Arrow's allocator would keep each thread's largest merge
    return Survey(
        union([survey.nodes for survey in surveys]),
        union([survey.layers for survey in surveys]),
        [spill for survey in surveys for spill in survey.spills],
        [sample for survey in surveys for sample in survey.samples],
        sum(survey.zero_rows for survey in surveys),
        sum((survey.counts for survey in surveys), Counter()),
        tuple(dict.fromkeys(text for survey in surveys for text in survey.warnings)),
    )


def spill_part(how: Spilling, item: tuple[int, Part], shared: object) -> Survey:
    (number, part), panel_entries = item, how.panel_entries
    rng = np.random.default_rng(number)
    surveys = [Survey(IdSet(), IdSet())]
    for index, batch in enumerate(_bounded(part(shared), panel_entries)):
        batch = (with_modes(batch) if how.two_mode else batch).without_unusable()
        ids = batch.nodes or IdSet(), batch.layers or IdSet()
        survey = Survey(*ids, counts=batch.counts, warnings=batch.warnings)
        if zero_rows := len(batch) - int(np.count_nonzero(batch.weight)):
            batch, survey = batch.take(batch.weight != 0), replace(survey, zero_rows=zero_rows)
        if len(batch):
            survey.spills.append((url := f"{how.folder}/batch-{number}-{index}", len(batch)))
            how.space.write(url, _serialised(batch))
            share = min(1, SAMPLES_PER_PANEL / panel_entries)
            rows = rng.choice(len(batch), rng.binomial(len(batch), share), replace=False)
            survey.samples.append(batch.take(rows).with_own_ids())
        surveys.append(survey)
        if sum(len(later.nodes) for later in surveys[1:]) > len(surveys[0].nodes) + panel_entries:
            surveys = [merge_surveys(surveys, how.space)]
        del batch
    return merge_surveys(surveys, how.space)


def _bounded(batches: Iterable[Batch], rows: int) -> Iterator[Batch]:
    for batch in batches:
        if len(batch) <= rows:
            yield batch
            continue
        for start in range(0, len(batch), rows):
            piece = batch.take(slice(start, start + rows)).with_own_ids()
            yield replace(piece, counts=Counter()) if start else piece


def _serialised(batch: Batch) -> np.ndarray:
    """Return a batch as one row of lists in Arrow's stream format, with narrow indices."""
    columns = {"weight": pa.array(batch.weight, pa.float64())}
    for name in "ikjl":
        indices = getattr(batch, name)
        columns[name] = pa.array(indices.astype(np.min_scalar_type(indices.max()), copy=False))
    if batch.nodes is not None and batch.layers is not None:
        for side, ids in (("node", batch.nodes), ("layer", batch.layers)):
            columns |= {f"{side}_numbers": pa.array(ids.numbers), f"{side}_texts": ids.texts}
    row = pa.record_batch(
        {name: pa.ListArray.from_arrays([0, len(v)], v) for name, v in columns.items()}
    )
    _write_stream(row, measured := pa.MockOutputStream())
    content = paged_room(measured.size())
    _write_stream(row, pa.FixedSizeBufferWriter(pa.py_buffer(content)))
    return content


def _write_stream(row: pa.RecordBatch, sink: pa.NativeFile) -> None:
    with pa.ipc.new_stream(sink, row.schema) as stream:
        stream.write_batch(row)


def take_batch(url: str, space: SpillSpace) -> Batch:
    content = pa.py_buffer(space.take(url))
    with or_lost(url, OSError, StopIteration, pa.ArrowInvalid):
        row = pa.ipc.open_stream(content).read_next_batch()
    columns = {name: row[name].values for name in row.schema.names}
    nodes, layers = [
        IdSet(columns[f"{side}_numbers"].to_numpy(), columns[f"{side}_texts"].cast(TEXT))
        if f"{side}_texts" in columns
        else None
        for side in ("node", "layer")
    ]
    i, k, j, l, weight = (columns[name].to_numpy() for name in (*"ikjl", "weight"))
    return Batch(i, k, j, l, weight, nodes, layers)
