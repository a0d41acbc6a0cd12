"""Cores over time, or in groups: one result for each period."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, get_args

import pandas as pd

from mlcp_dask._version import __version__
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.storage import Json
from mlcp_dask.notebook_display import html_facts

from . import moves
from .csv_tables import write_csv
from .folder import CHANGE, SERIES, writing
from .moves import Change
from .moves import Period as Period
from .result import SCALARS, Result, sides_of, verdicts_on
from .shelf import Values, filled
from .side import SideName
from .words import wording
from .words.verdicts import UNTESTED, Verdict, tallied

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TOLD = 15
_MOVES = ("period", "side", "id", "name", "change", "absent", "change_p_value")


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """One result for each period. Get one from :func:`series` or :func:`load_result`."""

    results: Mapping[Period, Result | None]  #: in order; none for a period without edges
    #: With ``permutations=``, the tests that the columns ``change_p_value`` come from.
    changes: Mapping[Period, Change] = field(default_factory=dict)
    input: Json | None = None  #: as in a result

    def __setstate__(self, state: Json) -> None:
        vars(self).update({"changes": {}} | state)  # which a released pickle lacks

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """``period``, ``id``, ``name``, ``coreness``, ``rank``, ``core``, and what options add.

        ``core_share`` is the share of the periods with edges in which the node is core.
        """
        return tidy_table(self, "nodes")

    @cached_property
    def layers(self) -> pd.DataFrame:
        """The same for the layers."""
        return tidy_table(self, "layers")

    @cached_property
    def moves(self) -> pd.DataFrame:
        """A row for each node or layer that enters or leaves the core, against the period before.

        The columns are ``period``, ``side``, ``id``, ``name``, ``change`` (``"enters"`` or
        ``"leaves"``), ``absent`` (it has no edge in the other period) and ``change_p_value``.
        """
        parts = [
            rows
            for side, tables in followed(self).items()
            for rows in moves.moves_of(tables, side, self.changes)
        ]
        if len({rows["id"].dtype for rows in parts}) > 1:
            parts = [rows.astype({"id": "string[pyarrow]"}) for rows in parts]
        return (
            pd.concat(parts, ignore_index=True)[[*_MOVES]]
            if parts
            else pd.DataFrame(columns=_MOVES)
        )

    @property
    def periods(self) -> pd.DataFrame:
        """Sizes, core sizes, scores and the turnover of the node core, a row for each period."""
        rows: dict[Period, Json] = {
            at: _row(result) if result else {"n_entries": 0} for at, result in self.results.items()
        }
        counts = self.moves.query("side == 'nodes'").value_counts(["period", "change"])
        for _, at in pairwise(filled(self.results)):
            entered, left = (counts.get((at, change), 0) for change in ("enters", "leaves"))
            turnover = (entered + left) / max(rows[at]["node_core_size"] + left, 1)
            rows[at] |= {"entered": entered, "left": left, "turnover": turnover}
        for at, change in self.changes.items():
            rows[at]["change_p_value"] = change.p_value
        frame = pd.DataFrame([{"period": at, **row} for at, row in rows.items()])
        shown = [name for name in _TYPES if name in frame or name in _ALWAYS]
        return frame.reindex(columns=["period", *shown]).astype({n: _TYPES[n] for n in shown})

    @property
    def converged(self) -> bool:
        """Whether every period did."""
        return all(result.converged for result in self.results.values() if result)

    def summary(self) -> Json:
        """Return what ``summary.json`` holds."""
        periods = [
            {
                "period": period,
                "result": result.summary() if result else None,
                "change": self.changes[period].summary() if period in self.changes else None,
            }
            for period, result in self.results.items()
        ]
        return {"converged": self.converged, "periods": periods, "version": __version__}

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the tidy tables, and each period's whole result."""
        with writing(folder, overwrite, SERIES, self.summary() | {"input": self.input}) as staging:
            for side in get_args(SideName):
                like = tidy_table(self, side, lambda table: table.index[:1])
                parts = (
                    t.reindex(columns=like.columns).astype(like.dtypes) for t in _dated(self, side)
                )
                write_csv(staging / f"{side}.csv", like.head(0), parts)
            for name in ("periods", "moves"):
                write_csv(staging / f"{name}.csv", getattr(self, name))
            for number, (period, result) in enumerate(self.results.items()):
                if result:
                    result.save(own := staging / "periods" / str(number))
                    if change := self.changes.get(period):
                        (own / CHANGE).write_text(json.dumps(vars(change)))

    def plot(self, *, side: SideName = "nodes", top: int = 60, ax: "Axes | None" = None) -> "Axes":
        """Draw who is in the core in each period, for ``top`` members, those that move first."""
        # An import that points upwards, as the contract in pyproject.toml says.
        from mlcp_dask.figures.membership_chart import members_over_time

        return members_over_time(self, side=side, top=top, ax=ax)

    def __repr__(self) -> str:
        return f"<Series: {len(self.results)} periods>"

    def _repr_html_(self) -> str:
        return html_facts("Cores over time", movements(self), self.periods.to_html(index=False))


#: The columns that ``periods`` can have, in their order.
_TYPES = {
    **dict.fromkeys(SCALARS, "Int64"),
    **dict.fromkeys(("total_weight", "node_score", "layer_score"), "float64"),
    "converged": "boolean",
    "core_rule": "string",
    "paper_core_size": "Int64",
    "refined_core_size": "Int64",
    "refined_evidence": "float64",
    **dict.fromkeys(("entered", "left"), "Int64"),
    **dict.fromkeys(("turnover", "change_p_value", "node_p_value", "layer_p_value"), "float64"),
    **dict.fromkeys(("stable_members", "always_core", "core_by_strength"), "Int64"),
    **dict.fromkeys(("beyond_degrees_z", "beyond_strengths_z"), "float64"),
    **dict.fromkeys(("out_core_size", "in_core_size"), "Int64"),
}
_ALWAYS = (*SCALARS, "entered", "left", "turnover")


def _row(result: Result) -> Json:
    """Return what ``periods`` says of one, less what was not asked for."""
    nodes, why = sides_of(result)[0], result.explanation
    names = [*SCALARS, "refined_core_size", "refined_evidence", "node_p_value", "layer_p_value"]
    names += ["out_core_size", "in_core_size"]
    names += ["core_rule", "paper_core_size"] if "paper_core" in result.nodes else []
    row = {name: getattr(result, name) for name in names} | {
        "stable_members": wording.stable_members(nodes) if result.bootstrap else None,
        "always_core": None if result.sensitivity is None else nodes.table["always_core"].sum(),
        "core_by_strength": why.core_by_strength if why else None,
        "beyond_degrees_z": result.beyond_degrees["z"] if result.beyond_degrees else None,
        "beyond_strengths_z": result.beyond_strengths["z"] if result.beyond_strengths else None,
    }
    return {name: value for name, value in row.items() if value is not None}


def tidy_table(
    series: Series, side: SideName, rows: Callable[[pd.DataFrame], object] | None = None
) -> pd.DataFrame:
    """Join the periods' tables. ``rows`` picks of each, as all together may outgrow the budget."""
    tables = (table.loc[rows] if rows else table for table in _dated(series, side))
    tidy = pd.concat(tables, ignore_index=True)
    first = ["period", "id", "name", "coreness", "rank", "core"]
    return tidy[[*first, *(name for name in tidy if name not in first)]]


def _dated(series: Series, side: SideName) -> Iterator[pd.DataFrame]:
    tables = moves.common_tables(series.results, side)
    shares = moves.core_shares(tables) if side == "nodes" else None
    for at, table in tables.items():
        if series.changes:
            table = table.assign(change_p_value=moves.p_values(series.changes.get(at), side, table))
        if shares is not None:
            table = table.assign(core_share=shares(table["id"]))
        yield table.assign(period=at)


def followed(series: Series) -> dict[SideName, Mapping[Period, pd.DataFrame]]:
    """Return the tables of the nodes, and of the layers if they can be followed."""
    sides = {side: moves.common_tables(series.results, side) for side in get_args(SideName)}
    return {side: own for side, own in sides.items() if side == "nodes" or moves.recurs(own)}


def series_verdicts(series: Series) -> list[Verdict]:
    by_question = zip(*map(verdicts_on, results_in(series)), strict=True)
    each = [tallied(periods, unit_of(series)) for periods in by_question]
    if unit_of(series) == "variant":
        return each
    return [*each, Verdict("Does it change beyond chance?", *_is_change(series))]


def _is_change(series: Series) -> tuple[str, str]:
    tested = {
        at: change
        for at, change in series.changes.items()
        if change.permutations >= wording.LEAST_SAMPLES
    }
    if not tested:
        return UNTESTED, "Chance alone moves the nodes near the core's edge."
    level, unit = wording.SIGNIFICANT, unit_of(series)
    if not (real := [str(at) for at, change in tested.items() if change.p_value <= level]):
        return "No", f"No {unit} differs as a whole from the one before at p ≤ {level}."
    from scipy.special import bdtrc

    # Among many steps, a few reach the level by chance.
    is_clear = bdtrc(len(real) - 1, len(tested), level) <= level * (1 + 1e-9)
    return (
        "Yes" if is_clear else "Unclear",
        f"Of {wording.counted([len(tested)], unit)} tested, {len(real):,} "
        f"{'differs' if len(real) == 1 else 'differ'} from the one before at p ≤ {level}: "
        f"{wording.listed(real, most=3)}.",
    )


def kind_of_core(series: Series) -> str | None:
    """Say which kind of core ``auto`` took for all periods."""
    results = results_in(series)
    kinds = {result.core_rule for result in results if result.node_core_size}
    if len(kinds) != 1 or not results[0].is_automatic:
        return None
    return f"Every {unit_of(series)} takes the same kind of core: {wording.KINDS[kinds.pop()]}."


def movements(series: Series) -> list[tuple[str, str]]:
    """Say who stays in the core throughout, and who moves in each period."""
    facts: list[tuple[str, str]] = []
    for side, tables in followed(series).items():
        if len(tables) < 2:
            break
        always, rows = moves.staying(tables), series.moves[series.moves["side"] == side]
        text = f"{len(always):,} in the core throughout: {moves.names(always)}."
        facts.append(
            (side.capitalize(), text if len(always) else "None is in the core throughout.")
        )
        facts += _by_period(series, side, tables, rows)
    if facts:
        facts.append(("Chance", _chance(series)))
    return [("Rule", kind), *facts] if (kind := kind_of_core(series)) else facts


def _by_period(
    series: Series, side: SideName, tables: Mapping[Period, pd.DataFrame], rows: pd.DataFrame
) -> Iterator[tuple[str, str]]:
    """Of many periods, tell all with a move beyond chance, and then those with most moves."""
    steps = [*pairwise(tables)]
    counts = rows["period"].value_counts()
    real = {at: change.beyond_chance(side) for at, change in series.changes.items()}
    starred = set(rows.loc[rows["change_p_value"] <= wording.SIGNIFICANT, "period"])
    interest = {at: (at in starred, real.get(at, 0), counts.get(at, 0)) for _, at in steps}
    worth = [at for at in interest if side == "nodes" or any(interest[at])]
    told = sorted(worth, key=interest.__getitem__, reverse=True)[: max(_MOST_TOLD, len(starred))]
    for before, at in (step for step in steps if step[1] in told):
        own, change = rows[rows["period"] == at], series.changes.get(at)
        yield f"{before} → {at}", moves.told(own, (tables[at], tables[before]), side, change)
    if len(told) < len(worth):
        yield "Other periods", f"{len(worth) - len(told):,} have fewer moves. moves.csv lists all."


def node_moves(series: Series) -> dict[Period, tuple[str, pd.DataFrame]]:
    """For each period but the first: how many enter and leave the node core, in words, and who."""
    tables, rows = followed(series)["nodes"], series.moves[series.moves["side"] == "nodes"]
    found = {}
    for before, at in pairwise(tables):
        own, pair = rows[rows["period"] == at], (tables[at], tables[before])
        found[at] = moves.told(own, pair, "nodes", series.changes.get(at), named=False), own
    return found


def _chance(series: Series) -> str:
    if unit_of(series) == "variant":
        return "All variants are of one network, so these moves come from the option alone."
    counts = [change.permutations for change in series.changes.values()]
    for change in series.changes.values():
        return (
            f"Each period is tested against the one before, by {wording.span(counts)} random "
            f"deals of their {change.unit}. A star marks p ≤ {wording.SIGNIFICANT}, corrected for "
            "testing all nodes or all layers of that period."
        )
    return (
        "These moves are untested, and chance alone moves those near the core's edge. "
        "--permutations 999 tests them, unless the periods share rows."
    )


def results_in(found: Result | Series) -> Sequence[Result]:
    """Return a result itself, or those of the periods that have edges."""
    return [found] if isinstance(found, Result) else Values(filled(found.results))


def unit_of(series: Series) -> str:
    """Say what a series is made of."""
    options = series.input["options"] if series.input else {}
    return "group" if "group_by" in options else "variant" if "vary" in options else "period"


def samples_drawn(found: Result | Series) -> str:
    """Say how many samples the checks rest on."""
    results = results_in(found)
    changes = found.changes.values() if isinstance(found, Series) else ()
    counts = {
        "null networks": [n.samples for r in results for n in (r.node_null, r.layer_null) if n],
        "bootstrap replicates": [r.bootstrap.replicates for r in results if r.bootstrap],
        "settings": [
            int(r.sensitivity["converged"].sum()) for r in results if r.sensitivity is not None
        ],
        "permutations": [change.permutations for change in changes],
    }
    parts = [f"{wording.span(own)} {what}" for what, own in counts.items() if own]
    each = f" for each {unit_of(found)}" if isinstance(found, Series) and parts else ""
    return wording.listed(parts) + each


def series_warnings(series: Series) -> Iterator[str]:
    """Yield what concerns the periods together."""
    if len(rules := {r.core_rule for r in results_in(series) if r.node_core_size}) > 1:
        yield (
            f"The periods have different kinds of core ({', '.join(sorted(rules))}), so a change "
            "may come from the rule. To compare them, name one kind with --core."
        )
    absent = series.moves[series.moves["absent"].astype(bool)]
    kinds = absent.groupby(["period", "side", "name"], sort=False)["change"].nunique()
    for period, _, name in kinds.index[kinds > 1][:1]:
        yield (
            f"Period {period}: {name!r} both leaves the data and joins it, under two ids. Periods "
            "are matched by id, so if that is one and the same, it passes for a change."
        )
