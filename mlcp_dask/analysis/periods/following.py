"""Following the core through the periods, as many side by side as the budget has room for."""

import contextlib
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np

from mlcp_dask.analysis.answer import Answer
from mlcp_dask.analysis.change.dealing import Pool, pool_of_subjects, pools_of_pairs
from mlcp_dask.analysis.change.permutations import change_in
from mlcp_dask.analysis.checkpoint import Checkpoint, digest
from mlcp_dask.analysis.detection import Question
from mlcp_dask.analysis.options import Extras, Periods, Trust
from mlcp_dask.analysis.trust.replicates import outcome_folder
from mlcp_dask.analysis.trust.sample_sizes import samples_for
from mlcp_dask.errors import NoEdgesError, noting_warnings, warn
from mlcp_dask.facts import prefixed
from mlcp_dask.files import scratch, storage
from mlcp_dask.ingest.shuffle_plan import packed
from mlcp_dask.inputs.pending import Pending, stored
from mlcp_dask.method.parameters import RuleName
from mlcp_dask.results.loading import load_change
from mlcp_dask.results.moves import Change
from mlcp_dask.results.result import Result
from mlcp_dask.results.series import Period as Name
from mlcp_dask.results.series import Series, results_in
from mlcp_dask.results.shelf import Shelf, nothing
from mlcp_dask.runtime.pieces.completion import complete
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.runtime.threaded_scheduler import Runtime

from .division import Loads
from .groups import Groups
from .period import Period, removed_after_success
from .variants import parameters_of

#: Takes a period's name, the number of periods, and its answer. Returns further pieces of work.
Visit = Callable[[Name, int, Answer], Sequence[Piece[object]]]
#: What a period that is read ahead takes for each row: its store, and its labels at their worst.
_BYTES_PER_ROW = 50
_PERIODS_PER_SLOT = 2
_MOST_VOTERS = 5
_Fetch = Callable[[], Result | None]


@dataclass
class Following:
    question: Question
    asked: Periods
    groups: Groups | None
    saved: Checkpoint | None
    runtime: Runtime
    visit: Visit | None
    _changes: dict[Name, Change] = field(default_factory=dict)

    def through(self, loads: Loads) -> Series:
        """``loads`` is emptied on the way, as a store lets go of its labels with it."""
        runtime, names = self.runtime, list(loads)
        self._count, self._room = len(names), runtime.driver_budget().spare(0) // 4
        shelf, before = Shelf(self._room, runtime.spill_dir), None
        results: dict[Name, _Fetch] = {}
        without_rows = {name for name, (_, load) in loads.items() if load is None}
        with (
            runtime.progress.stage("Periods") as update,
            scratch.folder(runtime.spill_dir, "mlcp-periods") as self._folder,
        ):

            def keep(period: Period, result: Result) -> None:
                period.save(result)
                results[period.name] = shelf.put(result)
                update(len(results) / len(names), str(period.name))
                for message in result.warnings:
                    warn(prefixed(f"Period {period.name}: ", message))

            for periods in self._batches(loads):
                self._complete(before, periods, keep)
                *done, before = [before, *periods] if before else periods
                for period in done if self.asked.permutations else periods:
                    period.release()
            if before is None:
                raise NoEdgesError("No period has any edges.")
            before.release()

        ordered: dict[Name, _Fetch] = {}
        last: _Fetch = nothing
        for name in names:
            is_repeated = self.asked.cumulative and name in without_rows
            ordered[name] = results.get(name, last if is_repeated else nothing)
            last = results.get(name, last)
        changes = {name: self._changes[name] for name in names if name in self._changes}
        return Series(shelf.mapping(ordered), changes)

    def kind_for(self, loads: Loads) -> RuleName | None:
        """Let a few periods, spread over the series, pick the kind of core for all."""
        from mlcp_dask.method.cores.automatic import common_kind  # which imports SciPy

        if self.saved and (kind := self.saved.record.get("kind")):
            return cast(RuleName, kind)
        if len(names := [name for name, (_, load) in loads.items() if load]) < 2:
            return None
        voters = {names[round(at)] for at in np.linspace(0, len(names) - 1, _MOST_VOTERS)}
        bare = replace(self.question, extras=Extras(core="auto"), trust=Trust(), left_open=())
        survey = replace(self, question=bare, asked=replace(self.asked, permutations=0), saved=None)
        picked = []
        with noting_warnings(), contextlib.suppress(NoEdgesError):  # the series says it again
            found = survey.through({name: loads[name] for name in names if name in voters})
            picked = [each.core_rule for each in results_in(found) if each.node_core_size]
        if (kind := common_kind(picked)) and self.saved:
            self.saved.update(kind=kind)
        return kind

    def _batches(self, loads: Loads) -> Iterator[list[Period]]:
        """Yield the periods that have edges, as many at a time as the driver can hold."""
        while loads:
            periods = [period for period in self._read_ahead(loads) if period.record]
            batches = packed([period.driver_bytes for period in periods], self._room)
            yield from (periods[batch] for batch in batches)

    def _read_ahead(self, loads: Loads) -> list[Period]:
        budget, periods, size = self.runtime.budget(), list[Period](), 0
        most = _PERIODS_PER_SLOT * budget.threads * budget.processes
        opened: dict[Period, Pending] = {}
        while loads and len(periods) < most and size <= self._room:
            network, load = loads.pop(name := next(iter(loads)))
            if load is None:
                continue
            periods.append(period := Period(name, network, load, self.saved))
            period.recognise(self.question.recipe)
            if (self.visit or not period.record) and (pending := period.open()):
                size += pending.rows * _BYTES_PER_ROW
                if pending.files is None:  # whose rows are in memory, and should not stay there
                    period.take(*stored("read-period", [pending], self.runtime, self._folder))
                else:
                    opened[period] = pending
        tensors = stored("read-period", [*opened.values()], self.runtime, self._folder)
        for period, tensor in zip(opened, tensors, strict=True):
            period.take(tensor)
        return periods

    def _complete(
        self, before: Period | None, periods: list[Period], keep: Callable[[Period, Result], None]
    ) -> None:
        """Detect in some periods, and test each against the one before, as one graph."""
        pieces: list[Piece[object]] = []
        with contextlib.ExitStack() as stack:
            for period in periods:
                answer = self._answer(period, stack)
                pieces.append(step(partial(keep, period), answer.whole))
                pieces += self.visit(period.name, self._count, answer) if self.visit else []
            if self.asked.permutations:
                chain = [before, *periods] if before else periods
                pieces += self._tests([*itertools.pairwise(chain)], stack)
            span = " to ".join(dict.fromkeys(str(each.name) for each in (periods[0], periods[-1])))
            complete(pieces, self.runtime, f"The work on {span}")

    def _answer(self, period: Period, stack: contextlib.ExitStack) -> Answer:
        question, variant = self.question, {}
        if vary := self.asked.varied:
            parameters = parameters_of(vary, period.name, question.parameters)
            question, variant = replace(question, parameters=parameters), {"value": period.name}
        return period.answer(question, self._count, self.runtime, stack, **variant)

    def _tests(
        self, pairs: Sequence[tuple[Period, Period]], stack: contextlib.ExitStack
    ) -> Iterator[Piece[None]]:
        """Test the change between each two periods, unless a checkpoint holds that test."""
        tests = [_Test(before, now, self._permutations(before, now)) for before, now in pairs]
        for test in tests:
            if test.file and storage.exists(test.file):
                self._changes[test.now.name] = load_change(test.file)
        tests = [test for test in tests if test.now.name not in self._changes]
        for test, pool in zip(tests, self._pools(tests), strict=True):
            folder = stack.enter_context(outcome_folder(test.folder, self.runtime))
            stack.enter_context(removed_after_success(folder))
            seed = self.question.trust.seed
            change = change_in(pool, self.question.parameters, test.count, seed, folder)
            yield step(partial(self._keep_change, test), change)

    def _permutations(self, before: Period, now: Period) -> int:
        if "permutations" not in self.question.left_open:
            return self.asked.permutations
        return samples_for(self._count * max(before.n_entries, now.n_entries))["permutations"]

    def _pools(self, tests: Sequence["_Test"]) -> list[Pool]:
        runtime = self.runtime
        if groups := self.groups:
            members = ((groups.members[t.before.name], groups.members[t.now.name]) for t in tests)
            return [pool_of_subjects(groups.subjects, *each, runtime) for each in members]
        pairs = [(test.before.read(runtime), test.now.read(runtime)) for test in tests]
        return pools_of_pairs(pairs, self.question.trust.seed, runtime, self._folder)

    def _keep_change(self, test: "_Test", change: Change) -> None:
        self._changes[test.now.name] = change
        if test.file:
            storage.write(test.file, [json.dumps(vars(change)).encode()], durable=True)


@dataclass(frozen=True)
class _Test:
    before: Period
    now: Period
    count: int  #: of permutations

    @property
    def folder(self) -> str | None:
        """Where a checkpoint has the outcomes so far."""
        records = json.dumps([self.before.record, self.now.record], sort_keys=True)
        return f"{self.now.saved.url}/change-{digest(records)}" if self.now.saved else None

    @property
    def file(self) -> str | None:
        """Where it has the finished test."""
        return self.folder and f"{self.folder}-{self.count}.json"
