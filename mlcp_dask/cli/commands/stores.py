"""``mlcp ingest`` and ``mlcp info``."""

from dataclasses import asdict

import click

import mlcp_dask as api
from mlcp_dask.cli.options import Command, Printing, Writing, inputs_argument
from mlcp_dask.cli.printing import print_store
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources


@click.command(cls=Command)
@inputs_argument
@click.argument("store")
@click.option("--checkpoint", metavar="DIR", help="Save progress here, and resume from it.")
def ingest(
    inputs: tuple[str, ...],
    store: str,
    checkpoint: str | None,
    writing: Writing,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
) -> None:
    """Read files into a store, which later runs open at once.

    \b
    Examples:
      mlcp ingest edges.csv network.zarr --undirected --memory 2GB
    """
    from mlcp_dask.tensor import stored_of

    settings = options.given() | steps.given() | resources.given()
    tensor = api.read(inputs, store, overwrite=writing.overwrite, checkpoint=checkpoint, **settings)
    print_store(stored_of(tensor), writing.json)


@click.command(cls=Command)
@click.argument("store")
@click.option("--verify", is_flag=True, help="Read and check every chunk.")
def info(store: str, verify: bool, printing: Printing, resources: Resources) -> None:
    """Describe a store, and the plan for detecting in it.

    \b
    Examples:
      mlcp info network.zarr --verify
    """
    from mlcp_dask.passes.memory_plan import plan_passes
    from mlcp_dask.runtime.connection import connect
    from mlcp_dask.tensor import stored_of

    with connect(resources) as runtime:
        tensor = api.open_store(store)
        stored = stored_of(tensor)
        plan = plan_passes(stored.manifest, stored.panels, runtime)
        if verify:
            tensor.verify()
    facts = [("Warning", text) for text in tensor.reading.warnings]
    facts += [*plan.facts(), *([("Verified", "every chunk and label is intact")] if verify else [])]
    print_store(
        stored, printing.json, facts, plan=asdict(plan) | {"cache": plan.cache}, verified=verify
    )


COMMANDS = (ingest, info)
