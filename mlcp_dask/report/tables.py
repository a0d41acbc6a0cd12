"""The tables of the report, cut to what a page can hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import get_args

import jinja2
import pandas as pd

from mlcp_dask.facts import records_in
from mlcp_dask.figures.style import shorten
from mlcp_dask.files.storage import Json
from mlcp_dask.notebook_display import readable
from mlcp_dask.results.explanation import Explanation
from mlcp_dask.results.result import Result, sides_of
from mlcp_dask.results.series import Series, results_in, tidy_table
from mlcp_dask.results.side import SideName
from mlcp_dask.results.words.wording import SIGNIFICANT

from .attribute_groups import groups_of

#: The most that a ranking, and any other table, adds to the page. The CSV files have every row.
_RANKING_BYTES, _OTHER_BYTES = 700_000, 100_000
_MOST_ROWS = 5000
#: A reader without scripts sees so many rows of a ranking, and of any other table.
_PLAIN_RANKING_ROWS, _PLAIN_OTHER_ROWS = 100, 25
_RULES = (
    "The first row is the chosen core, and the overlap is with that. Three densities follow. The "
    "tiering error counts the departures from an ideal core for each joined pair."
)
_EXPLANATION = {
    "nodes": (
        "Strength",
        "Each node's total weight, and as shift the places by which coreness ranks it higher.",
    ),
    "shares": (
        "Shares by layer",
        "A layer's share of a node's coreness, and whether the node is in that layer's own core.",
    ),
    "layers": ("Densities by layer", "The edges within each layer, and their three densities."),
    "layer_pairs": ("Densities between layers", "The same for the edges between two layers."),
}


@dataclass(frozen=True)
class Table:
    name: str  #: of its section
    title: str
    frame: pd.DataFrame
    about: str = ""
    whole: str = ""  #: says where all rows are
    is_ranking: bool = False  #: which is shown unfolded
    most_rows: int = _MOST_ROWS
    total: int = 0  #: its rows, if the frame has only the leading ones

    @property
    def most_bytes(self) -> int:
        return _RANKING_BYTES if self.is_ranking else _OTHER_BYTES


def tables_of(found: Result | Series, listed: int = _MOST_ROWS) -> Iterator[Table]:
    """The nodes go down to the rank ``listed``, as far as a reader can look them up."""
    if isinstance(found, Series):
        yield _ranking("periods", _change_first(found.periods))
        if len(found.moves):
            is_plain = ~(found.moves["change_p_value"] <= SIGNIFICANT)  # so that no cut hides one
            first = found.moves.iloc[is_plain.argsort(kind="stable")[:_MOST_ROWS]]
            yield replace(_ranking("moves", first), total=len(found.moves))
        yield from _rankings_over_time(found, listed)
        return
    if found.rules is not None:
        yield Table("rules", "Cores side by side", found.rules, _RULES, is_ranking=True)
    yield from (_ranking(side.plural, side.table, listed) for side in sides_of(found))
    for side in sides_of(found):
        for at, (name, frame) in enumerate(groups_of(side)):
            yield Table(f"{side.noun}_groups_{at}", f"The {side.noun} core by {name}", frame)
    if found.explanation:
        yield from _explained(found.explanation)
    if found.sensitivity is not None:
        yield Table("sensitivity", "Core sizes under other settings", found.sensitivity)


def _rankings_over_time(series: Series, listed: int) -> Iterator[Table]:
    counts = [(result.n_nodes, result.n_layers) for result in results_in(series)]
    for side, own in zip(get_args(SideName), zip(*counts, strict=True), strict=True):
        if side == "nodes" or max(own) > 1:
            tidy = tidy_table(
                series, side, partial(_leading, listed if side == "nodes" else _MOST_ROWS)
            )
            yield replace(
                _ranking(side, tidy.sort_values("rank", kind="stable"), listed), total=sum(own)
            )


def _leading(most: int, table: pd.DataFrame) -> pd.Series:
    return table["rank"] <= most


def _change_first(periods: pd.DataFrame) -> pd.DataFrame:
    first = ["period", "node_core_size", "entered", "left", "turnover", "change_p_value"]
    first += ["core_rule", "node_p_value", "stable_members", "beyond_degrees_z"]
    return periods.filter([*first, *(name for name in periods if name not in first)]).round(
        {"turnover": 2}
    )


def _ranking(name: str, frame: pd.DataFrame, listed: int = _MOST_ROWS) -> Table:
    most = int((frame["rank"] <= listed).sum()) if name == "nodes" else _MOST_ROWS
    return Table(name, name.capitalize(), frame, "", f"{name}.csv has them all.", True, most)


def _explained(why: Explanation) -> Iterator[Table]:
    for name, (title, about) in _EXPLANATION.items():
        cuts = (cut["part"] for cut in records_in(why.notes) if cut["table"] == name)
        about += "".join(f" It is cut, and has {part}." for part in cuts)
        if len(frame := getattr(why, name)):
            whole = f"With --explain or from a study, explain_{name}.csv has them all."
            yield Table(f"explain_{name}", title, frame, about, whole)


def fitted(tables: Sequence[Table], room: int) -> list[Json]:
    """Give each table its leading rows, so that all take at most ``room`` bytes."""
    scale = min(1, room / sum(table.most_bytes for table in tables))
    frames = [readable(table.frame.head(table.most_rows)) for table in tables]
    return [
        vars(table)
        | {
            "columns": [*frame],
            "rows": _rows(frame, scale * table.most_bytes),
            "total": table.total or len(table.frame),
            "plain_rows": _PLAIN_RANKING_ROWS if table.is_ranking else _PLAIN_OTHER_ROWS,
        }
        for table, frame in zip(tables, frames, strict=True)
    ]


def _rows(frame: pd.DataFrame, most_bytes: float) -> list[list[object]]:
    rows, size = [], 0
    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False):
        cells = [_cell(value) for value in row]
        size += len(jinja2.utils.htmlsafe_json_dumps(cells))
        if size > most_bytes:
            break
        rows.append(cells)
    return rows


def _cell(value: object) -> object:
    if isinstance(value, float):
        return float(f"{value:.7g}") if abs(value) < float("inf") else str(value)
    if value is None or (isinstance(value, int) and abs(value) < 2**53):
        return value
    return shorten(value, 200)  # with the integers that JavaScript would round
