"""``mlcp detect`` and ``mlcp demo``."""

import contextlib
from dataclasses import replace

import click

import mlcp_dask as api
from mlcp_dask.analysis.options import CoreRule, Extras, Trust
from mlcp_dask.cli.options import Command, Listing, Output, Printing, inputs_argument
from mlcp_dask.cli.printing import print_result
from mlcp_dask.cli.saving import NOT_CONVERGED, claimed_output, planned, save
from mlcp_dask.errors import MlcpError
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources

_MOST_USED = (
    "out",
    "report",
    "core",
    "undirected",
    "columns",
    "node_names",
    "weights",
    "couple",
    "null_samples",
    "memory",
)


@click.command(cls=Command, first=_MOST_USED)
@inputs_argument
def detect(
    inputs: tuple[str, ...],
    output: Output,
    listing: Listing,
    extras: Extras,
    options: ReadOptions,
    steps: Steps,
    parameters: Parameters,
    trust: Trust,
    resources: Resources,
) -> int:
    """Find the core nodes and layers of the network in files or a store."""
    from mlcp_dask.analysis.detection import Question, answer
    from mlcp_dask.inputs.recipe import Recipe
    from mlcp_dask.readers.input_kinds import input_of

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
        result, tensor = answer(question, input_of(inputs), runtime)
        written = save(result, tensor, output)
    print_result(result, tensor, written, output.json, listing)
    return 0 if result.converged else NOT_CONVERGED


@click.command(cls=Command)
@click.option(
    "--out", default="mlcp-demo", metavar="DIR", show_default=True, help="For the results."
)
@click.option("--overwrite", is_flag=True, help="Replace a result that is not the demo's own.")
def demo(out: str, overwrite: bool, printing: Printing, rule: CoreRule) -> None:
    """Find the core that is planted in one of the paper's test networks, and write a report."""
    from mlcp_dask.results.loading import load_one
    from mlcp_dask.tensor import stored_of

    tensor = api.generate.planted(core_layers=2)
    result = api.detect(
        tensor, core=rule.core, refine=True, explain=True, null_samples=99, bootstrap=100
    )
    with contextlib.suppress(MlcpError):  # saving judges whatever else is there
        overwrite |= load_one(out).fingerprint == result.fingerprint
    output = Output(out=out, overwrite=overwrite, report=True)
    with claimed_output(output, Resources(), []):
        written = save(result, stored_of(tensor), output)
    print_result(result, stored_of(tensor), written, printing.json, Listing())


COMMANDS = (detect, demo)
