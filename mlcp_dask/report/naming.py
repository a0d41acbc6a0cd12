"""Names in a figure: beside their points, or as a numbered list."""

import contextlib
import io
import math
from collections.abc import Mapping, Sequence

import numpy as np
import textalloc
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .style import HALO, INK, Style, as_text, is_narrow, letters_in, room, settle, short_names

#: In a narrow plot, names up to this long still stand beside their points.
_SHORT = 13
_MOST_AVOIDED = 1500
#: In inches: what a name keeps clear around it, and how far from its point it may stand.
_MARGIN, _NEAREST = 0.05, 0.075
_LINE: Style = {"arrowstyle": "-", "lw": 0.5, "color": INK, "shrinkB": 2.7, "path_effects": HALO}
_NAME: Style = {"ha": "center", "va": "center", "bbox": {"pad": 0.8, "fc": "white", "lw": 0}}
#: Where a text's middle goes, in points from what it names. None if there is no room.
_Spot = tuple[float, float] | None


def list_beside(ax: Axes, names: Mapping[int, str]) -> None:
    """List numbered names to the right of a wide plot, or else below it."""
    if is_narrow(ax) or len(names) > 7 * (room(ax)[1] - 0.7):
        list_below(ax, names)
    else:
        lines = _numbered(names, letters_in(0.25 * room(ax)[0]))
        place: Style = {"transform": ax.transAxes, "va": "top", "linespacing": 1.5}
        ax.text(1.02, 1, "\n".join(lines), **place, **as_text())


def list_below(ax: Axes, names: Mapping[int, str]) -> None:
    width = room(ax)[0]
    columns = max(2, int(width / 2))
    lines = _numbered(names, letters_in(0.8 * width / columns) - 4)
    rows = math.ceil(len(lines) / columns)
    for column in range(columns):
        ax.annotate(
            "\n".join(lines[column * rows : (column + 1) * rows]),
            (column / columns, 0),
            (0, -5),
            xycoords=("axes fraction", ax.xaxis.label),
            textcoords="offset points",
            va="top",
            linespacing=1.3,
            **as_text(),
        )


def _numbered(names: Mapping[int, str], width: int) -> list[str]:
    short = short_names(names.values(), width)
    return [f"{number}. {name}" for number, name in zip(names, short, strict=True)]


def name_points(ax: Axes, points: np.ndarray, names: Mapping[int, str], *avoid: np.ndarray) -> None:
    """Name points, which are given with their ranks, clear of each other and of other points.

    Of the sets of points to ``avoid``, the first counts that leaves room for all names. Where none
    does, the points get their ranks, and the names are listed below.
    """
    if not names:
        return
    ax.autoscale_view()
    ax.autoscale(False)
    texts = short_names(names.values(), 24)
    fit = not is_narrow(ax) or max(map(len, texts)) <= _SHORT
    spots = _best_spots(ax, points, texts, avoid) if fit else [None]
    if None in spots:
        list_below(ax, names)
        texts = [str(rank) for rank in names]
        spots = _best_spots(ax, points, texts, avoid)
    x, y = points.T
    ax.scatter(x, y, s=30, facecolors="none", edgecolors=INK, linewidths=0.6, zorder=4)
    for point, text, spot in zip(points, texts, spots, strict=True):
        if spot:
            at: Style = {"xy": tuple(point), "xytext": spot, "textcoords": "offset points"}
            # Lines lie beneath all markers and all names, so that they hide none.
            ax.annotate("", **at, arrowprops=_LINE, zorder=2.9, in_layout=False)
            ax.annotate(text, **at, **_NAME, zorder=5, in_layout=False, **as_text())


def _best_spots(
    ax: Axes, points: np.ndarray, texts: list[str], choices: Sequence[np.ndarray]
) -> list[_Spot]:
    settle(ax)
    ax.apply_aspect()
    size = ax.bbox.size[0] / ax.figure.dpi, ax.bbox.size[1] / ax.figure.dpi
    for avoid in choices:
        pixels = ax.transData.transform(np.concatenate([points, avoid[:_MOST_AVOIDED]]))
        spots = _spots((pixels - ax.bbox.p0) / ax.figure.dpi, texts, size)
        if None not in spots:
            break
    return spots


def _spots(points: np.ndarray, texts: list[str], size: tuple[float, float]) -> list[_Spot]:
    """Place texts by the first of the points, which are in inches within a plot of that size."""
    # On blank axes, since textalloc redraws the whole figure, and fails in a subfigure.
    FigureCanvasAgg(figure := Figure(size))
    blank = figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(0, size[1]))
    blank.set_axis_off()
    named, style = points[: len(texts)], as_text()
    with contextlib.redirect_stdout(io.StringIO()):  # it prints when it finds no room
        spots = textalloc.allocate(
            blank,
            named[:, 0],
            named[:, 1],
            texts,
            x_scatter=points[:, 0],
            y_scatter=points[:, 1],
            textsize=style.pop("fontsize"),
            margin=_MARGIN / size[0],
            min_distance=_NEAREST / size[0],
            max_distance=0.45,
            nbr_candidates=900,
            draw_all=False,
            draw_lines=False,
            avoid_label_lines_overlap=True,
            auto_ha=False,
            ha="center",
            va="center",
            **style,
        )[0]
    return [
        (72 * (spot[0] - x), 72 * (spot[1] - y)) if spot else None
        for spot, (x, y) in zip(spots, named, strict=True)
    ]
