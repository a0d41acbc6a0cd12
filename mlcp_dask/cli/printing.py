"""What the commands print. Users' text is never taken for markup or for terminal controls."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from .options import Listing

if TYPE_CHECKING:
    import pandas as pd

    from ..results.result import Result
    from ..store.stored import StoredTensor

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_MOST_ATTRIBUTES = 2


def printable(text: str) -> str:
    return _CONTROLS.sub(lambda control: repr(control[0])[1:-1], text)


def print_json(record: Mapping[str, object]) -> None:
    click.echo(json.dumps(record, indent=2))


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Print headings and text. Lines are not wrapped, so that paths can be copied and found."""
    facts = list(facts)
    width = max(len(heading) for heading, _ in facts) + 2
    for heading, text in facts:
        click.echo(click.style(heading.ljust(width), bold=True) + printable(text))


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(title=Text(title), title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
    for heading in headings:
        is_text = heading in ("id", "name", "period", "change", "core")
        table.add_column(heading, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(_cell(value))) for value in row))
    console = Console()
    console.width = console.width if console.is_terminal else 200
    console.print()
    console.print(table)


def print_result(
    result: Result,
    tensor: StoredTensor,
    written: Sequence[tuple[str, str]],
    as_json: bool,
    listing: Listing,
) -> None:
    from ..results.result import findings, sides_of

    if as_json:
        print_json(result.summary())
        return
    print_facts(tensor.facts())
    click.echo()
    print_facts(findings(result))
    for side in sides_of(result):
        if side.count > 1 and len(top := side.table.head(listing.top)):
            top = top.drop(columns=list(side.attributes[_MOST_ATTRIBUTES:]))
            top = top.drop(columns="name") if (top["name"] == top["id"].astype(str)).all() else top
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
    headings = [name.replace("_", " ") for name in frame.columns]
    print_table(title, headings, frame.astype(object).where(frame.notna(), None).to_numpy())


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "–" if value is None else str(value)
