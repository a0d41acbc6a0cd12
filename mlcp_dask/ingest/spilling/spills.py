"""The first stage of the shuffle: each part of a source is read, and its batches are spilled."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mlcp_dask.ingest.journal import recorded
from mlcp_dask.ingest.source import Part
from mlcp_dask.ingest.two_mode import with_modes
from mlcp_dask.runtime.process import release_freed_memory
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import IdSet, union

from .spill_format import fields_in, serialised
from .spill_space import SpillSpace, or_lost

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
            how.space.write(url, serialised(batch))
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


def take_batch(url: str, space: SpillSpace) -> Batch:
    content = space.take(url)
    with or_lost(url, OSError, ValueError):
        [fields] = fields_in(content)
    return Batch(**fields)
