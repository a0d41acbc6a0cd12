"""The network on a map."""

import functools
import importlib.util
import json
import math
from pathlib import Path
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from mlcp_dask.errors import MlcpError, missing_extra, warn
from mlcp_dask.figures.binning import heaviest_links
from mlcp_dask.figures.labels.point_names import name_points
from mlcp_dask.figures.style import (
    CORE_MARK,
    DEEP_SHADES,
    INK,
    Style,
    axes_for,
    is_narrow,
    key_above,
    scale_beside,
    settle,
)
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import orders_of
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.tensor import Tensor, stored_of

MOST_LINKS = 3000
#: Below this many degrees across, coastlines at 1:110M would mislead.
SMALLEST_COAST_SPAN = 5


@spelled_out(Resources)
def network_map(
    tensor: Tensor,
    result: Result,
    *,
    threshold: float | None = None,
    top: int = 8,
    ax: Axes | None = None,
    **keywords: Unpack[ResourceKeywords],
) -> Axes:
    """Draw the nodes at their coordinates, with the core marked and the ``top`` few named.

    Links are those of the aggregated network whose weight exceeds ``threshold``, at most the 3,000
    heaviest. By default a network with many links loses its lightest, as in the paper. Coastlines
    need the extra ``maps``.
    """
    stored = stored_of(tensor, "network_map")
    labels = stored.nodes
    if labels.latitude is None or labels.longitude is None:
        raise MlcpError("A map needs a node names file with the columns latitude and longitude.")
    points = np.column_stack([labels.longitude, labels.latitude])
    placed = are_placed(points)
    if not placed.any():
        raise MlcpError("No node has valid coordinates.")
    order = orders_of(stored, result)[0]
    with connect(Resources.of(keywords)) as runtime:
        i, j, weight = heaviest_links(Passes.over(stored, runtime, cache=False), MOST_LINKS)
    if threshold is None:
        threshold = weight[-1] if len(weight) > 1000 and weight[0] > weight[-1] else 0
    links = np.flatnonzero((weight > threshold) & placed[i] & placed[j])[::-1]

    ax = axes_for(ax, (7, 6))
    _frame(ax, points[placed])
    if len(links):
        ends = np.stack([points[i[links]], points[j[links]]], axis=1)
        _draw_links(ax, ends, weight[links], threshold)
    members, area = result.nodes["core"].to_numpy(), 0.5 if is_narrow(ax) else 1
    styles: tuple[Style, ...] = (
        {"s": 4 * area, "color": INK, "linewidths": 0},
        {"s": 18 * area, **CORE_MARK},
    )
    kinds = ("periphery", "core") if members.any() else ("nodes",)
    for nodes, name, style in zip((order[~members], order[members]), kinds, styles, strict=False):
        x, y = points[nodes[placed[nodes]]].T
        ax.scatter(
            x, y, zorder=3, label=f"{name} ({len(nodes):,})", rasterized=len(x) > 1000, **style
        )
    key_above(ax)
    if not placed.all():
        missing = f"Not shown: {np.count_nonzero(~placed):,} without coordinates"
        ax.set_xlabel(f"{ax.get_xlabel()}\n{missing}")
    settle(ax)
    ranks = np.flatnonzero(placed[order[:top]])
    names = dict(zip(ranks + 1, result.nodes["name"].iloc[ranks], strict=True))
    drawn, core = (points[nodes[placed[nodes]]] for nodes in (order, order[members]))
    name_points(ax, points[order[ranks]], names, drawn, core)
    return ax


def are_placed(points: np.ndarray) -> np.ndarray:
    """Mark the valid longitudes and latitudes. Files write (0, 0) for a place they do not know."""
    return np.asarray((np.abs(points) <= (360, 90)).all(axis=1) & points.any(axis=1))


def _frame(ax: Axes, points: np.ndarray) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.05 * max((high - low).max(), 1e-3)
    ax.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    ax.set_aspect(1 / max(math.cos(math.radians((low[1] + high[1]) / 2)), 0.2))
    if (high - low).max() >= SMALLEST_COAST_SPAN:
        if coasts := coastlines():
            ax.add_collection(LineCollection(coasts, colors="#b09c7a", linewidths=0.5, zorder=0))
        else:
            warn(str(missing_extra("maps", "Drawing coastlines")))


def _draw_links(ax: Axes, ends: np.ndarray, weight: np.ndarray, threshold: float) -> None:
    low, high = weight.min(), weight.max()
    norm = LogNorm(low, high) if high > 30 * low else Normalize(min(low, 0.99 * high), high)
    shade = np.asarray(norm(weight))
    widths = (0.3 + 0.9 * shade) * (0.6 if is_narrow(ax) else 1)
    ax.add_collection(
        LineCollection(list(ends), colors=DEEP_SHADES(shade), linewidths=widths, alpha=0.8)
    )
    above = f", if above {threshold:g}" if threshold else ""
    bar = scale_beside(ax, ScalarMappable(norm, DEEP_SHADES), f"Summed weight{above}")
    if not isinstance(norm, LogNorm):
        bar.locator = MaxNLocator(5, integer=True)


@functools.cache
def coastlines() -> list[np.ndarray]:
    """Read Natural Earth's outlines from the TopoJSON file that bqplot ships."""
    package = importlib.util.find_spec("bqplot")
    path = (
        Path(package.origin).parent / "map_data/WorldMap.json"
        if package and package.origin
        else None
    )
    if path is None or not path.exists():
        return []
    world = json.loads(path.read_bytes())
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]
    lines = []
    for arc in {
        max(a, ~a) for land in world["objects"]["land"]["arcs"] for ring in land for a in ring
    }:
        line = np.cumsum(world["arcs"][arc], axis=0) * scale + shift
        lines += np.split(line, np.flatnonzero(np.abs(np.diff(line[:, 0])) > 180) + 1)  # date line
    return lines
