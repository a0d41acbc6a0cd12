"""Ranks that change: over time, and between two results."""

import itertools
import math
import string

import numpy as np
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..results.comparison import compare
from ..results.result import Result, side_of
from ..results.series import Period, Series, tidy_table
from .style import CORE, INK, LAYERS, PERIPHERY, SMALL, Style, as_text, axes_for, shorten

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#882255", "#b8860b", "#332288", "#1a1a1a")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)))
_CORE_SHADE = "#ececec"
_BELOW: Style = {"loc": "upper center", "frameon": False, "fontsize": SMALL}


def ranks_over_time(
    series: Series, *, side: str = "nodes", top: int = 10, ax: Axes | None = None
) -> Axes:
    """Draw a bump chart of the ``top`` ranks, with core membership and each period's core size.

    >>> import mlcp_dask
    >>> found = mlcp_dask.series([mlcp_dask.generate.planted(seed=seed) for seed in (1, 2)])
    >>> [label.get_text() for label in ranks_over_time(found).get_xticklabels()]
    ['0', '1']
    """
    tidy, periods = tidy_table(series, side), list(series.results)
    top = min(top, int(tidy["rank"].max()))
    ax = axes_for(ax, (10, 2.2 + 0.3 * top))
    leaders = tidy[tidy["rank"] <= top]
    rows = tidy[tidy["id"].isin(leaders["id"])]
    column = {period: at for at, period in enumerate(periods)}
    filled = [at for at, result in enumerate(series.results.values()) if result]
    letters = (
        "".join(s) for n in (1, 2, 3) for s in itertools.product(string.ascii_lowercase, repeat=n)
    )
    lettered = []
    latest_first = leaders.iloc[::-1].drop_duplicates("id").iloc[::-1]["id"]
    for number, id_ in enumerate(latest_first):
        own = rows[rows["id"] == id_]
        at, name = own["period"].map(column).to_numpy(int), own["name"].iloc[-1]
        rank, core = np.full(len(periods), np.nan), np.zeros(len(periods), bool)
        rank[at], core[at] = own["rank"].clip(upper=top + 1.5), own["core"]
        colour = _COLOURS[number % len(_COLOURS)]
        ax.plot(rank, color=colour, linewidth=1.3, linestyle=_DASHES[number % len(_DASHES)])
        visible = np.flatnonzero(rank <= top)
        faces = np.where(core[visible], colour, "white")
        ax.scatter(visible, rank[visible], 34, facecolors=faces, edgecolors=colour, zorder=3)
        ends = [(at, x) for at, x in ((filled[0], 0), (filled[-1], 1)) if rank[at] <= top]
        for at, x in ends:
            _name_beside(ax, x, rank[at], f"{rank[at]:.0f}", shorten(name, 30), colour)
        if not ends:  # among the top only in between
            lettered.append(f"{(letter := next(letters))}: {shorten(name, 30)}")
            halo = [patheffects.withStroke(linewidth=2, foreground="white")]
            for at in visible[np.diff(visible, prepend=-2) > 1]:
                place: Style = {
                    "xytext": (0, 4),
                    "textcoords": "offset points",
                    "ha": "center",
                }
                ax.annotate(letter, (at, rank[at]), path_effects=halo, **place, **as_text())

    sizes = [side_of(r, side).core_size if r else 0 for r in series.results.values()]
    ax.bar(range(len(periods)), sizes, 1, 0.5, color=_CORE_SHADE, zorder=0)
    _period_axes(ax, periods, sizes, top)
    key = [*_membership_key(), Patch(color=_CORE_SHADE, label="ranks in the core")]
    key += [Line2D([], [], linestyle="", label=text) for text in lettered]
    legend = ax.legend(handles=key, ncols=3, bbox_to_anchor=(0.5, 0), borderaxespad=4.2, **_BELOW)
    for text in legend.get_texts():
        text.update(as_text())
    return ax


def comparison(
    first: Result,
    second: Result,
    *,
    side: str = "nodes",
    labels: tuple[str, str] = ("first", "second"),
    top: int = 15,
    ax: Axes | None = None,
) -> Axes:
    """Draw how the ``top`` ranks of either result shift, and who enters or leaves the core.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted()
    >>> ax = comparison(mlcp_dask.detect(tensor), mlcp_dask.detect(tensor, p=2, q=2))
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['first', 'second']
    """
    table = compare(first, second, side=side)
    ranks = table[["rank_first", "rank_second"]].to_numpy(float, na_value=np.inf)
    table = table.assign(best=ranks.min(axis=1)).sort_values("best", kind="stable")
    moves = table["change"].isin(["enters", "leaves"])
    early = table.groupby("change").cumcount() < max(1, top // 2)
    shown = table[(table["best"] <= top) | (moves & early)]
    ax = axes_for(ax, (8, 1.4 + 0.2 * len(shown)))
    ends = [
        shown[f"rank_{which}"].rank(method="first", na_option="bottom")
        for which in ("first", "second")
    ]
    styles: dict[str, Style] = {
        "enters": {"color": CORE, "linewidth": 1.6},
        "leaves": {"color": LAYERS, "linewidth": 1.6, "linestyle": "--"},
    }
    for row, left, right in zip(shown.itertuples(), *ends, strict=True):
        style = styles.get(row.change, {"color": "#8c8c8c", "linewidth": 0.9})
        ax.plot([0, 1], [left, right], **style)
        for x, y, rank, member in (
            (0, left, row.rank_first, "leaves"),
            (1, right, row.rank_second, "enters"),
        ):
            colour = style["color"] if row.change in styles else INK
            face = colour if row.change in ("core", member) else "white"
            ax.plot(x, y, "o", ms=5, color=colour, mfc=face)
            number = f"{rank:,}" if isinstance(rank, int | np.integer) else ""
            _name_beside(ax, x, y, number, shorten(row.name, 34), colour)
    ax.set(xlim=(-0.03, 1.03), ylim=(len(shown) + 0.6, 0.4), yticks=[])
    ax.set_xticks([0, 1], [shorten(label, 24) for label in labels], **as_text(SMALL + 2))
    ax.tick_params(top=False, bottom=False, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    counts = table["change"].value_counts()
    key = _membership_key() + [
        Line2D([], [], label=f"{change} the core ({counts.get(change, 0):,} in all)", **style)
        for change, style in styles.items()
    ]
    ax.legend(handles=key, ncols=2, bbox_to_anchor=(0.5, 0), **_BELOW)
    return ax


def _name_beside(ax: Axes, x: int, y: float, rank: str, name: str, colour: str) -> None:
    ax.annotate(
        f"{rank}. {name}" if rank else f"{name} (absent)",
        (x, y),
        xycoords=("axes fraction", "data"),
        xytext=(4 if x else -4, 0),
        textcoords="offset points",
        ha="left" if x else "right",
        va="center",
        color=colour,
        **as_text(),
    )


def _membership_key() -> list[Artist]:
    return [
        Line2D([], [], color=PERIPHERY, marker="o", linestyle="", mfc=face, label=label)
        for face, label in ((PERIPHERY, "in the core"), ("white", "in the periphery"))
    ]


def _period_axes(ax: Axes, periods: list[Period], sizes: list[int], top: int) -> None:
    at = range(0, len(periods), math.ceil(len(periods) / 25))
    names = [shorten(periods[index], 14) for index in at]
    crowded = len(names) * (max(map(len, names)) + 1) > 70
    ax.set_xticks(at, names, rotation=45 if crowded else 0, **as_text())
    ax.set(xlim=(-0.5, len(periods) - 0.5), ylim=(top + 0.6, 0.4), yticks=[])
    above = ax.secondary_xaxis("top")
    counts = [f"{sizes[index]:,}" if sizes[index] else "–" for index in at]
    crowded = len(counts) * (max(map(len, counts)) + 1) > 80
    above.set_xticks(at, counts, fontsize=SMALL, rotation=90 if crowded else 0)
    above.set_xlabel("Core size", fontsize=SMALL + 1)
