"""What the commands print. Users' text is never taken for markup or for terminal controls."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from mlcp_dask.flag_spelling import printable as printable

from .options import Listing

if TYPE_CHECKING:
    import pandas as pd

    from mlcp_dask.results.result import Result
    from mlcp_dask.store.stored import StoredTensor

_MOST_ATTRIBUTES = 2
_ANY_WIDTH = 100_000  # so that rich folds nothing
_TEXT_HEADINGS = ("id", "name", "period", "change", "core")
#: Spaces that no line may end at: those of "p = 0.01", "0.3 ± 0.1" and "--delta 0".
_BINDING = re.compile(r" [=±<≥] |--[\w-]+ (?=\d)")
_OPTIONS = re.compile(r"^ *(--|mlcp ).*", re.MULTILINE)
#: Stands in for such a space. ``printable`` leaves no other in a text.
_GLUE = "\0"


def print_json(record: Mapping[str, object]) -> None:
    click.echo(json.dumps(record, indent=2))


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Print headings and text, which on a terminal wraps with a hanging indent."""
    facts = list(facts)
    indent, columns = max(len(heading) for heading, _ in facts) + 2, _terminal_columns()
    for heading, text in facts:
        is_path = heading == "Input" or os.path.exists(text)
        text = printable(text)
        if columns and not is_path:
            text = f"\n{' ' * indent}".join(_wrapped(text, max(columns - indent, 20)))
        click.echo(click.style(heading.ljust(indent), bold=True) + text)


def _terminal_columns() -> int | None:
    """Return none for a file or a pipe, where each fact and each row keeps one line."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def _wrapped(text: str, width: int) -> Iterator[str]:
    """Break text between words, but never a path or a line of options, so that it can be copied."""
    from rich.cells import cell_len

    from mlcp_dask.report.path_hiding import FOLDERS

    for pattern in (_OPTIONS, FOLDERS, _BINDING):
        text = pattern.sub(lambda found: found[0].replace(" ", _GLUE), text)
    for paragraph in text.split("\n"):
        line, *words = (word.replace(_GLUE, " ") for word in paragraph.split(" "))
        for word in words:
            if cell_len(longer := f"{line} {word}") > width:
                yield line
                longer = word
            line = longer
        yield line


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table in which nothing is split over lines. One too wide comes in several parts."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from .table_layout import Column, in_parts

    rows = list(rows)
    columns = [
        Column(
            printable(heading),
            [printable(_cell(row[at])).replace("\n", "\\n") for row in rows],
            heading in _TEXT_HEADINGS or any(isinstance(row[at], str) for row in rows),
        )
        for at, heading in enumerate(headings)
    ]
    console = Console(width=_ANY_WIDTH)
    for at, part in enumerate(in_parts(columns, _terminal_columns())):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False)
        for column in part:
            table.add_column(Text(column.heading), justify="left" if column.is_text else "right")
        for cells in zip(*(column.cells for column in part), strict=True):
            table.add_row(*map(Text, cells))
        console.print(Text(f"\n{title}{', continued' if at else ''}", "italic"), table)


def print_result(
    result: Result,
    tensor: StoredTensor,
    written: Sequence[tuple[str, str]],
    as_json: bool,
    listing: Listing,
) -> None:
    from mlcp_dask.results.result import findings_of, sides_of

    if as_json:
        print_json(result.summary())
        return
    print_facts(tensor.facts())
    click.echo()
    print_facts(findings_of(result))
    for side in sides_of(result):
        if side.count > 1 and len(top := side.table.head(listing.top)):
            top = top.drop(columns=list(side.attributes[_MOST_ATTRIBUTES:]))
            print_frame(
                f"Top {side.plural}" if side.count > len(top) else side.plural.capitalize(), top
            )
    print_written(written)


def print_written(written: Sequence[tuple[str, str]]) -> None:
    if written:
        click.echo()
        print_facts(written)


def print_store(
    tensor: StoredTensor, as_json: bool, facts: Iterable[tuple[str, str]] = (), **more: object
) -> None:
    """Describe a store. ``facts`` add to the table, and ``more`` to the JSON."""
    if as_json:
        manifest = asdict(tensor.manifest)
        names = ("n_nodes", "n_layers", "n_entries", "total_weight", "symmetric", "reading")
        print_json({"store": tensor.url, **{name: manifest[name] for name in names}, **more})
    else:
        print_facts([("Store", tensor.url), *tensor.facts(), *facts])


def print_frame(title: str, frame: pd.DataFrame) -> None:
    """Print a table without the columns that say nothing: empty ones, and names that are ids."""
    if len(frame):
        frame = frame.dropna(axis="columns", how="all")
        if {"id", "name"} <= set(frame) and (frame["name"] == frame["id"].astype(str)).all():
            frame = frame.drop(columns="name")
    headings = [name.replace("_", " ") for name in frame.columns]
    print_table(title, headings, frame.astype(object).where(frame.notna(), None).to_numpy())


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "–" if value is None else str(value)
