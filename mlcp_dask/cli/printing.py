"""What the commands print. Users' text is never taken for markup or for terminal controls."""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TextIO

import click

from mlcp_dask.flag_spelling import printable

from .options import Listing
from .wrapping import wrapped

if TYPE_CHECKING:
    import pandas as pd

    from mlcp_dask.results.result import Result
    from mlcp_dask.results.series import Series
    from mlcp_dask.store.stored import StoredTensor

_MOST_ATTRIBUTES = 2
_ANY_WIDTH = 100_000  # so that rich folds nothing
_TEXT_HEADINGS = ("id", "name", "period", "change", "core")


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
            text = f"\n{' ' * indent}".join(wrapped(text, max(columns - indent, 20)))
        click.echo(click.style(heading.ljust(indent), bold=True) + text)


def print_text(text: str, file: TextIO | None = None) -> None:
    """Print text, which on a terminal wraps between words."""
    text = printable(text)
    if columns := _terminal_columns(file):
        text = "\n".join(wrapped(text, columns, hanging="  "))
    click.echo(text, file)


def _terminal_columns(file: TextIO | None = None) -> int | None:
    """Return none for a file or a pipe, where each fact and each row keeps one line."""
    return shutil.get_terminal_size().columns if (file or sys.stdout).isatty() else None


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
    written: Sequence[tuple[str, str]],
    as_json: bool,
    listing: Listing,
) -> None:
    from mlcp_dask.notebook_display import network_fact
    from mlcp_dask.results.result import findings_of, sides_of, verdicts_on
    from mlcp_dask.results.words.verdicts import tested

    if as_json:
        print_json(result.summary())
        return
    size = result.n_nodes, result.n_layers, result.n_entries, result.total_weight
    print_facts([*result.reading.facts(), network_fact(*size)])
    click.echo()
    print_facts(findings_of(result))
    print_written(tested(verdicts_on(result)))
    if result.rules is not None:
        print_frame("Cores side by side", result.rules.map(_three_digits))
    for side in sides_of(result):
        if side.count > 1 and len(top := side.table.head(listing.top)):
            top = top.drop(columns=list(side.attributes[_MOST_ATTRIBUTES:]))
            print_frame(
                f"Top {side.plural}" if side.count > len(top) else side.plural.capitalize(), top
            )
    print_written(written)


def print_series(series: Series, written: Sequence[tuple[str, str]], as_json: bool) -> None:
    from mlcp_dask.results.series import movements, series_verdicts
    from mlcp_dask.results.shelf import filled
    from mlcp_dask.results.words.verdicts import tested

    if as_json:
        print_json(series.summary())
        return
    results = filled(series.results)
    last = results[period := [*results][-1]]
    print_facts([("Period", f"{period}, the last with edges"), *last.reading.facts()])
    print_frame("Periods", _worth_printing(series.periods))
    print_written(movements(series))
    print_written(tested(series_verdicts(series)))
    print_written(written)


def _worth_printing(periods: pd.DataFrame) -> pd.DataFrame:
    idle = ["total_weight", "iterations", "node_score", "layer_score"]
    idle += ["converged"] if periods["converged"].all() else []
    idle += ["n_layers", "layer_core_size"] if periods["n_layers"].max() == 1 else []
    return periods.drop(columns=idle).round({"turnover": 2})


def _three_digits(value: object) -> object:
    return float(f"{value:.3g}") if isinstance(value, float) else value


def print_written(written: Sequence[tuple[str, str]]) -> None:
    if written:
        click.echo()
        print_facts(written)


def print_store(
    tensor: StoredTensor, as_json: bool, facts: Iterable[tuple[str, str]] = (), **more: object
) -> None:
    """Describe a store. ``facts`` add to the table, and ``more`` to the JSON."""
    if as_json:
        manifest = tensor.manifest.to_json()
        names = ("n_nodes", "n_layers", "n_entries", "total_weight", "symmetric", "reading")
        print_json({"store": tensor.url, **{name: manifest[name] for name in names}, **more})
    else:
        print_facts([("Store", tensor.url), *tensor.facts(), *facts])


def print_frame(title: str, frame: pd.DataFrame) -> None:
    from mlcp_dask.notebook_display import readable

    frame = readable(frame)
    print_table(title, [*frame], frame.astype(object).where(frame.notna(), None).to_numpy())


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "–" if value is None else str(value)
