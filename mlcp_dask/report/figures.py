"""The standard set of figures of a result, for the report and for files."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure

from ..errors import MlcpError, warn
from ..results.folder import FIGURE_FORMATS
from ..results.result import Result, sides_of
from ..results.series import Series
from ..runtime import storage
from ..store.stored import StoredTensor
from ..tensor import Tensor
from . import curves, matrix, ranks
from .geography import network_map

_DPI = 200


@dataclass(frozen=True)
class Captioned:
    name: str
    title: str
    caption: str
    figure: Figure


def figures_of(found: Result | Series, tensor: StoredTensor | None) -> list[Captioned]:
    """Draw what a result allows. The matrix and the map need its tensor."""
    if isinstance(found, Series):
        return list(_of_series(found))
    return [*(_of_tensor(tensor, found) if tensor else ()), *_of_result(found)]


def save_figures(figures: list[Captioned], folder: str, kind: str) -> None:
    os.makedirs(folder, exist_ok=True)
    for each in figures:
        _save(each.figure, os.path.join(folder, f"{each.name}.{kind}"))


def save_comparison(
    first: Result, second: Result, side: str, labels: tuple[str, str], path: str, overwrite: bool
) -> None:
    if not path.endswith(tuple(f".{kind}" for kind in FIGURE_FORMATS)):
        raise MlcpError(f"{path} must end in one of: {', '.join(FIGURE_FORMATS)}.")
    if os.path.exists(path) and not overwrite:
        raise MlcpError(f"{path} exists. Add --overwrite to replace it.")
    names = [os.path.basename(os.path.normpath(label)) for label in labels]
    ax = (figure := _figure((8, 8.5))).subplots()
    ranks.comparison(first, second, side=side, labels=(names[0], names[1]), ax=ax)
    _save(figure, path)


def _save(figure: Figure, path: str) -> None:
    with storage.replacing(path) as aside:
        figure.savefig(aside, dpi=_DPI, bbox_inches="tight")


def _figure(size: tuple[float, float]) -> Figure:
    return Figure(figsize=size, layout="constrained")


def _of_tensor(tensor: StoredTensor, result: Result) -> Iterator[Captioned]:
    views = matrix.bin_views(tensor, result, matrix.VIEWS)
    figure = _figure((11, 5.6))
    matrix.draw_views(figure.subplots(1, 2), views[:2], result)
    caption = (
        "Each block holds the edges from one layer to another. On the right, layers and the nodes "
        "in each block are ordered by falling coreness. A strong core shows as a dark L along the "
        "top and the left, and lines outline the periphery. Shades are on a log scale."
    )
    yield Captioned("matrix", "Supra-adjacency matrix", caption, figure)
    if len(views[2].layer_names) < tensor.n_layers:
        figure = _figure((8, 6.8))
        matrix.draw_views([figure.subplots()], views[2:], result)
        caption = (
            "The top left corner of the ordered matrix. Dashes outline each block's periphery."
        )
        yield Captioned("zoom", "Leading blocks", caption, figure)
    if result.coordinates is not None:
        figure = _figure((8.5, 7.5))
        try:
            network_map(Tensor(tensor), result, ax=figure.subplots())
        except MlcpError as error:
            warn(f"The map is left out: {error.text}")
            return
        caption = "Nodes at their coordinates, with the heaviest links of the aggregated network."
        yield Captioned("map", "Map", caption, figure)


def _of_result(result: Result) -> Iterator[Captioned]:
    def for_each_side(draw: Callable[..., object], width: float) -> Figure:
        figure = _figure((width * len(sides), 3.5))
        for side, part in zip(
            sides, figure.subfigures(1, len(sides), squeeze=False)[0], strict=True
        ):
            draw(result, side=side, ax=part.subplots())
        return figure

    if sides := [side.plural for side in sides_of(result) if side.count > 1]:
        caption = "The score of a core of each size. The core size is where it first peaks."
        yield Captioned(
            "sweeps", "Choosing the core sizes", caption, for_each_side(curves.sweep, 5.2)
        )
        caption = "Coreness by rank, with the first ten named. The dashed line ends the core."
        yield Captioned("profiles", "Coreness", caption, for_each_side(curves.profile, 5.7))
    figure = _figure((6, 3.3))
    curves.convergence(result, ax=figure.subplots())
    caption = "The iteration stops when both changes fall below the tolerance."
    yield Captioned("convergence", "Convergence", caption, figure)


def _of_series(series: Series) -> Iterator[Captioned]:
    for side in ("node", "layer"):
        if (most := int(series.periods[f"n_{side}s"].max())) > 1:
            figure = _figure((10.5, 2.6 + 0.3 * min(most, 10)))
            ranks.ranks_over_time(series, side=f"{side}s", ax=figure.subplots())
            caption = (
                f"The leading {side}s of each period. A line that leaves the plot ranks lower."
            )
            yield Captioned(f"{side}_ranks", f"{side.capitalize()}s over time", caption, figure)
