"""Matrices in files: Matlab, NumPy, Matrix Market and dense text."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import MlcpError
from ..tensor.source import Batch, Source
from .dialect import guess_decimal, guess_delimiter, split, trimmed
from .files import File
from .matrices import (
    array_source,
    blocks_source,
    cell_batch,
    from_supra,
    nodes_per_layer,
    numbered_source,
)
from .options import Request
from .text import Text
from .weights import BadValue, is_number, parse_weight

_DENSE_BATCH_CELLS = 2**18


def read_mat(name: str, file: File, request: Request) -> Source:
    import scipy.io
    import scipy.sparse

    content = file.read_whole(request, growth=4)
    if content.startswith(b"MATLAB 7.3"):
        raise MlcpError(
            f"{file.name} is in Matlab's HDF5 form. Save it again with save(..., '-v7')."
        )
    with file.parsing("a Matlab file"):
        listed = scipy.io.whosmat(io.BytesIO(content))
    usable = {
        variable: (shape, kind)
        for variable, shape, kind in listed
        if kind not in ("char", "struct", "object", "function")
        and (kind == "cell" or min(shape) > 1 or variable == request.options.select)
    }
    variable = _select(file, list(usable), request)
    if (kind := usable[variable][1]) not in ("sparse", "cell", "logical"):
        file.require_small(8 * int(np.prod(usable[variable][0], dtype=float)), request, 2)
    with file.parsing("a Matlab file"):
        value = scipy.io.loadmat(io.BytesIO(content), variable_names=[variable])[variable]
        for matrix in value.flat if kind == "cell" else [value]:
            if scipy.sparse.issparse(matrix) and matrix.format == "csc":
                matrix.check_format(full_check=True)
    if kind != "cell":
        source = _array_or_stack(name, value, request, base=1, layer_axis=2)
    elif value.ndim == 2 and value.shape[0] == value.shape[1]:
        blocks = {(k, l): block for (k, l), block in np.ndenumerate(value) if block.shape[0]}
        source = blocks_source(name, blocks, len(value), request, base=1)
    else:
        layers = {(k, k): layer for k, layer in enumerate(value.flat)}
        source = blocks_source(name, layers, value.size, request, base=1)
    source.format = f"Matlab (variable {variable}): {source.format}"
    return source


def read_npz(name: str, file: File, request: Request) -> Source:
    import scipy.sparse

    content = io.BytesIO(file.read_whole(request, growth=2))
    with file.parsing("a NumPy file of numbers"):
        if zipfile.is_zipfile(content):
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(content).infolist())
            file.require_small(unpacked, request, 2)
        content.seek(0)
        array = np.load(content, allow_pickle=False)
        if not isinstance(array, np.ndarray):
            if "coords" in array and "shape" in array:  # as the package sparse saves
                import sparse

                array = sparse.COO(array["coords"], array["data"], tuple(array["shape"].tolist()))
            elif "format" in array:
                content.seek(0)
                array = scipy.sparse.load_npz(content)
                if hasattr(array, "check_format"):
                    array.check_format(full_check=True)
            else:
                array = array[_select(file, list(array), request)]
    source = _array_or_stack(name, array, request, base=0, layer_axis=0)
    source.format = f"NumPy: {source.format}"
    return source


def read_matrix_market(name: str, file: File, request: Request) -> Source:
    import scipy.io

    content = b"".join(block.data for block in _whole_text(file, request))
    with file.parsing("a Matrix Market file"):
        file.require_small(16 * scipy.io.mminfo(io.BytesIO(content))[2], request, 3)
    # SciPy would read "0,5" as 0.
    body = content[content.rfind(b"\n%") + 1 :].partition(b"\n")[2]
    if (comma := body.find(b",")) >= 0:
        line = content.count(b"\n", 0, len(content) - len(body) + comma) + 1
        raise MlcpError(f"{file.name}, line {line}: Matrix Market allows no commas.")
    with file.parsing("a Matrix Market file"):
        matrix = scipy.io.mmread(io.BytesIO(content))
    source = array_source(name, matrix, request, base=1)
    source.format = f"Matrix Market: {source.format}"
    return source


def read_dense_text(name: str, file: File, request: Request) -> Source:
    """Stream a square table of numbers, which may have labels above and to the left."""
    options = request.options
    text = Text.of(file, options.encoding)
    lines = [(at, line) for at, line in enumerate(text.head().lines(), 1) if _is_filled(line)][:20]
    delimiter = options.delimiter or guess_delimiter([line for _, line in lines])
    rows = [(at, row) for at, line in lines if len(row := trimmed(split(line, delimiter))) > 1]
    if not rows:
        raise MlcpError(f"{file.name} holds no matrix.")
    (first_line, first), last = rows[0], rows[-1][1]
    has_header = options.header
    if has_header is None:
        has_header = not first[0] or not any(map(is_number, first[1:]))
    labelled = (has_header and (not first[0] or len(first) < len(last))) or not is_number(last[0])
    size = len(last if has_header else first) - labelled
    n = nodes_per_layer(name, size, options.n_layers)
    decimal = options.decimal or guess_decimal([f for _, row in rows for f in row], delimiter)
    layout = first_line + has_header, delimiter, int(labelled), decimal
    part = partial(_read_dense_rows, text, layout, size, n)
    source = numbered_source(name, "dense supra-adjacency matrix", [part], n, size // n, base=1)
    source.warnings += text.warnings
    if has_header or labelled:
        source.notes.append("labels of rows and columns are not used; see --node-names")
    return source


def _read_dense_rows(
    text: Text, layout: tuple[int, str, int, str | None], size: int, n: int, _: None
) -> Iterator[Batch]:
    first_line, delimiter, labels, decimal = layout
    name, count, pending = text.file.name, 0, list[np.ndarray]()
    for number, line in text.lines([]):
        if number < first_line or not _is_filled(line):
            continue
        row = trimmed(split(line, delimiter))[labels:]
        try:
            if len(row) != size or count == size:
                raise BadValue(f"row {count + 1} has {len(row)} numbers in a matrix of size {size}")
            pending.append(np.array([0 if f == "0" else parse_weight(f, decimal) for f in row]))
        except BadValue as error:
            raise MlcpError(f"{name}, line {number}: {error}.") from None
        count += 1
        if count == size or len(pending) * size > _DENSE_BATCH_CELLS:
            rows, columns = np.nonzero(values := np.array(pending))
            cells = rows + count - len(pending), columns
            yield cell_batch(name, cells, values[rows, columns], partial(from_supra, n), base=1)
            pending.clear()
    if count < size:
        raise MlcpError(
            f"{name} has {count:,} rows of {size:,} numbers, so it is no square matrix. "
            "For an edge list, leave out --n-layers."
        )


def _is_filled(line: str) -> bool:
    return bool(line.strip(" \t,;")) and line.lstrip()[0] not in "#%"


def _whole_text(file: File, request: Request) -> Iterator[Any]:
    size = 0
    for block in Text.of(file, request.options.encoding).blocks(2**22):
        file.require_small(size := size + len(block.data), request, 4)
        yield block


def _array_or_stack(name: str, array: Any, request: Request, base: int, layer_axis: int) -> Source:
    """Read an array. A 3-D one is a stack of layers, along ``layer_axis`` if its shape allows."""
    if array.ndim != 3 or not isinstance(array, np.ndarray):
        return array_source(name, array, request, base)
    stack = np.moveaxis(array, layer_axis, 0)
    if stack.shape[1] != stack.shape[2]:
        stack = np.moveaxis(array, 2 - layer_axis, 0)
    layers = {(k, k): layer for k, layer in enumerate(stack)}
    return blocks_source(name, layers, len(stack), request, base)


def _select(file: File, names: Sequence[str], request: Request) -> str:
    wanted = request.options.select
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    held = ", ".join(names) or "none"
    raise MlcpError(f"{file.name} holds these matrices: {held}. Pick one with --select.")
