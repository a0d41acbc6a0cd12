"""The ``.npy`` and ``.npz`` files of NumPy, SciPy and sparse."""

import io
import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Format
from mlcp_dask.readers.parsing.file_listing import short_names
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import Array, require_cells
from mlcp_dask.readers.request import Request
from mlcp_dask.store.provenance import unread_notes

from .edge_arrays import (
    EDGE_INDEX,
    EDGE_VALUES,
    asks_for_matrix,
    edge_frame,
    edge_source,
    with_values,
)
from .named_arrays import array_stack, is_square, select_variables, with_node_names
from .stack import MATRIX, Stack, gathered, read_files

_Header = tuple[tuple[int, ...], np.dtype]
#: The arrays of a CSR matrix, whose names may share a prefix such as ``adj_`` or ``adj_matrix.``.
_CSR_PARTS = ("data", "indices", "indptr", "shape")


@dataclass(frozen=True)
class _Edges:
    frames: Mapping[str, pd.DataFrame]  #: by the name of their array
    notes: tuple[str, ...] = ()


def load(file: File, request: Request) -> Stack:
    if isinstance(found := _content(file, request), _Edges):
        raise MlcpError(f"{file.name} lists edges, but the first file holds a matrix.")
    return found


def _read(name: str, files: Sequence[File], request: Request) -> Source:
    """The first file says whether they all hold matrices, or all list edges."""
    first = _content(files[0], request)
    if isinstance(first, Stack):
        return read_files(
            lambda file, _: first if file is files[0] else load(file, request), name, files, request
        )
    frames, notes, held = dict[str, pd.DataFrame](), list[str](), 0
    for layer, file in zip(short_names(files), files, strict=True):
        found = first if file is files[0] else _content(file, request)
        if isinstance(found, Stack) or (len(files) > 1 and len(found.frames) > 1):
            raise MlcpError(f"{file.name} is not one array of edges, so it cannot be a layer here.")
        for key, frame in found.frames.items():
            frames[layer if len(files) > 1 else key] = frame
            request.require_room(held := held + frame.memory_usage().sum(), f"the edges of {name}")
        notes += found.notes
    source = edge_source(name, frames, request)
    source.format = f"NumPy: {source.format}"
    source.notes += dict.fromkeys(notes)
    return source


def _content(file: File, request: Request) -> Stack | _Edges:
    content = io.BytesIO(file.read_whole(request, growth=2))
    with file.parsing("a NumPy file of numbers"):
        if content.getbuffer()[:2] == b"PK":
            found = _load_archive(file, content, request)
        else:
            _require_room(file.name, _header(content), request)
            content.seek(0)
            array = np.load(content, allow_pickle=False)
            if (edges := edge_frame(file.name, array, request, file.stem)) is not None:
                return _Edges({file.stem: edges})
            found = array_stack(file.name, array, request, 0, 0)
    return replace(found, origin="NumPy") if isinstance(found, Stack) else found


def _load_archive(file: File, content: io.BytesIO, request: Request) -> Stack | _Edges:
    archive = zipfile.ZipFile(content)
    file.require_small(sum(entry.file_size for entry in archive.infolist()), request, 2)
    headers = {
        name.removesuffix(".npy"): _header(archive.open(name)) for name in archive.namelist()
    }
    pickled = [name for name, (_, kind) in headers.items() if kind.hasobject]
    headers = {name: header for name, header in headers.items() if name not in pickled}
    for name, header in headers.items():
        _require_room(f"{file.name}, array {name}", header, request)
    content.seek(0)
    arrays = np.load(content, allow_pickle=False)
    if {"shape", "data"} <= headers.keys() and headers.keys() & {"format", "coords", "indptr"}:
        return array_stack(file.name, _sparse(file, content, arrays), request, 0, 0)
    shapes = {name: shape for name, (shape, _) in headers.items() if len(shape) > 1}
    prefixes = _csr_prefixes(headers)
    shapes |= {name: tuple(arrays[f"{at}shape"].tolist()) for name, at in prefixes.items()}
    if pickled and not shapes:
        raise MlcpError(f"{file.name}: {pickled[0]} is a pickle, which is never opened.")
    wanted, notes = _select(file, shapes, request)
    notes += unread_notes(pickled, "they are pickled")
    stacks, frames = {}, {}
    for name in wanted:
        called = f"{file.name}, array {name}"
        array = _csr(called, arrays, prefixes[name]) if name in prefixes else arrays[name]
        if (edges := edge_frame(called, array, request, name)) is None:
            stacks[name] = array_stack(called, array, request, 0, 0)
        else:
            frames[name] = edges
    if frames and stacks:
        raise MlcpError(f"{file.name}: {min(frames)} lists edges, but {min(stacks)} is a matrix.")
    if frames:
        values = {
            key: arrays[key] for key in EDGE_VALUES if key in headers and EDGE_INDEX in frames
        }
        if values:
            frames[EDGE_INDEX] = with_values(file.name, frames[EDGE_INDEX], values)
        others = [name for name in arrays if name not in (*frames, *values)]
        return _Edges(frames, unread_notes(others))
    stack = gathered(file.name, stacks)
    size = next(iter(stack.blocks.values())).shape[0]
    lists = {
        name: arrays[name].tolist()
        for name, (shape, kind) in headers.items()
        if kind.kind == "U" and len(shape) == 1 and shape[0] <= size
    }
    stack = with_node_names(stack, lists, request)
    return replace(stack, notes=(*stack.notes, *notes))


def _select(
    file: File, shapes: Mapping[str, Sequence[int]], request: Request
) -> tuple[list[str], tuple[str, ...]]:
    """Prefer a square matrix to ``edge_index``, but not ``x``, which holds the nodes' features."""
    has_matrix = any(is_square(shape) for name, shape in shapes.items() if name != "x")
    if EDGE_INDEX in shapes and not (
        has_matrix or request.options.select or asks_for_matrix(request)
    ):
        return [EDGE_INDEX], ()
    return select_variables(file, shapes, request)


def _csr_prefixes(headers: Mapping[str, _Header]) -> dict[str, str]:
    """Return what the parts of each CSR matrix begin with, under the matrix's name."""
    found = (name.removesuffix("indptr") for name in headers if name.endswith("indptr"))
    whole = (at for at in found if all(at + part in headers for part in _CSR_PARTS))
    return {prefix.rstrip("._/"): prefix for prefix in whole}


def _csr(name: str, arrays: Mapping[str, np.ndarray], prefix: str) -> Array:
    import scipy.sparse

    data, indices, starts, shape = (arrays[prefix + part] for part in _CSR_PARTS)
    try:
        # SciPy would cut off fractions, and the values past the last row, without a word.
        if any(each.dtype.kind not in "iu" for each in (indices, starts, shape)):
            raise ValueError("its indices, indptr and shape must be integers")
        if starts[-1:].tolist() != [len(data)]:
            raise ValueError(f"indptr must end with {len(data)}, the number of its values")
        by_column = f"{prefix}format" in arrays and arrays[f"{prefix}format"].astype(str) == "csc"
        kind = scipy.sparse.csc_array if by_column else scipy.sparse.csr_array
        array = kind((data, indices, starts), shape=tuple(shape.tolist()))
        array.check_format(full_check=True)
    except ValueError as error:
        raise MlcpError(f"{name} is no sound CSR matrix: {error}.") from None
    return array


def _sparse(file: File, content: io.BytesIO, arrays: Mapping[str, np.ndarray]) -> Array:
    if "coords" not in arrays and "fill_value" not in arrays:
        import scipy.sparse

        content.seek(0)
        array = scipy.sparse.load_npz(content)
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)
        return array
    if "coords" not in arrays:
        raise MlcpError(f"{file.name} holds a GCXS array. Save it again after .tocoo().")
    import sparse

    fill = arrays["fill_value"][()] if "fill_value" in arrays else None
    shape = tuple(arrays["shape"].tolist())
    # Ingest sorts and sums, and sparse cannot do either for the largest shapes.
    as_it_is = {"sorted": True, "has_duplicates": False}
    return sparse.COO(arrays["coords"], arrays["data"], shape, fill_value=fill, **as_it_is)


def _header(stream: IO[bytes]) -> _Header:
    layout = np.lib.format
    is_first = layout.read_magic(stream) == (1, 0)
    shape, _, kind = (layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0)(
        stream
    )
    return shape, kind


def _require_room(name: str, header: _Header, request: Request) -> None:
    if math.prod(header[0]):
        require_cells(name, header[0], header[1].itemsize, request)


FORMAT = Format(
    name="npz",
    aliases=("npy",),
    options=(*MATRIX, "select"),
    magic=(b"\x93NUMPY",),
    suffixes=(".npz",),
    read_several=_read,
)
