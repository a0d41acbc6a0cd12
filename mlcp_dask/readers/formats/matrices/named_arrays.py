"""What arrays and files of named arrays share: picking some, and telling their layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import (
    Array,
    array_matrix,
    require_loadable,
    require_nodes,
)
from mlcp_dask.readers.request import Request
from mlcp_dask.store.provenance import unread_notes

from .grids.grid import picked
from .stack import Stack


def array_stack(
    name: str, array: Array, request: Request, base: int, layer_axis: int | None
) -> Stack:
    """Take a matrix, an (i, j, k, l) tensor, or layers along the first or last of three axes.

    ``layer_axis`` is where the file's kind has its layers, for when the shape leaves it open.
    """
    shape, options = tuple(array.shape), request.options
    if len(shape) == 2 or (len(shape) == 4 and shape[2] == shape[3] and _fits(shape[:2], request)):
        return Stack.of(array_matrix(name, array, request, base), base)
    axes = [0, 2][:: -1 if layer_axis else 1] if len(shape) == 3 else []
    axes = [axis for axis in axes if _fits(shape[1:] if axis == 0 else shape[:2], request)]
    if not axes or (layer_axis is None and options.n_layers is None):
        stacked = f" For a stack of layers, add --n-layers {shape[axes[0]]}." if axes else ""
        two_mode = "" if axes or len(shape) != 3 else " For two-mode layers, add --two-mode."
        raise MlcpError(
            f"{name} has the shape {shape}. Give a matrix, an array of shape (n, n, L, L), or a "
            f"list with one matrix for each layer.{stacked}{two_mode}"
        )
    axis = next((axis for axis in axes if shape[axis] == options.n_layers), axes[0])
    require_loadable(name, array, request)
    require_nodes(name, shape[1], shape[axis], request)
    layers = {(k, k): array[k] if axis == 0 else array[:, :, k] for k in range(shape[axis])}
    stack = blocks_stack(name, layers, shape[axis], request, base)
    if len(axes) == 1:
        return stack
    return replace(stack, notes=(f"layers lie along the {'last' if axis else 'first'} axis",))


def blocks_stack(
    name: str, blocks: Mapping[tuple[int, int], Array], n_layers: int, request: Request, base: int
) -> Stack:
    """Take one matrix for each of some layer pairs."""
    matrices = {}
    for (k, l), block in blocks.items():
        called = (
            f"{name}, matrix {k + base}" if k == l else f"{name}, block ({k + base}, {l + base})"
        )
        if len(shape := np.shape(block)) != 2:
            raise MlcpError(f"{called} has the shape {shape}, so it is no matrix.")
        matrices[k, l] = array_matrix(called, block, request, base)
    return Stack(name, matrices, base, n_layers)


def select_variables(
    file: File, shapes: Mapping[str, Sequence[int]], request: Request, what: str = "matrices"
) -> tuple[list[str], tuple[str, ...]]:
    """Return the variables that the user picked, or the only one that fits, and notes."""
    names = list(shapes)
    if (wanted := picked(request.options.select, names)) and set(wanted) <= set(names):
        return wanted, ()
    if not wanted and len(names) == 1:
        return names, ()
    square = [name for name, shape in shapes.items() if is_square(shape)]
    if not wanted and len(square) == 1 and not request.options.two_mode:
        others = (name for name in names if name not in square)
        return square, unread_notes(others, "they are not square")
    if not names:
        raise MlcpError(f"{file.name} holds no {what}.")
    alike = [
        name for name in square if shapes[name] == shapes[square[0]] and len(shapes[name]) == 2
    ]
    several = f", or several as layers: --select {','.join(alike)}" if len(alike) > 1 else "."
    raise MlcpError(
        f"{file.name} holds these {what}: {', '.join(names)}. Pick one with --select{several}"
    )


def with_node_names(stack: Stack, lists: Mapping[str, Sequence[str]], request: Request) -> Stack:
    """Name the nodes by the only one of a file's lists that has a different text for each."""
    first = next(iter(stack.blocks.values()), None)
    if first is None:
        return stack
    n_layers = 1 if stack.layers else first.n_layers or request.options.n_layers or 1
    size = first.shape[0] // n_layers
    fitting = [path for path, names in lists.items() if len(set(names)) == len(names) == size]
    if len(fitting) != 1:
        return stack
    [path] = fitting
    return replace(stack, node_names=lists[path], notes=(*stack.notes, f"{path} names the nodes"))


def _fits(shape: Sequence[int], request: Request) -> bool:
    return shape[0] == shape[1] or request.options.two_mode


def is_square(shape: Sequence[int]) -> bool:
    return len(shape) > 1 and (shape[0] == shape[1] or (len(shape) == 3 and shape[1] == shape[2]))
