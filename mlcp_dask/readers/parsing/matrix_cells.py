"""A matrix as every reader hands it on: its shape, its labels, and its non-zero cells in parts."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.passes.memory_plan import require_room_for
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.task_graph import bound

#: Of NumPy, SciPy or sparse, which share no type.
Array = Any
BLANK = "blank cells, read as no edge"


@dataclass(frozen=True)
class Unread:
    """An object of another program that is no data here. It is named, and not read."""

    kind: str  #: its class, and the fault if there was one


@dataclass(frozen=True)
class Cells:
    """Some cells of a matrix, by position from 0.

    Their weights are not checked yet, since only the labels show which cells are self-loops.
    """

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    where: Callable[[int], str]  #: names the file, and the place in it of the n-th of these cells
    counts: Counter[str] = field(default_factory=Counter)
    warnings: tuple[str, ...] = ()
    #: Why a cell is no number, by its place. Such a cell is infinite, and may yet be left out.
    faults: Mapping[str, str] = field(default_factory=dict)

    def take(self, kept: np.ndarray) -> "Cells":
        """Keep the cells that a mask picks."""
        return replace(
            self,
            rows=self.rows[kept],
            columns=self.columns[kept],
            weights=self.weights[kept],
            where=lambda at: self.where(int(np.flatnonzero(kept)[at])),
        )

    @property
    def finite_weights(self) -> np.ndarray:
        return np.where(np.isfinite(self.weights), self.weights, 0)


CellPart = Callable[[], Iterator[Cells]]


@dataclass(frozen=True)
class Axis:
    """The label of each row, or of each column."""

    nodes: Sequence[str]
    layers: Sequence[str] | None = None  #: in a supra-adjacency matrix that names them


@dataclass(frozen=True)
class Matrix:
    name: str
    shape: tuple[int, int]
    parts: Sequence[CellPart]
    rows: Axis | None = None
    columns: Axis | None = None
    n_layers: int | None = None  #: if the matrix itself says so
    is_sparse: bool = False
    is_half: bool = False  #: one triangle, which stands for both
    margins: str = ""  #: names the rows and columns whose label the other side lacks
    nbytes: int = 0  #: held in memory
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def cells(self) -> Iterator[Cells]:
        return (cells for part in self.parts for cells in part())

    def noting(self, note: str) -> "Matrix":
        return replace(self, notes=(*self.notes, note))

    def warning(self, warning: str) -> "Matrix":
        return replace(self, warnings=(*self.warnings, f"{self.name}: {warning}"))

    def keeping(self, rows: np.ndarray, columns: np.ndarray) -> "Matrix":
        """Keep the rows and columns that two masks pick."""

        def kept(axis: Axis | None, mask: np.ndarray) -> Axis | None:
            if axis is None:
                return None
            at = np.flatnonzero(mask).tolist()
            return Axis([axis.nodes[a] for a in at], axis.layers and [axis.layers[a] for a in at])

        return replace(
            self,
            shape=(int(rows.sum()), int(columns.sum())),
            parts=[partial(_kept_cells, part, rows, columns) for part in self.parts],
            rows=kept(self.rows, rows),
            columns=kept(self.columns, columns),
        )


def require_nodes(name: str, n_nodes: int, n_layers: int, request: Request) -> None:
    """Refuse a declared size that the budget cannot hold, before anything of that size is made."""
    declares = f"{name}, which declares "
    require_room_for(request.budget, n_nodes, n_layers, 8 * n_nodes, declares)


def require_cells(name: str, shape: Sequence[int], item_bytes: float, request: Request) -> None:
    """Refuse an array that must be held whole and cannot be."""
    size = " × ".join(f"{length:,}" for length in shape)
    cells = math.prod(map(int, shape))
    request.require_room(cells * item_bytes, f"{name}, which declares {size} values")


def require_loadable(name: str, array: Array, request: Request) -> None:
    """Refuse an array of Dask, Zarr or HDF5, which is not in memory yet, if it would not fit."""
    if not (isinstance(array, np.ndarray) or hasattr(array, "asformat")):
        require_cells(name, array.shape, 8, request)


def array_matrix(
    name: str,
    array: Array,
    request: Request,
    base: int,
    rows: Axis | None = None,
    columns: Axis | None = None,
) -> Matrix:
    """Take a dense or sparse matrix, or an (i, j, k, l) array as its supra-adjacency matrix.

    Messages count cells from ``base``.
    """
    shape = tuple(map(int, array.shape))
    n_layers = shape[2] if len(shape) == 4 else None
    supra = shape[0] * (n_layers or 1), shape[1] * (n_layers or 1)
    is_lazy = not (rows or columns) and has_sparse_chunks(array)
    if is_lazy or hasattr(array, "asformat"):  # SciPy's or sparse's
        stacked = 1 if n_layers else request.options.n_layers or 1
        require_nodes(name, max(shape[:2]) // stacked, n_layers or stacked, request)
        if is_lazy:
            parts = _chunk_parts(name, array, base, request.batch_rows)
            return Matrix(name, supra, parts, n_layers=n_layers, is_sparse=True)
        coords, values = _sparse_cells(name, array)
    else:
        require_loadable(name, array, request)
        coords, values = None, _real(name, np.asarray(np.ma.filled(array, 0)))
    labels = (rows.nodes, columns.nodes) if rows and columns and not n_layers else None
    held = _Held(name, shape, values, coords, labels, base)
    starts = range(0, values.size, step := request.batch_rows)
    return Matrix(
        name,
        supra,
        [partial(held.cells, slice(start, start + step)) for start in starts],
        rows,
        columns,
        n_layers,
        is_sparse=coords is not None,
        nbytes=values.nbytes * (1 if coords is None else 3),
    )


def has_sparse_chunks(array: Array) -> bool:
    """Whether it is a Dask array that tasks can read, chunk by chunk."""
    if not hasattr(array, "to_delayed"):
        return False
    from dask.array.utils import meta_from_array

    return hasattr(meta_from_array(array), "asformat")


def _sparse_cells(name: str, array: Array) -> tuple[Sequence[np.ndarray], np.ndarray]:
    if getattr(array, "fill_value", 0) != 0:
        raise MlcpError(f"{name} has the fill value {array.fill_value}, which must be 0.")
    array = array.asformat("coo")
    return array.coords, _real(name, array.data)


def _real(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "biuf":
        raise MlcpError(f"{name} holds values of type {values.dtype}, not real numbers.")
    return values


def _chunk_parts(name: str, array: Array, base: int, step: int) -> list[CellPart]:
    """Return a delayed part for each chunk."""
    starts = [np.cumsum([0, *sizes]).tolist() for sizes in array.chunks]
    read = partial(_chunk_cells, name, array.shape, base, step)
    return [
        bound(partial(read, [own[at] for own, at in zip(starts, index, strict=True)]), chunk)
        for index, chunk in np.ndenumerate(array.to_delayed())
    ]


def _chunk_cells(
    name: str, shape: tuple[int, ...], base: int, step: int, corner: Sequence[int], chunk: Array
) -> Iterator[Cells]:
    coords, values = _sparse_cells(name, chunk)
    coords = [axis.astype(np.int64) + start for axis, start in zip(coords, corner, strict=True)]
    held = _Held(name, shape, values, coords, None, base)
    for start in range(0, len(values), step):
        yield from held.cells(slice(start, start + step))


@dataclass(frozen=True)
class _Held:
    """An array in memory. A sparse one has the coordinates of its values."""

    name: str
    shape: tuple[int, ...]
    values: np.ndarray
    coords: Sequence[np.ndarray] | None
    labels: tuple[Sequence[str], Sequence[str]] | None
    base: int

    def cells(self, cut: slice) -> Iterator[Cells]:
        weights = self.values.flat[cut]
        if self.coords is None:
            at = np.flatnonzero(weights)
            where, weights = list(np.unravel_index(at + cut.start, self.shape)), weights[at]
        else:
            where = [np.asarray(axis[cut], np.int64) for axis in self.coords]
            if any(a.min() < 0 or a.max() >= n for a, n in zip(where, self.shape, strict=True)):
                raise MlcpError(f"{self.name} has a cell outside its shape {self.shape}.")
        rows, columns = where[:2]
        if len(where) == 4:
            rows, columns = where[2] * self.shape[0] + rows, where[3] * self.shape[1] + columns
        yield Cells(rows, columns, np.asarray(weights, float), partial(self._where, where))

    def _where(self, coords: Sequence[np.ndarray], at: int) -> str:
        cell = [axis[at] + self.base for axis in coords]
        if self.labels:
            cell = [side[axis[at]] for side, axis in zip(self.labels, coords, strict=True)]
        return f"{self.name}, cell ({', '.join(map(str, cell))})"


def _kept_cells(part: CellPart, rows: np.ndarray, columns: np.ndarray) -> Iterator[Cells]:
    new_row, new_column = np.cumsum(rows) - 1, np.cumsum(columns) - 1
    for cells in part():
        kept = cells.take(rows[cells.rows] & columns[cells.columns])
        yield replace(kept, rows=new_row[kept.rows], columns=new_column[kept.columns])
