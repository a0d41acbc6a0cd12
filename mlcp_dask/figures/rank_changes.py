"""Ranks that change: over time, and between two results."""

import itertools
import string

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mlcp_dask.results.comparison import compare
from mlcp_dask.results.result import Result, side_of
from mlcp_dask.results.series import Series, tidy_table
from mlcp_dask.results.side import SideName

from .style import (
    CORE,
    HALO,
    INK,
    KEY,
    LABEL,
    LAYERS,
    PERIPHERY,
    Style,
    as_text,
    axes_for,
    is_narrow,
    key_below,
    letters_in,
    period_axes,
    room,
    short_names,
    tagged,
)

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#882255", "#b8860b", "#332288", "#1a1a1a")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)))
_CORE_SHADE = "#ececec"


def ranks_over_time(
    series: Series, *, side: SideName = "nodes", top: int = 10, ax: Axes | None = None
) -> Axes:
    """Draw a bump chart of the ``top`` ranks, with core membership and each period's core size.

    >>> import mlcp_dask
    >>> found = mlcp_dask.series([mlcp_dask.generate.planted(seed=seed) for seed in (1, 2)])
    >>> [label.get_text() for label in ranks_over_time(found).get_xticklabels()]
    ['0', '1']
    """
    leaders = tidy_table(series, side, lambda table: table["rank"] <= top)
    periods, top = list(series.results), min(top, int(leaders["rank"].max()))
    ax = axes_for(ax, (7, 1.8 + 0.22 * top))
    narrow, width = is_narrow(ax), room(ax)[0]
    rows = tidy_table(series, side, lambda table: table["id"].isin(leaders["id"]))
    column = {period: at for at, period in enumerate(periods)}
    filled = [at for at, result in enumerate(series.results.values()) if result]
    letters = (
        "".join(s) for n in (1, 2, 3) for s in itertools.product(string.ascii_lowercase, repeat=n)
    )
    lettered = []
    latest_first = leaders.iloc[::-1].drop_duplicates("id").iloc[::-1]["id"]
    latest_names = rows.drop_duplicates("id", keep="last").set_index("id")["name"]
    names = short_names(latest_names.loc[latest_first], letters_in(0.55 + 0.12 * width))
    named_ends = [(filled[-1], 1)] if narrow else [(filled[0], 0), (filled[-1], 1)]
    for number, (id_, name) in enumerate(zip(latest_first, names, strict=True)):
        own = rows[rows["id"] == id_]
        at = own["period"].map(column).to_numpy(int)
        rank, core = np.full(len(periods), np.nan), np.zeros(len(periods), bool)
        rank[at], core[at] = own["rank"].clip(upper=top + 1.5), own["core"]
        colour = _COLOURS[number % len(_COLOURS)]
        ax.plot(rank, color=colour, linewidth=1, linestyle=_DASHES[number % len(_DASHES)])
        visible = np.flatnonzero(rank <= top)
        faces = np.where(core[visible], colour, "white")
        ax.scatter(
            visible,
            rank[visible],
            12 if narrow else 22,
            facecolors=faces,
            edgecolors=colour,
            zorder=3,
        )
        ends = [(at, x) for at, x in named_ends if rank[at] <= top]
        for at, x in ends:
            _name_beside(ax, x, rank[at], f"{rank[at]:.0f}", name, colour)
        if not ends:  # among the top only in between
            lettered.append(f"{(letter := next(letters))}: {name}")
            for at in visible[np.diff(visible, prepend=-2) > 1]:
                place: Style = {
                    "xytext": (0, 3),
                    "textcoords": "offset points",
                    "ha": "center",
                }
                ax.annotate(letter, (at, rank[at]), path_effects=HALO, **place, **as_text())

    sizes = [side_of(r, side).core_size if r else 0 for r in series.results.values()]
    cuts = [bool(r and side_of(r, side).is_cut) for r in series.results.values()]
    ax.bar(range(len(periods)), np.multiply(sizes, cuts), 1, 0.5, color=_CORE_SHADE, zorder=0)
    period_axes(ax, periods, sizes, 0.58)
    ax.set(ylim=(top + 0.6, 0.4), yticks=[])
    key = [*_membership_key(), *[Patch(color=_CORE_SHADE, label="ranks in the core")] * any(cuts)]
    key += [Line2D([], [], linestyle="", label=text) for text in lettered]
    key_below(ax, key, 2 if narrow else 3)
    return ax


def comparison(
    first: Result,
    second: Result,
    *,
    side: SideName = "nodes",
    labels: tuple[str, str] = ("first", "second"),
    top: int = 15,
    ax: Axes | None = None,
) -> Axes:
    """Draw how the ``top`` ranks of either result shift, and who enters or leaves the core.

    Axes that are too low for all of these rows get the leading ones.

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
    ax = axes_for(ax, (7, 1 + 0.16 * len(shown)))
    narrow, (width, height) = is_narrow(ax), room(ax)
    shown = shown.head(max(3, int((height - 0.6) / 0.11)))  # as many as can be read
    shown = shown.assign(name=short_names(shown["name"], letters_in(0.9 + 0.12 * width)))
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
            ax.plot(x, y, "o", ms=4, color=colour, mfc=face)
            number = f"{rank:,}" if isinstance(rank, int | np.integer) else ""
            _name_beside(ax, x, y, number, "" if narrow and not x else row.name, colour)
    ax.set(xlim=(-0.03, 1.03), ylim=(len(shown) + 0.6, 0.4), yticks=[])
    ax.set_xticks([0, 1], short_names(labels, 14 if narrow else 24), **as_text(LABEL))
    ax.tick_params(top=False, bottom=False, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    counts = table["change"].value_counts()
    key = _membership_key() + [
        Line2D([], [], label=f"{change} it ({counts.get(change, 0):,} in all)", **style)
        for change, style in styles.items()
    ]
    key.append(Line2D([], [], linestyle="", label="not tested against chance"))
    ax.legend(handles=key, ncols=3 - narrow, loc="upper left", bbox_to_anchor=(0, 0), **KEY)
    return ax


def _name_beside(ax: Axes, x: int, y: float, rank: str, name: str, colour: str) -> None:
    ax.annotate(
        (f"{rank}. {tagged(name)}" if name else rank) if rank else f"{name} (absent)".lstrip(),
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
        Line2D([], [], color=PERIPHERY, marker="o", ms=4, linestyle="", mfc=face, label=label)
        for face, label in ((PERIPHERY, "in the core"), ("white", "in the periphery"))
    ]
