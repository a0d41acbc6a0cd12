"""Which node, in which layer, each row and each column of some matrices stands for."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.parsing.matrix_cells import Axis, Matrix, require_nodes
from mlcp_dask.readers.request import Request
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import SINGLE_LAYER

from .axis_labels import (
    EDGE_LIST_WIDTH,
    is_count,
    may_be_square_by_chance,
    occurrences,
    repeats,
    split_labels,
    with_distinct_labels,
)


@dataclass(frozen=True)
class SupraAxis:
    """The rows or the columns. ``nodes`` repeat, and ``layers`` change every ``period`` places.

    Where the layers are stacked along the other side, this one has none.
    """

    nodes: pa.Array
    layers: pa.Array
    period: int

    def ends(self, positions: np.ndarray) -> tuple[pa.Array, pa.Array]:
        nodes = self.nodes.take(positions % len(self.nodes))
        return nodes, self.layers.take(positions // self.period) if self.layers else self.layers

    @property
    def is_labelled(self) -> bool:
        return bool(self.nodes.type == TEXT)


@dataclass(frozen=True)
class Placed:
    matrix: Matrix
    rows: SupraAxis
    columns: SupraAxis


def place_whole(matrix: Matrix, base: int, request: Request) -> Placed:
    """Place a matrix that holds the whole network, in one layer or as a supra-adjacency matrix."""
    wanted, rows, columns = request.options.n_layers, matrix.rows, matrix.columns
    if rows and columns and (rows.layers or columns.layers):
        return _by_levels(matrix, rows, columns, wanted)
    if matrix.n_layers:
        require_layers(matrix.name, matrix.n_layers, wanted)
    _require_shape(matrix, request)
    n_layers = matrix.n_layers or wanted
    if n_layers is None:
        matrix, n_layers = _own_layers(matrix, request)
    for size, what in zip(matrix.shape, ("rows", "columns"), strict=True):
        if size == 0 or size % n_layers:
            raise MlcpError(
                f"{matrix.name} has {size:,} {what}, which do not divide into {n_layers} layers."
            )
    require_nodes(matrix.name, _count_nodes(matrix, request) // n_layers, n_layers, request)
    if n_layers > 1 and (rows or columns):
        return _by_labels(matrix, n_layers, base)
    matrix = with_distinct_labels(matrix)
    layers = positions(n_layers, base)
    if (rows or columns) and request.options.layer_names is None:
        layers = texts([SINGLE_LAYER])
    sizes = [size // n_layers for size in matrix.shape]
    return Placed(
        matrix,
        _side(matrix.rows, sizes[0], base, layers),
        _side(matrix.columns, sizes[1], base, layers),
    )


def place_blocks(
    name: str, blocks: dict[tuple[int, int], Matrix], layers: pa.Array, base: int, request: Request
) -> list[Placed]:
    """Place one matrix for each of some layer pairs."""
    for matrix in blocks.values():
        if matrix.n_layers or any(axis and axis.layers for axis in (matrix.rows, matrix.columns)):
            raise MlcpError(f"{matrix.name} has layers of its own, so it cannot be one layer.")
    blocks = {pair: with_distinct_labels(matrix) for pair, matrix in blocks.items()}
    if bare := [matrix for matrix in blocks.values() if not (matrix.rows or matrix.columns)]:
        if len(shapes := sorted({matrix.shape for matrix in blocks.values()})) > 1:
            raise MlcpError(f"{name} needs matrices of one size, or with labels, not {shapes}.")
        blocks = _with_shared_labels(blocks, bare[0])
    placed = []
    numbered = functools.cache(positions)  # all layers share one array
    for (k, l), matrix in blocks.items():
        _require_shape(matrix, request)
        require_nodes(matrix.name, _count_nodes(matrix, request), len(layers), request)
        rows, columns = (
            SupraAxis(
                texts(axis.nodes) if axis else numbered(size, base), layers[at : at + 1], size
            )
            for axis, size, at in zip(
                (matrix.rows, matrix.columns), matrix.shape, (k, l), strict=True
            )
        )
        placed.append(Placed(matrix, rows, columns))
    return placed


def require_layers(name: str, held: int, wanted: int | None) -> None:
    if wanted not in (None, held):
        raise MlcpError(
            f"{name} holds {held:,} layers, which does not fit --n-layers {wanted}. Leave that out."
        )


def positions(count: int, base: int) -> pa.Array:
    return pa.array(np.arange(base, base + count))


def texts(labels: Sequence[str]) -> pa.Array:
    return pa.array(labels, TEXT)


def _side(axis: Axis | None, size: int, base: int, layers: pa.Array) -> SupraAxis:
    return SupraAxis(texts(axis.nodes) if axis else positions(size, base), layers, size)


def _count_nodes(matrix: Matrix, request: Request) -> int:
    rows, columns = matrix.shape
    return rows if rows == columns and not request.options.two_mode else rows + columns


def _require_shape(matrix: Matrix, request: Request) -> None:
    """Refuse a rectangle without labels if it may be a mistake, and not two-mode data."""
    options, (rows, columns) = request.options, matrix.shape
    if 0 in matrix.shape:
        raise MlcpError(f"{matrix.name} is an empty matrix.")
    if rows == columns or options.two_mode or (matrix.rows and matrix.columns):
        return
    is_narrow = min(matrix.shape) <= EDGE_LIST_WIDTH and not matrix.is_sparse
    if is_narrow or options.n_layers:
        edges = "leave out --n-layers" if options.n_layers else "give it as a table"
        raise MlcpError(
            f"{matrix.name} has the shape {matrix.shape}, so it is no square matrix. If rows and "
            f"columns are different nodes, add --two-mode. For an edge list, {edges}."
        )


def _own_layers(matrix: Matrix, request: Request) -> tuple[Matrix, int]:
    """Tell the number of layers from the labels. Where they show none, there is one."""
    size, rows, columns = matrix.shape[0], matrix.rows, matrix.columns
    if request.options.two_mode or size != matrix.shape[1]:
        return matrix, 1
    if not (rows and columns) or is_count(rows.nodes):
        is_in_doubt = not (rows or matrix.is_sparse or request.options.format)
        if is_in_doubt and size <= EDGE_LIST_WIDTH and may_be_square_by_chance(matrix):
            matrix = matrix.warning(
                "it is read as a matrix, as it is square. If so, add --n-layers 1. If it lists "
                "edges, give it as a table with the columns source and target."
            )
        return matrix.noting("it is one layer; for a supra-adjacency matrix, give --n-layers"), 1
    n_layers = repeats(rows.nodes) or 1
    if not 1 < n_layers < size or sorted(rows.nodes) != sorted(columns.nodes):
        return matrix, 1
    warning = (
        f"each label occurs {n_layers} times, so it is read as a supra-adjacency matrix, as with "
        f"--n-layers {n_layers}. If each row is a node of its own, add --n-layers 1."
    )
    return matrix.warning(warning), n_layers


def _by_levels(matrix: Matrix, rows: Axis, columns: Axis, wanted: int | None) -> Placed:
    sides = []
    for axis, what in ((rows, "row"), (columns, "column")):
        labels = axis.nodes
        if axis.layers:
            labels = [f"({layer}, {node})" for layer, node in zip(axis.layers, labels, strict=True)]
        if len(set(labels)) < len(labels):
            twice = labels[int(np.argmax(occurrences(labels)))]
            raise MlcpError(f"{matrix.name} has the {what} {twice} twice.")
        sides.append(SupraAxis(texts(axis.nodes), texts(axis.layers or ()), 1))
    require_layers(matrix.name, len({*(rows.layers or ()), *(columns.layers or ())}), wanted)
    return Placed(matrix, *sides)


def _by_labels(matrix: Matrix, n_layers: int, base: int) -> Placed:
    """Place a supra-adjacency matrix whose labels repeat, or name the layer too, or do neither."""
    rows, columns = (axis.nodes if axis else [] for axis in (matrix.rows, matrix.columns))
    if repeats(rows) == repeats(columns) == n_layers:
        sides = [
            SupraAxis(texts(each), pa.array(np.add(occurrences(each), base)), 1)
            for each in (rows, columns)
        ]
        return Placed(matrix, *sides)
    split = [split_labels(labels, n_layers) if labels else None for labels in (rows, columns)]
    if split[0] and split[1]:
        node, layer = split[0].nodes[0], (split[0].layers or "")[0]
        note = f"labels name node and layer: {rows[0]!r} is {node!r} in {layer!r}"
        return _by_levels(matrix.noting(note), split[0], split[1], n_layers)
    if not is_count(rows or columns):
        matrix = matrix.warning(
            f"the labels do not repeat in each of {n_layers} layers, so they are not used as ids. "
            "See --node-names."
        )
    layers = positions(n_layers, base)
    across, down = (_side(None, size // n_layers, base, layers) for size in matrix.shape[::-1])
    if set(rows) == set(columns) and len(set(rows)) == len(rows):
        at = {label: position for position, label in enumerate(columns)}
        down = SupraAxis(*across.ends(np.array([at[label] for label in rows])), 1)
    return Placed(replace(matrix, rows=None, columns=None), down, across)


def _with_shared_labels(
    blocks: dict[tuple[int, int], Matrix], bare: Matrix
) -> dict[tuple[int, int], Matrix]:
    """Lend layers without labels those of the others, if these agree."""
    labelled = [matrix for matrix in blocks.values() if matrix.rows or matrix.columns]
    if not labelled:
        return blocks
    rows, columns = labelled[0].rows, labelled[0].columns
    if any((matrix.rows, matrix.columns) != (rows, columns) for matrix in labelled):
        raise MlcpError(f"{bare.name} has no labels, and those of the other layers differ.")
    note = f"{bare.name} has no labels, and takes those of {labelled[0].name}"
    return {
        pair: replace(matrix.noting(note), rows=rows, columns=columns)
        for pair, matrix in blocks.items()
    }
