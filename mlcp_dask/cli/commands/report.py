"""``mlcp report``."""

import os
from dataclasses import dataclass

import click

from mlcp_dask.cli.options import Command, Output
from mlcp_dask.cli.printing import print_facts
from mlcp_dask.cli.saving import draw, planned
from mlcp_dask.errors import MlcpError
from mlcp_dask.modelling.options import Steps
from mlcp_dask.option_groups import Options, keyword
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources


@dataclass(frozen=True, kw_only=True)
class Drawing(Options):
    title = "Output"

    figures: tuple[str, ...] = keyword(
        (), "Also write RESULT/figures/. May be given twice.", choices=("png", "svg", "pdf")
    )
    overwrite: bool = keyword(False, "Replace a report that is there.")


@click.command(cls=Command)
@click.argument("result")
@click.argument("inputs", nargs=-1, metavar="[INPUT]...")
def report(
    result: str,
    inputs: tuple[str, ...],
    drawing: Drawing,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
) -> None:
    """Write the report of a saved result.

    The pictures of the network itself need its files or store as INPUT, with the same options.
    """
    from mlcp_dask.files.locks import locked
    from mlcp_dask.inputs.overlap import require_apart
    from mlcp_dask.inputs.recipe import Recipe
    from mlcp_dask.readers.input_kinds import input_of
    from mlcp_dask.results.folder import REPORT
    from mlcp_dask.results.loading import load_one, load_result
    from mlcp_dask.results.series import Series

    result, recipe = os.path.expanduser(result), Recipe(options, steps)
    if recipe.given() and not inputs:
        raise click.UsageError("The options of reading and modelling need an INPUT.")
    page, figures = os.path.join(result, REPORT), os.path.join(result, "figures")
    require_apart(recipe.paths_read(inputs), [page, figures if drawing.figures else None])
    with locked(result), planned(resources, draws=True, loads=[result]) as runtime:
        found = load_result(result) if not inputs else load_one(result)
        if os.path.exists(page) and not drawing.overwrite:
            raise MlcpError(f"{page} exists. Add --overwrite to replace it.")
        tensor = recipe.read(input_of(inputs), runtime) if inputs else None
        written = draw(found, tensor, Output(out=result, report=True, figures=drawing.figures))
    if not inputs and not isinstance(found, Series):
        written.append(("Note", "give the network as INPUT too, to have it drawn"))
    print_facts(written)


COMMANDS = (report,)
