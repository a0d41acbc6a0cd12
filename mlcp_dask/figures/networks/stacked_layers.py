"""The leading layers as planes in perspective, with each node in the same place on all."""

from collections.abc import Iterator
from operator import add
from typing import Unpack

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Rectangle
from matplotlib.transforms import Affine2D

from mlcp_dask.errors import MlcpError
from mlcp_dask.figures.binning import hubs_of, weights_among
from mlcp_dask.figures.style import (
    INK,
    KEY,
    LABEL,
    LAYERS,
    PAGE,
    PERIPHERY,
    SMALL,
    Style,
    as_text,
    axes_for,
    is_narrow,
    letters_in,
    room,
    settle,
    short_names,
    tagged,
    two_lines,
)
from mlcp_dask.option_groups import spelled_out, whole_number
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import orders_of
from mlcp_dask.results.words.wording import called
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.tensor import Tensor, stored_of

from .choices import Chosen, layer_rows
from .network import DISC, draw_links, node_kinds
from .rings import drawn_rows, heaviest_first, heavy_links, ring_layout

SIZE = PAGE, 3.9
#: Of nodes times layers, whose square is held in memory.
_MOST_COPIES = 1500
#: More would hide the rest: links on a plane, edges between planes, and coupled nodes.
_MOST_LINKS, _MOST_BETWEEN, _MOST_COUPLED = 120, 24, 10
#: In inches: what the key and the note take, and the names beside planes that lie flat.
_MARGIN, _NAMES = 0.8, 1.0
#: In inches: the height of a flat plane beside which its name and its hub's can both wrap.
_FOUR_LINES = 0.55
_PLANES: dict[bool, Style] = {
    True: {"fc": "#e4eff8", "ec": LAYERS, "lw": 0.9},
    False: {"fc": "#f5f5f5", "ec": "#999999", "lw": 0.5},
}
_COUPLING: Style = {"color": INK, "linewidth": 0.6, "linestyle": (0, (1, 2))}
_BETWEEN: Style = {"color": "#008f68", "linestyle": (0, (5, 1.5))}
_IDLE: Style = {"s": 1.8, "c": "#8c8c8c", "linewidths": 0, "zorder": 2.5}
_HUB: Style = {"marker": "o", "mfc": "none", "mec": INK, "mew": 0.9, "linestyle": ""}


@spelled_out(Resources)
def stacked_layers(
    tensor: Tensor,
    result: Result,
    *,
    layers: Chosen | None = None,
    top: int | None = None,
    ax: Axes | None = None,
    **keywords: Unpack[ResourceKeywords],
) -> Axes:
    """Draw the leading layers as planes, on which the leading nodes lie in the same rings by rank.

    A mark grows with the node's strength in that layer, and the strongest is named as its hub.
    Planes stand side by side in wide axes, and else lie on top of each other. Of many edges it
    draws the heaviest, and says how many. Takes two passes over the store, and up to one more
    for each layer if there are more than 300,000 nodes.

    Parameters
    ----------
    layers
        How many leading layers to draw, or a list of ids or names. By default as many as fit.
    top
        How many nodes to draw, a quarter of them from the periphery if the core is larger. By
        default 80, or 50 in a narrow figure. The hubs are drawn in any case. All planes together
        hold at most 1,500 marks.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> stacked_layers(tensor, mlcp_dask.detect(tensor), layers=2).texts[0].get_text()
    '1. core 1'
    """
    stored = stored_of(tensor, "stacked_layers")
    node_order, layer_order = orders_of(stored, result)
    width, height = SIZE if ax is None else room(ax)
    upright = width > 1.3 * height
    if layers is None:
        layers = int(np.clip(width / 1.35 if upright else (height - _MARGIN) / 0.7, 2, 6))
    shown = layer_rows(layers, stored.layers, layer_order)
    usual = 50 if ax is not None and is_narrow(ax) else 80
    top = min(usual if top is None else whole_number("top", top, 1), result.n_nodes)
    if (top + len(shown)) * len(shown) > _MOST_COPIES:
        raise MlcpError(
            f"{top:,} nodes on {len(shown):,} layers cannot be told apart. Lower top or layers, so "
            f"that the planes hold at most {_MOST_COPIES:,} marks in all."
        )
    with connect(Resources.of(keywords)) as runtime:
        passes = Passes.over(stored, runtime, cache=False)
        is_hub = np.isin(node_order, hubs_of(passes, layer_order[shown]))
        rows, inside = drawn_rows(result, top, np.flatnonzero(is_hub))
        [(weights, strengths)] = weights_among(passes, node_order[rows], layer_order[shown, None])
    within = np.einsum("kikj->kij", weights)
    links = np.array([heavy_links(each, _MOST_LINKS) for each in within])
    points, border = ring_layout(links.sum(axis=0), inside)
    reach = max(np.hypot(*points.T).max(), border, 2) + 0.7

    ax = axes_for(ax, SIZE)
    planes = _planes(ax, len(shown), width - 0.1, max(height - _MARGIN, 1), upright)
    places = np.array([plane.transform(points / reach) for plane in planes])
    spacing = 72 * np.sqrt(np.linalg.det(planes[0].get_matrix())) / reach
    largest = float(np.clip(0.75 * spacing, 4, 7))
    is_core = result.layers["core"].to_numpy()[shown]
    kinds = list(node_kinds(result, rows, inside))
    for k, plane in enumerate(planes):
        on_plane: Style = {"transform": plane + ax.transData, "zorder": 0, "clip_on": False}
        ax.add_patch(Rectangle((-1, -1), 2, 2, **_PLANES[is_core[k]], **on_plane))
        if inside:
            ax.add_patch(Circle((0, 0), border / reach, **DISC | on_plane))
        draw_links(ax, places[k], links[k], 0.7)
        share = strengths[k] / (strengths[k].max() or 1)
        ax.scatter(*places[k, share == 0].T, **_IDLE)
        for own, _, mark in kinds:
            at = own[share[own] > 0]
            x, y = places[k, at].T
            ax.scatter(x, y, s=largest**2 * (0.1 + 0.9 * share[at]), zorder=3, **mark)
    hubs = {k: int(each.argmax()) for k, each in enumerate(strengths) if each.any()}
    ax.plot(*places[[*hubs], [*hubs.values()]].T, ms=1.45 * largest + 2, zorder=4, **_HUB)
    _name_planes(ax, planes, upright, result, shown, {k: rows[hub] for k, hub in hubs.items()})

    key: list[Artist] = [ax.scatter([], [], s=20, label=label, **mark) for _, label, mark in kinds]
    if not strengths.all():
        key.append(ax.scatter([], [], label="no link in this layer", **_IDLE))
    key.append(Line2D([], [], ms=7, label="the layer's hub", **_HUB))
    if cores := int(is_core.sum()):
        drawn_only = " drawn" * (cores < result.layer_core_size)
        label = _some("core layer", cores, result.layer_core_size, drawn_only)
        key.append(Patch(label=label, **_PLANES[True]))
    key += _draw_between(ax, places, weights, [*hubs.values()])
    style: Style = KEY | {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    if width < 4:
        style |= {"fontsize": 6.5, "columnspacing": 0.6}
    ax.legend(handles=key, ncols=2 if width < 6 else len(key) if len(key) < 6 else 4, **style)
    drawn, there = np.count_nonzero(links) // 2, np.count_nonzero(within) // 2
    of_layers = f"{len(shown):,} of {result.n_layers:,}" if len(shown) < result.n_layers else "All"
    of_links = f"{drawn:,} heavy links of {there:,}" if drawn < there else "all links"
    ax.set_xlabel(
        f"{of_layers} layers, with {of_links} among these nodes", fontsize=style["fontsize"]
    )
    settle(ax)
    return ax


def _some(label: str, drawn: int, there: int, unit: str = "") -> str:
    return f"{label} ({f'{drawn:,} of ' if drawn < there else ''}{there:,}{unit})"


def _planes(ax: Axes, count: int, width: float, height: float, upright: bool) -> list[Affine2D]:
    """Lay out the axes in inches, and return what takes the square from -1 to 1 to each plane."""
    if upright:
        pitch = min(width / count, 0.7 * height)
        across, half = 0.45 * pitch, min((height - 0.39) / 2, 1.3 * pitch)
        shape, step = (across, 0.22 * half, 0.0, 0.78 * half), (pitch, 0.0)
        box = -pitch / 2, (count - 0.5) * pitch, -half - 0.15, half + 0.24
    else:
        half = max(width - _NAMES, 1) / 2
        pitch = min(height / count, 1.1 * half)
        shape, step = (0.8 * half, 0.0, 0.2 * half, 0.45 * pitch), (0.0, -pitch)
        box = -half - _NAMES, half, (0.5 - count) * pitch, pitch / 2
    ax.set(xlim=box[:2], ylim=box[2:], aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return [Affine2D.from_values(*shape, k * step[0], k * step[1]) for k in range(count)]


def _name_planes(
    ax: Axes,
    planes: list[Affine2D],
    upright: bool,
    result: Result,
    shown: np.ndarray,
    hubs: dict[int, int],
) -> None:
    letters = letters_in(2 * planes[0].get_matrix()[0, 0] if upright else _NAMES + 0.05)
    layers = result.layers.iloc[shown]

    def fitted(starts: list[str], names: list[str], width: int) -> list[str]:
        if not upright and np.ptp(ax.get_ylim()) < _FOUR_LINES * len(planes):
            names = short_names(names, width - max(map(len, starts), default=0))
        return two_lines(map(add, starts, names), width)

    names = [called("layer", name) for name in layers["name"]]
    titles = fitted([f"{rank}. " for rank in layers["rank"]], names, max(9, int(0.8 * letters) + 1))
    names = [tagged(name) for name in result.nodes["name"].iloc[[*hubs.values()]]]
    notes = fitted(["hub: "] * len(hubs), names, max(9, letters + 2))
    if upright:
        low, high = ax.get_ylim()
        below, above = (any("\n" in text for text in texts) for texts in (notes, titles))
        ax.set_ylim(low - 0.11 * below, high + 0.14 * above)
    note_of = dict(zip(hubs, notes, strict=True))
    for k, (title, is_core) in enumerate(zip(titles, layers["core"], strict=True)):
        x, y = planes[k].transform((0, 0))
        gap = planes[k].transform((1, 1))[1] + 0.04 if upright else 0.02
        at: Style = {"x": x if upright else ax.get_xlim()[0], "ha": "center" if upright else "left"}
        style: Style = {"color": LAYERS, "weight": "bold"} if is_core else {"color": PERIPHERY}
        ax.text(
            y=y + gap, s=title, va="bottom", **at, **style, **as_text(LABEL if upright else SMALL)
        )
        if k in note_of:
            ax.text(y=y - gap, s=note_of[k], va="top", color=INK, **at, **as_text(6.5))


def _draw_between(
    ax: Axes, places: np.ndarray, weights: np.ndarray, hubs: list[int]
) -> Iterator[Artist]:
    """Draw some couplings and the heaviest other edges between planes, and yield their keys."""
    count, size = places.shape[:2]
    coupled = np.triu(np.einsum("kili->ikl", weights), 1) > 0
    if len(nodes := np.flatnonzero(coupled.any(axis=(1, 2)))):
        first = nodes[np.argsort(~np.isin(nodes, hubs), kind="stable")][:_MOST_COUPLED]
        # A line to the next coupled copy will do, as those to later ones would lie on top of it.
        i, k = np.nonzero(coupled[first].any(axis=2))
        i, l = first[i], coupled[first[i], k].argmax(axis=1)
        ends = np.stack([places[k, i], places[l, i]], axis=1)
        ax.add_collection(LineCollection(list(ends), zorder=2.6, **_COUPLING))
        yield Line2D([], [], label=_some("coupling", len(first), len(nodes), " nodes"), **_COUPLING)
    apart = ~np.eye(count, dtype=bool)[:, None, :, None] & ~np.eye(size, dtype=bool)[:, None]
    edges = heaviest_first(weights := (weights * apart).reshape(count * size, -1))
    if len(edges):
        # Each pair of planes gets its share, or only the heaviest pair would seem to be joined.
        pair = edges // size @ (count, 1)
        share = max(1, _MOST_BETWEEN // len(pairs := np.unique(pair)))
        kept = np.concatenate([edges[pair == each][:share] for each in pairs])
        widths = 0.25 + 0.75 * np.sqrt(weights[*kept.T] / weights.max())
        ends = places.reshape(-1, 2)[kept]
        ax.add_collection(LineCollection(list(ends), zorder=2.6, linewidths=widths, **_BETWEEN))
        yield Line2D([], [], lw=0.8, label=_some("inter-layer", len(kept), len(edges)), **_BETWEEN)
