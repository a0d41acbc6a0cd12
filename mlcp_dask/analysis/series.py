"""Cores over time: one detection for each period."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from mlcp_dask.errors import warn
from mlcp_dask.files.paths import PathLike
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.inputs.record import record_of
from mlcp_dask.method.parameters import ParameterKeywords, Parameters
from mlcp_dask.modelling.options import StepKeywords, Steps
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.readers.input_kinds import Files, paths_in
from mlcp_dask.readers.options import ReadKeywords, ReadOptions
from mlcp_dask.results.series import Series, series_warnings
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import expecting
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.runtime.threaded_scheduler import Runtime

from .checkpoint import Checkpoint
from .detection import Question
from .options import Division, ExtraKeywords, Extras, PeriodKeywords, Periods, Trust, TrustKeywords
from .periods.division import periods_of
from .periods.following import Following, Visit

#: The checkpoint of a study by release 0.1 does not name these.
_UNCLAIMED = ("directed_cores", "compare_rules")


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
    """Detect the cores of one network for each period. Each is what a separate run gives.

    With ``core="auto"``, all periods take one kind of core.

    Parameters
    ----------
    networks
        A list of anything that :func:`read` takes, or a dict from period to network. Files give
        their periods their names. With ``window``, one table with a column of times instead; with
        ``group_by``, one network whose layers are subjects; with ``vary``, any one network; and
        with ``years``, OpenAlex works.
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
    """Read each period and detect in it. ``visit`` adds work that needs its tensor."""
    question = replace(question, recipe=(recipe := replace(question.recipe, lenient=True)))
    question = question.with_core_listed()
    years = None if years is None else [int(year) for year in years]
    with recipe.writing(networks, None, False, question.checkpoint), expecting(extras=True):
        saved = None if question.checkpoint is None else Checkpoint(question.checkpoint)
        if saved:  # a finished period holds all that was asked of it
            given = asked.deciding() | question.extras.given() | question.trust.given()
            left_open = [name for name in question.left_open if name not in _UNCLAIMED]
            given |= dict.fromkeys(left_open, "to suit the network") | question.core_claim
            saved.claim_settings(question.parameters, series=True, **given)
        with periods_of(networks, years, asked, recipe, runtime) as (periods, groups):
            if question.extras.core == "auto":
                following = Following(question, asked, groups, saved, runtime, None)
                question = replace(question, kind=following.kind_for(periods))
            found = Following(question, asked, groups, saved, runtime, visit).through(periods)
    division = Division.of(vars(asked)).given() | ({"years": years} if years else {})
    found = replace(found, input=record_of(Files(paths_in(networks)), recipe, **division))
    for message in series_warnings(found):
        warn(message)
    return found
