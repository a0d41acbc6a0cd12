"""Matrices whose labels travel with them: pandas DataFrames and xarray DataArrays."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.parsing.matrix_cells import (
    BLANK,
    Array,
    Axis,
    Cells,
    Matrix,
    array_matrix,
    require_cells,
    require_loadable,
)
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.columns import is_edge_header, match_header

from .axis_labels import is_count, layer_level, levels_note, tidied, two_levels
from .grids.grid import Grid, Row, cell_text
from .grids.layout import find_layout
from .grids.recognition import is_labelled_matrix
from .stack import Stack

_LAYER_AXIS = re.compile(r"layer|relation|time|year|wave|period|subject", re.IGNORECASE)
_BYTES_PER_LABEL = 100


def is_matrix_frame(frame: pd.DataFrame, among_layers: bool = False) -> bool:
    """Tell a matrix from a table of edges. Among layers, a square of numbers needs no labels."""
    if frame.index.nlevels == frame.columns.nlevels == 2:
        return True
    if frame.empty:
        return False
    header = [str(column) for column in frame.columns]
    is_numeric = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        has_ends = is_edge_header([str(level) for level in frame.index.names])
        return is_numeric and not has_ends and _level_of_nodes(*frame.axes) is not None
    if is_numeric and frame.index.name and frame.columns.name and not is_edge_header(header):
        return True  # as pivot and crosstab leave it
    same = len(frame) == len(header) and set(header) == set(map(str, frame.index))
    if same and not is_count(header):
        return True
    if len(frame) == len(header) and is_numeric:
        if among_layers and (same or not is_edge_header(header)):
            return True
        # Two or five columns that pandas has numbered are the usual lists of edges.
        if same and len(header) not in (2, 5):
            return True
    return not _is_default(frame.columns) and is_labelled_matrix(_grid(frame))


def frame_matrix(
    name: str, frame: pd.DataFrame, request: Request, base: int, nan_is_blank: bool
) -> Matrix:
    """Take a DataFrame whose index, or else whose first column, labels its rows."""
    ends = match_header([str(level) for axis in frame.axes for level in axis.names])
    if ends and ends.target < frame.index.nlevels <= ends.source:
        turned = frame_matrix(name, frame.T, request, base, nan_is_blank)
        return turned.noting("edges run from columns to rows, as the names of the axes say")
    if _is_default(frame.index) and frame.columns.nlevels == 1 and len(frame):
        layout = find_layout(_grid(frame), True)
        if layout and layout.left == 1 and not _is_default(frame.columns):
            frame = frame.set_index(frame.columns[0])
    if not (frame.dtypes == np.float64).all():  # it will be copied
        require_cells(name, frame.shape, 8, request)
    rows: Axis | None = _axis(name, frame.index)
    columns: Axis | None = _axis(name, frame.columns)
    if _is_default(frame.index) and _is_default(frame.columns):
        rows = columns = None
    elif _is_default(frame.index) and rows and columns and set(rows.nodes) != set(columns.nodes):
        rows = None
    values = _numbers(name, frame)
    blanks = int(np.isnan(values).sum()) if nan_is_blank else 0
    if blanks:
        values = np.where(np.isnan(values), 0, values)
    matrix = array_matrix(name, values, request, base, rows, columns)
    if blanks:
        matrix = replace(matrix, parts=[*matrix.parts, partial(_counted, blanks)])
    return _with_levels(matrix, frame.index, frame.columns)


def data_array_stack(name: str, array: Array, request: Request, base: int) -> Stack:
    """Take a DataArray. Its dims say which axis is which, and its coordinates are the labels."""
    dims = _in_order(name, array, base)
    array = array.transpose(*dims)
    axes = [_axis(name, array.indexes[dim]) if dim in array.indexes else None for dim in dims]
    roles = {2: ("rows", "columns"), 3: ("rows", "columns", "layers")}.get(len(dims), "ijkl")
    note = "axes: " + ", ".join(f"{role}={dim}" for role, dim in zip(roles, dims, strict=True))
    notes = () if dims == ["dim_0", "dim_1"] else (note,)
    data, (rows, columns, *layers) = array.data, axes
    require_loadable(name, data, request)
    if len(dims) == 3:
        blocks = {
            (k, k): array_matrix(
                f"{name}, matrix {k + base}", data[:, :, k], request, base, rows, columns
            )
            for k in range(data.shape[2])
        }
        return Stack(name, blocks, base, layers[0].nodes if layers[0] else len(blocks), notes=notes)
    if len(dims) == 4 and any(axes):
        require_cells(name, (data.shape[0], data.shape[2]), 2 * _BYTES_PER_LABEL, request)
        i, j, k, l = (
            (axes[at] or axes[at ^ 1] or Axis([str(base + n) for n in range(size)])).nodes
            for at, size in enumerate(data.shape)
        )
        rows, columns = _product(i, k), _product(j, l)
    matrix = array_matrix(name, data, request, base, rows, columns)
    if len(dims) == 2 and all(axes):
        matrix = _with_levels(matrix, *(array.indexes[dim] for dim in dims))
    return replace(Stack.of(matrix, base), notes=notes)


def _in_order(name: str, array: Array, base: int) -> list[object]:
    """Order the dims as source, target and then layers: by their names, or else by their sizes."""
    dims, shape = list(array.dims), array.shape
    if not 2 <= len(dims) <= 4:
        raise MlcpError(f"{name} has the dims {array.dims}, but a network has two to four.")
    layers = [dim for dim in dims if _LAYER_AXIS.search(str(dim))]
    found = match_header([str(dim) for dim in dims])
    if found:
        ends = dims[found.source], dims[found.target]
        layers = [dim for dim in dims if dim not in ends]
        if len(dims) == 4 and found.source_layer not in (None, found.target_layer):
            layers = [dims[at] for at in (found.source_layer, found.target_layer) if at is not None]
        dims = [*ends, *layers]
    elif len(layers) == len(dims) - 2:
        dims = [*(dim for dim in dims if dim not in layers), *layers]
    elif len(dims) == 3:

        def are_alike(pair: Sequence[object]) -> tuple[bool, bool]:
            a, b = (set(array.indexes.get(dim, ())) for dim in pair)
            return bool(a & b), array.sizes[pair[0]] == array.sizes[pair[1]]

        # R, which counts from 1, has its layers last. NumPy has them first.
        pairs = list(itertools.combinations(dims, 2))[:: 1 if base else -1]
        ends = max(pairs, key=are_alike)
        dims = [*ends, *(dim for dim in dims if dim not in ends)]
    if len(dims) == 4 and array.sizes[dims[2]] != array.sizes[dims[3]]:
        raise MlcpError(
            f"{name} has the dims {array.dims} and the shape {shape}. Name them source, target, "
            "source_layer and target_layer, with the same layers along the last two."
        )
    return dims


def _product(nodes: Sequence[str], layers: Sequence[str]) -> Axis:
    return Axis(list(nodes) * len(layers), [layer for layer in layers for _ in nodes])


def _is_default(index: pd.Index) -> bool:
    """Whether an index is only the count that pandas or R gives to rows without names."""
    return (
        isinstance(index, pd.RangeIndex)
        and index.name is None
        and index.start in (0, 1)
        and index.step == 1
    )


def _axis(name: str, index: pd.Index) -> Axis:
    if index.nlevels > 2:
        raise MlcpError(
            f"{name} has {index.nlevels} levels of labels. Keep the layer and the node."
        )
    levels = []
    for values in map(index.get_level_values, range(index.nlevels)):
        levels.append(tidied(map(cell_text, values)))
        if values.hasnans or not all(levels[-1]):
            raise MlcpError(f"{name} has a row or column without a label.")
    return two_levels(levels[0], levels[1], index.names) if len(levels) == 2 else Axis(levels[0])


def _with_levels(matrix: Matrix, rows: pd.Index, columns: pd.Index) -> Matrix:
    if rows.nlevels != columns.nlevels:
        return _stacked(matrix, rows, columns)
    if rows.nlevels == 1:
        return matrix
    # One side's names hold for the other, if that has none.
    names = [
        each.names if any(each.names) else other.names
        for each, other in ((rows, columns), (columns, rows))
    ]
    axes = (
        _axis(matrix.name, rows.set_names(names[0])),
        _axis(matrix.name, columns.set_names(names[1])),
    )
    return replace(matrix.noting(levels_note(names[0])), rows=axes[0], columns=axes[1])


def _level_of_nodes(rows: pd.Index, columns: pd.Index) -> int | None:
    """Where one axis has two levels, find the only one that has mostly the other axis's labels."""
    plain, stacked = sorted((rows, columns), key=lambda index: index.nlevels)
    if (plain.nlevels, stacked.nlevels) != (1, 2):
        return None
    nodes = set(map(cell_text, plain))
    levels = (set(map(cell_text, stacked.unique(at))) for at in (0, 1))
    fits = [2 * len(nodes & labels) > len(nodes | labels) for labels in levels]
    return fits.index(True) if sum(fits) == 1 else None


def _stacked(matrix: Matrix, rows: pd.Index, columns: pd.Index) -> Matrix:
    """Take the matrices of the layers, which stand below or beside one another."""
    index = rows if rows.nlevels == 2 else columns
    at = _level_of_nodes(rows, columns)
    if at is None:
        at = 1 - layer_level(index.names)
    nodes, layers = (_axis(matrix.name, index.get_level_values(n)).nodes for n in (at, 1 - at))
    matrix = matrix.noting(f"one level of the labels names the layers, such as {layers[0]!r}")
    axis = Axis(nodes, layers)
    return replace(matrix, rows=axis) if index is rows else replace(matrix, columns=axis)


def _numbers(name: str, frame: pd.DataFrame) -> np.ndarray:
    if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in frame.dtypes):
        return np.asarray(frame.to_numpy(float))
    values = np.empty(frame.shape)
    for at, (label, column) in enumerate(frame.items()):
        try:
            if column.dtype.kind in "cmM":
                raise TypeError(f"its type is {column.dtype}")
            values[:, at] = pd.to_numeric(column).to_numpy(float, na_value=np.nan)
        except (ValueError, TypeError) as error:
            raise MlcpError(
                f"{name}, column {label!r} does not hold real numbers: {error}."
            ) from None
    return values


def _counted(blanks: int) -> Iterator[Cells]:
    nothing = np.empty(0, np.int64)
    yield Cells(nothing, nothing, np.empty(0), str, Counter({BLANK: blanks}))


def _grid(frame: pd.DataFrame) -> Grid:
    """Show a DataFrame as it would be written, so that it is judged like a file."""
    has_index = not _is_default(frame.index)

    def rows() -> Iterator[Row]:
        header = [cell_text(label).removeprefix("Unnamed: 0") for label in frame.columns]
        yield 1, [str(frame.index.name or "")] * has_index + header
        top = frame.iloc[:50]
        for at, (label, row) in enumerate(zip(top.index, top.to_numpy(object), strict=True), 2):
            cells = [cell_text(cell) for cell in row]
            yield (
                at,
                [cell_text(label)] * has_index
                + ["" if cell in ("nan", "<NA>") else cell for cell in cells],
            )

    return Grid("the DataFrame", rows, height=len(frame) + 1)
