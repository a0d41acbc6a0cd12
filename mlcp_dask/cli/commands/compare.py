"""``mlcp compare``."""

import os
import shlex
from typing import TYPE_CHECKING, Literal

import click

import mlcp_dask as api
from mlcp_dask.cli.options import Command, Writing
from mlcp_dask.cli.printing import print_facts, print_frame, print_json
from mlcp_dask.runtime.options import Resources

if TYPE_CHECKING:
    from mlcp_dask.results.result import Result

_HEADINGS = {
    "core": "Core in both",
    "enters": "Enter",
    "leaves": "Leave",
    "periphery": "Core in neither",
}


@click.command(cls=Command)
@click.argument("first")
@click.argument("second")
@click.option("--side", type=click.Choice(["nodes", "layers"]), default="nodes", help="To compare.")
@click.option("--figure", metavar="FILE", help="Draw the shifts to a PNG, SVG or PDF file.")
@click.option("--memory", metavar="SIZE", help="The budget, such as 4GB.")
def compare(
    first: str,
    second: str,
    side: Literal["nodes", "layers"],
    figure: str | None,
    memory: str | None,
    writing: Writing,
) -> None:
    """Show who enters or leaves the core between two saved results.

    \b
    Examples:
      mlcp compare before after --figure shifts.pdf
    """
    from mlcp_dask.results.loading import load_one
    from mlcp_dask.workflow.saving import planned

    with planned(Resources(memory=memory), bool(figure), loads=[first, second]):
        before, after = load_one(first), load_one(second)
        if figure:  # first, as it makes a table of its own
            from mlcp_dask.figures.gallery import save_comparison

            save_comparison(before, after, side, (first, second), figure, writing.overwrite)
        table = api.compare(before, after, side=side)
    if writing.json:
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        print_json({side: rows, "tested": False})
        return
    core = table[table["change"] != "periphery"]
    counts = table["change"].value_counts()
    print_facts((heading, f"{counts.get(change, 0):,}") for change, heading in _HEADINGS.items())
    print_frame("Entering or leaving the core", core[core["change"] != "core"].head(40))
    shifts = core["shift"].abs().sort_values(ascending=False, kind="stable")
    if len(largest := shifts[shifts > 0].index[:10]):
        print_frame("Largest shifts in either core", core.loc[largest])
    click.echo()
    print_facts([("Untested", _how_to_test(before, after))])


def _how_to_test(*results: "Result") -> str:
    if len({result.fingerprint for result in results}) == 1:
        return "Both results are of one network, so they differ by their settings, not by chance."
    sources = [result.reading.source for result in results]
    if len(set(sources)) == 1 or not all(map(os.path.exists, sources)):
        sources = ["FIRST_INPUT", "SECOND_INPUT"]
    return (
        "Chance alone moves those near the core's edge. To test these differences, run this with "
        f"the options that gave the results:\nmlcp series {shlex.join(sources)} --permutations 999"
    )


COMMANDS = (compare,)
