"""The variables of Matlab files up to version 7, through SciPy.

Here and in :mod:`hdf5` a struct is a dict, a cell array is an array of objects, and a char array is
a list of its rows. Each field of a struct array is a cell array.
"""

import io
import itertools
import math
import struct
import zlib
from collections.abc import Collection, Iterator

import numpy as np

from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import Array, Unread, require_cells, require_nodes
from mlcp_dask.readers.request import Request

#: A variable that the user did not pick is read up to this size, as it may hold names.
SMALL_BYTES = 2**22
_HEADER_BYTES = 128
_INT32, _UINT16, _MATRIX, _COMPRESSED, _UTF8, _UTF16 = 5, 4, 14, 15, 16, 17
_CELL, _STRUCT, _OBJECT, _CHAR = 1, 2, 3, 4
_BYTES_PER_ITEM = 200


def variables(file: File, wanted: Collection[str] | None, request: Request) -> dict[str, Array]:
    import scipy.io

    content = file.read_whole(request, growth=4)
    with file.parsing("a Matlab file"):
        listed = scipy.io.whosmat(io.BytesIO(content))
        order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
        stored = (
            _elements(memoryview(content)[_HEADER_BYTES:], order, padded=False)
            if order
            else iter(())
        )
        if wanted and not set(wanted) <= {name for name, _, _ in listed}:
            wanted = None  # so that the refusal can list what there is
        names, loaded, unread, held = [], dict[str, Array](), dict[str, Array](), 0
        for name, shape, kind in listed:
            element = next(stored, None)
            size = _inflated_size(element, order) if element and order else 8 * math.prod(shape)
            if kind in ("function", "opaque"):
                unread[name] = Unread("function" if kind == "function" else "object")
            if name in unread or (wanted and name not in wanted and size > SMALL_BYTES):
                continue
            called = f"{file.name}, variable {name}"
            if kind == "sparse":
                require_nodes(called, shape[1] // (request.options.n_layers or 1), 1, request)
                size = size if order else len(content)
            elif kind not in ("logical", "char"):
                require_cells(called, shape, 1, request)
            request.require_room(
                2 * (held := held + size), f"{called}, which declares {size:,} bytes"
            )
            if element and order and kind in ("cell", "struct", "object", "char"):
                data = element[1]
                if element[0] == _COMPRESSED:
                    data = memoryview(zlib.decompressobj().decompress(data, size + 8))[8:]
                if recoded := _prepared(called, data, order, request):
                    alone = content[:_HEADER_BYTES] + _tagged(_MATRIX, recoded, order)
                    loaded |= scipy.io.loadmat(io.BytesIO(alone))
            names.append(name)
        if others := [name for name in names if name not in loaded]:
            loaded |= scipy.io.loadmat(io.BytesIO(content), variable_names=others)
        return {name: _plain(loaded[name]) for name in names if name in loaded} | unread


def char_rows(units: np.ndarray) -> list[str]:
    """Decode a char array. It holds UTF-16, in which a character may take two cells."""
    rows = units.reshape(len(units), -1).astype("<u2")
    return [row.tobytes().decode("utf-16-le", "replace") for row in rows]


def _elements(
    data: memoryview, order: str, padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each data element."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small element shares eight bytes with its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (-size % 8 if padded else 0)


def _inflated_size(element: tuple[int, memoryview], order: str) -> int:
    kind, data = element
    if kind != _COMPRESSED:
        return len(data)
    return int(struct.unpack(f"{order}II", zlib.decompressobj().decompress(data[: 2**12], 8))[1])


def _prepared(name: str, data: memoryview, order: str, request: Request) -> memoryview | None:
    """Check the size of each cell or struct array, since SciPy allocates it before it reads.

    If there is UTF-16 beyond ASCII, which SciPy garbles or refuses, return the array with UTF-8.
    """
    elements = list(_elements(data, order))  # flags, shape, name and contents
    kind = struct.unpack_from(f"{order}I", elements[0][1])[0] & 0xFF if elements else None
    if kind not in (_CELL, _STRUCT, _OBJECT, _CHAR):
        return None
    shape, changed = np.frombuffer(elements[1][1], f"{order}i4").tolist(), {}
    if kind != _CHAR:
        require_cells(name, shape, _BYTES_PER_ITEM, request)
    for at, (tag, inner) in enumerate(elements):
        if tag == _MATRIX and (recoded := _prepared(name, inner, order, request)):
            changed[at] = tag, recoded
        units = np.frombuffer(inner if tag in (_UINT16, _UTF16) else b"", f"{order}u2")
        if units.max(initial=0) > 127:
            rows = char_rows(units.reshape(shape, order="F"))
            columns = list(map("".join, itertools.zip_longest(*rows, fillvalue=" ")))
            changed[1] = _INT32, memoryview(struct.pack(f"{order}ii", len(rows), len(columns)))
            changed[at] = _UTF8, memoryview("".join(columns).encode())
    tagged = (_tagged(*changed.get(at, each), order) for at, each in enumerate(elements))
    return memoryview(b"".join(tagged)) if changed else None


def _tagged(tag: int, data: memoryview, order: str) -> bytes:
    return struct.pack(f"{order}II", tag, len(data)) + data + bytes(-len(data) % 8)


def _plain(value: Array) -> Array:
    if not isinstance(value, np.ndarray):
        if getattr(value, "format", None) == "csc":
            value.check_format(full_check=True)
        return value
    if value.dtype.names:
        fields = {name: _plain(np.asarray(value[name])) for name in value.dtype.names}
        return {name: cell.flat[0] if cell.size == 1 else cell for name, cell in fields.items()}
    if value.dtype == object:
        cell = np.empty(value.shape, object)
        for at, item in np.ndenumerate(value):
            cell[at] = _plain(item)
        return cell
    return value.ravel().tolist() if value.dtype.kind == "U" else value
