"""Who enters and leaves the core from one period to the next, and whether that is chance."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from mlcp_dask.files.storage import Json
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import Labels

from .comparison import common_spelling, labels_of, lasting_ids
from .result import Result, side_of
from .shelf import filled, with_each
from .side import SideName
from .words.wording import SIGNIFICANT, listed, p_value

Period = int | str
_NAMED, _MOST_STARRED = 8, 100
#: How a move is put, by its ``change`` and whether it is ``absent``: for one, and for several.
_VERBS = {
    ("enters", False): ("enters the core", "enter the core"),
    ("enters", True): ("joins the data and enters", "join the data and enter"),
    ("leaves", False): ("leaves the core", "leave the core"),
    ("leaves", True): ("leaves the data", "leave the data"),
}


@dataclass(frozen=True)
class Change:
    """The test of one period against the one before."""

    p_value: float
    #: By lasting id, corrected for testing them all. What is not listed has p = 1.
    nodes: Mapping[str, float]
    layers: Mapping[str, float] | None  #: none if there is one, or if they are the subjects
    permutations: int
    unit: str  #: that was dealt out
    seed: int

    def summary(self) -> Json:
        return {name: v for name, v in vars(self).items() if name not in ("nodes", "layers")}

    def beyond_chance(self, side: SideName) -> int:
        return sum(p <= SIGNIFICANT for p in (getattr(self, side) or {}).values())


def p_values(change: Change | None, side: SideName, table: pd.DataFrame) -> np.ndarray:
    """Return the p-value of each row of a result's table, or NaN if there was no test."""
    if change is None or (known := getattr(change, side)) is None:
        return np.full(len(table), np.nan)
    at = Labels(pa.array([*known], TEXT)).positions(lasting_ids(labels_of(table)))
    return np.asarray(np.array([*known.values(), 1.0])[at])


def common_tables(
    results: Mapping[Period, Result | None], side: SideName
) -> Mapping[Period, pd.DataFrame]:
    """Return one side's table for each period that has edges, with ids that match."""
    tables = filled(with_each(results, lambda result: side_of(result, side).table))
    return filled(with_each(tables, common_spelling(tables.values())))


def recurs(tables: Mapping[Period, pd.DataFrame]) -> bool:
    """Whether periods have several items to follow, as groups of subjects have no layers."""
    return any(
        max(len(before), len(now)) > 1 and before["id"].isin(now["id"]).any()
        for before, now in pairwise(tables.values())
    )


def moves_of(
    tables: Mapping[Period, pd.DataFrame], side: SideName, changes: Mapping[Period, Change]
) -> Iterator[pd.DataFrame]:
    """Yield those who enter and those who leave, for each period but the first."""
    for (_, before), (period, now) in pairwise(tables.items()):
        for change, own, other in (("enters", now, before), ("leaves", before, now)):
            core = own[own["core"]]
            at = Labels(pa.array(other["id"])).positions(pa.array(core["id"]))
            has_moved = (at < 0) | ~other["core"].to_numpy()[at]
            rows, at = core[has_moved], at[has_moved]
            outside = np.where(at < 0, 0, other["coreness"].to_numpy()[at])
            p = p_values(changes.get(period), side, rows)
            # A cut that shifts can let in one whose coreness falls. That is no real rise.
            p[~np.isnan(p) & (rows["coreness"].to_numpy() <= outside)] = 1
            yield rows[["id", "name"]].assign(
                period=period, side=side, change=change, absent=outside == 0, change_p_value=p
            )


def core_shares(tables: Mapping[Period, pd.DataFrame]) -> Callable[[pd.Series], np.ndarray]:
    """Return what gives, for some ids, the share of the periods in which each is core."""
    members = pd.concat(table.loc[table["core"], "id"] for table in tables.values())
    ids, counts = pa.array(members).value_counts().flatten()
    known, shares = Labels(ids), np.append(counts.to_numpy() / len(tables), 0)
    return lambda wanted: shares[known.positions(pa.array(wanted))]


def staying(tables: Mapping[Period, pd.DataFrame]) -> pd.DataFrame:
    """Return the last period's rows of those who are in every core."""
    rows = tables[[*tables][-1]]
    for table in tables.values():
        rows = rows[rows["id"].isin(table.loc[table["core"], "id"])]
    return rows


def starred_first(rows: pd.DataFrame, most: int = _NAMED) -> tuple[pd.DataFrame, int]:
    """Return the rows to name, with a ``star`` column, and how many stars found no room."""
    real = rows.get("change_p_value", pd.Series(1, rows.index)).to_numpy() <= SIGNIFICANT
    most = max(most + (len(rows) == most + 1), min(real.sum(), _MOST_STARRED))
    first = np.argsort(~real, kind="stable")[:most]
    return rows.iloc[first].assign(star=real[first]), max(int(real.sum()) - most, 0)


def names(rows: pd.DataFrame) -> str:
    """List those beyond chance with a star, and a few others."""
    named, stars = starred_first(rows)
    shown = [f"{name}{'*' * star}" for name, star in zip(named["name"], named["star"], strict=True)]
    if more := len(rows) - len(shown):
        shown.append(f"{more:,} more" + f" ({stars:,} of them starred)" * bool(stars))
    return listed(shown, most=len(shown))


def told(
    moves: pd.DataFrame,
    tables: Sequence[pd.DataFrame],
    side: SideName,
    change: Change | None,
    named: bool = True,
) -> str:
    """Say who moves between two periods' ``tables``, and what the test makes of it."""
    parts = []
    for (kind, absent), verbs in _VERBS.items():
        if len(rows := moves[(moves["change"] == kind) & (moves["absent"] == absent)]):
            parts.append(f"{len(rows):,} {verbs[len(rows) > 1]}" + f": {names(rows)}" * named)
    parts = parts or ["the core stays the same"]
    if change and getattr(change, side) is not None:
        real = pd.concat(table[p_values(change, side, table) <= SIGNIFICANT] for table in tables)
        parts += _verdicts(moves, real.drop_duplicates("id"), side, change)
    return ". ".join(text[0].upper() + text[1:] for text in parts) + "."


def _verdicts(
    moves: pd.DataFrame, real: pd.DataFrame, side: SideName, change: Change
) -> Iterator[str]:
    if 1 / (change.permutations + 1) > SIGNIFICANT:
        yield f"it takes 19 permutations to reach p = {SIGNIFICANT}"
        return
    if side == "nodes":
        whole = "beyond" if change.p_value <= SIGNIFICANT else "within"
        yield f"as a whole the change is {whole} chance ({p_value(change.p_value)})"
    starred = moves.loc[moves["change_p_value"] <= SIGNIFICANT, "id"].astype(str)
    if len(moves):
        yield f"{'the starred moves are' if len(starred) else 'no single move is'} beyond chance"
    if len(others := real[~real["id"].astype(str).isin(starred)]):
        verb = "rise or fall" if len(others) > 1 else "rises or falls"
        yield f"apart from the moves, {len(others):,} {verb} beyond chance: {names(others)}"
