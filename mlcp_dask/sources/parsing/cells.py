"""Matrices and arrays in memory: supra-adjacency matrices, 4-D tensors and lists of layers."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import MlcpError
from ...ingest.source import Part, Source
from ...store.batch import Batch
from ...store.ids import IdSet
from ..options import Dropping
from ..request import Request
from .numbers import first_bad_weight

#: From the coordinates of cells to (i, k, j, l).
Placement = Callable[..., Sequence[np.ndarray]]
#: Of NumPy, SciPy or sparse, which share no type.
Array = Any


def array_source(name: str, array: Array, request: Request, base: int) -> Source:
    """Read a supra-adjacency matrix or an (i, j, k, l) tensor. Ids count from ``base``."""
    shape, n_layers = array.shape, request.options.n_layers
    if len(shape) == 4 and shape[0] == shape[1] and shape[2] == shape[3]:
        parts = cell_parts(name, array, _from_tensor, request, base)
        return numbered_source(name, "4-D array (i, j, k, l)", parts, shape[0], shape[2], base)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise MlcpError(
            f"{name} has the shape {shape}. Give a square supra-adjacency matrix, an array of "
            "shape (n, n, L, L), or a list with one matrix for each layer."
        )
    n = nodes_per_layer(name, shape[0], n_layers)
    parts = cell_parts(name, array, partial(from_supra, n), request, base)
    return numbered_source(name, "supra-adjacency matrix", parts, n, shape[0] // n, base)


def blocks_source(
    name: str, blocks: dict[tuple[int, int], Array], n_layers: int, request: Request, base: int
) -> Source:
    """Read one square matrix for each of some layer pairs."""
    if not blocks:
        raise MlcpError(f"{name} holds no matrices.")
    shapes = {np.shape(block) for block in blocks.values()}
    if len(shapes) > 1 or len(shape := min(shapes)) != 2 or shape[0] != shape[1]:
        raise MlcpError(f"{name} needs square matrices of one size, not {sorted(shapes)}.")
    parts = [
        part
        for (k, l), block in blocks.items()
        for part in cell_parts(
            f"{name}, matrix {k + base}", block, partial(_from_block, k, l), request, base
        )
    ]
    return numbered_source(name, "one matrix for each layer", parts, shape[0], n_layers, base)


def numbered_source(
    name: str, kind: str, parts: Sequence[Part], n: int, n_layers: int, base: int
) -> Source:
    nodes, layers = (IdSet(np.arange(base, base + size)) for size in (n, n_layers))
    source = Source(name, kind, parts, in_driver=True, known_nodes=nodes, known_layers=layers)
    source.index_base = base, base
    source.notes.append(f"ids are positions, counting from {base}")
    return source


def nodes_per_layer(name: str, size: int, n_layers: int | None) -> int:
    if n_layers is None:
        raise MlcpError(
            f"{name} is a {size:,} × {size:,} matrix. Say how many layers it holds with "
            "--n-layers, which is 1 for a plain adjacency matrix."
        )
    if size == 0 or size % n_layers:
        raise MlcpError(f"{name} has {size:,} rows, which do not divide into {n_layers} layers.")
    return size // n_layers


def cell_parts(
    name: str, array: Array, place: Placement, request: Request, base: int
) -> list[Part]:
    """Cut a dense or sparse array into parts of its non-zero cells."""
    if getattr(array, "fill_value", 0) != 0 and not isinstance(array, np.ndarray):
        raise MlcpError(f"{name} has the fill value {array.fill_value}, which must be 0.")
    if hasattr(array, "asformat"):  # SciPy's or sparse's
        array = array.asformat("coo")
        coords, values = array.coords, array.data
    else:
        coords, values = None, np.asarray(np.ma.filled(array, 0))
    if values.dtype.kind not in "biuf":
        raise MlcpError(f"{name} holds values of type {values.dtype}, not real numbers.")
    read = partial(_read_cells, name, values, coords, place, base, request.options.dropping)
    starts = range(0, values.size, step := request.batch_rows)
    return [partial(read, slice(start, start + step)) for start in starts]


def from_supra(n: int, row: np.ndarray, column: np.ndarray) -> Sequence[np.ndarray]:
    return row % n, row // n, column % n, column // n


def cell_batch(
    name: str,
    cells: Sequence[np.ndarray],
    weight: np.ndarray,
    place: Placement,
    base: int,
    dropping: Dropping,
) -> Batch:
    weight = np.asarray(weight, float)
    if bad := first_bad_weight(weight, dropping):
        cell = ", ".join(str(axis[bad[0]] + base) for axis in cells)
        raise MlcpError(f"{name}, cell ({cell}): {bad[1]}.")
    i, k, j, l = (pa.array(np.asarray(ends, np.int64) + base) for ends in place(*cells))
    return Batch.of_ids(i, k, j, l, weight)


def _read_cells(
    name: str,
    values: np.ndarray,
    coords: Sequence[np.ndarray] | None,
    place: Placement,
    base: int,
    dropping: Dropping,
    cut: slice,
    _: None,
) -> Iterator[Batch]:
    weight = values.flat[cut]
    if coords is None:
        at = np.flatnonzero(weight)
        yield cell_batch(
            name, np.unravel_index(at + cut.start, values.shape), weight[at], place, base, dropping
        )
    else:
        yield cell_batch(name, [axis[cut] for axis in coords], weight, place, base, dropping)


def _from_tensor(
    i: np.ndarray, j: np.ndarray, k: np.ndarray, l: np.ndarray
) -> Sequence[np.ndarray]:
    return i, k, j, l


def _from_block(k: int, l: int, i: np.ndarray, j: np.ndarray) -> Sequence[np.ndarray]:
    return i, np.full(len(i), k), j, np.full(len(i), l)
