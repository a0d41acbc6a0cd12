"""``mlcp generate``."""

from functools import partial
from typing import TYPE_CHECKING

import click

from mlcp_dask.cli.options import Command, Writing
from mlcp_dask.cli.printing import print_facts, print_json, print_store
from mlcp_dask.modelling.options import Steps
from mlcp_dask.runtime.options import Resources
from mlcp_dask.synthetic.options import CitationOptions, PlantedOptions

if TYPE_CHECKING:
    from mlcp_dask.synthetic.storing import Generator


@click.group()
def generate() -> None:
    """Make a seeded network.

    OUT is an edge list if it ends in .csv, .txt, .gz, .bz2, .zst or .parquet, and else a store.

    \b
    Examples:
      mlcp generate planted planted.csv
    """


@generate.command(cls=Command)
@click.argument("out")
def planted(out: str, model: PlantedOptions, writing: Writing, resources: Resources) -> None:
    """One of the paper's two block models.

    \b
    Examples:
      mlcp generate planted planted.csv --core-layers 2
    """
    from mlcp_dask.synthetic.planted import planted_source

    _generate(lambda batch_rows: planted_source(model), out, writing, resources)


@generate.command(cls=Command)
@click.argument("out")
def citation(out: str, size: CitationOptions, writing: Writing, resources: Resources) -> None:
    """An OpenAlex-like citation network of any size.

    \b
    Examples:
      mlcp generate citation cited.zarr --entries 100000 --nodes 2000
    """
    from mlcp_dask.synthetic.citation import citation_source

    _generate(partial(citation_source, size), out, writing, resources)


def _generate(make: "Generator", out: str, writing: Writing, resources: Resources) -> None:
    from mlcp_dask.runtime.connection import connect
    from mlcp_dask.synthetic.edge_file import BATCH_ROWS, SUFFIXES, write_edges
    from mlcp_dask.synthetic.storing import store_generated
    from mlcp_dask.tensor import stored_of

    if not out.endswith(SUFFIXES):
        tensor = store_generated(make, out, writing.overwrite, Steps(), resources)
        print_store(stored_of(tensor), writing.json)
        return
    with connect(resources) as runtime:
        source = make(BATCH_ROWS)
        rows = write_edges(source, out, writing.overwrite, runtime.progress)
    if writing.json:
        print_json({"file": out, "rows": rows, "notes": source.notes})
    else:
        print_facts([("Edge list", f"{out}, {rows:,} rows"), *(("Note", n) for n in source.notes)])


COMMANDS = (generate,)
