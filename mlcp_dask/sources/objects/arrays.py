"""Arrays, and lists or dicts with a matrix for each layer."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from ...errors import MlcpError
from ...ingest.declared import Declared
from ...ingest.source import Source
from ...store.ids import TEXT
from ...store.labels import Labels
from ..formats.format import Network, ObjectKind
from ..options import NAMES
from ..parsing.cells import Array, array_source, blocks_source
from ..request import Request
from .by_layer import layers_in


def _read_array(array: Array, request: Request) -> Source:
    return array_source("the array", array, request, base=0)


def _read_matrices(network: Network, request: Request) -> Source:
    layers = layers_in(network)
    blocks = {(k, k): _matrix(layer) for k, layer in enumerate(layers.values())}
    source = blocks_source("the list of matrices", blocks, len(layers), request, base=0)
    if isinstance(network, Mapping):
        labels = Labels(pa.array(np.arange(len(layers))), pa.array(map(str, layers), TEXT))
        source.layers = Declared("the dict", (labels,))
    return source


def _matrix(layer: object) -> Array:
    try:
        return layer if hasattr(layer, "asformat") else np.asarray(layer)
    except ValueError as error:
        raise MlcpError(f"A layer is not a matrix: {error}") from None


KINDS = (
    ObjectKind(
        called="an array",
        options=(*NAMES, "n_layers"),
        recognises=lambda network, _: hasattr(network, "shape"),
        read=_read_array,
    ),
    ObjectKind(
        called="a list of matrices",
        options=NAMES,
        recognises=lambda network, _: bool(layers_in(network)),
        read=_read_matrices,
    ),
)
