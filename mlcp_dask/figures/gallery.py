"""The figures that suit a result, for the report and for files."""

import gc
import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.files import storage
from mlcp_dask.files.locks import locked
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.folder import FIGURE_FORMATS
from mlcp_dask.results.result import Result, sides_of
from mlcp_dask.results.row_order import require_same_network
from mlcp_dask.results.series import Series, followed
from mlcp_dask.results.side import SideName
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import MB, release_freed_memory, release_idle_code
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from . import certainty, curves, explanation, rank_changes, supra_adjacency
from .binning import share_across
from .captions import CAPTIONS
from .layer_matrices import grid_height, layer_matrices
from .membership_chart import chart_size, members_over_time
from .networks import stacked_layers
from .networks.network import network, size_for
from .networks.network_map import network_map
from .style import COLUMN, PAGE, axes_for

_DPI = 300
#: Ample for saving any one figure.
_CANVAS_BYTES = 100 * MB
#: A bump chart with more lines cannot be followed, so the report goes without.
_MOST_LINES = 20
#: With a smaller share of its edges between layers, a supra-adjacency matrix is all but empty.
_LEAST_ACROSS = 0.05
_NO_FONT = "The figures' fonts lack some letters. Install one that has them, such as Noto Sans CJK."


@dataclass(frozen=True)
class NamedFigure:
    name: str  #: of its file, and of its caption
    figure: Figure
    in_report: bool = True
    has_core: bool = True  #: whether the result has a node core for the caption to describe

    @property
    def title(self) -> str:
        return CAPTIONS[self.name][0]

    @property
    def caption(self) -> str:
        _, always, *of_core = CAPTIONS[self.name]
        return " ".join([always, *of_core] if self.has_core else [always])


def lead_figure(result: Result, tensor: Tensor | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the layers' matrices of a multiplex, or else the ordered supra-adjacency matrix.

    Without the tensor there are no edges to show, so it draws coreness by rank.
    """
    if tensor is None:
        return curves.profile(result, ax=ax)
    require_same_network(stored := stored_of(tensor, "plot"), result)
    if _is_nearly_multiplex(stored):
        return layer_matrices(tensor, result, ax=ax)
    ax = axes_for(ax, (5.4, 5))
    supra_adjacency.draw_views(
        [ax], supra_adjacency.bin_views(stored, result, ["permuted"]), result
    )
    return ax


def figures_of(
    found: Result | Series, tensor: StoredTensor | None, for_files: bool
) -> Iterator[NamedFigure]:
    """Draw what a result allows, the lead figure first. ``for_files`` adds what a report omits.

    Each figure is cleared when the next is asked for, as it holds on to its canvas.
    """
    figures = (
        _of_series(found) if isinstance(found, Series) else _of_result(found, tensor, for_files)
    )
    while True:
        with warnings.catch_warnings():
            # A font that lacks a letter matters only in a file, and saving one warns of it again.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            if (each := next(figures, None)) is None:
                return
        yield replace(each, has_core=isinstance(found, Series) or found.node_core_size > 0)
        each.figure.clear()
        make_room()


def make_room() -> None:
    """Where the budget is tight, hand back what the passes and earlier figures have left."""
    with connect() as runtime:
        if runtime.driver_budget().spare(_CANVAS_BYTES) == 0:
            gc.collect()
            release_freed_memory()
            release_idle_code()


def save_figure(each: NamedFigure, folder: str, kind: str) -> None:
    os.makedirs(folder, exist_ok=True)
    _save(each.figure, os.path.join(folder, f"{each.name}.{kind}"))


def save_comparison(
    first: Result,
    second: Result,
    side: SideName,
    labels: tuple[str, str],
    path: str,
    overwrite: bool,
) -> None:
    if not path.endswith(tuple(f".{kind}" for kind in FIGURE_FORMATS)):
        raise MlcpError(f"{path} must end in one of: {', '.join(FIGURE_FORMATS)}.")
    names = [os.path.basename(os.path.normpath(label)) for label in labels]
    draw = partial(rank_changes.comparison, first, second, side=side, labels=(names[0], names[1]))
    with locked(path := os.path.expanduser(path), is_folder=False):
        if os.path.exists(path) and not overwrite:
            raise MlcpError(f"{path} exists. Add --overwrite to replace it.")
        _save(_figure(PAGE, 6, draw), path)


def _save(figure: Figure, path: str) -> None:
    make_room()
    with storage.replacing(path) as aside, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(aside, dpi=_DPI, bbox_inches="tight", pad_inches=0.03)
    for text in dict.fromkeys(
        _NO_FONT if "Glyph" in (own := str(w.message)) else own for w in caught
    ):
        warn(text)


def _figure(width: float, height: float, *parts: Callable[..., object]) -> Figure:
    """Draw parts side by side."""
    figure = Figure(figsize=(width, height), layout="constrained")
    for draw, ax in zip(parts, figure.subplots(1, len(parts), squeeze=False)[0], strict=True):
        draw(ax=ax)
    return figure


def _is_nearly_multiplex(tensor: StoredTensor) -> bool:
    with connect() as runtime:
        passes = Passes.over(tensor, runtime, cache=False)
        return tensor.n_layers == 1 or share_across(passes) < _LEAST_ACROSS


def _of_result(
    result: Result, tensor: StoredTensor | None, for_files: bool
) -> Iterator[NamedFigure]:
    if tensor:
        if tensor.n_layers > 1 and tensor.n_nodes > 1:
            stack = partial(stacked_layers.stacked_layers, Tensor(tensor), result)
            yield NamedFigure("stacked_layers", _figure(*stacked_layers.SIZE, stack))
        yield from _matrices(tensor, result, for_files)
        yield from _drawings(Tensor(tensor), result)
    yield from _reasons(result)
    yield from _checks(result)


def _matrices(tensor: StoredTensor, result: Result, for_files: bool) -> Iterator[NamedFigure]:
    """A multiplex's supra-adjacency matrix is empty off the diagonal, so a report omits it."""
    layered = tensor.n_layers > 1
    grid_leads = layered and _is_nearly_multiplex(tensor)
    grid = partial(layer_matrices, Tensor(tensor), result)
    size = PAGE, grid_height(min(tensor.n_layers, 6))
    if grid_leads:
        yield NamedFigure("layer_matrices", _figure(*size, grid))
    if for_files or not grid_leads:
        views = supra_adjacency.bin_views(tensor, result, supra_adjacency.VIEWS)
        figure = Figure(figsize=(PAGE, 3.7), layout="constrained")
        supra_adjacency.draw_views(figure.subplots(1, 2), views[:2], result)
        yield NamedFigure("matrix", figure, not grid_leads)
        if len(views[2].layer_names) < tensor.n_layers:
            zoom = _figure(5.2, 4.6, lambda ax: supra_adjacency.draw_views([ax], views[2:], result))
            yield NamedFigure("zoom", zoom, not grid_leads)
    if layered and not grid_leads:
        yield NamedFigure("layer_matrices", _figure(*size, grid))


def _drawings(tensor: Tensor, result: Result) -> Iterator[NamedFigure]:
    if result.coordinates is not None:
        try:
            yield NamedFigure("map", _figure(PAGE, 5.6, partial(network_map, tensor, result)))
        except MlcpError as error:
            warn(f"The map is left out: {error.text}")
    if result.n_nodes > 1:
        yield NamedFigure(
            "network", _figure(*size_for(result.n_nodes), partial(network, tensor, result))
        )


def _reasons(result: Result) -> Iterator[NamedFigure]:
    if not (why := result.explanation) or result.n_nodes == 1:
        return
    if (layers := result.n_layers) > 1:
        height = 1.1 + 0.14 * min(layers, 20)
        if result.node_core_size:
            yield NamedFigure(
                "densities", _figure(5.2, height, partial(explanation.layer_densities, result))
            )
        if (why.shares["rank"] <= 3).any():
            size = min(PAGE, 3.4 + 0.25 * layers), 1.4 + 0.14 * min(result.n_nodes, 25)
            yield NamedFigure(
                "layer_shares", _figure(*size, partial(explanation.layer_shares, result))
            )
    yield NamedFigure("strength", _figure(5.2, 3.5, partial(explanation.against_strength, result)))


def _checks(result: Result) -> Iterator[NamedFigure]:
    sides = [side for side in sides_of(result) if side.count > 1]

    def for_each_side(draw: Callable[..., object], height: float) -> Figure:
        parts = [partial(draw, result, side=side.plural) for side in sides]
        return _figure(PAGE if len(parts) > 1 else COLUMN, height, *parts)

    if result.n_nodes > 1 and certainty.CHANCES.keys() & set(result.nodes):
        yield NamedFigure("membership", _figure(PAGE, 2.9, partial(certainty.membership, result)))
    if sides and result.sensitivity is not None:
        yield NamedFigure("sensitivity", for_each_side(certainty.sensitivity, 2.2))
    if sides:
        yield NamedFigure("profiles", for_each_side(curves.profile, 3))
        yield NamedFigure("sweeps", for_each_side(curves.sweep, 2.3))
    yield NamedFigure("convergence", _figure(COLUMN, 2.2, partial(curves.convergence, result)))


def _of_series(series: Series) -> Iterator[NamedFigure]:
    for side, tables in followed(series).items():
        if (most := max(map(len, tables.values()))) > 1:
            chart = partial(members_over_time, series, side=side)
            yield NamedFigure(f"{side[:-1]}_members", _figure(*chart_size(series, side), chart))
            draw = partial(rank_changes.ranks_over_time, series, side=side)
            leaders = {id_ for table in tables.values() for id_ in table["id"][:10]}
            figure = _figure(PAGE, 2 + 0.22 * min(most, 10), draw)
            yield NamedFigure(f"{side[:-1]}_ranks", figure, len(leaders) <= _MOST_LINES)
