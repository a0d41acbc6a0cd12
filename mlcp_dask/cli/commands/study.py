"""``mlcp study`` and ``mlcp demo``."""

import contextlib
from typing import get_args

import click

import mlcp_dask as api
from mlcp_dask.analysis.options import Division
from mlcp_dask.cli.options import (
    NOT_CONVERGED,
    Command,
    Listing,
    Printing,
    Writing,
    inputs_argument,
    years_option,
)
from mlcp_dask.cli.printing import print_result, print_series
from mlcp_dask.errors import MlcpError
from mlcp_dask.method.parameters import CoreChoice, Parameters
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources
from mlcp_dask.workflow.options import Study

_MOST_USED = ("undirected", "columns", "node_names", "weights", "couple", "memory")


@click.command(cls=Command, first=_MOST_USED)
@inputs_argument
@click.option("--out", required=True, metavar="DIR", help="Write everything here.")
@click.option("--checkpoint", metavar="DIR", help="Keep progress here, and not beside --out.")
@years_option
def study(
    inputs: tuple[str, ...],
    out: str,
    checkpoint: str | None,
    years: range | None,
    asked: Study,
    writing: Writing,
    listing: Listing,
    options: ReadOptions,
    steps: Steps,
    division: Division,
    parameters: Parameters,
    resources: Resources,
) -> int:
    """Find the core, explain and check it, and write tables, figures and a report.

    It picks the kind of core that the network shows, and runs the null test, the bootstrap and
    the sensitivity. An interrupted study resumes on the same command.

    \b
    Examples:
      mlcp study edges.csv --out result
      mlcp study edges.csv --undirected --weights log --out logged
      mlcp study contacts.csv --window month --series --out by-month
    """
    groups = asked, options, steps, division, parameters, resources
    settings = {name: value for group in groups for name, value in group.given().items()}
    found = api.study(
        inputs, out, years=years, overwrite=writing.overwrite, checkpoint=checkpoint, **settings
    )
    return _print(found, asked, out, writing, listing)


@click.command(cls=Command)
@click.option(
    "--out", default="mlcp-demo", metavar="DIR", show_default=True, help="For the results."
)
@click.option("--overwrite", is_flag=True, help="Replace a result that is not the demo's own.")
@click.option(
    "--core", type=click.Choice(get_args(CoreChoice)), default="auto", help="The rule for the core."
)
def demo(out: str, overwrite: bool, core: CoreChoice, printing: Printing) -> int:
    """Study a small network with a planted core, and write its report.

    \b
    Examples:
      mlcp demo
    """
    from mlcp_dask.results.loading import load_one
    from mlcp_dask.tensor import stored_of

    tensor = api.generate.planted(core_layers=2)
    with contextlib.suppress(MlcpError):  # saving judges whatever else is there
        overwrite |= load_one(out).fingerprint == stored_of(tensor).fingerprint
    asked = Study(core=core, refine=True, null_samples=99, bootstrap=100, figures=("png",))
    found = api.study(tensor, out, overwrite=overwrite, **asked.given())
    return _print(found, asked, out, printing, Listing())


def _print(
    found: "api.Result | api.Series", asked: Study, out: str, printing: Printing, listing: Listing
) -> int:
    from mlcp_dask.results.series import samples_drawn
    from mlcp_dask.workflow.saving import places
    from mlcp_dask.workflow.study import output_of

    written = [("Samples", samples_drawn(found)), *places(output_of(asked, out))]
    if isinstance(found, api.Series):
        print_series(found, written, printing.json)
    else:
        print_result(found, written, printing.json, listing)
    return 0 if found.converged else NOT_CONVERGED


COMMANDS = (study, demo)
