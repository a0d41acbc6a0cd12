"""Cores over time: one detection for each period."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Unpack

from mlcp_dask.errors import NoEdgesError, warn
from mlcp_dask.files import storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.inputs.record import record_of
from mlcp_dask.inputs.versions import InputVersion, is_unchanged
from mlcp_dask.method.parameters import ParameterKeywords, Parameters
from mlcp_dask.modelling.options import StepKeywords, Steps
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.readers.input_kinds import Files, Input, paths_in
from mlcp_dask.readers.options import ReadKeywords, ReadOptions
from mlcp_dask.results.loading import load_change, load_one
from mlcp_dask.results.moves import Change
from mlcp_dask.results.result import Result
from mlcp_dask.results.series import Period, Series, series_warnings
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import expecting
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .change.dealing import pool_of_pairs, pool_of_subjects
from .change.permutations import change_in
from .checkpoint import Checkpoint, digest
from .detection import Question, detect_in
from .groups import Groups
from .options import Division, ExtraKeywords, Extras, PeriodKeywords, Periods, Trust, TrustKeywords
from .periods import Load, Loads, periods_of
from .trust.replicates import outcome_folder
from .trust.sample_sizes import samples_for
from .warm_start import find_after

#: Takes a period's name, the number of periods, its result and its tensor.
Visit = Callable[[Period, int, Result, StoredTensor], None]


class _Series(
    PeriodKeywords,
    ExtraKeywords,
    TrustKeywords,
    ParameterKeywords,
    ReadKeywords,
    StepKeywords,
    ResourceKeywords,
): ...


@spelled_out(Periods, Extras, Trust, Parameters, ReadOptions, Steps, Resources)
def series(
    networks: object,
    *,
    years: Iterable[int] | None = None,
    checkpoint: PathLike | None = None,
    **keywords: Unpack[_Series],
) -> Series:
    """Detect the cores of one network for each period. Each equals what a separate run gives.

    Parameters
    ----------
    networks
        A list of anything that :func:`read` takes, or a dict from period to network. Files give
        their periods their names. With ``window``, one table with a column of times instead; with
        ``group_by``, one network whose layers are subjects; and with ``years``, OpenAlex works.
    years
        Build the citation network up to each of these years, parsing the works once.
    checkpoint
        A local folder through which the same call resumes after it was killed.

    >>> import mlcp_dask
    >>> networks = {2000 + n: mlcp_dask.generate.planted(core_layers=n) for n in (1, 2)}
    >>> mlcp_dask.series(networks).periods["layer_core_size"].tolist()
    [1, 2]
    """
    recipe = Recipe.of(keywords)
    asked = Parameters.of(keywords), Extras.of(keywords), Trust.of(keywords)
    with connect(Resources.of(keywords)) as runtime:
        question = Question(recipe, *asked, checkpoint=checkpoint)
        return answer_by_period(question, networks, years, Periods.of(keywords), runtime)


def answer_by_period(
    question: Question,
    networks: object,
    years: Iterable[int] | None,
    asked: Periods,
    runtime: Runtime,
    visit: Visit | None = None,
) -> Series:
    """Read each period and detect in it. ``visit`` sees its tensor before that is let go."""
    question = replace(question, recipe=(recipe := replace(question.recipe, lenient=True)))
    years = None if years is None else [int(year) for year in years]
    with recipe.writing(networks, None, False, question.checkpoint), expecting(extras=True):
        saved = None if question.checkpoint is None else Checkpoint(question.checkpoint)
        if saved:  # a finished period holds all that was asked of it
            given = asked.deciding() | question.extras.given() | question.trust.given()
            given |= dict.fromkeys(question.left_open, "to suit the network")
            saved.claim_settings(question.parameters, series=True, **given)
        with periods_of(networks, years, asked, recipe, runtime) as (periods, groups):
            found = _follow(periods, groups, question, asked, saved, runtime, visit)
    for message in series_warnings(found):
        warn(message)
    division = Division.of(vars(asked)).given() | ({"years": years} if years else {})
    return replace(found, input=record_of(Files(paths_in(networks)), recipe, **division))


def _follow(
    periods: Loads,
    groups: Groups | None,
    question: Question,
    asked: Periods,
    saved: Checkpoint | None,
    runtime: Runtime,
    visit: Visit | None,
) -> Series:
    results: dict[Period, Result | None] = {}
    changes: dict[Period, Change] = {}
    before: _Period | None = None  # the last with a result
    with runtime.progress.stage("Periods") as update:
        for number, name in enumerate(names := list(periods)):
            network, load = periods.pop(name)  # a store lets go of its labels with it
            previous = results[before.name] if before else None
            if load is None:
                results[name] = previous if asked.cumulative else None
                continue
            update(number / len(names), str(name))
            now = _Period(name, network, load, saved)
            try:
                results[name] = result = now.result(question, previous, len(names), runtime)
            except NoEdgesError as error:
                warn(f"Period {name} is left out: {error.text}")
                results[name] = None
                now.release()
                continue
            for message in result.warnings:
                warn(f"Period {name}: {message}")
            if visit:
                visit(name, len(names), result, now.read[0])
            if not (count := asked.permutations):
                now.release()
            elif before and previous:
                if "permutations" in question.left_open:
                    entries = max(previous.n_entries, result.n_entries)
                    count = samples_for(len(names) * entries)["permutations"]
                changes[name] = _change(before, now, groups, question, count, runtime)
                before.release()
            before = now
    if before is None:
        raise NoEdgesError("No period has any edges.")
    before.release()
    return Series(results, changes)


@dataclass
class _Period:
    """A period, whose network is read only if a checkpoint does not spare that."""

    name: Period
    network: Input
    load: Load
    saved: Checkpoint | None

    @property
    def key(self) -> str:
        return f"period {self.name}"

    @property
    def folder(self) -> str | None:
        return f"{self.saved.url}/period-{digest(self.key)}" if self.saved else None

    @cached_property
    def read(self) -> tuple[StoredTensor, InputVersion]:
        return self.load(self.folder and f"{self.folder}-ingest")

    def release(self) -> None:
        vars(self).pop("read", None)
        if self.folder:
            storage.remove(f"{self.folder}-ingest")

    def result(
        self, question: Question, previous: Result | None, periods: int, runtime: Runtime
    ) -> Result:
        """Take the result from the checkpoint if the input is the same, or else put it there."""

        def detect(tensor: StoredTensor, folder: str | None) -> Result:
            suited = question.suited_to(tensor, periods)
            return detect_period(
                tensor, question=suited, previous=previous, runtime=runtime, folder=folder
            )

        if not (self.saved and self.folder):
            return detect(self.read[0], folder=None)
        earlier = self.saved.record.get(self.key)
        if not (earlier and is_unchanged(earlier["input"], self.network, question.recipe)):
            tensor, version = self.read
            record = {
                "input": version,
                "arrays": tensor.manifest.digests,
                "data": tensor.fingerprint,
            }
            if record != earlier:
                self.saved.update(**{self.key: None})
                work = self.saved.folder_for(tensor, data=tensor.fingerprint)
                detect(tensor, folder=work).save(self.folder, overwrite=True)
                self.saved.update(**{self.key: record})
                storage.remove(work)
        return load_one(self.folder)


def _change(
    before: _Period,
    now: _Period,
    groups: Groups | None,
    question: Question,
    count: int,
    runtime: Runtime,
) -> Change:
    """Test one period against another, unless a checkpoint holds that test."""
    lasting = None
    if saved := now.saved:
        records = [saved.record[period.key] for period in (before, now)]
        lasting = f"{saved.url}/change-{digest(json.dumps(records, sort_keys=True))}"
        if storage.exists(done := f"{lasting}-{count}.json"):
            return load_change(done)
    if groups:
        first, second = (groups.members[period.name] for period in (before, now))
        pool = pool_of_subjects(groups.subjects, first, second, runtime)
    else:
        pool = pool_of_pairs(before.read[0], now.read[0], question.trust.seed, runtime)
    with outcome_folder(lasting, runtime) as folder:
        change = change_in(pool, question.parameters, count, question.trust.seed, runtime, folder)
    if lasting:
        storage.write(done, [json.dumps(vars(change)).encode()], durable=True)
        storage.remove(lasting)
    return change


def detect_period(
    tensor: StoredTensor,
    question: Question,
    previous: Result | None,
    runtime: Runtime,
    folder: str | None,
) -> Result:
    run_method = partial(find_after, tensor, question.parameters, previous, runtime)
    return detect_in(tensor, question, run_method, runtime, folder)
