"""All that a paper needs, in one call."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from mlcp_dask.analysis.detection import Question
from mlcp_dask.analysis.options import Division, DivisionKeywords, Extras, Periods, Trust
from mlcp_dask.analysis.periods.division import why_untestable
from mlcp_dask.analysis.trust.sample_sizes import samples_for
from mlcp_dask.errors import UsageError
from mlcp_dask.files.paths import PathLike
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.method.parameters import ParameterKeywords, Parameters
from mlcp_dask.modelling.options import StepKeywords, Steps
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.readers.input_kinds import input_of, paths_in
from mlcp_dask.readers.options import ReadKeywords, ReadOptions
from mlcp_dask.results.result import Result
from mlcp_dask.results.series import Series
from mlcp_dask.runtime.options import ResourceKeywords, Resources

from .options import Output, Study, StudyKeywords
from .saving import planned, resumable_output, saved_result, saved_series


class _Study(
    StudyKeywords, DivisionKeywords, ParameterKeywords, ReadKeywords, StepKeywords, ResourceKeywords
): ...


@spelled_out(Study, Division, Parameters, ReadOptions, Steps, Resources)
def study(
    network: object,
    out: PathLike,
    *,
    years: Iterable[int] | None = None,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    **keywords: Unpack[_Study],
) -> Result | Series:
    """Find the core, explain it and check it, and write the tables, the figures and the report.

    The rule is ``core="auto"``, and the checks are the null test, the bootstrap and the
    sensitivity. If it is interrupted, the same call resumes, through a folder beside ``out``.

    Parameters
    ----------
    network
        Anything that :func:`detect` takes. With ``series=True``, anything that :func:`series`
        takes, and the answer is then a :class:`Series`. An option of the periods implies that.
    out, overwrite
        The folder to write, and whether to replace a result that is there.
    checkpoint
        Another folder to resume through, as where a cluster's workers can see it. It then stays.
    years
        Of OpenAlex works: a period for each of these years.

    >>> import mlcp_dask, tempfile
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     mlcp_dask.study(tensor, f"{folder}/result", null_samples=19, bootstrap=20)
    <Result: 5 of 25 nodes and 1 of 4 layers in the core>
    """
    asked, division, recipe = Study.of(keywords), Division.of(keywords), Recipe.of(keywords)
    is_series = asked.series or division.given() or years is not None
    if asked.permutations and not is_series:
        raise UsageError("--permutations tests the change between periods. Add --series.")
    is_cut = division.given() or years is not None or recipe.options.window is not None
    if is_series and not is_cut and len(paths_in(network)) == 1:
        raise UsageError("A series needs several inputs, or --window, --group-by or --years.")
    # Until the size is known, the fewest samples stand in for those that are left open.
    numbers = {name: n for name, n in samples_for(math.inf).items() if vars(asked)[name] is None}
    if not is_series or why_untestable(division, recipe, years is not None):
        numbers.pop("permutations", None)
    chosen = vars(asked) | vars(division) | numbers | {"explain": True, "sensitivity": True}
    if asked.core_nodes is not None and asked.core == "auto":
        del chosen["core"]
    resources, kept = Resources.of(keywords), None if checkpoint is None else os.fspath(checkpoint)
    output = replace(output_of(asked, out), overwrite=overwrite, checkpoint=kept)
    with (
        resumable_output(output, resources, recipe.paths_read(network)) as output,
        recipe.writing(network, None, False, output.checkpoint),
        planned(resources, draws=True) as runtime,
    ):
        question = Question(
            recipe,
            Parameters.of(keywords),
            Extras.of(chosen),
            Trust.of(chosen),
            checkpoint=output.checkpoint,
            left_open=(*numbers, "attributes", "directed_cores", "compare_rules"),
        )
        if is_series:
            return saved_series(question, network, years, Periods.of(chosen), output, runtime)
        return saved_result(question, input_of(network), output, runtime)


def output_of(asked: Study, out: PathLike) -> Output:
    """Return what a study writes."""
    if not (folder := os.fspath(out)):
        raise UsageError("--out must name a folder.")
    figures = tuple(asked.figures) or ("png", "pdf")
    return Output(out=folder, report=True, figures=figures, whole_names=asked.whole_names)
