"""The driver of an ingest: it plans the stages of the shuffle, and commits the store."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from dask.base import is_dask_collection

from mlcp_dask.errors import MlcpError, NoEdgesError
from mlcp_dask.files import scratch, storage
from mlcp_dask.passes.memory_plan import (
    INGEST_BYTES_PER_ENTRY,
    ingest_tasks_at_once,
    require_room_for,
)
from mlcp_dask.runtime.memory import Budget
from mlcp_dask.runtime.task_graph import Job, task
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import EMPTY_IDS, MISSING, NEGATIVE, UNWEIGHED_LOOPS, notes_of
from mlcp_dask.store.chunks import Layout
from mlcp_dask.store.ids import IdSet, union
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.panel import MAX_SIDE, RECORD
from mlcp_dask.store.provenance import Reading
from mlcp_dask.store.stored import StoredTensor

from . import shuffle, shuffle_plan
from .declared_ids import Declared, id_warnings, resolve
from .id_numbering import Numbering, Positions
from .modelling_steps import DUAL, SUMMED, Choose
from .source import Part, Source, unpacked
from .spilling.spill_space import SpillSpace
from .spilling.spills import ID_GROWTH, Spilling, Survey, merge_surveys, spill_part
from .store_summary import Written, direction_of, is_symmetric, manifest_of
from .target_store import Contents, write_store
from .target_store import Target as Target
from .two_mode import resolve_modes


def ingest(source: Source, target: Target, runtime: Runtime) -> StoredTensor:
    def fill(url: str, data: str, runtime: Runtime) -> Contents:
        if spill := target.journal.url or runtime.spill_dir:
            runtime = runtime.sharing(spill)
        return _Ingest(source, target, runtime).run(url, data)

    return write_store(target, runtime, fill)


class _Ingest:
    """The driver's side of the stages. It holds ids and a sample, never the entries."""

    def __init__(self, source: Source, target: Target, runtime: Runtime) -> None:
        self.source, self.target, self.runtime = source, target, runtime
        self.notes, self.warnings = list(source.notes), list(source.warnings)
        self.notes += [] if source.undirected else source.notes_if_directed
        self.journal = target.journal
        self.steps: list[str] = []  #: notes of the shaping
        # Mirroring can double a panel.
        self.panel_rows = max(1, target.panel_entries // (2 if source.undirected else 1))

    def run(self, url: str, data: str) -> Contents:
        with self._spill_space(url) as spill:
            # An ingest that resumes has taken its room already.
            if self.source.require_disk and not storage.children(spill.folder):
                self.source.require_disk(spill.folder)
            survey = self._read(spill)
            rows = sum(count for _, count in survey.spills)
            if rows == 0:
                zeros = f": all {survey.zero_rows:,} rows weigh zero" if survey.zero_rows else ""
                raise NoEdgesError(f"{self.source.name} has no edges{zeros}.")
            nodes, layers, numbering = self._number(survey)
            cuts = self._cuts(survey, numbering, rows)
            panels = self._shuffle(survey.spills, spill, numbering, cuts)
            selected = sum(slices.n_rows for slices in panels.values())
            if self.source.shaping.selects:
                self.steps.append(f"selection: {rows - selected:,} of {rows:,} rows dropped")
            self._require_edges(selected)
            entries = selected * (2 if self.source.undirected else 1)
            layout = self.target.layout(data, len(nodes), len(layers), entries)
            written, counts = self._store(panels, spill, layout, numbering)
            # Only now is it known of all panels, and a directed network must keep every bit.
            if self.source.shaping.even_rounding and not (
                counts["directed"] or is_symmetric(written)
            ):
                written, counts = self._store(panels, spill, layout, numbering, even=True)
                self.notes.append("the two directions differ only by rounding; the larger is kept")
        if self.source.shaping.sum_directions:
            self.steps.append(SUMMED)
        unweighed = survey.counts[UNWEIGHED_LOOPS]  # which the reader has dropped
        self.steps += self.source.shaping.rules.notes(
            counts + Counter(entries=unweighed, loops=unweighed)
        )
        self._require_edges(len(written))
        self.steps += [DUAL] if self.source.shaping.dual else []
        reading = self._reading(survey, rows, selected - counts["entries"], written)
        split = [divmod(int(pair), len(nodes)) for pair, block in cuts if block]
        manifest = manifest_of(written, layout, split, self.target.panel_entries, reading)
        return Contents(manifest, [each.panel for each in written], nodes, layers, self.warnings)

    def _require_edges(self, count: int) -> None:
        if count == 0:
            raise NoEdgesError(f"{self.source.name} has no edges left: {'; '.join(self.steps)}.")

    @contextlib.contextmanager
    def _spill_space(self, url: str) -> Iterator[SpillSpace]:
        """Spill inside the store unless told otherwise: workers can see it, and it has room."""
        if self.journal.url:
            yield SpillSpace(self.journal.url, durable=True)
            return
        far = storage.is_remote(url) or scratch.is_ram_backed(url)
        inside = url if self.runtime.is_cluster or not far else None
        folder = scratch.new_folder(self.runtime.spill_dir or inside, "mlcp-spill")
        space = SpillSpace(folder, 0 if self.runtime.is_cluster else self._ceiling())
        try:
            yield space
        finally:
            space.remove(folder)

    def _ceiling(self) -> int:
        """The size of the process up to which it may hold spill, with room for every thread."""
        budget = self.runtime.budget()
        tasks = budget.threads * self.target.panel_entries * INGEST_BYTES_PER_ENTRY
        return budget.held + budget.spare(tasks)

    def _at_once(self, id_bytes: int, budget: Budget | None = None) -> int:
        budget = budget or self.runtime.budget()
        return ingest_tasks_at_once(budget, self.target.panel_entries, id_bytes)

    def _read(self, spill: SpillSpace) -> Survey:
        source = self.source
        if finished := self.journal.results_of("read-input"):
            return cast(Survey, finished[0])
        storage.make_folder(folder := f"{spill.folder}/level-0")
        runtime = source.read_by(self.runtime)
        budget = runtime.budget()
        # Nobody knows yet how many ids there are, so tasks leave half of the room to them.
        roomy = replace(budget, threads=2 * budget.threads)
        how = Spilling(spill, folder, self.panel_rows, source.modes is not None)
        at_once = math.ceil(self._at_once(0, roomy) / 2)
        parts = unpacked(source.parts, text := f"{spill.folder}/text", at_once, runtime.run)
        job = Job(
            "read-input",
            partial(spill_part, how),
            [
                task("number-part", _pair, number, part)
                if is_dask_collection(part)
                else (number, part)
                for number, part in enumerate(parts)
            ],
            source.shared,
            partial(_merge_within, budget, spill),
            fan_in=2,
            at_once=at_once,
            title="Reading",
        )
        [survey] = self.journal.run(job, runtime.run) if parts else [Survey(IdSet(), IdSet())]
        if parts is not source.parts:
            storage.remove(text)
        return survey

    def _number(self, survey: Survey) -> tuple[Labels, Labels, Numbering]:
        source, (node_base, layer_base) = self.source, self.source.index_base
        nodes, by_node = self._label(
            "node", survey.nodes, source.known_nodes, source.nodes, node_base
        )
        known = source.known_layers
        if source.complete_layers:
            known, notes = source.complete_layers(survey.layers)
            self.notes += notes
        layers, by_layer = self._label("layer", survey.layers, known, source.layers, layer_base)
        layers, by_layer = self._select(layers, by_layer, source.shaping.layers)
        nodes, by_node = self._select(nodes, by_node, source.shaping.nodes)
        require_room_for(self.runtime.driver_budget(), len(nodes), len(layers), nodes.nbytes)
        if (shaping := source.shaping).dual:
            nodes, layers = layers, nodes
        return nodes, layers, Numbering(by_node, by_layer, shaping.sum_directions, shaping.dual)

    def _label(
        self,
        side: str,
        found: IdSet,
        known: IdSet,
        declared: Labels | Declared | None,
        base: int | None,
    ) -> tuple[Labels, Positions]:
        name = self.source.name
        if isinstance(declared, Labels):
            labels, position = declared, np.empty(0, np.uint32)
        else:
            found = union([found, known]) if len(known) else found
            if side == "node" and self.source.modes:
                labels, position, notes = resolve_modes(found, declared, base, self.source.modes)
            else:
                labels, position, notes = resolve(found, declared, base, side)
            self.notes += notes
            self.warnings += id_warnings(name, side, found, declared, labels)
        if len(labels) > MAX_SIDE:
            raise MlcpError(f"{name} has more than {MAX_SIDE:,} {side}s.")
        return labels, Positions(found, position, len(labels))

    def _select(
        self, labels: Labels, positions: Positions, choose: Choose | None
    ) -> tuple[Labels, Positions]:
        if choose is None:
            return labels, positions
        choice = choose(labels)
        self.steps += choice.notes
        self.warnings += choice.warnings
        return labels.take(np.flatnonzero(choice.kept)), positions.keeping(choice.kept)

    def _cuts(self, survey: Survey, numbering: Numbering, rows: int) -> np.ndarray:
        sample = np.concatenate([np.empty(0, RECORD), *map(numbering.records, survey.samples)])
        selected = rows * len(sample) // max(1, sum(map(len, survey.samples)))
        n_panels = math.ceil(selected / self.panel_rows)
        return shuffle.choose_cuts(sample, n_panels, numbering.sides[1], self.target.split_pairs)

    def _shuffle(
        self,
        batches: list[tuple[str, int]],
        spill: SpillSpace,
        numbering: Numbering,
        cuts: np.ndarray,
    ) -> dict[int, shuffle_plan.Slices]:
        """Sort the rows into ever narrower ranges of panels. Returns where each panel's lie."""
        at_once, room = self._at_once(numbering.__sizeof__()), self.panel_rows * 5 // 4
        packs = shuffle_plan.packed([rows for _, rows in batches], room)
        inputs: list[tuple[int, object]] = [(0, [url for url, _ in batches[at]]) for at in packs]
        job = Job("sort-run", shuffle.sort_run, [], numbering, at_once=at_once, title="Shuffling")
        span = len(cuts) + 1
        for level, width in enumerate(shuffle_plan.widths(span), 1):
            storage.make_folder(runs := f"{spill.folder}/level-{level}")
            items = []
            for number, (first, rows) in enumerate(inputs):
                own = cuts[first + width - 1 : first + span - 1 : width].copy()
                items.append((shuffle.Run(spill, f"{runs}/{number}", own), rows))
            starts = self.journal.run(replace(job, items=items), self.runtime.run, level)
            spill.remove(f"{spill.folder}/level-{level - 1}")
            ranges = shuffle_plan.ranges(runs, [first for first, _ in inputs], starts, width)
            inputs = [(first, some) for first, each in ranges.items() for some in each.split(room)]
            job = replace(
                job, name="refine-run", function=shuffle.refine_run, shared=numbering.sides[1]
            )
            span = width
        return ranges

    def _store(
        self,
        panels: dict[int, shuffle_plan.Slices],
        spill: SpillSpace,
        layout: Layout,
        numbering: Numbering,
        even: bool = False,
    ) -> tuple[list[Written], Counter[str]]:
        job = Job(
            "store-panel",
            shuffle.store_panel,
            list(panels.items()),
            shuffle.Gathering(
                spill,
                self.panel_rows,
                layout,
                self.source.undirected,
                self.source.often_undirected,
                self.source.shaping.rules,
                self.source.counts_once and not self.source.shaping.sum_directions,
                even,
            ),
            at_once=self._at_once(numbering.__sizeof__()),
            title="Storing",
        )
        written, counts = zip(*self.journal.run(job, self.runtime.run, int(even)), strict=True)
        self.runtime.tidy()
        return [each for each in written if each], sum(counts, Counter())

    def _reading(
        self, survey: Survey, rows: int, repeats: int, written: Sequence[Written]
    ) -> Reading:
        source = self.source
        self.warnings += [text for text in survey.warnings if text not in self.warnings]
        if unequal := sum(each.n_unequal for each in written):
            cure = "To add them up, as for events, give --sum-directions."
            self.warnings.append(f"{unequal_weights(source.name, unequal)} {cure}")
        if source.often_undirected and all(each.one_way for each in written):
            self.warnings.append(
                f"{source.name} lists no edge both ways, and files of its kind list an undirected "
                "edge once. It is read as directed. If it is not, add --undirected."
            )
        unusable = NEGATIVE, MISSING, EMPTY_IDS, UNWEIGHED_LOOPS
        dropped = sum(survey.counts[what] for what in unusable)
        reading = Reading.of(
            source=source.name,
            format=source.format,
            columns=source.columns,
            direction=direction_of(written, source.undirected),
            rows=rows + survey.zero_rows + dropped,
            repeats_merged=repeats,
            zero_weight_rows=survey.zero_rows,
            notes=(*self.notes, *notes_of(survey.counts), *self.steps),
            warnings=tuple(self.warnings),
        )
        return self.target.describe(reading) if self.target.describe else reading


def unequal_weights(name: str, count: int) -> str:
    edges = "1 undirected edge is" if count == 1 else f"{count:,} undirected edges are"
    return f"{name}: {edges} listed both ways with different weights. The larger weight is kept."


def _pair(number: int, part: Part) -> tuple[int, Part]:
    return number, part


def _merge_within(budget: Budget, spill: SpillSpace, surveys: Sequence[Survey]) -> Survey:
    """Merge surveys, and stop as soon as the ids found so far outgrow the budget."""
    survey = merge_surveys(surveys, spill)
    if ID_GROWTH * survey.id_bytes > budget.spare(0):
        require_room_for(
            budget, len(survey.nodes), len(survey.layers), survey.id_bytes, "at least "
        )
    return survey
