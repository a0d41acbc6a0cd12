"""The columns of a result's table that go along with a network, in an export or a graph."""

import numpy as np
import pandas as pd
import pyarrow as pa

from mlcp_dask.errors import MlcpError

from .labels import Labels

_CARRIED = (
    "coreness",
    "core",
    "paper_core",
    "rank",
    "core_probability",
    "refined_core",
    "evidence",
    "always_core",
    "core_frequency",
    "rank_low",
    "rank_high",
)


def result_columns(labels: Labels, table: pd.DataFrame) -> dict[str, pa.Array]:
    """Return a result's columns in the tensor's order, or none if it lacks some of the labels."""
    rows = rows_in(labels, table)
    if rows.min() < 0:
        return {}
    return {name: pa.array(table[name].to_numpy()[rows]) for name in _CARRIED if name in table}


def require_all_nodes(nodes: Labels, table: pd.DataFrame, called: str) -> None:
    if len(missing := np.flatnonzero(rows_in(nodes, table) < 0)):
        raise MlcpError(
            f"{called} lacks {len(missing):,} of these {len(nodes):,} nodes, "
            f"such as {nodes.id[missing[0]].as_py()!r}. Give the input and the options "
            "with which it was detected."
        )


def rows_in(labels: Labels, table: pd.DataFrame) -> np.ndarray:
    """Return the row of a result's table for each label, or -1."""
    at, rows = labels.positions(pa.array(table["id"])), np.full(len(labels), -1)
    rows[at[at >= 0]] = np.flatnonzero(at >= 0)
    return rows
