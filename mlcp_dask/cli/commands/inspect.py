"""``mlcp inspect``."""

from dataclasses import asdict, astuple
from typing import TYPE_CHECKING

import click

from mlcp_dask.cli.options import Command, Printing, inputs_argument
from mlcp_dask.cli.printing import print_facts, print_json, print_table, print_text
from mlcp_dask.facts import as_lines
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.options import Resources

if TYPE_CHECKING:
    from mlcp_dask.inputs.inspection import Inspection

_HEADINGS = ("source", "source layer", "target", "target layer", "weight")
_COUNTS = ("n_nodes", "n_layers", "n_entries", "total_weight")
_MOST_WINDOWS = 20


@click.command(cls=Command)
@inputs_argument
def inspect(
    inputs: tuple[str, ...],
    printing: Printing,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
) -> None:
    """Show from a sample how files would be read, and how else they could be.

    \b
    Examples:
      mlcp inspect edges.csv
      mlcp inspect edges.csv --columns source,target,layer,weight
    """
    from mlcp_dask.inputs import inspection
    from mlcp_dask.inputs.recipe import Recipe
    from mlcp_dask.readers.input_kinds import input_of
    from mlcp_dask.runtime.connection import connect

    with connect(resources) as runtime:
        found = inspection.inspect(input_of(inputs), Recipe(options, steps), runtime)
    if printing.json:
        print_json(_record(found))
    else:
        _print(found)


def _record(found: "Inspection") -> dict[str, object]:
    tensor = found.tensor
    return {
        "refusal": found.refusal,
        "reading": tensor and tensor.reading.to_json(),
        "whole": found.is_whole,
        **{name: tensor and getattr(tensor.manifest, name) for name in _COUNTS},
        "first_edges": [asdict(edge) for edge in found.first_edges],
        "windows": [{"window": name, "rows": rows} for name, rows in found.windows.items()],
        "readings": [asdict(reading) for reading in found.readings],
    }


def _print(found: "Inspection") -> None:
    if found.tensor is None:
        print_facts([("Refused", found.refusal or "")])
    else:
        sample = [] if found.is_whole else [("Sample", "the counts are of the first rows alone")]
        warnings = [("Warning", text) for text in found.warnings]
        print_facts([*found.tensor.facts(), *sample, *warnings])
        print_table("First edges", _HEADINGS, map(astuple, found.first_edges))
    if found.windows:
        windows: list[tuple[object, object]] = [*found.windows.items()]
        if (hidden := len(windows) - _MOST_WINDOWS) > 1:
            windows[_MOST_WINDOWS // 2 : -_MOST_WINDOWS // 2] = [(f"({hidden:,} more)", "")]
        print_table("Windows", ("window", "rows in the sample"), windows)
    if found.readings:
        title = "Other readings that fit" if found.tensor else "Readings that fit"
        print_text(f"\n{title}:{as_lines(found.readings)}")


COMMANDS = (inspect,)
