"""The leading layers' own matrices, beside the aggregated one."""

import math
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.option_groups import spelled_out, whole_number
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import drawn_orders
from mlcp_dask.results.words.wording import called
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.tensor import Tensor, stored_of

from .binning import node_matrices
from .images import show_matrix
from .style import (
    CUT,
    DEEP_SHADES,
    HALO,
    KEY,
    PAGE,
    as_text,
    axes_for,
    in_range,
    is_narrow,
    labelled_scale,
    letters_in,
    log_shades,
    order_title,
    room,
    short_names,
)

#: A smaller core could not be seen, so it is enlarged to this share of a side.
_LEAST_CORE = 0.08
#: Left, top and side, in units of a layer's side.
_Tile = tuple[float, float, float]


@spelled_out(Resources)
def layer_matrices(
    tensor: Tensor,
    result: Result,
    *,
    top: int | None = None,
    pixels: int = 80,
    ax: Axes | None = None,
    **keywords: Unpack[ResourceKeywords],
) -> Axes:
    """Draw the aggregated matrix and those of the leading layers, with the core first.

    A core shows as a dark L along the top and the left. Takes one pass over the store.

    Parameters
    ----------
    top
        How many layers to draw. By default 6, or 5 in a narrow figure.
    pixels
        The most along a matrix's side. With more nodes than that, a pixel shows a mean.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> [text.get_text() for text in layer_matrices(tensor, mlcp_dask.detect(tensor)).texts[:2]]
    ['All 4 layers', '1. core 1']
    """
    stored = stored_of(tensor, "layer_matrices")
    node_order, layer_order = drawn_orders(stored, result)
    narrow = ax is not None and is_narrow(ax)
    top = (5 if narrow else 6) if top is None else whole_number("top", top, 0)
    layers = layer_order[: top if len(layer_order) > 1 else 0]
    n, size = result.n_nodes, result.node_core_size
    drawn = max(size, int((result.nodes["coreness"] > 0).sum()))  # without isolated nodes
    rank_pixel, repeats = _pixels(drawn, size or drawn, whole_number("pixels", pixels, 2))
    rank_pixel = np.r_[rank_pixel, np.full(n - drawn, -1)]
    with connect(Resources.of(keywords)) as runtime:
        passes = Passes.over(stored, runtime, cache=False)
        images = node_matrices(passes, rank_pixel[ranks_of(node_order)], layers.tolist())

    ax = axes_for(ax, (PAGE, grid_height(len(layers))))
    tiles, inches = _tiles(len(layers), *room(ax))
    names = short_names(result.layers["name"].head(len(layers)), letters_in(inches) - 3)
    whole = f"All {result.n_layers:,} layers" if result.n_layers > 1 else order_title(result)
    if (excess := _excess(images)) > 1:
        images[0] /= excess
        whole += f" ÷ {excess:,}"
    names = [called("layer", name) for name in names]
    titles = [whole, *(f"{rank}. {name}" for rank, name in enumerate(names, 1))]
    share = repeats[: rank_pixel[size - 1] + 1].sum() / repeats.sum() if size else 0
    scaled, unit = in_range([*images])
    norm = log_shades(scaled)
    for image, tile, title in zip(scaled, tiles, titles, strict=True):
        shown = _draw_tile(ax, image.repeat(repeats, 0).repeat(repeats, 1), tile, share, norm)
        place = (tile[0], tile[1]), (0, 2.5)
        ax.annotate(title, *place, textcoords="offset points", annotation_clip=False, **as_text())
    right, bottom = (max(tile[at] + tile[2] for tile in tiles) for at in (0, 1))
    ax.set(xlim=(0, right), ylim=(bottom, 0))
    ax.set_axis_off()

    label = f"core: {size:,} of {n:,}" if size else "no core"
    if size and (enlarged := share * drawn / size) > 1.25:
        label += f"\ndrawn {enlarged:,.{int(enlarged < 10)}f}× as wide"
    if drawn < n:
        label += f"\n{n - drawn:,} of coreness 0 left out"
    key = Line2D([], [], label=label, visible=size > 0, **CUT)
    ax.legend(handles=[key], loc="upper left", bbox_to_anchor=(0, 0), **KEY)
    strip = 0.6 * right, bottom + 0.07 / inches, 0.38 * right, 0.06 / inches
    scale = ax.inset_axes(strip, transform=ax.transData)
    bar = ax.figure.colorbar(shown, cax=scale, orientation="horizontal")
    labelled_scale(bar, ("Mean weight" if len(repeats) < drawn else "Weight") + unit)
    return ax


def grid_height(layers: int) -> float:
    """Return the inches that suit so many layers at the width of a page."""
    tiles, inches = _tiles(layers, PAGE, 3.4 if layers <= 6 else 9)
    return max(top + side for _, top, side in tiles) * inches + 0.7


def _excess(images: np.ndarray) -> int:
    """Return the power of ten that brings the sum near the layers, on whose scale it is black."""
    whole, layers = (each[each > 0] for each in (images[0], images[1:]))
    ratio = np.median(whole) / np.median(layers) if len(layers) else 1
    return int(10 ** max(0, math.floor(math.log10(ratio / 3))))


def _pixels(n: int, size: int, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each rank's pixel, none shared by core and periphery, and how wide each is drawn."""
    side = min(n, most)
    share = size / n if size / n >= _LEAST_CORE else 2 * _LEAST_CORE
    wide = min(max(round(side * share), 1), side - (size < n))
    inner, outer = min(size, wide), min(n - size, side - wide)
    pixel = np.r_[
        np.arange(size) * inner // size, inner + np.arange(n - size) * outer // max(n - size, 1)
    ]
    return pixel, np.r_[np.full(inner, wide // inner), np.ones(outer, int)]


def _tiles(layers: int, width: float, height: float) -> tuple[list[_Tile], float]:
    """Lay out the aggregate and the layers as large as fits. Returns a layer's inches too."""
    span, gap, title = 2 if layers > 3 else 1, 0.07, 0.19  # the aggregate takes span × span cells
    cells = layers + span**2

    def side(columns: int) -> float:
        rows = max(math.ceil(cells / columns), span)
        return max(0.1, min((width - 0.1) / columns - gap, (height - 0.5) / rows - title))

    columns = max(range(span, cells + 1), key=side)
    inches = side(columns)
    across, down = 1 + gap / inches, 1 + title / inches
    shift = (span - 1) * (down - across)  # the aggregate is square, so wider than its two columns
    free = (divmod(cell, columns) for cell in range(cells + columns))
    places = [(row, column) for row, column in free if max(row, column) >= span][:layers]
    pitch = across + shift
    small = [
        (column * pitch if column < span else column * across + shift, row * down, 1.0)
        for row, column in places
    ]
    return [(0, 0, 1 + (span - 1) * down), *small], inches


def _draw_tile(ax: Axes, image: np.ndarray, tile: _Tile, share: float, norm: LogNorm) -> AxesImage:
    left, top, side = tile
    right, bottom, x, y = left + side, top + side, left + share * side, top + share * side
    ax.add_patch(Rectangle((left, top), side, side, fill=False, lw=0.5, ec="#777", clip_on=False))
    if 0 < share < 1:
        ax.plot([x, x, np.nan, left, right], [top, bottom, np.nan, y, y], path_effects=HALO, **CUT)
    cells = np.ma.masked_equal(image, 0)
    return show_matrix(ax, cells, cmap=DEEP_SHADES, norm=norm, extent=(left, right, bottom, top))
