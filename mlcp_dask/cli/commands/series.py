"""``mlcp series``."""

import click

from mlcp_dask.analysis.options import Extras, Periods, Trust
from mlcp_dask.cli.options import NOT_CONVERGED, Command, Printing, inputs_argument, years_option
from mlcp_dask.cli.printing import print_series
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources
from mlcp_dask.workflow.options import Output


@click.command(cls=Command)
@inputs_argument
@years_option
def series(
    inputs: tuple[str, ...],
    years: range | None,
    periods: Periods,
    output: Output,
    printing: Printing,
    extras: Extras,
    trust: Trust,
    options: ReadOptions,
    steps: Steps,
    parameters: Parameters,
    resources: Resources,
) -> int:
    """Follow who enters and leaves the core, over time or between groups.

    Give a table with times and --window, an INPUT for each period, layers and --group-by, or
    OpenAlex works and --years. With --out, an interrupted series resumes on the same command.

    \b
    Examples:
      mlcp series contacts.csv --window month --permutations 999
      mlcp series before.csv after.csv --out result --report
    """
    from mlcp_dask.analysis.detection import Question
    from mlcp_dask.inputs.recipe import Recipe
    from mlcp_dask.workflow.saving import places, planned, resumable_output, saved_series

    question = Question(recipe := Recipe(options, steps), parameters, extras, trust)
    with (
        resumable_output(output, resources, recipe.paths_read(inputs)) as output,
        planned(resources, output.report or bool(output.figures)) as runtime,
    ):
        found = saved_series(question, inputs, years, periods, output, runtime)
    print_series(found, places(output), printing.json)
    return 0 if found.converged else NOT_CONVERGED


COMMANDS = (series,)
