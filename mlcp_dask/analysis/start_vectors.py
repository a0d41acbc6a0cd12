"""Vectors over the nodes or the layers: those that users give, and starts."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.stored import StoredTensor

Vector: TypeAlias = Sequence[float] | np.ndarray | pd.Series
#: Over the nodes, and over the layers.
Vectors = tuple[np.ndarray, np.ndarray]


def start_vectors(
    tensor: StoredTensor, x0: Vector | None = None, c0: Vector | None = None
) -> Vectors:
    x = np.broadcast_to(1.0, tensor.n_nodes)
    c = np.broadcast_to(1.0, tensor.n_layers)
    return (
        x if x0 is None else checked_vector("x0", x0, tensor, "node", positive=True),
        c if c0 is None else checked_vector("c0", c0, tensor, "layer", positive=True),
    )


def checked_vectors(tensor: StoredTensor, x: Vector, c: Vector) -> Vectors:
    return checked_vector("x", x, tensor, "node"), checked_vector("c", c, tensor, "layer")


def checked_vector(
    name: str, values: Vector, tensor: StoredTensor, side: str, positive: bool = False
) -> np.ndarray:
    size = tensor.n_nodes if side == "node" else tensor.n_layers
    if isinstance(values, pd.Series):
        values = _aligned(name, values, tensor.nodes if side == "node" else tensor.layers, side)
    try:
        vector = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise MlcpError(f"{name} must be a vector of numbers: {error}") from None
    if vector.shape != (size,):
        raise MlcpError(f"{name} must have the shape ({size},), not {vector.shape}.")
    if not (0 < vector.max() < np.inf and (vector.min() > 0 if positive else vector.min() >= 0)):
        rule = "positive" if positive else "not negative, and not all zero"
        raise MlcpError(f"{name} must be finite and {rule}.")
    return vector


def _aligned(name: str, values: pd.Series, labels: Labels, side: str) -> pd.Series:
    """Put a Series into the tensor's order, if its index holds the ids."""
    index, is_named = values.index, values.index.name == "id"
    if not is_named and index.equals(pd.RangeIndex(len(index))):
        if values.name == "coreness" and values.is_monotonic_decreasing and values.nunique() > 1:
            warn(
                f"{name} is read along tensor.{side}s, but a result's table is in rank order. To "
                f"match by id, give result.{side}s.set_index('id')['coreness']."
            )
        return values
    at = labels.positions(pa.array(index.astype(str), TEXT))
    counts = np.bincount(at[at >= 0], minlength=len(labels))
    if (counts == 1).all():
        return values[at >= 0].iloc[np.argsort(at[at >= 0])]
    # Other whole numbers are positions, as in a table that was sorted.
    is_positional = not is_named and pd.api.types.is_integer_dtype(index)
    if is_named or (counts.any() and not is_positional):
        odd = int(np.flatnonzero(counts != 1)[0])
        fault = "repeats" if counts[odd] else "lacks"
        raise MlcpError(
            f"The index of {name} {fault} the {side} {labels.id[odd].as_py()!r}. Give one value "
            f"for each id of tensor.{side}s, or an array in that order."
        )
    if not is_positional:
        warn(f"The index of {name} holds no ids, so {name} is read along tensor.{side}s.")
    return values


def warm_start(coreness: np.ndarray) -> np.ndarray:
    """Make a positive start vector from an earlier coreness, in which some may be 0."""
    known = coreness[coreness > 0]
    return np.where(coreness > 0, coreness, known.min() if len(known) else 1.0)
