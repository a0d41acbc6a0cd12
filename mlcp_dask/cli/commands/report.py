"""``mlcp report``."""

from dataclasses import dataclass

import click

from mlcp_dask.cli.options import Command
from mlcp_dask.cli.printing import print_facts
from mlcp_dask.modelling.options import Steps
from mlcp_dask.option_groups import Options, keyword
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources
from mlcp_dask.workflow.options import WHOLE_NAMES, Output


@dataclass(frozen=True, kw_only=True)
class Drawing(Options):
    title = "Output"

    figures: tuple[str, ...] = keyword(
        (), "Also write RESULT/figures/. May be given twice.", choices=("png", "svg", "pdf")
    )
    whole_names: bool = keyword(False, WHOLE_NAMES)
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

    The network is read again, from the files and with the options that the result names. If the
    files have moved apart from the result, give them as INPUT.

    \b
    Examples:
      mlcp report result --overwrite --figures pdf
      mlcp report result edges.csv --overwrite
    """
    from mlcp_dask.inputs.recipe import Recipe
    from mlcp_dask.workflow.reporting import report_on
    from mlcp_dask.workflow.saving import places

    if (recipe := Recipe(options, steps)).given() and not inputs:
        raise click.UsageError("The options of reading and modelling need an INPUT.")
    output = Output(out=result, report=True, **drawing.given())
    problem = report_on(output, inputs, recipe, resources)
    notes = [("Note", f"The edges are not drawn. {problem} Give the network as INPUT.")]
    print_facts([*places(output)[1:], *(notes if problem else [])])


COMMANDS = (report,)
