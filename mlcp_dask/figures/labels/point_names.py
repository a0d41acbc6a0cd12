"""Names in a figure: beside their points, or as a numbered list."""

import itertools
import math
from collections.abc import Mapping, Sequence
from string import ascii_uppercase

import numpy as np
from matplotlib.axes import Axes

from mlcp_dask.figures.style import (
    HALO,
    INK,
    Style,
    as_text,
    is_narrow,
    keeps_names,
    letters_in,
    room,
    settle,
    short_names,
    tagged,
)

from .placement import Spot, places

#: By rank, or by the letter that marks them.
Names = Mapping[int, str] | Mapping[str, str]
#: In a narrow plot, names up to this long still stand beside their points.
_SHORT = 13
_MOST_AVOIDED = 20_000
_LINE: Style = {"arrowstyle": "-", "lw": 0.5, "color": INK, "shrinkB": 2.7, "path_effects": HALO}
_NAME: Style = {"ha": "center", "va": "center", "bbox": {"pad": 0.8, "fc": "white", "lw": 0}}


def marked(names: Names) -> Names:
    """Key names by letters where they are numbers, as a rank in the drawing would pass for one."""
    if not any(name.isdigit() for name in names.values()):
        return names
    letters = ("".join(s) for n in (1, 2) for s in itertools.product(ascii_uppercase, repeat=n))
    return dict(zip(letters, names.values(), strict=False))


def list_beside(ax: Axes, names: Names) -> None:
    """List numbered names to the right of a wide plot, or else below it."""
    if is_narrow(ax) or len(names) > 7 * (room(ax)[1] - 0.7):
        list_below(ax, names)
    else:
        lines = _numbered(names, letters_in(0.25 * room(ax)[0]))
        place: Style = {"transform": ax.transAxes, "va": "top", "linespacing": 1.5}
        ax.text(1.02, 1, "\n".join(lines), **place, **as_text())


def list_below(ax: Axes, names: Names) -> None:
    width, (rows, columns) = 0.8 * room(ax)[0], shape_below(ax, names)
    lines = _numbered(names, letters_in(width / columns) - 4)
    for column in range(columns):
        ax.annotate(
            "\n".join(lines[column * rows : (column + 1) * rows]),
            (0.5, 0),
            (72 * width * (column / columns - 0.5), -5),
            xycoords=("axes fraction", ax.xaxis.label),
            textcoords="offset points",
            va="top",
            linespacing=1.3,
            **as_text(),
        )


def shape_below(ax: Axes, names: Names) -> tuple[int, int]:
    """Return the rows and columns of a list. Many short names get more columns."""
    width, longest = room(ax)[0], max(map(len, names.values()), default=0)
    wanted = min(math.ceil(len(names) / 5), letters_in(0.8 * width) // (longest + 6))
    columns = max(2, int(width / 2), wanted)
    if keeps_names.get():
        columns = max(1, min(columns, letters_in(0.8 * width) // (longest + 6)))
    return math.ceil(len(names) / columns), columns


def _numbered(names: Names, width: int) -> list[str]:
    short = short_names(names.values(), width)
    return [f"{number}. {tagged(name)}" for number, name in zip(names, short, strict=True)]


def name_points(ax: Axes, points: np.ndarray, names: Names, *avoid: np.ndarray) -> None:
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
        list_below(ax, names := marked(names))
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
) -> list[Spot]:
    settle(ax)
    ax.apply_aspect()
    scale = 72 / ax.figure.dpi
    size = np.array(ax.bbox.size) * scale
    for avoid in choices:
        pixels = ax.transData.transform(np.concatenate([points, avoid[:_MOST_AVOIDED]]))
        spots = places((pixels - ax.bbox.p0) * scale, texts, size)
        if None not in spots:
            break
    return spots
