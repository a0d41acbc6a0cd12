"""``mlcp report``."""

import os
from dataclasses import dataclass

import click

from ...errors import MlcpError
from ...keywords import Options, keyword
from ...model.options import Steps
from ...runtime.options import Resources
from ...sources.options import ReadOptions
from ..options import Command, Output
from ..printing import print_facts
from ..saving import draw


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
    from ...results.folder import REPORT
    from ...results.loading import load_one, load_result
    from ...results.series import Series
    from ...runtime.connection import connect
    from ...sources.recipe import Recipe

    result, recipe = os.path.expanduser(result), Recipe(options, steps)
    if recipe.given() and not inputs:
        raise click.UsageError("The options of reading and modelling need an INPUT.")
    found = load_result(result) if not inputs else load_one(result)
    if os.path.exists(page := os.path.join(result, REPORT)) and not drawing.overwrite:
        raise MlcpError(f"{page} exists. Add --overwrite to replace it.")
    with connect(resources) as runtime:
        tensor = recipe.read(inputs, runtime) if inputs else None
        written = draw(found, tensor, Output(out=result, report=True, figures=drawing.figures))
    if not inputs and not isinstance(found, Series):
        written.append(("Note", "give the network as INPUT too, to have it drawn"))
    print_facts(written)


COMMANDS = (report,)
