"""The supra-adjacency matrix, before and after the two-level permutation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Unpack, get_args

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mlcp_dask.errors import MlcpError
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.option_groups import spelled_out, whole_number
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import drawn_orders
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from .binning import Grid, mean_weights
from .images import show_matrix
from .style import (
    CUT,
    HALO,
    KEY,
    LABEL,
    LAYERS,
    SHADES,
    SMALL,
    Style,
    as_text,
    axes_for,
    in_range,
    letters_in,
    log_shades,
    order_title,
    room,
    scale_beside,
    settle,
    short_names,
)

ViewName = Literal["original", "permuted", "zoom"]
VIEWS: tuple[ViewName, ...] = get_args(ViewName)
_MOST_BLOCKS_WITH_NODE_LINES = 10
_MOST_LAYER_PIXELS = 100


@dataclass(frozen=True)
class View:
    kind: str
    image: np.ndarray
    layer_names: pa.Array  #: of the blocks shown, in order
    binned: bool


@spelled_out(Resources)
def supra_adjacency(
    tensor: Tensor,
    result: Result,
    *,
    views: ViewName | Sequence[ViewName] = VIEWS,
    ax: Axes | np.ndarray | None = None,
    zoom: int | None = None,
    pixels: int | None = None,
    **keywords: Unpack[ResourceKeywords],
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
    with connect(Resources.of(keywords)):
        binned = bin_views(stored_of(tensor, "supra_adjacency"), result, kinds, zoom, pixels)
    if ax is None:
        from matplotlib import pyplot

        size = 3.6 * len(kinds) + 1, 4.2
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
    node_order, layer_order = drawn_orders(tensor, result)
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
    images, unit = in_range([view.image for view in views])
    norm = log_shades(images)
    for ax, view, image in zip(map(axes_for, axes), views, images, strict=True):
        count = len(view.layer_names)
        shown = show_matrix(
            ax,
            np.ma.masked_equal(image, 0),
            cmap=SHADES,
            norm=norm,
            extent=(0, count, count, 0),
            interpolation_stage="data",  # the same pixels, without four floats for each
        )
        _label_blocks(ax, view, result)
        if count > _MOST_LAYER_PIXELS and np.count_nonzero(view.image) == np.count_nonzero(
            view.image.diagonal()
        ):
            note = "No edges off\nthe diagonal"
            ax.text(0.96, 0.75, note, transform=ax.transAxes, ha="right", fontsize=SMALL)
        if view.kind != "original":
            _mark_cores(ax, count, result)
    if len(values) and values.min() == values.max() and not any(view.binned for view in views):
        for ax in axes:  # one shade needs no scale
            ax.set_xlabel(f"{ax.get_xlabel()}\nBlack: an edge of weight {values[0]:.6g}")
    else:
        label = "Mean weight" if any(view.binned for view in views) else "Weight"
        scale_beside(axes[-1], shown, label + unit)
    settle(axes[-1])


def _label_blocks(ax: Axes, view: View, result: Result) -> None:
    count = len(view.layer_names)
    titles = {"original": "Original order", "permuted": order_title(result)}
    ax.set_title(titles.get(view.kind, f"Leading {count} × {count} blocks"), fontsize=LABEL, pad=13)
    if result.n_layers == 1:
        ax.set(xticks=[], yticks=[], xlabel="Target node", ylabel="Source node")
        return
    inches = min(room(ax))
    step = math.ceil(count / max(4, 9 * (0.8 * inches - 0.8)))
    at = np.arange(0, count, step)
    names = short_names(view.layer_names.take(at).to_pylist(), letters_in(0.21 * inches))
    flat = len(at) * (max(map(len, names)) + 1) < letters_in(0.8 * inches - 0.8)
    ax.set_xticks(at + 0.5, names, rotation=0 if flat else 90, **as_text())
    ax.set_yticks(at + 0.5, names, **as_text())
    some = f" (1 in {step} named)" if step > 1 else ""
    ax.set(xlabel=f"Target layer{some}", ylabel="Source layer")
    if count <= 50:
        for draw in (ax.hlines, ax.vlines):
            draw(
                np.arange(1, count), 0, count, color="#999999", linewidth=0.6 if count < 12 else 0.2
            )


def _mark_cores(ax: Axes, count: int, result: Result) -> None:
    """Outline the periphery: of the blocks, and within each block where blocks are large."""
    key = []
    share = result.node_core_size / result.n_nodes
    if count <= _MOST_BLOCKS_WITH_NODE_LINES and 0 < share < 1:
        for k, l in np.ndindex(count, count):
            ax.plot(
                [l + share, l + share, l + 1],
                [k + 1, k + share, k + share],
                path_effects=HALO,
                **CUT,
            )
        key.append(Line2D([], [], label=f"node core: {result.node_core_size:,}", **CUT))
    if (size := result.layer_core_size) < count:
        style: Style = {"color": LAYERS, "linewidth": 1.2}
        ax.plot([size, size, count], [count, size, size], path_effects=HALO, **style)
        key.append(Line2D([], [], label=f"layer core: {size:,}", **style))
    ax.set(xlim=(0, count), ylim=(count, 0))
    if key:
        ax.legend(handles=key, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), **KEY)
