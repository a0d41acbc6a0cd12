"""Who is in the core when: a row for each member, and a column for each period."""

import numpy as np
import pandas as pd
from matplotlib import colormaps, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mlcp_dask.results.result import side_of
from mlcp_dask.results.series import Series, tidy_table
from mlcp_dask.results.side import SideName
from mlcp_dask.results.wording import SIGNIFICANT

from .style import (
    INK,
    as_text,
    axes_for,
    key_below,
    labelled_scale,
    letters_in,
    period_axes,
    room,
    short_names,
)

MOST_MEMBERS = 60
_RANK_SHADES = ListedColormap(colormaps["Oranges_r"](np.linspace(0, 0.68, 48)))
_PERIPHERY = "#e6e6e6"
#: In inches: the height of a row, the least that can be read, and what lies above and below.
_ROW, _LEAST_ROW, _MARGINS = 0.135, 0.1, 1.3


def chart_size(series: Series, side: SideName, top: int = MOST_MEMBERS) -> tuple[float, float]:
    tidy = tidy_table(series, side)
    rows = min(top, tidy.loc[tidy["core"], "id"].nunique())
    return min(7.0, 3.4 + 0.4 * len(series.results)), _MARGINS + _ROW * max(rows, 6)


def members_over_time(
    series: Series, *, side: SideName = "nodes", top: int = MOST_MEMBERS, ax: Axes | None = None
) -> Axes:
    """Draw who is in the core in each period, shaded by rank, and the moves beyond chance.

    Of more than ``top`` members, it takes those that move beyond chance, and then those that are
    core for longest. Axes that are too low get fewer.

    >>> import mlcp_dask
    >>> found = mlcp_dask.series([mlcp_dask.generate.planted(core_layers=1)] * 2)
    >>> len(members_over_time(found).get_yticklabels())
    5
    """
    ax = axes_for(ax, chart_size(series, side, top))
    tidy, periods = tidy_table(series, side), list(series.results)
    tidy = tidy.assign(column=tidy["period"].map({at: n for n, at in enumerate(periods)}))
    moves = series.moves[series.moves["side"] == side]
    real = moves[moves["change_p_value"] <= SIGNIFICANT].astype({"id": tidy["id"].dtype})
    width, height = room(ax)
    members = _members(tidy, real["id"])
    shown = members.head(min(top, max(3, int((height - _MARGINS) / _LEAST_ROW))))
    shown = shown.sort_values(
        ["first", "last", "periods", "rank"], ascending=[True, False, False, True]
    )

    cells = tidy[tidy["id"].isin(shown.index) & (tidy["core"] | (tidy["coreness"] > 0))]
    ranks = np.full((len(shown), len(periods)), np.nan)
    ranks[shown.index.get_indexer(cells["id"]), cells["column"]] = cells["rank"] * cells["core"]
    gaps = {"edgecolors": "white", "linewidth": min(0.6, 30 / len(periods))}
    grid = np.arange(len(periods) + 1) - 0.5, np.arange(len(shown) + 1) - 0.5
    if len(shown):
        outside = np.where(ranks == 0, 1, np.nan)
        ax.pcolormesh(*grid, outside, cmap=ListedColormap([_PERIPHERY])).set(**gaps)
        scale = LogNorm(1, max(2, np.nanmax(ranks)))
        inside = ax.pcolormesh(
            *grid, np.where(ranks > 0, ranks, np.nan), cmap=_RANK_SHADES, norm=scale
        )
        inside.set(**gaps)
        _rank_scale(ax, inside, len(shown))
    real = real[real["id"].isin(shown.index)]
    star = {"marker": "*", "ms": 6, "mfc": INK, "mec": "white", "mew": 0.4, "linestyle": ""}
    ax.plot([*map(periods.index, real["period"])], shown.index.get_indexer(real["id"]))[0].set(
        **star
    )

    ax.set_yticks(
        range(len(shown)), short_names(shown["name"], letters_in(0.6 + 0.14 * width)), **as_text()
    )
    ax.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    ax.tick_params(left=False)
    ax.spines[:].set_visible(False)
    sizes = [side_of(r, side).core_size if r else 0 for r in series.results.values()]
    period_axes(ax, periods, sizes, 0.72 if width > 6 else 0.6)
    key: list[Artist] = [
        Patch(facecolor=_RANK_SHADES(0.5), label="core"),
        Patch(facecolor=_PERIPHERY, label="periphery"),
        *[Patch(facecolor="white", edgecolor="#999999", lw=0.5, label="no edges")]
        * bool(np.isnan(ranks).any()),
    ]
    notes = [f"{len(shown):,} of {len(members):,} members shown"] * (len(shown) < len(members))
    if len(real):
        (mark := Line2D([], [], label="move beyond chance")).set(**star)
        key.append(mark)
    elif len(moves):
        tested = moves["change_p_value"].notna().any()
        notes.append("no move is beyond chance" if tested else "moves are untested")
    key += [Patch(visible=False, label=text) for text in notes]
    key_below(ax, key, 3 if width < 6 else 5)
    return ax


def _members(tidy: pd.DataFrame, starred: pd.Series) -> pd.DataFrame:
    """Return a row for all that are ever core, by id, those most worth showing first."""
    members = (
        tidy[tidy["core"]]
        .groupby("id", sort=False)
        .agg(
            name=("name", "last"),
            first=("column", "min"),
            last=("column", "max"),
            periods=("column", "size"),
            rank=("rank", "mean"),
        )
    )
    members["plain"] = ~members.index.isin(starred)
    return members.sort_values(["plain", "periods", "rank"], ascending=[True, False, True])


def _rank_scale(ax: Axes, shown: ScalarMappable, rows: int) -> None:
    share = min(1.0, 10 / rows)
    bar = ax.figure.colorbar(
        shown, cax=ax.inset_axes((1.03, 1 - share, 0.06 / room(ax)[0] * 2, share))
    )
    labelled_scale(bar, "Rank")
    bar.locator, bar.formatter = (
        ticker.LogLocator(subs=(1, 3)),
        ticker.StrMethodFormatter("{x:,.0f}"),
    )
    bar.ax.invert_yaxis()
