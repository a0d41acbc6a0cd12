"""The tasks of ingest. Each reads and writes whole files, so it can safely run twice.

1. ``spill_part`` reads a part of the source, and spills each batch with its own ids.
2. ``sort_run`` gives some batches their final positions, and groups the selected rows by panel.
3. ``store_panel`` gathers one panel's rows from all runs, sums and weighs them, and stores them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from ..runtime import storage
from ..runtime.jit import kernel
from ..runtime.memory import release_freed_memory
from ..store.batch import Batch
from ..store.chunks import Layout, StoredPanel, write_panel
from ..store.hashing import content_hashes
from ..store.ids import TEXT, IdSet, union
from ..store.panel import RECORD, Panel, both_ways, build_panel, is_one_way, to_records
from .numbering import Numbering
from .shaping import EntryRules
from .source import Part
from .two_mode import with_modes

#: Rows sampled for each panel's worth of input. Panels then differ in size by about 5%.
SAMPLES_PER_PANEL = 512
_MANY_IDS_BYTES = 4 * 10**6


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


def merge_surveys(surveys: Sequence[Survey]) -> Survey:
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


def spill_part(
    folder: str, panel_entries: int, two_mode: bool, item: tuple[int, Part], shared: object
) -> Survey:
    number, part = item
    rng = np.random.default_rng(number)
    surveys = [Survey(IdSet(), IdSet())]
    for index, batch in enumerate(_bounded(part(shared), panel_entries)):
        batch = (with_modes(batch) if two_mode else batch).without_unusable()
        ids = batch.nodes or IdSet(), batch.layers or IdSet()
        survey = Survey(*ids, counts=batch.counts, warnings=batch.warnings)
        if zero_rows := len(batch) - int(np.count_nonzero(batch.weight)):
            batch, survey = batch.take(batch.weight != 0), replace(survey, zero_rows=zero_rows)
        if len(batch):
            survey.spills.append((url := f"{folder}/batch-{number}-{index}", len(batch)))
            _write_batch(url, batch)
            share = min(1, SAMPLES_PER_PANEL / panel_entries)
            rows = rng.choice(len(batch), rng.binomial(len(batch), share), replace=False)
            survey.samples.append(_with_own_ids(batch.take(rows)))
        surveys.append(survey)
        if sum(len(later.nodes) for later in surveys[1:]) > len(surveys[0].nodes) + panel_entries:
            surveys = [merge_surveys(surveys)]
        del batch
    return merge_surveys(surveys)


def choose_cuts(sample: np.ndarray, n_panels: int, n_layers: int, split: bool) -> np.ndarray:
    """Return the (node pair, block) at which each panel but the first begins, both unordered.

    Cuts lie between node pairs, except that a pair which fills much of a panel may be split.
    """
    if len(sample) == 0:
        return np.empty((0, 2), np.int64)
    k, l = np.divmod(sample["block"], n_layers)
    keys = np.column_stack([sample["pair"] >> 1, np.minimum(k, l) * n_layers + np.maximum(k, l)])
    keys = keys[np.lexsort(keys.T[::-1])]
    cuts = keys[np.arange(1, n_panels) * len(keys) // n_panels]
    first, last = (np.searchsorted(keys[:, 0], cuts[:, 0], side) for side in ("left", "right"))
    cuts[(last - first <= len(keys) / n_panels / 4) | (not split), 1] = 0
    return np.unique(cuts, axis=0)


def sort_run(item: tuple[str, list[str]], shared: tuple[Numbering, np.ndarray]) -> int:
    """Write a run, and count its rows."""
    (url, spills), (numbering, cuts) = item, shared
    pieces = [numbering.records(_read_batch(spill)) for spill in spills]
    records = pieces[0] if len(pieces) == 1 else _joined(pieces)
    del pieces
    grouped = np.empty_like(records)
    starts = _group_by_panel(records, cuts, numbering.layers.size, grouped)
    storage.write(url, [starts.view(np.uint8).data, grouped.view(np.uint8).data])
    return len(grouped)


@dataclass(frozen=True)
class Gathering:
    """What every task of the last stage needs."""

    runs: list[str]
    n_panels: int
    panel_entries: int
    layout: Layout
    undirected: bool
    often_undirected: bool
    rules: EntryRules


@dataclass(frozen=True)
class Written:
    """A stored panel, and what its task noticed."""

    panel: StoredPanel
    n_unequal: int  #: undirected edges that were listed with two weights
    total_weight: float
    largest_weight: float
    hashes: tuple[int, int]
    one_way: bool  #: it was checked, and no edge is listed both ways


def store_panel(number: int, gathering: Gathering) -> tuple[Written | None, Counter[str]]:
    """Return the panel, unless it is empty, and what the rules for entries counted."""
    layout, n_unequal = gathering.layout, 0
    panel = _gather(number, gathering)
    in_doubt = gathering.often_undirected and not gathering.undirected
    one_way = in_doubt and len(panel.weight) > 0 and is_one_way(panel)
    panel, counts = gathering.rules.apply(panel)
    if len(panel.weight) == 0:
        return None, counts
    if gathering.undirected:
        panel, n_unequal = both_ways(panel, layout.n_nodes, layout.n_layers)
    with np.errstate(over="ignore"):  # ingest reports it
        weights = float(panel.weight.sum()), float(panel.weight.max())
    stored = write_panel(panel, layout, number)
    return Written(stored, n_unequal, *weights, content_hashes(panel), one_way), counts


def _gather(number: int, gathering: Gathering) -> Panel:
    sides = gathering.layout.n_nodes, gathering.layout.n_layers
    slices = []
    for url in gathering.runs:
        start, stop = np.frombuffer(storage.read_bytes(url, 8 * number, 8 * number + 16), np.int64)
        if stop > start:
            offset = 8 * (gathering.n_panels + 1) + int(start) * RECORD.itemsize
            slices.append((url, offset, int(stop - start)))
    total = sum(count for _, _, count in slices)
    records, filled = np.empty(min(total, gathering.panel_entries * 5 // 4 + 1), RECORD), 0
    for url, offset, count in slices:
        if filled + count > len(records):
            # No cut can part the repeats of one entry, so sum what has come to make room.
            summed = to_records(build_panel(records[:filled], *sides)[0].entries(), *sides)
            filled = len(summed)
            if filled + count > len(records):
                records = np.empty(max(filled + count, len(records) * 5 // 4), RECORD)
            records[:filled] = summed
        target = records[filled : filled + count].view(np.uint8)
        if storage.read_into(url, [target], offset) != len(target):
            raise OSError(f"the spill file {url} is truncated")
        filled += count
    return build_panel(records[:filled], *sides)[0]


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([piece.view(np.uint8) for piece in pieces]).view(RECORD)


def _bounded(batches: Iterable[Batch], rows: int) -> Iterator[Batch]:
    for batch in batches:
        if len(batch) <= rows:
            yield batch
            continue
        for start in range(0, len(batch), rows):
            piece = _with_own_ids(batch.take(slice(start, start + rows)))
            yield replace(piece, counts=Counter()) if start else piece


def _with_own_ids(batch: Batch) -> Batch:
    """Drop the ids that no row uses."""
    if batch.nodes is None or batch.layers is None:
        return batch
    nodes, (i, j) = np.unique([batch.i, batch.j], return_inverse=True)
    layers, (k, l) = np.unique([batch.k, batch.l], return_inverse=True)
    return replace(
        batch, i=i, k=k, j=j, l=l, nodes=batch.nodes.take(nodes), layers=batch.layers.take(layers)
    )


def _write_batch(url: str, batch: Batch) -> None:
    """Spill a batch as one row of lists in Arrow's stream format, with narrow indices."""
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
    storage.write(url, [row.schema.serialize(), row.serialize()])


def _read_batch(url: str) -> Batch:
    row = pa.ipc.open_stream(storage.read_bytes(url)).read_next_batch()
    columns = {name: row[name].values for name in row.schema.names}
    nodes, layers = [
        IdSet(columns[f"{side}_numbers"].to_numpy(), columns[f"{side}_texts"].cast(TEXT))
        if f"{side}_texts" in columns
        else None
        for side in ("node", "layer")
    ]
    i, k, j, l, weight = (columns[name].to_numpy() for name in (*"ikjl", "weight"))
    return Batch(i, k, j, l, weight, nodes, layers)


@kernel
def _group_by_panel(
    records: np.ndarray, cuts: np.ndarray, n_layers: int, grouped: np.ndarray
) -> np.ndarray:
    panel = np.zeros(len(records), np.uint32)
    starts = np.zeros(len(cuts) + 2, np.int64)
    for row in range(len(records)):
        pair = records[row].pair >> 1
        low, span = 0, len(cuts) + 1
        while span > 1:  # a binary search without branches, as the rows come in no order
            half = span // 2
            low += half * (cuts[low + half - 1, 0] < pair)
            span -= half
        while low < len(cuts) and cuts[low, 0] == pair:
            k, l = divmod(records[row].block, n_layers)
            if min(k, l) * n_layers + max(k, l) < cuts[low, 1]:
                break
            low += 1
        panel[row] = low
        starts[low + 1] += 1
    for number in range(1, len(starts)):
        starts[number] += starts[number - 1]
    slot = starts.copy()
    for row in range(len(records)):
        grouped[slot[panel[row]]] = records[row]
        slot[panel[row]] += 1
    return starts
