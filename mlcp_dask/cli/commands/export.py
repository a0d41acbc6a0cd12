"""``mlcp export``."""

import click

from mlcp_dask.cli.options import Command, Writing, inputs_argument
from mlcp_dask.cli.printing import print_facts, print_json, print_written
from mlcp_dask.export.options import ExportOptions
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources


@click.command(cls=Command)
@inputs_argument
@click.argument("out")
def export(
    inputs: tuple[str, ...],
    out: str,
    exporting: ExportOptions,
    writing: Writing,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
) -> None:
    """Write a network as .csv, .parquet, .graphml, .gexf, .mpx or Infomap's .net.

    \b
    Examples:
      mlcp export edges.csv network.gexf --undirected
      mlcp export edges.csv strong.parquet --min-weight 2
    """
    from mlcp_dask.export.exporting import export
    from mlcp_dask.inputs.recipe import Recipe
    from mlcp_dask.runtime.connection import connect

    with connect(resources) as runtime:
        done = export(inputs, out, Recipe(options, steps), exporting, writing.overwrite, runtime)
    if writing.json:
        manifest = done.tensor.manifest.to_json()
        names = ("n_nodes", "n_layers", "n_entries", "total_weight", "symmetric", "reading")
        record = {"format": done.format, "files": done.files, "notes": done.notes}
        print_json(record | {name: manifest[name] for name in names})
        return
    print_facts(done.tensor.facts())
    files = [(what.capitalize(), path) for what, path in done.files.items() if what != "network"]
    notes = [("Note", note) for note in done.notes]
    print_written([(done.format, done.files["network"]), *files, *notes])


COMMANDS = (export,)
