"""``mlcp generate``."""

from functools import partial
from typing import TYPE_CHECKING

import click

from ...model.options import Steps
from ...runtime.options import Resources
from ...synthetic.options import CitationOptions, PlantedOptions
from ..options import Command, Writing
from ..printing import print_facts, print_json, print_store

if TYPE_CHECKING:
    from ...synthetic.storing import Generator


@click.group()
def generate() -> None:
    """Make a seeded network.

    OUT is an edge list if it ends in .csv, .txt, .gz, .bz2, .zst or .parquet, and else a store.
    """


@generate.command(cls=Command)
@click.argument("out")
def planted(out: str, model: PlantedOptions, writing: Writing, resources: Resources) -> None:
    """One of the paper's two block models."""
    from ...synthetic.planted import planted_source

    _generate(lambda batch_rows: planted_source(model), out, writing, resources)


@generate.command(cls=Command)
@click.argument("out")
def citation(out: str, size: CitationOptions, writing: Writing, resources: Resources) -> None:
    """An OpenAlex-like citation network of any size."""
    from ...synthetic.citation import citation_source

    _generate(partial(citation_source, size), out, writing, resources)


def _generate(make: "Generator", out: str, writing: Writing, resources: Resources) -> None:
    from ...runtime.connection import connect
    from ...synthetic.edge_file import BATCH_ROWS, SUFFIXES, write_edges
    from ...synthetic.storing import store_generated
    from ...tensor import stored_of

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
