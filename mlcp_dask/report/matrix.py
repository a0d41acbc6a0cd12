"""The supra-adjacency matrix, before and after the two-level permutation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, StrMethodFormatter

from ..errors import MlcpError
from ..keywords import spelled_out, whole_number
from ..method.ranking import ranks_of
from ..passes.passes import Passes
from ..results.alignment import orders_of
from ..results.result import Result
from ..runtime.connection import connect
from ..runtime.options import Resources
from ..store.stored import StoredTensor
from ..tensor import Tensor, stored_of
from .binning import Grid, mean_weights
from .style import CORE, LAYERS, SHADES, SMALL, Style, as_text, shorten

VIEWS = ("original", "permuted", "zoom")
_MOST_BLOCKS_WITH_NODE_LINES = 10
_MOST_LAYER_PIXELS = 100
_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white")]


@dataclass(frozen=True)
class View:
    kind: str
    image: np.ndarray
    layer_names: pa.Array  #: of the blocks shown, in order
    binned: bool


@spelled_out()
def supra_adjacency(
    tensor: Tensor,
    result: Result,
    *,
    views: str | Sequence[str] = VIEWS,
    ax: Axes | np.ndarray | None = None,
    zoom: int | None = None,
    pixels: int | None = None,
    resources: Resources,
) -> Axes | np.ndarray:
    """Draw the supra-adjacency matrix, binned to pixels in one pass over the store.

    ``views`` are some of ``"original"``, ``"permuted"`` and ``"zoom"``, and ``ax`` has one axes for
    each; a single view takes and returns a single axes. The zoom shows the leading ``zoom`` layers.
    ``pixels`` is the most along a side, by default fewer for a sparser network.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> supra_adjacency(tensor, mlcp_dask.detect(tensor), views="permuted").get_title()
    'Ordered by coreness'
    """
    kinds = [views] if isinstance(views, str) else list(views)
    if not kinds or set(kinds) - set(VIEWS) or (ax is not None and len(_each(ax)) != len(kinds)):
        raise MlcpError(f"views must be among {VIEWS}, with one axes for each.")
    with connect(resources):
        binned = bin_views(stored_of(tensor, "supra_adjacency"), result, kinds, zoom, pixels)
    if ax is None:
        from matplotlib import pyplot

        size = 5.2 * len(kinds) + 1, 5.6
        ax = pyplot.subplots(1, len(kinds), figsize=size, layout="constrained")[1]
    draw_views(_each(ax), binned, result)
    return ax


def _each(ax: Axes | np.ndarray) -> list[Axes]:
    return [ax] if isinstance(ax, Axes) else list(np.ravel(ax))


def bin_views(
    tensor: StoredTensor,
    result: Result,
    kinds: Sequence[str],
    zoom: int | None = None,
    pixels: int | None = None,
) -> list[View]:
    node_order, layer_order = orders_of(tensor, result)
    n, n_layers = tensor.n_nodes, tensor.n_layers
    # With too many pixels, a sparse matrix is specks that nobody can see.
    most = (
        int(np.clip(1.4 * math.sqrt(tensor.manifest.n_entries), 160, 480))
        if pixels is None
        else pixels
    )
    if pixels is None and n_layers > _MOST_LAYER_PIXELS:  # or a multiplex is one hair of a line
        whole = math.ceil(n_layers / math.ceil(n_layers / _MOST_LAYER_PIXELS))
    else:
        whole = most
    zoom = min(max(result.layer_core_size + 1, 3), 5) if zoom is None else zoom
    most, zoom = whole_number("pixels", most, 1), min(whole_number("zoom", zoom, 1), n_layers)
    original, permuted = (np.arange(n), np.arange(n_layers)), (node_order, layer_order)
    layouts = {
        "original": (*original, n_layers, whole),
        "permuted": (*permuted, n_layers, whole),
        "zoom": (*permuted, zoom, most),
    }
    chosen = [layouts[kind] for kind in kinds]
    grids = [Grid.of(ranks_of(nodes), ranks_of(layers), *size) for nodes, layers, *size in chosen]
    with connect() as runtime:
        images = mean_weights(Passes.over(tensor, runtime, cache=False), grids)
        runtime.tidy()
    names = tensor.layers.display_names()
    return [
        View(kind, image, names.take(layers[:shown]), len(image) < n * shown)
        for kind, image, (_, layers, shown, _) in zip(kinds, images, chosen, strict=True)
    ]


def draw_views(axes: Sequence[Axes], views: Sequence[View], result: Result) -> None:
    """Draw views with one scale of shades, and one key."""
    values = np.concatenate([view.image[view.image > 0] for view in views])
    low, high = np.quantile(values, [0.02, 0.999]) if len(values) else (1.0, 1.0)
    norm = LogNorm(min(low, high / 10), high)
    for ax, view in zip(axes, views, strict=True):
        count = len(view.layer_names)
        shown = ax.imshow(
            np.ma.masked_equal(view.image, 0),
            cmap=SHADES,
            norm=norm,
            extent=(0, count, count, 0),
            interpolation="none",
        )
        _label_blocks(ax, view, result)
        if count > _MOST_LAYER_PIXELS and np.count_nonzero(view.image) == np.count_nonzero(
            view.image.diagonal()
        ):
            note = "Off the diagonal there are no edges"
            ax.text(0.96, 0.7, note, transform=ax.transAxes, ha="right", fontsize=SMALL - 1)
        if view.kind != "original":
            _mark_cores(ax, count, result)
    if len(values) and values.min() == values.max() and not any(view.binned for view in views):
        for ax in axes:  # one shade needs no scale
            ax.set_xlabel(f"{ax.get_xlabel()}\nBlack: an edge of weight {high:.6g}")
        return
    what = "Mean weight of the cells in a pixel" if any(v.binned for v in views) else "Weight"
    bar = axes[-1].figure.colorbar(shown, cax=axes[-1].inset_axes((1.03, 0, 0.035, 1)))
    bar.set_label(f"{what} (white: no edge)", fontsize=SMALL)
    if high < 100 * low:
        bar.locator, bar.formatter = LogLocator(subs=(1, 2, 5)), StrMethodFormatter("{x:g}")
    bar.ax.tick_params(labelsize=SMALL)
    bar.ax.yaxis.set_minor_formatter("")


def _label_blocks(ax: Axes, view: View, result: Result) -> None:
    count = len(view.layer_names)
    titles = {"original": "Original order", "permuted": "Ordered by coreness"}
    ax.set_title(titles.get(view.kind, f"Leading {count} × {count} blocks"), fontsize=11, pad=20)
    inches = min(ax.bbox.width, ax.bbox.height) / ax.figure.dpi
    step = math.ceil(count / max(4, 11 * inches))
    at = np.arange(0, count, step)
    names = [shorten(name, 22) for name in view.layer_names.take(at).to_pylist()]
    text = as_text(SMALL if len(at) < 7 * inches else 5.5)
    flat = len(at) * (max(map(len, names)) + 2) < 15 * inches
    ax.set_xticks(at + 0.5, names, rotation=0 if flat else 90, **text)
    ax.set_yticks(at + 0.5, names, **text)
    ax.tick_params(length=2, pad=2)
    some = f"; one in {step} is named" if step > 1 else ""
    ax.set_xlabel(f"Target layer, {result.n_nodes:,} nodes in each{some}", fontsize=SMALL + 1)
    ax.set_ylabel("Source layer", fontsize=SMALL + 1)
    if count <= 50:
        for draw in (ax.hlines, ax.vlines):
            draw(
                np.arange(1, count), 0, count, color="#999999", linewidth=0.6 if count < 12 else 0.2
            )


def _mark_cores(ax: Axes, count: int, result: Result) -> None:
    """Outline the periphery: of the blocks, and within each block where blocks are large."""
    key = []
    share = result.node_core_size / result.n_nodes
    if count <= _MOST_BLOCKS_WITH_NODE_LINES and share < 1:
        style: Style = {"color": CORE, "linewidth": 1.1, "linestyle": (0, (4, 1.5))}
        for k, l in np.ndindex(count, count):
            ax.plot(
                [l + share, l + share, l + 1],
                [k + 1, k + share, k + share],
                path_effects=_HALO,
                **style,
            )
        key.append(Line2D([], [], label=f"node core: {result.node_core_size:,}", **style))
    if (size := result.layer_core_size) < count:
        style = {"color": LAYERS, "linewidth": 1.5}
        ax.plot([size, size, count], [count, size, size], path_effects=_HALO, **style)
        key.append(Line2D([], [], label=f"layer core: {size:,}", **style))
    ax.set(xlim=(0, count), ylim=(count, 0))
    if key:
        place: Style = {
            "loc": "lower center",
            "bbox_to_anchor": (0.5, 1),
            "borderaxespad": 0,
        }
        ax.legend(handles=key, ncols=2, frameon=False, fontsize=SMALL, **place)
