"""The leading nodes as a network, in rings by rank, with the core in the middle."""

from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle

from mlcp_dask.option_groups import spelled_out
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import orders_of
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.tensor import Tensor, stored_of

from .binning import node_matrices
from .labels.point_names import list_beside, name_points
from .rings import drawn_rows, heavy_links, ring_layout
from .style import (
    COLUMN,
    CORE,
    CORE_MARK,
    CORE_SHADE,
    INK,
    PERIPHERY_MARK,
    SMALL,
    Style,
    as_text,
    axes_for,
    is_narrow,
    key_above,
    room,
    settle,
)

_NAMED = 10
#: So few nodes all get their names beside them.
_FEW = 16
#: Outlined, or in grey it would vanish among the links.
_CORE_MARK: Style = CORE_MARK | {"edgecolors": INK, "linewidths": 0.5}


@spelled_out(Resources)
def network(
    tensor: Tensor,
    result: Result,
    *,
    top: int | None = None,
    ax: Axes | None = None,
    **keywords: Unpack[ResourceKeywords],
) -> Axes:
    """Draw the leading nodes in rings by rank, with the core in the middle and the first ten named.

    It needs no coordinates. Links are summed over all layer pairs and both directions. Of many, it
    draws the 800 heaviest and each node's heaviest. Takes one pass over the store.

    Parameters
    ----------
    top
        How many nodes to draw, at most 500. By default about three times the core.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> [text.get_text() for text in network(tensor, mlcp_dask.detect(tensor)).get_legend().texts]
    ['core (5)', 'periphery (20)']
    """
    stored, size, n = stored_of(tensor, "network"), result.node_core_size, result.n_nodes
    rows, inside = drawn_rows(result, top)
    place, top = np.full(n, -1, np.int32), len(rows)
    place[orders_of(stored, result)[0][rows]] = np.arange(top)
    with connect(Resources.of(keywords)) as runtime:
        weights = node_matrices(Passes.over(stored, runtime, cache=False), place)[0]
    weights = weights + weights.T
    links = heavy_links(weights)
    points, border = ring_layout(links, inside)

    ax = axes_for(ax, size_for(top))
    reach = max(np.hypot(*points.T).max(), border) + 0.6
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    if inside:
        ax.add_patch(Circle((0, 0), border, fc=CORE_SHADE, ec=CORE, lw=0.7, ls="--", zorder=0))
    _draw_links(ax, points, links)
    width, height = room(ax)
    spacing = 72 * min(width, height - (1.1 if is_narrow(ax) else 0.4)) / (2 * reach)
    area = np.clip(0.42 * spacing, 2.5, 7) ** 2
    for name, shown, count, mark in (
        ("core", points[:inside], size, _CORE_MARK),
        ("periphery", points[inside:], n - size, PERIPHERY_MARK),
    ):
        if len(shown):
            some = f"first {len(shown):,} of " if len(shown) < count else ""
            ax.scatter(
                shown[:, 0],
                shown[:, 1],
                s=area,
                zorder=3,
                label=f"{name} ({some}{count:,})",
                **mark,
            )
    key_above(ax)
    if (drawn := np.count_nonzero(links)) < (there := np.count_nonzero(weights)):
        ax.set_xlabel(f"{drawn // 2:,} heavy links of {there // 2:,}", fontsize=SMALL)
    named = result.nodes.iloc[rows[: top if top <= _FEW else _NAMED]]
    names = dict(zip(named["rank"], named["name"], strict=True))
    if top <= _FEW:
        name_points(ax, points, names, points)
    else:
        if spacing > 8.5:  # or the numbers would cover each other
            _number(ax, points[:_NAMED], named)
        list_beside(ax, names)
    settle(ax)
    return ax


def size_for(nodes: int) -> tuple[float, float]:
    """Return the inches that suit a drawing of so many nodes."""
    return (COLUMN, COLUMN) if nodes <= _FEW else (6.4, 4.8)


def _draw_links(ax: Axes, points: np.ndarray, links: np.ndarray) -> None:
    i, j = np.nonzero(np.triu(links))
    if len(i):
        heavy = np.sqrt(links[i, j] / links.max())
        faint = np.clip(6 / np.sqrt(heavy.sum()), 0.15, 0.9) * (0.3 + 0.7 * heavy)
        ends = list(np.stack([points[i], points[j]], axis=1))
        ax.add_collection(
            LineCollection(ends, colors="#707070", alpha=faint, linewidths=0.25 + heavy)
        )


def _number(ax: Axes, points: np.ndarray, nodes: pd.DataFrame) -> None:
    for (x, y), rank, is_core in zip(points, nodes["rank"], nodes["core"], strict=True):
        mark, ink = (_CORE_MARK, "white") if is_core else (PERIPHERY_MARK, INK)
        ax.scatter(x, y, s=(75 if is_core else 90) + 30 * (rank > 9), zorder=4, **mark)
        style: Style = {"ha": "center", "va": "center_baseline", "weight": "bold", "zorder": 5}
        ax.text(x, y, str(rank), color=ink, **style, **as_text(6))
