"""The leading nodes as a network, in rings by rank, with the core in the middle."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Unpack

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Circle

from mlcp_dask.figures.binning import weights_among
from mlcp_dask.figures.labels.point_names import (
    Names,
    list_below,
    list_beside,
    marked,
    name_points,
    shape_below,
)
from mlcp_dask.figures.style import (
    COLUMN,
    CORE,
    CORE_MARK,
    CORE_SHADE,
    INK,
    KEY,
    PERIPHERY_MARK,
    SMALL,
    Style,
    as_text,
    axes_for,
    is_narrow,
    room,
    settle,
    short_names,
    shorten,
)
from mlcp_dask.option_groups import spelled_out, whole_number
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Result, sides_of
from mlcp_dask.results.row_order import orders_of
from mlcp_dask.results.words.wording import called
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.tensor import Tensor, stored_of

from .choices import Chosen, layer_rows, named_rows
from .node_colours import attribute_of, colours_of
from .rings import drawn_rows, heavy_links, ring_layout

DISC: Style = {"fc": CORE_SHADE, "ec": CORE, "lw": 0.7, "ls": "--", "zorder": 0}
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
    labels: Chosen | None = None,
    color: str | None = None,
    layers: Chosen | None = None,
    ax: Axes | None = None,
    **keywords: Unpack[ResourceKeywords],
) -> Axes:
    """Draw the leading nodes in rings by rank, with the core in the middle and some named.

    It needs no coordinates. Links are summed over all layer pairs and both directions. Of many, it
    draws the 800 heaviest and each node's heaviest. Takes one pass over the store.

    Parameters
    ----------
    top
        How many nodes to draw, at most 500. By default three times the core, but 100 to 300. A
        quarter of the places go to the periphery, however large the core.
    labels
        How many leading nodes to name, or a list of ids or names, which are drawn whatever their
        rank. By default ten, and 0 names none.
    color
        A column of ``result.nodes`` or ``tensor.nodes``. Text and up to seven whole numbers get a
        key, and other numbers a scale. Diamonds still mark the core.
    layers
        Draw only the edges among so many leading layers, or among a list of ids or names. The
        nodes keep their places, so that drawings can be compared.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> [text.get_text() for text in network(tensor, mlcp_dask.detect(tensor)).get_legend().texts]
    ['core (5)', 'periphery (20)']
    """
    stored = stored_of(tensor, "network")
    node_order, layer_order = orders_of(stored, result)
    if isinstance(labels, Iterable):
        wanted = np.flatnonzero(named_rows("labels", "node", labels, stored.nodes)[node_order])
        rows, inside = drawn_rows(result, top, wanted)
    else:
        rows, inside = drawn_rows(result, top)
        usual = _FEW if len(rows) <= _FEW else _NAMED
        wanted = rows[: usual if labels is None else whole_number("labels", labels, 0)]
    nodes, named = result.nodes.iloc[rows], np.flatnonzero(np.isin(rows, wanted))
    values = (
        None if color is None else attribute_of(color, nodes, stored.nodes.take(node_order[rows]))
    )
    shown = None if layers is None else layer_rows(layers, stored.layers, layer_order)
    stacks = [[layer_order]] + ([] if shown is None else [[layer_order[shown]]])
    with connect(Resources.of(keywords)) as runtime:
        sums = weights_among(Passes.over(stored, runtime, cache=False), node_order[rows], *stacks)
    whole, weights = (sums[at][0][0, :, 0] for at in (0, -1))
    points, border = ring_layout(heavy_links(whole), inside)

    ax = axes_for(ax, size_for(len(rows)))
    reach = max(np.hypot(*points.T).max(), border) + 0.6
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    if inside:
        ax.add_patch(Circle((0, 0), border, **DISC))
    draw_links(ax, points, links := heavy_links(weights))
    width, height = room(ax)
    names = dict(zip(nodes["rank"].iloc[named], nodes["name"].iloc[named], strict=True))
    below = 0.14 * max(5, shape_below(ax, names)[0]) if is_narrow(ax) else 0
    spacing = 72 * min(width, height - 0.4 - below) / (2 * reach)
    faces, groups = to_rgba_array(np.where(nodes["core"], CORE, "white")), list[Artist]()
    if values is not None:
        faces, groups = colours_of(ax, values)
    area, kinds = np.clip(0.42 * spacing, 2.5, 7) ** 2, list(node_kinds(result, rows, inside))
    for own, _, mark in kinds:
        # Above the circle of a named node, which would hide the shape.
        x, y = points[own].T
        ax.scatter(x, y, s=area, zorder=4.1, **mark | {"facecolors": faces[own]})
    plain: Style = {} if color is None else {"facecolors": "white"}
    key = [ax.scatter([], [], s=25, label=label, **mark | plain) for _, label, mark in kinds]
    _key(ax, key, groups, color)
    _note(ax, links, weights, None if shown is None else sides_of(result)[1].names(shown))

    if len(rows) <= _FEW or isinstance(labels, Iterable):
        name_points(ax, points[named], names, points, points[named])
    elif names:
        keyed: Names = names
        if spacing > 8.5:  # or the numbers would cover each other
            for at, sign in zip(named, keyed := marked(names), strict=True):
                _number(ax, points[at], str(sign), bool(at < inside), faces[at])
        (list_beside if color is None else list_below)(ax, keyed)
    settle(ax)
    return ax


def node_kinds(
    result: Result, rows: np.ndarray, inside: int
) -> Iterator[tuple[np.ndarray, str, Style]]:
    """Yield the places among ``rows``, the label and the mark of the core and of the periphery."""
    size, order = result.node_core_size, sides_of(result)[0].core_first
    for name, own, group, mark in (
        ("core", np.arange(inside), order[:size], _CORE_MARK),
        (
            "periphery" if size else "nodes",
            np.arange(inside, len(rows)),
            order[size:],
            PERIPHERY_MARK,
        ),
    ):
        if len(own):
            first = "first " if rows[own[-1]] == group[len(own) - 1] else ""
            some = f"{first}{len(own):,} of " if len(own) < len(group) else ""
            yield own, f"{name} ({some}{len(group):,})", mark


def size_for(nodes: int) -> tuple[float, float]:
    """Return the inches that suit a drawing of so many nodes."""
    return (COLUMN, COLUMN) if nodes <= _FEW else (6.4, 4.8)


def draw_links(ax: Axes, points: np.ndarray, links: np.ndarray, width: float = 1) -> None:
    """Draw links the darker the heavier they are, and the paler the more there are."""
    i, j = np.nonzero(np.triu(links))
    if len(i):
        heavy = np.sqrt(links[i, j] / links.max())
        faint = np.clip(6 / np.sqrt(heavy.sum()), 0.15, 0.9) * (0.3 + 0.7 * heavy)
        faint = faint.clip(min=0.25)  # or a node would seem to have none
        ends = list(np.stack([points[i], points[j]], axis=1))
        ax.add_collection(
            LineCollection(ends, colors="#707070", alpha=faint, linewidths=width * (0.25 + heavy))
        )


def _key(ax: Axes, shapes: Sequence[Artist], groups: list[Artist], color: str | None) -> None:
    if groups:  # in a legend of their own, which the next would replace
        beside: Style = KEY | {
            "loc": "center left",
            "bbox_to_anchor": (1, 0.5),
            "handlelength": 0.8,
        }
        legend = ax.legend(handles=groups, title=shorten(color, 16), alignment="left", **beside)
        for text in (legend.get_title(), *legend.texts):
            text.update(as_text())
        ax.add_artist(legend).set_clip_on(False)
    ax.legend(handles=shapes, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), **KEY)


def _note(ax: Axes, links: np.ndarray, weights: np.ndarray, layers: list[str] | None) -> None:
    drawn, there = np.count_nonzero(links) // 2, np.count_nonzero(weights) // 2
    note = f"{drawn:,} heavy links of {there:,}" if drawn < there else "Links" if layers else ""
    if layers and len(layers) > 2:
        note += f" in {len(layers):,} layers"
    elif layers:
        names = short_names((called("layer", name) for name in layers), 32 // len(layers))
        note += f" in {' and '.join(names)}"
    ax.set_xlabel(note, **as_text(SMALL))


def _number(ax: Axes, point: np.ndarray, key: str, is_core: bool, face: np.ndarray) -> None:
    mark: Style = (_CORE_MARK if is_core else PERIPHERY_MARK) | {"facecolors": [face]}
    ax.scatter(point[0], point[1], s=(45 if is_core else 60) + 30 * len(key), zorder=4.2, **mark)
    ink = "white" if face[:3] @ (0.3, 0.6, 0.1) < 0.55 else INK
    style: Style = {"ha": "center", "va": "center_baseline", "weight": "bold", "zorder": 5}
    ax.text(point[0], point[1], key, color=ink, **style, **as_text(6))
