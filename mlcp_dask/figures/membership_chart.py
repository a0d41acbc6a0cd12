"""Who is in the core when: a row for each member, and a column for each period."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from matplotlib import colormaps, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mlcp_dask.option_groups import whole_number
from mlcp_dask.results.result import side_of
from mlcp_dask.results.series import Series, tidy_table
from mlcp_dask.results.side import SideName
from mlcp_dask.results.words.wording import SIGNIFICANT

from .style import (
    CORE,
    INK,
    Style,
    as_text,
    axes_for,
    is_narrow,
    key_above,
    key_below,
    labelled_scale,
    letters_in,
    period_axes,
    room,
    short_names,
)

MOST_MEMBERS, _STAYING = 60, 5
_RANK_SHADES = ListedColormap(colormaps["Oranges_r"](np.linspace(0, 0.68, 48)))
_PERIPHERY = "#e6e6e6"
_STAR: Style = {"marker": "*", "ms": 6, "mfc": INK, "mec": "white", "mew": 0.4, "linestyle": ""}
#: What the rows are sorted by, and whether it rises. So the chart is a staircase.
_ORDER = {"first": True, "last": False, "periods": False, "rank": True}
#: In inches: the height of a row, the least that can be read, and what lies above and below.
_ROW, _LEAST_ROW, _MARGINS = 0.135, 0.1, 1.3


def chart_size(series: Series, side: SideName, top: int = MOST_MEMBERS) -> tuple[float, float]:
    leading = tidy_table(series, side, lambda table: table.index[table["core"]][:top])
    rows = min(top, leading["id"].nunique())
    return min(7.0, 3.4 + 0.4 * len(series.results)), _MARGINS + _ROW * max(rows, 6)


def members_over_time(
    series: Series, *, side: SideName = "nodes", top: int = MOST_MEMBERS, ax: Axes | None = None
) -> Axes:
    """Draw who is in the core in each period, shaded by rank, and the moves beyond chance.

    Of more than ``top`` members, it takes those that move beyond chance, the first five of those
    that are always core, and then the others that move. Axes that are too low get fewer.

    >>> import mlcp_dask
    >>> found = mlcp_dask.series([mlcp_dask.generate.planted(core_layers=1)] * 2)
    >>> len(members_over_time(found).get_yticklabels())
    5
    """
    ax = axes_for(ax, chart_size(series, side, top := whole_number("top", top, 1)))
    periods, (width, height) = list(series.results), room(ax)
    tidy = _with_columns(series, side, lambda table: table["core"])
    moves = series.moves[series.moves["side"] == side]
    real = moves[moves["change_p_value"] <= SIGNIFICANT].astype({"id": tidy["id"].dtype})
    members = _members(tidy, real["id"])
    shown = members.head(min(top, max(3, int((height - _MARGINS) / _LEAST_ROW))))
    shown = shown.sort_values(list(_ORDER), ascending=list(_ORDER.values()))

    cells = _with_columns(series, side, lambda table: table["id"].isin(shown.index))
    cells = cells[cells["core"] | (cells["coreness"] > 0)]
    ranks = np.full((len(shown), len(periods)), np.nan)
    ranks[shown.index.get_indexer(cells["id"]), cells["column"]] = cells["rank"] * cells["core"]
    if len(shown):
        _draw_cells(ax, ranks)
    real = real[real["id"].isin(shown.index)]
    ax.plot([*map(periods.index, real["period"])], shown.index.get_indexer(real["id"]), **_STAR)

    names = short_names(shown["name"], letters_in(0.6 + 0.14 * width))
    ax.set_yticks(range(len(shown)), names, **as_text())
    ax.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    ax.tick_params(left=False)
    ax.spines[:].set_visible(False)
    sizes = [side_of(r, side).core_size if r else 0 for r in series.results.values()]
    period_axes(ax, periods, sizes, 0.72 if width > 6 else 0.6)
    key = [*_key(bool(np.isnan(ranks).any()), len(real) > 0, moves)]
    if len(shown) < len(members):
        key.append(Patch(visible=False, label=f"{len(shown):,} of {len(members):,} members shown"))
    key_below(ax, key, 2 if is_narrow(ax) else 3 if width < 6 else 5)
    return ax


def sizes_over_time(series: Series, *, side: SideName = "nodes", ax: Axes | None = None) -> Axes:
    """Draw the size of the core in each period, with the central 95% of any bootstrap.

    >>> import mlcp_dask
    >>> found = mlcp_dask.series([mlcp_dask.generate.planted(core_layers=1)] * 2)
    >>> sizes_over_time(found).lines[0].get_ydata().tolist()
    [5.0, 5.0]
    """
    ax, sizes = axes_for(ax, (5.2, 2.2)), np.full((len(series.results), 3), np.nan)
    for row, result in zip(sizes, series.results.values(), strict=True):
        if result:
            row[0] = (own := side_of(result, side)).core_size
            row[1:] = getattr(result.bootstrap, f"{own.noun}_core_size", np.nan)
    ax.plot(sizes[:, 0], color=CORE, lw=1, marker="D", ms=3, label="core", clip_on=False)
    ax.spines[["top", "right"]].set_visible(False)
    if not np.isnan(sizes[:, 1]).all():
        band: Style = {"color": _PERIPHERY, "lw": min(6, 120 / len(sizes)), "zorder": 1}
        ax.vlines(range(len(sizes)), *sizes[:, 1:].T, label="95% of the replicates", **band)
        key_above(ax)
    ax.set_ylim(0, 1.08 * max(np.nanmax(sizes), 1))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.set_ylabel(f"{side.capitalize()} in the core")
    period_axes(ax, list(series.results), (), 0.85)
    return ax


def _with_columns(
    series: Series, side: SideName, rows: Callable[[pd.DataFrame], object]
) -> pd.DataFrame:
    """Return some rows of each period, with the period's column in the chart."""
    tidy = tidy_table(series, side, rows)
    return tidy.assign(column=tidy["period"].map({at: n for n, at in enumerate(series.results)}))


def _draw_cells(ax: Axes, ranks: np.ndarray) -> None:
    """``ranks`` has 0 for the periphery, and NaN for one without edges."""
    rows, columns = ranks.shape
    grid = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    gaps: Style = {"edgecolors": "white", "linewidth": min(0.6, 30 / columns)}
    ax.pcolormesh(*grid, np.where(ranks == 0, 1, np.nan), cmap=ListedColormap([_PERIPHERY]), **gaps)
    inside, scale = np.where(ranks > 0, ranks, np.nan), LogNorm(1, max(2, np.nanmax(ranks)))
    cells = ax.pcolormesh(*grid, inside, cmap=_RANK_SHADES, norm=scale, **gaps)
    share = min(1.0, 10 / rows)
    place = ax.inset_axes((1.03, 1 - share, 0.12 / room(ax)[0], share))
    bar = labelled_scale(ax.figure.colorbar(cells, cax=place), "Rank")
    bar.locator = ticker.LogLocator(subs=(1, 3))
    bar.formatter = ticker.StrMethodFormatter("{x:,.0f}")
    place.invert_yaxis()


def _key(has_gaps: bool, has_stars: bool, moves: pd.DataFrame) -> Iterator[Artist]:
    yield Patch(facecolor=_RANK_SHADES(0.5), label="core")
    yield Patch(facecolor=_PERIPHERY, label="periphery")
    if has_gaps:
        yield Patch(facecolor="white", edgecolor="#999999", lw=0.5, label="no edges")
    if has_stars:
        yield Line2D([], [], label="move beyond chance", **_STAR)
    elif moves["change_p_value"].notna().any():
        yield Patch(visible=False, label="no move is beyond chance")
    elif len(moves):
        yield Patch(visible=False, label="moves are untested")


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
    stays = members["periods"] == tidy["column"].nunique()
    is_spare = stays & ~members.index.isin(members["rank"][stays].nsmallest(_STAYING).index)
    members["turn"] = np.where(members.index.isin(starred), 0, 1 + is_spare)
    return members.sort_values(["turn", "periods", "rank"], ascending=[True, False, True])
