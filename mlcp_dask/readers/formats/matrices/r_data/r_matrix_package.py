"""The classes of R's package Matrix, whose slots tell how each is stored."""

import re
from collections.abc import Mapping

import numpy as np

from mlcp_dask.readers.parsing.matrix_cells import Array, require_cells
from mlcp_dask.readers.request import Request

#: Factorisations have the same slots, with another meaning.
MATRIX_CLASS = re.compile(r"([dilnz]([gst][CRT]|ge|tr|tp|sy|sp|po|pp|di)|p?cor|cop|ind|p)Matrix")
_BYTES_PER_CELL = 64


def matrix_of(name: str, slots: Mapping[str, Array], request: Request) -> tuple[Array, Array]:
    """Return the matrix as a sparse array, and its dimnames."""
    import scipy.sparse
    import sparse

    shape, dimnames = tuple(map(int, slots["Dim"])), slots["Dimnames"]
    has_unit_diagonal = "U" in slots.get("diag", ())
    if has_unit_diagonal:
        require_cells("its diagonal", shape[:1], _BYTES_PER_CELL, request)
    rows, columns, values = _stored(slots, shape, request)
    if name[0] == "n":  # a pattern, in which NA counts as TRUE
        values = np.ma.filled(values, True)
    values = np.ma.filled(values + 0.0, np.nan)
    kept = values != 0
    if "uplo" in slots:  # a dense matrix may have anything in its other triangle
        kept &= rows <= columns if "U" in slots["uplo"] else rows >= columns
    if has_unit_diagonal:
        kept &= rows != columns
    matrix = scipy.sparse.coo_array((values[kept], (rows[kept], columns[kept])), shape)
    if has_unit_diagonal:
        matrix = matrix + scipy.sparse.eye_array(shape[0])
    elif "uplo" in slots and "diag" not in slots:  # symmetric, so one side's labels are enough
        matrix = matrix + scipy.sparse.triu(matrix, 1).T + scipy.sparse.tril(matrix, -1).T
        first, second = dimnames.values() if isinstance(dimnames, Mapping) else dimnames
        dimnames = [first if second is None else second] * 2
    matrix.sum_duplicates()
    if name[0] in "ln":  # TRUE twice is TRUE
        matrix.data = np.minimum(matrix.data, 1)
    return sparse.COO.from_scipy_sparse(matrix), dimnames


def _stored(
    slots: Mapping[str, Array], shape: tuple[int, ...], request: Request
) -> tuple[Array, Array, Array]:
    """Return the row, the column and the value of each cell that is stored."""
    values = slots.get("x")
    if "perm" in slots:
        ends = np.arange(len(slots["perm"])), slots["perm"] - 1
        rows, columns = ends[::-1] if 2 in slots.get("margin", ()) else ends
    elif "p" in slots:
        counts = np.diff(slots["p"])
        require_cells("it", [np.abs(counts).sum()], 8, request)
        packed = np.repeat(np.arange(len(counts)), counts)
        rows, columns = slots.get("i", packed), slots.get("j", packed)
    elif "i" in slots:
        rows, columns = slots["i"], slots["j"]
    elif "diag" in slots and "uplo" not in slots:
        rows = columns = np.arange(len(slots["x"]))
    else:
        require_cells("it", shape, _BYTES_PER_CELL, request)
        if len(slots["x"]) == shape[0] * shape[1]:
            columns, rows = np.indices(shape[::-1]).reshape(2, -1)
        else:  # one triangle, down its columns
            columns, rows = (np.tril_indices if "U" in slots["uplo"] else np.triu_indices)(shape[0])
    return rows, columns, np.ones(len(rows)) if values is None else values
