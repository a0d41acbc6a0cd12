"""What the page's script needs to let a reader explore a network, cut to what a page can hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from mlcp_dask.analysis.answer import Answer
from mlcp_dask.analysis.attributes import with_attributes
from mlcp_dask.figures.binning import node_matrices
from mlcp_dask.figures.networks.network_map import SMALLEST_COAST_SPAN, are_placed, coastlines
from mlcp_dask.figures.networks.rings import (
    drawn_rows,
    heaviest_first,
    heavy_links,
    ring_layout,
)
from mlcp_dask.figures.style import shorten
from mlcp_dask.files.storage import Json
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.whole_pieces import piece_over
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import orders_of
from mlcp_dask.results.series import Period
from mlcp_dask.results.words.wording import called
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import MB
from mlcp_dask.runtime.pieces.piece import Piece
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .attribute_groups import is_categorical
from .neighbourhoods import main_neighbours, weights_by_layer

#: Of all periods together: the bytes, and the nodes that can be looked up.
MOST_BYTES, _MOST_LISTED = 1_600_000, 5000
MOST_PERIODS = 400
_NODE_BYTES, _LINK_BYTES = 200, 35  # of a scene's room, which other things share
_NEIGHBOURS, _LAYERS_OF_A_NODE, _MOST_SWITCHES, _MOST_COLOURINGS = 6, 4, 40, 12
_LINKS_OF_A_LAYER = 10
#: A pass keeps this many sums at most, so many nodes take more passes or fewer layers.
_MOST_SUMS = 500_000
_PASSES, _SCRATCH_BYTES = 15, 40 * MB  #: about what making a scene takes
_CERTAINTY = ("core_frequency", "rank_low", "rank_high", "core_probability", "always_core")


@dataclass
class Scenes:
    """A scene for each period, or one for a single result."""

    most_bytes: int = MOST_BYTES
    by_period: dict[Period, Json] = field(default_factory=dict)

    def add(self, period: Period, count: int, result: Result, tensor: StoredTensor | None) -> None:
        """``count`` periods share the room. Without a tensor, a scene has no edges."""
        if self._lacks(period):
            self.by_period[period] = _fitted_scene(self.most_bytes, count, None, tensor, result)

    def pieces(self, period: Period, count: int, answer: Answer) -> list[Piece[None]]:
        """The same as a piece of work, if there are edges to go through."""
        if answer.tensor is None or not self._lacks(period):
            return []
        self.by_period[period] = {}  # which keeps the periods in order
        make = partial(_fitted_scene, self.most_bytes, count)
        found = answer.having("bootstrap", "sensitivity", "attributes")
        piece = piece_over(answer.tensor, "scene", make, found, passes=_PASSES, cache=False)
        assert piece.room
        room = piece.room._replace(size=piece.room.size + _SCRATCH_BYTES)
        return [replace(piece, room=room, on_arrival=partial(self.by_period.__setitem__, period))]

    def _lacks(self, period: Period) -> bool:
        return period not in self.by_period and len(self.by_period) < MOST_PERIODS

    def coasts(self) -> list[list[list[float]]]:
        """Return the coastlines around the nodes, as latitudes and longitudes."""
        places = [p for scene in self.by_period.values() for p in scene.get("places", ()) if p]
        if not places or (span := np.ptp(places, axis=0).max()) < SMALLEST_COAST_SPAN:
            return []
        low, high = np.min(places, axis=0) - span / 2, np.max(places, axis=0) + span / 2
        lines = (line[:, ::-1].round(2) for line in coastlines())
        return [line.tolist() for line in lines if ((low < line) & (line < high)).all(axis=1).any()]


def _fitted_scene(
    most_bytes: int, count: int, _: Runtime | None, tensor: StoredTensor | None, result: Result
) -> Any:
    room = aim = max(most_bytes, 0) // min(count, MOST_PERIODS)
    while True:
        listed = max(min(_MOST_LISTED // count, aim // _NODE_BYTES), 1)
        scene = _scene(result, tensor, listed, aim // _LINK_BYTES)
        size = len(jinja2.utils.htmlsafe_json_dumps(scene, separators=(",", ":")))
        if size <= room or aim < _NODE_BYTES:
            return scene
        aim = int(0.8 * aim * room / size)


def _scene(result: Result, tensor: StoredTensor | None, listed: int, links: int) -> Json:
    """The drawn nodes come first, then the other listed ones, and then mere neighbours' names."""
    if tensor and tensor.nodes.attributes and not result.node_attributes:
        result = with_attributes(result, tensor)
    drawn, inside = drawn_rows(result)
    if len(drawn) > listed:
        drawn, inside = drawn_rows(result, listed)
    rows = np.r_[drawn, np.setdiff1d(np.arange(min(listed, result.n_nodes)), drawn)]
    table = result.nodes.iloc[rows]
    scene: Json = {
        "n_nodes": result.n_nodes,
        "listed": listed,
        "name": [shorten(name, 80) for name in table["name"]],
        "id": [shorten(each, 80) for each in table["id"]],
        **{name: _values(table[name]) for name in ("rank", "core", *_CERTAINTY) if name in table},
        "without_edges": np.flatnonzero(table["coreness"] == 0).tolist(),
        "attributes": _attributes(result, table),
    }
    if result.coordinates is not None:
        scene["places"] = _places(result.coordinates, table["id"])
    whole = np.zeros((len(drawn), len(drawn)))
    if tensor:
        with connect() as runtime:
            passes, orders = Passes.over(tensor, runtime, cache=False), orders_of(tensor, result)
            slot = np.full(result.n_nodes, -1, np.int32)
            slot[orders[0][rows]] = np.arange(len(rows))
            scene |= _neighbours(passes, slot, tensor, scene["name"])
            scene |= _layers(passes, slot, orders[1], result)
            matrices = _matrices(passes, np.where(slot < len(drawn), slot, -1), orders[1])
            scene |= _links(whole := next(matrices), _switches(whole, matrices, result), links)
    points, border = ring_layout(heavy_links(whole), inside)
    return scene | {"points": points.round(2).tolist(), "border": border * bool(inside)}


def _values(column: pd.Series) -> list[object]:
    if column.dtype.kind == "f":
        return [float(f"{value:.6g}") if np.isfinite(value) else None for value in column]
    return column.astype(int).tolist() if column.dtype.kind in "biu" else [*map(shorten, column)]


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def _attributes(result: Result, table: pd.DataFrame) -> list[object]:
    """Give those that are categories or measures, and so not just other names."""
    names = [*(["mode"] if "mode" in table else []), *result.node_attributes]
    usable = [n for n in names if is_categorical(result.nodes[n]) or table[n].dtype.kind in "iuf"]
    return [[shorten(name), _values(table[name])] for name in usable[:_MOST_COLOURINGS]]


def _places(coordinates: pd.DataFrame, ids: pd.Series) -> list[list[float] | None]:
    own = coordinates[coordinates["id"].isin(ids)].set_index("id").reindex(ids)
    points = own[["latitude", "longitude"]].to_numpy(float).round(4)
    placed = are_placed(points[:, ::-1])
    return [
        point if is_placed else None
        for point, is_placed in zip(points.tolist(), placed, strict=True)
    ]


def _neighbours(passes: Passes, slot: np.ndarray, tensor: StoredTensor, names: list[str]) -> Json:
    found = main_neighbours(passes, slot, _NEIGHBOURS)
    others = np.array(sorted({node for own in found for node in own if slot[node] < 0}), int)
    at = dict(zip(others.tolist(), range(len(names), len(names) + len(others)), strict=True))
    more = tensor.nodes.take(others).display_names().to_pylist()
    return {
        "name": [*names, *(shorten(name, 80) for name in more)],
        "neighbours": [
            [[at.get(node, int(slot[node])), _short(weight)] for node, weight in own.items()]
            for own in found
        ],
    }


def _layers(passes: Passes, slot: np.ndarray, order: np.ndarray, result: Result) -> Json:
    """Give each node's layers as their places in the ranking, each with its share of the weight."""
    if len(order) == 1:
        return {}
    told = min(len(order), _MOST_SUMS // (int(slot.max()) + 1))
    column = np.full(len(order), told, np.int32)
    column[order[:told]] = np.arange(told)
    weights = weights_by_layer(passes, slot, column)
    best = np.argsort(-weights[:, :told], axis=1, kind="stable")[:, :_LAYERS_OF_A_NODE]
    leading, totals = np.take_along_axis(weights, best, 1).tolist(), weights.sum(axis=1).tolist()
    main = [
        [[at, _short(weight / total)] for at, weight in zip(places, own, strict=True) if weight]
        for places, own, total in zip(best.tolist(), leading, totals, strict=True)
    ]
    names = result.layers["name"]
    return {
        "layer_names": {
            at: called("layer", shorten(names.iloc[at], 60))
            for at in {at for own in main for at, _ in own}
        },
        "layers_told": [told, len(order)],
        "layers": main,
        "layer_count": np.count_nonzero(weights[:, :told], axis=1).tolist(),
    }


def _matrices(passes: Passes, place: np.ndarray, layers: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the links among the drawn nodes in all blocks together, then in each leading layer."""
    step, layers = max(1, _MOST_SUMS // (int(place.max()) + 1) ** 2), layers[:_MOST_SWITCHES]
    for start in range(0, len(layers), step):
        for matrix in node_matrices(passes, place, [*layers[start : start + step]])[bool(start) :]:
            yield matrix + matrix.T


def _switches(
    whole: np.ndarray, matrices: Iterator[np.ndarray], result: Result
) -> Iterator[tuple[Json, np.ndarray]]:
    """Yield a switch for each leading layer that has links here, and one for all other edges."""
    layers, rest = result.layers.head(_MOST_SWITCHES), whole.copy()
    for name, is_core, matrix in zip(layers["name"], layers["core"], matrices, strict=True):
        rest -= matrix
        if matrix.any() and result.n_layers > 1:
            yield {"name": shorten(name, 40), "core": bool(is_core)}, matrix
    if (rest := np.where(rest > 1e-9 * whole, rest, 0)).any():
        name = "between layers" if len(layers) == result.n_layers else "all other edges"
        yield {"name": name, "core": False}, rest


def _links(whole: np.ndarray, switches: Iterator[tuple[Json, np.ndarray]], most: int) -> Json:
    """List the links: two ends, a weight, and a bit for each switch that it lies in.

    The ``usual`` ones come first. They are those of the figure, and a few of each layer. The
    others show only with a node of theirs.
    """
    usual, bits, named = heavy_links(whole) > 0, np.zeros(whole.shape, np.int64), list[Json]()
    for switch, matrix in switches:
        bits |= (matrix > 0).astype(np.int64) << len(named)
        usual[*heaviest_first(matrix)[:_LINKS_OF_A_LAYER].T] = True
        named.append(switch)
    ends = heaviest_first(whole)
    kept = ends[np.argsort(~usual[*ends.T], kind="stable")[:most]]
    return {
        "links": [[i, j, _short(whole[i, j]), int(bits[i, j])] for i, j in kept.tolist()],
        "usual": int(usual[*kept.T].sum()),
        "n_links": len(ends),
        "switches": named,
    }
