"""``mlcp series``."""

import os
from typing import TYPE_CHECKING

import click

import mlcp_dask as api
from mlcp_dask.analysis.options import Extras, Periods, Trust
from mlcp_dask.cli.options import Command, Output, inputs_argument, parser
from mlcp_dask.cli.printing import print_facts, print_frame, print_json, print_written
from mlcp_dask.cli.saving import NOT_CONVERGED, claimed_output, planned, save
from mlcp_dask.errors import MlcpError
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources

if TYPE_CHECKING:
    import pandas as pd


def _parse_years(text: str) -> range:
    first, last, step = map(int, [*text.split(":"), "1"][:3])
    if text.count(":") not in (1, 2) or not (years := range(first, last + 1, step)):
        raise ValueError
    return years


@click.command(cls=Command)
@inputs_argument
@click.option(
    "--years",
    metavar="FIRST:LAST[:STEP]",
    callback=parser(_parse_years, "2000:2023"),
    help="OpenAlex: one period for each of these years, the last included.",
)
def series(
    inputs: tuple[str, ...],
    years: range | None,
    periods: Periods,
    output: Output,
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
    """
    from mlcp_dask.files import storage
    from mlcp_dask.inputs.recipe import Recipe
    from mlcp_dask.results.series import movements

    own = output.out and not output.checkpoint and f"{os.path.abspath(output.out)}.checkpoint"
    folder = own or output.checkpoint
    groups = periods, extras, trust, options, steps, parameters
    settings = {name: value for group in groups for name, value in group.given().items()}
    read = Recipe(options, steps).paths_read(inputs)
    draws = output.report or bool(output.figures)
    with claimed_output(output, resources, read), planned(resources, draws):
        try:
            found = api.series(inputs, years=years, checkpoint=folder, **settings)
        except MlcpError:
            if own and storage.children(own) == ["checkpoint.json"]:  # nothing to resume
                storage.remove(own)
            raise
        written = save(found, None, output)
        if own:
            storage.remove(own)
    if output.json:
        print_json(found.summary())
    else:
        facts = [result for result in found.results.values() if result][-1].reading.facts()
        scope = {"Rows": "in the last period, "} if options.window else {}
        print_facts((heading, scope.get(heading, "") + text) for heading, text in facts)
        print_frame("Periods", _worth_printing(found.periods))
        if moved := movements(found):
            click.echo()
            print_facts(moved)
        print_written(written)
    return 0 if found.converged else NOT_CONVERGED


def _worth_printing(periods: "pd.DataFrame") -> "pd.DataFrame":
    idle = ["total_weight", "iterations", "node_score", "layer_score"]
    idle += ["converged"] if periods["converged"].all() else []
    idle += ["n_layers", "layer_core_size"] if periods["n_layers"].max() == 1 else []
    return periods.drop(columns=idle).round({"turnover": 2, "beyond_degrees_z": 1})


COMMANDS = (series,)
