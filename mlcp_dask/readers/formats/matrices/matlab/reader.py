"""Finding the network among the variables of a Matlab file."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.formats.format import Format, never
from mlcp_dask.readers.formats.matrices.grids.grid import picked
from mlcp_dask.readers.formats.matrices.named_arrays import (
    array_stack,
    blocks_stack,
    select_variables,
    with_node_names,
)
from mlcp_dask.readers.formats.matrices.stack import MATRIX, Stack, gathered, read_files
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import Array, Unread
from mlcp_dask.readers.request import Request
from mlcp_dask.store.provenance import unread_notes

from . import classic, hdf5


def load(file: File, request: Request) -> Stack:
    version = hdf5 if _is_hdf5(file.head(128)) else classic
    select = request.options.select
    roots = {path.strip().partition(".")[0] for path in select.split(",")} if select else None
    values = dict(_fields("", version.variables(file, roots, request)))
    shapes = {path: shape for path, value in values.items() if (shape := _shape(value))}
    if select is None and sum("." not in path for path in shapes) == 1:
        shapes = {path: shape for path, shape in shapes.items() if "." not in path}
    unread = {at: f"{at} ({v.kind})" for at, v in values.items() if isinstance(v, Unread)}
    asked = [unread[path] for path in picked(select, list(values)) if path in unread]
    if asked or (unread and not shapes):
        raise MlcpError(
            f"{file.name}: cannot read {', '.join(asked or unread.values())}. Save a matrix of "
            "numbers from Matlab."
        )
    wanted, notes = select_variables(file, shapes, request)
    notes += () if select else unread_notes(unread.values())
    several = len(wanted) > 1
    stacks = {
        path: _stack(
            f"{file.name}, variable {path}" if several else file.name, values[path], request
        )
        for path in wanted
    }
    lists = {path: names for path, value in values.items() if (names := _names(value))}
    stack = with_node_names(gathered(file.name, stacks), lists, request)
    origin = f"Matlab (variable{'s' * several} {', '.join(wanted)})"
    return replace(stack, origin=origin, notes=(*stack.notes, *notes))


def _is_hdf5(header: bytes) -> bool:
    """Go by the version's number too, since the first releases to write HDF5 said 7.0."""
    return header.startswith(b"MATLAB 7.3") or header[124:] in (b"\0\2IM", b"\2\0MI")


def _fields(prefix: str, struct: Mapping[str, Array]) -> Iterator[tuple[str, Array]]:
    """Yield each value under its path, such as ``Problem.A``."""
    for name, value in struct.items():
        if isinstance(value, Mapping):
            yield from _fields(f"{prefix}{name}.", value)
        else:
            yield prefix + name, value


def _is_cell(value: Array) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _shape(value: Array) -> tuple[int, ...]:
    """Return the shape of a value that can be a network. Cells count as a last axis."""
    if _is_cell(value):
        shapes = [shape for item in value.flat if not _is_cell(item) and (shape := _shape(item))]
        return (*shapes[0], value.size) if shapes else ()
    shape = getattr(value, "shape", ())
    return tuple(shape) if sum(length > 1 for length in shape) > 1 else ()


def _names(value: Array) -> list[str]:
    """Return the texts of a cell array or the rows of a char array, if none is empty."""
    items = list(value.T.flat) if _is_cell(value) else value if isinstance(value, list) else []
    texts = [item[0] if isinstance(item, list) and len(item) == 1 else item for item in items]
    names = [text.strip() for text in texts if isinstance(text, str)]
    return names if len(names) == len(items) and all(names) else []


def _stack(name: str, value: Array, request: Request) -> Stack:
    if not _is_cell(value):
        return array_stack(name, value, request, base=1, layer_axis=2)
    if value.ndim == 2 and value.shape[0] == value.shape[1]:
        blocks = {(k, l): block for (k, l), block in np.ndenumerate(value) if _is_filled(block)}
        return blocks_stack(name, blocks, len(value), request, base=1)
    # Matlab counts down the columns.
    layers = {(k, k): layer for k, layer in enumerate(value.T.flat) if _is_filled(layer)}
    return blocks_stack(name, layers, value.size, request, base=1)


def _is_filled(block: Array) -> bool:
    return 0 not in np.shape(block)


def _is_binary_mat(file: File) -> bool:
    """Version 4 has no magic. Pajek and FSL give the same suffix to text."""
    return file.suffix == ".mat" and b"\0" in file.head(512)


FORMAT = Format(
    name="mat",
    options=(*MATRIX, "select"),
    magic=(b"MATLAB",),
    by_name=_is_binary_mat,
    is_main=never,
    read_several=partial(read_files, load),
)
