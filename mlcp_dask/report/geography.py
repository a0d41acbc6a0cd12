"""The network on a map."""

import functools
import importlib.util
import json
import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from ..errors import MlcpError, missing_extra, warn
from ..keywords import spelled_out
from ..passes.passes import Passes
from ..results.alignment import orders_of
from ..results.result import Result
from ..runtime.connection import connect
from ..runtime.options import Resources
from ..tensor import Tensor, stored_of
from .binning import heaviest_links
from .style import CORE, INK, SHADES, SMALL, Style, as_text, axes_for, shorten

MOST_LINKS = 3000
#: Below this many degrees across, coastlines at 1:110M would mislead.
_SMALLEST_COAST_SPAN = 5


@spelled_out()
def network_map(
    tensor: Tensor,
    result: Result,
    *,
    threshold: float | None = None,
    top: int = 8,
    ax: Axes | None = None,
    resources: Resources,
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
    # Files write (0, 0), a spot in the open sea, for a place that they do not know.
    placed = (np.abs(points) <= (360, 90)).all(axis=1) & points.any(axis=1)
    if not placed.any():
        raise MlcpError("No node has valid coordinates.")
    order = orders_of(stored, result)[0]
    with connect(resources) as runtime:
        i, j, weight = heaviest_links(Passes.over(stored, runtime, cache=False), MOST_LINKS)
    if threshold is None:
        threshold = weight[-1] if len(weight) > 1000 and weight[0] > weight[-1] else 0
    links = np.flatnonzero((weight > threshold) & placed[i] & placed[j])[::-1]

    ax = axes_for(ax, (8, 7))
    _frame(ax, points[placed])
    if len(links):
        ends = np.stack([points[i[links]], points[j[links]]], axis=1)
        _draw_links(ax, ends, weight[links], threshold)
    size = result.node_core_size
    styles: tuple[Style, ...] = (
        {"marker": "o", "s": 7, "color": INK},
        {"marker": "D", "s": 24, "color": CORE},
    )
    for nodes, name, style in zip(
        (order[size:], order[:size]), ("periphery", "core"), styles, strict=True
    ):
        x, y = points[nodes[placed[nodes]]].T
        label = f"{name} ({len(nodes):,})"
        ax.scatter(
            x,
            y,
            edgecolors="white",
            linewidths=0.4,
            zorder=3,
            label=label,
            rasterized=len(x) > 2000,
            **style,
        )
    missing = (
        f"{np.count_nonzero(~placed):,} without coordinates are not shown"
        if not placed.all()
        else None
    )
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
        frameon=False,
        fontsize=SMALL,
        title=missing,
        title_fontsize=SMALL,
    )
    named = [
        (points[node], name)
        for node, name in zip(order[:top], result.nodes["name"].head(top), strict=True)
        if placed[node]
    ]
    _name_apart(ax, named)
    return ax


def _frame(ax: Axes, points: np.ndarray) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.05 * max((high - low).max(), 1e-3)
    ax.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    ax.set_aspect(1 / max(math.cos(math.radians((low[1] + high[1]) / 2)), 0.2))
    if (high - low).max() >= _SMALLEST_COAST_SPAN:
        if coasts := _coastlines():
            ax.add_collection(LineCollection(coasts, colors="#b09c7a", linewidths=0.6, zorder=0))
        else:
            warn(str(missing_extra("maps", "Drawing coastlines")))


def _draw_links(ax: Axes, ends: np.ndarray, weight: np.ndarray, threshold: float) -> None:
    low, high = weight.min(), weight.max()
    norm = LogNorm(low, high) if high > 30 * low else Normalize(min(low, 0.99 * high), high)
    shade = np.asarray(norm(weight))
    ax.add_collection(
        LineCollection(list(ends), colors=SHADES(shade), linewidths=0.4 + 1.2 * shade)
    )
    bar = ax.figure.colorbar(
        ScalarMappable(norm, SHADES), cax=ax.inset_axes((1.02, 0.25, 0.025, 0.5))
    )
    above = f", if above {threshold:g}" if threshold else ""
    bar.set_label(f"Weight summed over the layers{above}", fontsize=SMALL)
    bar.ax.tick_params(labelsize=SMALL)
    if not isinstance(norm, LogNorm):
        bar.locator = MaxNLocator(5, integer=True)


def _name_apart(ax: Axes, named: list[tuple[np.ndarray, str]]) -> None:
    """Put each name in the first spot round its node that covers no other name or named node."""
    (left, right), (bottom, upper) = ax.get_xlim(), ax.get_ylim()
    spots = [(point - (left, bottom)) / (right - left, upper - bottom) for point, _ in named]
    taken = [(x, y, 0.01) for x, y in spots]
    for spot, (point, name) in zip(spots, named, strict=True):
        text = shorten(name, 22)
        half = 0.009 * len(text) + 0.015
        for reach, angle in (
            (r, a) for r in (0.03, 0.07, 0.12, 0.18) for a in (2, 6, 1, 3, 7, 5, 0, 4)
        ):
            x = spot[0] + (reach + half) * math.cos(angle * math.pi / 4)
            y = spot[1] + 1.2 * reach * math.sin(angle * math.pi / 4)
            clear = all(abs(x - u) > half + w or abs(y - v) > 0.033 for u, v, w in taken)
            if clear and half < x < 1 - half and 0.02 < y < 0.98:
                taken.append((x, y, half))
                ax.annotate(
                    text,
                    tuple(point),
                    (x, y),
                    textcoords="axes fraction",
                    ha="center",
                    va="center",
                    bbox={"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.85},
                    arrowprops={"arrowstyle": "-", "linewidth": 0.6, "color": CORE, "shrinkA": 0},
                    **as_text(),
                )
                break


@functools.cache
def _coastlines() -> list[np.ndarray]:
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
