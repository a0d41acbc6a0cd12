"""What files of named arrays share: picking one, and telling a stack of layers."""

from collections.abc import Sequence

import numpy as np

from ....errors import MlcpError
from ....ingest.source import Source
from ...parsing.cells import Array, array_source, blocks_source
from ...parsing.files import File
from ...request import Request


def array_or_stack(name: str, array: Array, request: Request, base: int, layer_axis: int) -> Source:
    """Read an array. A 3-D one is a stack of layers, along ``layer_axis`` if its shape allows."""
    if array.ndim != 3 or not isinstance(array, np.ndarray):
        return array_source(name, array, request, base)
    stack = np.moveaxis(array, layer_axis, 0)
    if stack.shape[1] != stack.shape[2]:
        stack = np.moveaxis(array, 2 - layer_axis, 0)
    layers = {(k, k): layer for k, layer in enumerate(stack)}
    return blocks_source(name, layers, len(stack), request, base)


def select_variable(file: File, names: Sequence[str], request: Request) -> str:
    wanted = request.options.select
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    held = ", ".join(names) or "none"
    raise MlcpError(f"{file.name} holds these matrices: {held}. Pick one with --select.")
