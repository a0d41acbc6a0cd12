"""``mlcp export``."""

from dataclasses import asdict

import click

from ...export.options import ExportOptions
from ...model.options import Steps
from ...runtime.options import Resources
from ...sources.options import ReadOptions
from ..options import Command, Writing, inputs_argument
from ..printing import print_facts, print_json, print_written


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
    """Write a network as .csv, .parquet, .graphml, .gexf, .mpx or Infomap's .net."""
    from ...export.exporting import export
    from ...runtime.connection import connect
    from ...sources.recipe import Recipe

    with connect(resources) as runtime:
        done = export(inputs, out, Recipe(options, steps), exporting, writing.overwrite, runtime)
    if writing.json:
        manifest = asdict(done.tensor.manifest)
        names = ("n_nodes", "n_layers", "n_entries", "total_weight", "symmetric", "reading")
        record = {"format": done.format, "files": done.files, "notes": done.notes}
        print_json(record | {name: manifest[name] for name in names})
        return
    print_facts(done.tensor.facts())
    files = [(what.capitalize(), path) for what, path in done.files.items() if what != "network"]
    notes = [("Note", note) for note in done.notes]
    print_written([(done.format, done.files["network"]), *files, *notes])


COMMANDS = (export,)
