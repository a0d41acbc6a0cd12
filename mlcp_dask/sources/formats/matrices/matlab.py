"""Matlab's ``.mat`` files."""

import io

import numpy as np

from ....errors import MlcpError
from ....ingest.source import Source
from ...options import NAMES
from ...parsing.cells import blocks_source
from ...parsing.files import File
from ...request import Request
from ..format import Format
from .variables import array_or_stack, select_variable


def _read(name: str, file: File, request: Request) -> Source:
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
    variable = select_variable(file, list(usable), request)
    if (kind := usable[variable][1]) not in ("sparse", "cell", "logical"):
        file.require_small(8 * int(np.prod(usable[variable][0], dtype=float)), request, 2)
    with file.parsing("a Matlab file"):
        value = scipy.io.loadmat(io.BytesIO(content), variable_names=[variable])[variable]
        for matrix in value.flat if kind == "cell" else [value]:
            if scipy.sparse.issparse(matrix) and matrix.format == "csc":
                matrix.check_format(full_check=True)
    if kind != "cell":
        source = array_or_stack(name, value, request, base=1, layer_axis=2)
    elif value.ndim == 2 and value.shape[0] == value.shape[1]:
        blocks = {(k, l): block for (k, l), block in np.ndenumerate(value) if block.shape[0]}
        source = blocks_source(name, blocks, len(value), request, base=1)
    else:
        layers = {(k, k): layer for k, layer in enumerate(value.flat)}
        source = blocks_source(name, layers, value.size, request, base=1)
    source.format = f"Matlab (variable {variable}): {source.format}"
    return source


FORMAT = Format(
    name="mat",
    options=(*NAMES, "n_layers", "select"),
    magic=(b"MATLAB",),
    suffixes=(".mat",),
    read_one=_read,
)
