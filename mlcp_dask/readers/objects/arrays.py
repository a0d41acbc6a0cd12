"""Arrays, DataFrames that are matrices, and lists or dicts with a matrix for each layer."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.declared_ids import Declared
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Network, ObjectKind
from mlcp_dask.readers.formats.matrices.edge_arrays import edge_frame, edge_source
from mlcp_dask.readers.formats.matrices.labelled_arrays import (
    data_array_stack,
    frame_matrix,
    is_matrix_frame,
)
from mlcp_dask.readers.formats.matrices.named_arrays import array_stack
from mlcp_dask.readers.formats.matrices.stack import MATRIX, Stack, source_of
from mlcp_dask.readers.formats.matrices.supra_indices import positions, texts
from mlcp_dask.readers.request import Request
from mlcp_dask.store.labels import Labels

from .by_layer import layers_in


def _read_one(network: Network, request: Request) -> Source:
    if conversion := _to_frame(network):
        raise MlcpError(
            f"This {type(network).__name__} is no matrix. If it lists edges, give "
            f"{conversion} in its place."
        )
    name = "the DataFrame" if isinstance(network, pd.DataFrame) else "the array"
    if (edges := edge_frame(name, network, request)) is not None:
        return edge_source(name, {name: edges}, request)
    return source_of(_stack(name, network, request), request)


def _to_frame(network: Network) -> str | None:
    """Say how a table that only has a shape, such as Arrow's or Polars', becomes a DataFrame."""
    if isinstance(network, pd.Series):
        return "series.reset_index(name='weight')"
    if hasattr(network, "to_frame") and hasattr(network, "to_delayed"):
        return "series.to_frame('weight')"
    if hasattr(network, "columns") and hasattr(network, "to_pandas"):
        return None if isinstance(network, pd.DataFrame) else "table.to_pandas()"
    has_fields = isinstance(network, np.ndarray) and network.dtype.names
    return "pandas.DataFrame(array)" if has_fields else None


def _read_layers(network: Network, request: Request) -> Source:
    layers, blocks = layers_in(network), {}
    for k, (key, layer) in enumerate(layers.items()):
        name = f"the list of matrices, matrix {key!r}"
        layer = _as_array(layer)
        if len(layer.shape) != 2:
            raise MlcpError(
                f"{name} has the shape {layer.shape}, so it is no matrix. The items of a list or "
                "dict are layers: all matrices, all DataFrames or all graphs. Put edges in a "
                "pandas.DataFrame, the rows of one matrix in a numpy.array, and paths in a list."
            )
        blocks[k, k] = _stack(name, layer, request).blocks[0, 0]
    stack = Stack("the list of matrices", blocks, 0, len(layers), is_gathered=True)
    source = source_of(stack, request)
    if isinstance(network, Mapping) and len(source.known_layers) == len(layers):
        labels = Labels(positions(len(layers), 0), texts([str(key) for key in layers]))
        source.layers = Declared("the dict", (labels,))
    return source


def _stack(name: str, network: Network, request: Request) -> Stack:
    if isinstance(network, pd.DataFrame):
        return Stack.of(frame_matrix(name, network, request, 0, nan_is_blank=True), base=0)
    if hasattr(network, "dims") and hasattr(network, "indexes"):  # xarray's
        return data_array_stack(name, network, request, base=0)
    return array_stack(name, network, request, base=0, layer_axis=None)


def _as_array(layer: Network) -> Network:
    try:
        return layer if hasattr(layer, "shape") else np.asarray(layer)
    except ValueError as error:
        raise MlcpError(f"A layer is not a matrix: {error}") from None


def _are_matrix_frames(network: Network, chosen: str | None) -> bool:
    if isinstance(network, pd.DataFrame):
        return chosen == "matrix" or (chosen is None and is_matrix_frame(network))
    frames = [layer for layer in layers_in(network).values() if isinstance(layer, pd.DataFrame)]
    if not frames or chosen is not None:
        return bool(frames) and chosen == "matrix"
    return any(is_matrix_frame(frame, among_layers=True) for frame in frames)


def _read_frames(network: Network, request: Request) -> Source:
    return (_read_one if isinstance(network, pd.DataFrame) else _read_layers)(network, request)


#: To be tried before DataFrames of edges.
MATRIX_FRAMES = ObjectKind(
    called="a matrix", options=MATRIX, recognises=_are_matrix_frames, read=_read_frames
)
KINDS = (
    ObjectKind(
        called="an array",
        options=MATRIX,
        recognises=lambda network, _: hasattr(network, "shape"),
        read=_read_one,
    ),
    ObjectKind(
        called="a list of matrices",
        options=MATRIX,
        recognises=lambda network, _: bool(layers_in(network)),
        read=_read_layers,
    ),
)
