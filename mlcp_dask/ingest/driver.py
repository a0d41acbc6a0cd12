"""The driver of an ingest: it plans the three stages of the shuffle, and commits the store."""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from dask.base import is_dask_collection
from dask.delayed import delayed

from ..errors import MlcpError, NoEdgesError, warn
from ..passes.plan import ingest_tasks_at_once, require_room_for
from ..runtime import scratch, storage
from ..runtime.graph import Job
from ..runtime.memory import Budget
from ..runtime.threads import Runtime
from ..store.batch import MISSING, NEGATIVE
from ..store.chunks import Layout
from ..store.ids import IdSet, union
from ..store.labels import Labels
from ..store.manifest import commit, new_data_group
from ..store.panel import MAX_SIDE, RECORD
from ..store.reading import Reading
from ..store.stored import StoredTensor
from . import shuffle
from .declared import Declared, doubts, resolve
from .numbering import Numbering, Positions
from .record import direction_of, manifest_of
from .shaping import Choose
from .source import Source
from .two_mode import resolve_modes

_CHUNKS_PER_PANEL = 8


@dataclass(frozen=True)
class Target:
    """Where and how a tensor is to be stored."""

    panel_entries: int
    url: str | None = None  #: none for a temporary store, which goes with its tensor
    overwrite: bool = False
    split_pairs: bool = True
    #: Rewrites the record of how the input was read, for a tensor made from another.
    describe: Callable[[Reading], Reading] | None = None


def ingest(source: Source, target: Target, runtime: Runtime) -> StoredTensor:
    url = target.url or scratch.new_folder(runtime.spill_dir, "mlcp-store")
    try:
        with new_data_group(url, target.overwrite) as data:
            runtime.require_visible(
                f"{url}/zarr.json",
                "Stores and --spill-dir must be on a shared file system or at a URL.",
            )
            _Ingest(source, target, runtime).run(url, data)
    except BaseException:
        if target.url is None:
            storage.remove(url)
        raise
    tensor = StoredTensor(url)
    if target.url is None:
        tensor.remove_when_unused()
    return tensor


class _Ingest:
    """The driver's side of the three stages. It holds ids and a sample, never the entries."""

    def __init__(self, source: Source, target: Target, runtime: Runtime) -> None:
        self.source, self.target, self.runtime = source, target, runtime
        self.notes, self.warnings = list(source.notes), list(source.warnings)
        self.steps: list[str] = []  #: notes of the shaping
        # Mirroring can double a panel.
        self.panel_rows = max(1, target.panel_entries // (2 if source.undirected else 1))

    def run(self, url: str, data: str) -> None:
        with contextlib.ExitStack() as stack:
            batches, runs = (stack.enter_context(self._spill_folder(url)) for _ in range(2))
            survey = self._read(batches)
            rows = sum(count for _, count in survey.spills)
            if rows == 0:
                zeros = f": all {survey.zero_rows:,} rows weigh zero" if survey.zero_rows else ""
                raise NoEdgesError(f"{self.source.name} has no edges{zeros}.")
            nodes, layers, numbering = self._number(survey)
            cuts = self._cuts(survey, numbering, rows)
            run_urls, selected = self._sort(survey.spills, runs, numbering, cuts)
            storage.remove(batches)
            if self.source.shaping.selects:
                self.steps.append(f"selection: {rows - selected:,} of {rows:,} rows dropped")
            self._require_edges(selected)
            layout = Layout(
                data, len(nodes), len(layers), self._chunk_rows(selected, nodes, layers)
            )
            written, counts = self._store(run_urls, len(cuts) + 1, layout, numbering)
        self.steps += self.source.shaping.rules.notes(counts)
        self._require_edges(len(written))
        reading = self._reading(survey, rows, selected - counts["entries"], written)
        manifest = manifest_of(written, layout, cuts, self.target.panel_entries, reading)
        commit(url, manifest, [each.panel for each in written], nodes, layers)
        for message in self.warnings:
            warn(message)

    def _require_edges(self, count: int) -> None:
        if count == 0:
            raise NoEdgesError(f"{self.source.name} has no edges left: {'; '.join(self.steps)}.")

    def _spill_folder(self, url: str) -> contextlib.AbstractContextManager[str]:
        """Spill inside the store unless told otherwise: workers can see it, and it has room."""
        far = storage.is_remote(url) or scratch.is_ram_backed(url)
        inside = url if self.runtime.is_cluster or not far else None
        return scratch.folder(self.runtime.spill_dir or inside, "mlcp-spill")

    def _at_once(self, id_bytes: int, budget: Budget | None = None) -> int:
        budget = budget or self.runtime.budget()
        return ingest_tasks_at_once(budget, self.target.panel_entries, id_bytes)

    def _read(self, folder: str) -> shuffle.Survey:
        source, runtime = self.source, self.runtime
        if runtime.is_cluster:
            storage.write(marker := f"{folder}/marker", [b"spill"])
            runtime.require_visible(marker, "Give a --spill-dir on a shared file system.")
        for url in source.inputs[:1]:
            runtime.require_visible(url, "Inputs must be on a shared file system or at a URL.")
        budget = runtime.driver_budget() if source.in_driver else runtime.budget()
        # Nobody knows yet how many ids there are, so tasks leave half of the room to them.
        roomy = replace(budget, threads=2 * budget.threads)
        job = Job(
            "read-input",
            partial(shuffle.spill_part, folder, self.panel_rows, source.modes is not None),
            [
                delayed((number, part)) if is_dask_collection(part) else (number, part)
                for number, part in enumerate(source.parts)
            ],
            source.shared,
            partial(_merge_within, budget),
            fan_in=2,
            at_once=math.ceil(self._at_once(0, roomy) / 2),
            title="Reading",
        )
        if not source.parts:
            return shuffle.Survey(IdSet(), IdSet())
        [survey] = runtime.run_here(job) if source.in_driver else runtime.run(job)
        return survey

    def _number(self, survey: shuffle.Survey) -> tuple[Labels, Labels, Numbering]:
        source, (node_base, layer_base) = self.source, self.source.index_base
        nodes, by_node = self._label(
            "node", survey.nodes, source.known_nodes, source.nodes, node_base
        )
        layers, by_layer = self._label(
            "layer", survey.layers, source.known_layers, source.layers, layer_base
        )
        layers, by_layer = self._select(layers, by_layer, source.shaping.layers)
        nodes, by_node = self._select(nodes, by_node, source.shaping.nodes)
        require_room_for(self.runtime.driver_budget(), len(nodes), len(layers), nodes.nbytes)
        return nodes, layers, Numbering(by_node, by_layer)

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
            self.warnings += doubts(name, side, found, declared, labels)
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

    def _cuts(self, survey: shuffle.Survey, numbering: Numbering, rows: int) -> np.ndarray:
        sample = np.concatenate([np.empty(0, RECORD), *map(numbering.records, survey.samples)])
        selected = rows * len(sample) // max(1, sum(map(len, survey.samples)))
        n_panels = math.ceil(selected / self.panel_rows)
        return shuffle.choose_cuts(sample, n_panels, numbering.layers.size, self.target.split_pairs)

    def _chunk_rows(self, rows: int, nodes: Labels, layers: Labels) -> dict[str, int]:
        """Size chunks so that a small tensor takes one file for each array."""
        chunk = max(self.target.panel_entries // _CHUNKS_PER_PANEL, 16)
        entries = min(rows * (2 if self.source.undirected else 1), chunk)
        return {
            "pairs": min(entries, len(nodes) ** 2, chunk // 2),
            "blocks": min(entries, len(layers) ** 2, chunk // 4),
            "pair": entries,
            "weight": entries,
        }

    def _sort(
        self,
        spills: list[tuple[str, int]],
        folder: str,
        numbering: Numbering,
        cuts: np.ndarray,
    ) -> tuple[list[str], int]:
        """Return the runs, and the number of rows that the selection left in them."""
        runs: list[tuple[str, list[str]]] = []
        room = 0
        for url, rows in spills:
            if rows > room:
                runs.append((f"{folder}/run-{len(runs)}", []))
                room = self.panel_rows * 5 // 4
            runs[-1][1].append(url)
            room -= rows
        at_once = self._at_once(numbering.__sizeof__())
        shared = numbering, cuts
        sizes = self.runtime.run(
            Job("sort-run", shuffle.sort_run, runs, shared, at_once=at_once, title="Shuffling")
        )
        return [url for url, _ in runs], sum(sizes)

    def _store(
        self, runs: list[str], n_panels: int, layout: Layout, numbering: Numbering
    ) -> tuple[list[shuffle.Written], Counter[str]]:
        job = Job(
            "store-panel",
            shuffle.store_panel,
            range(n_panels),
            shuffle.Gathering(
                runs,
                n_panels,
                self.panel_rows,
                layout,
                self.source.undirected,
                self.source.often_undirected,
                self.source.shaping.rules,
            ),
            at_once=self._at_once(numbering.__sizeof__()),
            title="Storing",
        )
        panels, counts = zip(*self.runtime.run(job), strict=True)
        self.runtime.tidy()
        return [each for each in panels if each], sum(counts, Counter())

    def _reading(
        self, survey: shuffle.Survey, rows: int, repeats: int, written: Sequence[shuffle.Written]
    ) -> Reading:
        source = self.source
        self.warnings += survey.warnings
        if unequal := sum(each.n_unequal for each in written):
            self.warnings.append(unequal_weights(source.name, unequal))
        if source.often_undirected and all(each.one_way for each in written):
            self.warnings.append(
                f"{source.name} lists no edge both ways, and files of its kind list an undirected "
                "edge once. It is read as directed. If it is not, add --undirected."
            )
        counts = (f"{what}: {n:,}" for what, n in sorted(survey.counts.items()))
        reading = Reading(
            source.name,
            source.format,
            source.columns,
            direction_of(written, source.undirected),
            rows=rows + survey.zero_rows + survey.counts[NEGATIVE] + survey.counts[MISSING],
            repeats_merged=repeats,
            zero_weight_rows=survey.zero_rows,
            notes=(*self.notes, *counts, *self.steps),
            warnings=tuple(self.warnings),
        )
        return self.target.describe(reading) if self.target.describe else reading


def unequal_weights(name: str, count: int) -> str:
    return (
        f"{name}: {count:,} undirected edges are listed both ways with different weights. "
        "The larger weight is kept."
    )


def _merge_within(budget: Budget, surveys: Sequence[shuffle.Survey]) -> shuffle.Survey:
    """Merge surveys, and stop as soon as the ids found so far outgrow the budget."""
    survey = shuffle.merge_surveys(surveys)
    if (ids := 6 * (survey.nodes.nbytes + survey.layers.nbytes)) > budget.spare(0):
        require_room_for(budget, len(survey.nodes), len(survey.layers), ids // 6, "at least ")
    return survey
