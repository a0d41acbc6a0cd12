"""Between a result's tables, which are in rank order, and a tensor's order."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from mlcp_dask.errors import MlcpError, OtherNetworkError
from mlcp_dask.notebook_display import network_size
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.stored import StoredTensor

from .result import Result, sides_of


def positions(labels: Labels, table: pd.DataFrame) -> np.ndarray:
    """Return where each row of a result's table stands among a tensor's labels, or -1."""
    return labels.positions(pa.array(table["id"]))


def with_columns(
    table: pd.DataFrame, labels: Labels, columns: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """Add columns that are in the tensor's order."""
    at = positions(labels, table)
    return table.assign(**{name: values[at] for name, values in columns.items()})


def orders_of(tensor: StoredTensor, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Return the tensor's nodes and layers in the result's order."""
    nodes = positions(tensor.nodes, result.nodes)
    layers = positions(tensor.layers, result.layers)
    if (len(nodes), len(layers)) != (tensor.n_nodes, tensor.n_layers) or min(
        nodes.min(), layers.min()
    ) < 0:
        raise MlcpError("The result is of other nodes or layers than the tensor.")
    return nodes, layers


def drawn_orders(tensor: StoredTensor, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """The same, with the core nodes before all others."""
    nodes, layers = orders_of(tensor, result)
    return nodes[sides_of(result)[0].core_first], layers


def require_same_network(tensor: StoredTensor, result: Result) -> None:
    if tensor.fingerprint != result.fingerprint:
        ours = network_size(tensor.n_nodes, tensor.n_layers, tensor.manifest.n_entries)
        theirs = network_size(result.n_nodes, result.n_layers, result.n_entries)
        raise OtherNetworkError(
            f"The result is of another network: {result.reading.source} ({theirs}), not "
            f"{tensor.reading.source} ({ours}). The input or its options have changed."
        )
