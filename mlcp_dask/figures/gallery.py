"""The figures that suit a result, for the report and for files."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, get_args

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
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from . import certainty, curves, explanation, rank_changes, supra_adjacency
from .binning import share_across
from .directed_ranks import directed_cores
from .layer_matrices import grid_height, layer_matrices
from .membership_chart import chart_size, members_over_time, sizes_over_time
from .networks import stacked_layers
from .networks.network import network, size_for
from .networks.network_map import network_map
from .rendering import NamedFigure, file_of, laid_out
from .style import COLUMN, PAGE, axes_for

#: A bump chart with more lines cannot be followed, so the report goes without.
_MOST_LINES = 20
#: With a smaller share of its edges between layers, a supra-adjacency matrix is all but empty.
_LEAST_ACROSS = 0.05


class Exhibit(NamedTuple):
    """Figures that are drawn together, if they suit."""

    #: Takes a result or a series, its tensor, and whether to add what a report omits.
    draw: Callable[..., Iterator[NamedFigure]]
    shows: tuple[str, ...] = ()  #: the additions to a result that they need
    shows_edges: bool = False

    def figures(
        self, found: Result | Series, tensor: StoredTensor | None, for_files: bool
    ) -> Iterator[NamedFigure]:
        has_core = isinstance(found, Series) or found.node_core_size > 0
        return (replace(each, has_core=has_core) for each in self.draw(found, tensor, for_files))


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
        figure = _figure(PAGE, 6, draw)
        storage.write(path, [file_of(figure, laid_out(figure), path.rpartition(".")[2])])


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


def _stack(result: Result, tensor: StoredTensor, _: bool) -> Iterator[NamedFigure]:
    if tensor.n_layers > 1 and tensor.n_nodes > 1:
        stack = partial(stacked_layers.stacked_layers, Tensor(tensor), result)
        yield NamedFigure("stacked_layers", _figure(*stacked_layers.SIZE, stack))


def _grid(result: Result, tensor: StoredTensor, _: bool) -> Iterator[NamedFigure]:
    if tensor.n_layers > 1:
        grid, height = (
            partial(layer_matrices, Tensor(tensor), result),
            grid_height(min(tensor.n_layers, 6)),
        )
        yield NamedFigure("layer_matrices", _figure(PAGE, height, grid))


def _matrices(result: Result, tensor: StoredTensor, for_files: bool) -> Iterator[NamedFigure]:
    """A multiplex's supra-adjacency matrix is empty off the diagonal, so a report omits it."""
    in_report = tensor.n_layers == 1 or not _is_nearly_multiplex(tensor)
    if for_files or in_report:
        views = supra_adjacency.bin_views(tensor, result, supra_adjacency.VIEWS)
        figure = Figure(figsize=(PAGE, 3.7), layout="constrained")
        supra_adjacency.draw_views(figure.subplots(1, 2), views[:2], result)
        yield NamedFigure("matrix", figure, in_report)
        if len(views[2].layer_names) < tensor.n_layers:
            zoom = _figure(5.2, 4.6, lambda ax: supra_adjacency.draw_views([ax], views[2:], result))
            yield NamedFigure("zoom", zoom, in_report)


def _map(result: Result, tensor: StoredTensor, _: bool) -> Iterator[NamedFigure]:
    if result.coordinates is not None:
        try:
            draw = partial(network_map, Tensor(tensor), result)
            yield NamedFigure("map", _figure(PAGE, 5.6, draw))
        except MlcpError as error:
            warn(f"The map is left out: {error.text}")


def _network(result: Result, tensor: StoredTensor, _: bool) -> Iterator[NamedFigure]:
    if result.n_nodes > 1:
        draw = partial(network, Tensor(tensor), result)
        yield NamedFigure("network", _figure(*size_for(result.n_nodes), draw))


def _densities(result: Result, *_: object) -> Iterator[NamedFigure]:
    if result.explanation and min(result.n_nodes, result.n_layers) > 1 and result.node_core_size:
        height = 1.1 + 0.14 * min(result.n_layers, 20)
        draw = partial(explanation.layer_densities, result)
        yield NamedFigure("densities", _figure(5.2, height, draw))


def _shares(result: Result, *_: object) -> Iterator[NamedFigure]:
    why, layers = result.explanation, result.n_layers
    if why and min(result.n_nodes, layers) > 1 and (why.shares["rank"] <= 3).any():
        size = min(PAGE, 3.4 + 0.25 * layers), 1.4 + 0.14 * min(result.n_nodes, 25)
        yield NamedFigure("layer_shares", _figure(*size, partial(explanation.layer_shares, result)))


def _strength(result: Result, *_: object) -> Iterator[NamedFigure]:
    if result.explanation and result.n_nodes > 1:
        draw = partial(explanation.against_strength, result)
        yield NamedFigure("strength", _figure(5.2, 3.5, draw))


def _directed(result: Result, *_: object) -> Iterator[NamedFigure]:
    if result.out_core_size is not None and result.n_nodes > 1:
        yield NamedFigure("directed_cores", _figure(5.2, 4.4, partial(directed_cores, result)))


def _membership(result: Result, *_: object) -> Iterator[NamedFigure]:
    if result.n_nodes > 1 and certainty.CHANCES.keys() & set(result.nodes):
        yield NamedFigure("membership", _figure(PAGE, 2.9, partial(certainty.membership, result)))


def _sensitivity(result: Result, *_: object) -> Iterator[NamedFigure]:
    if result.sensitivity is not None:
        yield from _each_side("sensitivity", certainty.sensitivity, 2.2, result)


def _each_side(
    name: str, draw: Callable[..., object], height: float, result: Result, *_: object
) -> Iterator[NamedFigure]:
    if parts := [partial(draw, result, side=s.plural) for s in sides_of(result) if s.count > 1]:
        yield NamedFigure(name, _figure(PAGE if len(parts) > 1 else COLUMN, height, *parts))


def _convergence(result: Result, *_: object) -> Iterator[NamedFigure]:
    yield NamedFigure("convergence", _figure(COLUMN, 2.2, partial(curves.convergence, result)))


def _over_time(side: SideName, series: Series, *_: object) -> Iterator[NamedFigure]:
    tables = followed(series).get(side, {})
    if (most := max(map(len, tables.values()), default=0)) > 1:
        if side == "nodes":
            yield NamedFigure("core_sizes", _figure(5.2, 2.2, partial(sizes_over_time, series)))
        chart = partial(members_over_time, series, side=side)
        yield NamedFigure(f"{side[:-1]}_members", _figure(*chart_size(series, side), chart))
        draw = partial(rank_changes.ranks_over_time, series, side=side)
        leaders = {id_ for table in tables.values() for id_ in table["id"][:10]}
        figure = _figure(PAGE, 2 + 0.22 * min(most, 10), draw)
        yield NamedFigure(f"{side[:-1]}_ranks", figure, len(leaders) <= _MOST_LINES)


OF_A_RESULT = (
    *(Exhibit(draw, shows_edges=True) for draw in (_stack, _grid, _matrices, _map, _network)),
    *(Exhibit(draw, ("explanation",)) for draw in (_densities, _shares, _strength)),
    Exhibit(_directed, ("directed_cores",)),
    Exhibit(_membership, ("bootstrap",)),
    Exhibit(_sensitivity, ("sensitivity",)),
    Exhibit(partial(_each_side, "profiles", curves.profile, 3)),
    Exhibit(partial(_each_side, "sweeps", curves.sweep, 2.3), ("node_null", "layer_null")),
    Exhibit(_convergence),
)
OF_A_SERIES = tuple(Exhibit(partial(_over_time, side)) for side in get_args(SideName))
