"""``mlcp detect``."""

from dataclasses import replace

import click

from mlcp_dask.analysis.options import Extras, Trust
from mlcp_dask.cli.options import NOT_CONVERGED, Command, Listing, Printing, inputs_argument
from mlcp_dask.cli.printing import print_result
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources
from mlcp_dask.workflow.options import Output

_MOST_USED = (
    "out",
    "report",
    "core",
    "undirected",
    "columns",
    "node_names",
    "weights",
    "couple",
    "memory",
)


@click.command(cls=Command, first=_MOST_USED)
@inputs_argument
def detect(
    inputs: tuple[str, ...],
    output: Output,
    printing: Printing,
    listing: Listing,
    extras: Extras,
    trust: Trust,
    options: ReadOptions,
    steps: Steps,
    parameters: Parameters,
    resources: Resources,
) -> int:
    """Find the core nodes and layers of the network in files or a store.

    \b
    Examples:
      mlcp detect edges.csv --undirected
      mlcp detect edges.csv --core auto --weights log --out result --report
      mlcp detect edges.csv --null-samples 99 --bootstrap 200 --sensitivity
    """
    from mlcp_dask.analysis.detection import Question
    from mlcp_dask.inputs.recipe import Recipe
    from mlcp_dask.readers.input_kinds import input_of
    from mlcp_dask.workflow.saving import claimed_output, places, planned, saved_result

    recipe = Recipe(options, steps)
    extras, draws = replace(extras, explain=extras.explain or output.report), bool(output.figures)
    question = Question(
        recipe, parameters, extras, trust, checkpoint=output.checkpoint, draws=draws
    )
    with (
        claimed_output(output, resources, recipe.paths_read(inputs)),
        recipe.writing(inputs, None, False, output.checkpoint),
        planned(resources, output.report or draws) as runtime,
    ):
        result = saved_result(question, input_of(inputs), output, runtime)
    print_result(result, places(output), printing.json, listing)
    return 0 if result.converged else NOT_CONVERGED


COMMANDS = (detect,)
