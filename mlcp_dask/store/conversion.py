"""A tensor's entries with their ids: as tables, and as a graph with a result's columns."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from mlcp_dask.errors import MlcpError, import_extra
from mlcp_dask.files import storage
from mlcp_dask.notebook_display import to_frame
from mlcp_dask.runtime.task_graph import Shared, task

from .batch import Batch
from .chunks import StoredPanel
from .kept.persisted import panel_nodes
from .labels import COLUMNS, Labels
from .stored import StoredTensor

if TYPE_CHECKING:
    import dask.dataframe as dd
    import networkx as nx

_Ids = tuple[pa.Array, pa.Array]
_NONE = np.empty(0, np.uint32)
NO_ENTRIES = Batch(_NONE, _NONE, _NONE, _NONE, np.empty(0))
#: The columns of a result that go along with a network.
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


def edge_table(entries: Batch, nodes: pa.Array, layers: pa.Array) -> pa.Table:
    """Return entries under the headings that every reader of tables knows."""
    return pa.table(
        {
            "source": nodes.take(entries.i),
            "source_layer": layers.take(entries.k),
            "target": nodes.take(entries.j),
            "target_layer": layers.take(entries.l),
            "weight": entries.weight,
        }
    )


def layers_as_json(ids: pa.Array, names: pa.Array | None) -> str:
    """Declare the layers in one line of ASCII, for formats that have no place for them."""
    named = [None] * len(ids) if names is None else names.to_pylist()
    return json.dumps(dict(zip(ids.to_pylist(), named, strict=True)))


def to_pandas(tensor: StoredTensor) -> pd.DataFrame:
    ids = tensor.nodes.id, tensor.layers.id
    return _frame(pa.concat_tables(edge_table(p.load().entries(), *ids) for p in tensor.panels))


def to_dask(tensor: StoredTensor) -> "dd.DataFrame":
    import dask.dataframe as dd

    load: Callable[[], object] = partial(_ids_in, tensor.url)
    if tensor.persisted:
        load = Shared((tensor.nodes.id, tensor.layers.id))
    ids = task("ids", load)
    parts = [task("edge-rows", _panel_frame, panel, ids) for panel in panel_nodes(tensor)]
    meta = _frame(edge_table(NO_ENTRIES, tensor.nodes.id, tensor.layers.id))
    frame: dd.DataFrame = dd.from_delayed(parts, meta, verify_meta=False)
    return frame


def to_networkx(tensor: StoredTensor, found: pd.DataFrame | None) -> "nx.MultiGraph":
    """``found`` is a result's table of nodes."""
    networkx = import_extra("networkx", "networkx", "to_networkx()")
    nodes, layers = tensor.nodes, tensor.layers
    if found is not None:
        require_all_nodes(nodes, found, "The result")
    parts = [panel.load().entries() for panel in tensor.panels]
    # An undirected graph forgets which end of an edge was the source, and so in which layer.
    undirected = tensor.manifest.symmetric and not any(
        ((part.i != part.j) & (part.k != part.l)).any() for part in parts
    )
    kind = networkx.MultiGraph if undirected else networkx.MultiDiGraph
    graph = kind(layers=layers_as_json(layers.id, layers.name))
    graph.add_nodes_from(_described(nodes, {} if found is None else result_columns(nodes, found)))
    for part in parts:
        rows = edge_table(part.one_way() if undirected else part, nodes.id, layers.id).to_pylist()
        graph.add_edges_from((row.pop("source"), row.pop("target"), None, row) for row in rows)
    return graph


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


def _ids_in(url: str) -> _Ids:
    if not storage.exists(f"{url}/zarr.json"):
        raise MlcpError(
            f"This task cannot see {storage.printable(url)}. Keep the store on a shared file "
            "system or at a URL, or send it to the workers: tensor.persist().to_dask()."
        )
    tensor = StoredTensor(url)
    return tensor.nodes.id, tensor.layers.id


def _panel_frame(panel: StoredPanel, ids: _Ids) -> pd.DataFrame:
    return _frame(edge_table(panel.load().entries(), *ids))


def _frame(table: pa.Table) -> pd.DataFrame:
    return to_frame(dict(zip(table.column_names, table.columns, strict=True)))


def _described(
    nodes: Labels, found: dict[str, pa.Array]
) -> Iterator[tuple[object, dict[str, object]]]:
    columns = nodes.columns() | found | nodes.attribute_columns((*COLUMNS, *found))
    for row in pa.table(columns).to_pylist():
        node = row.pop("id")
        yield node, {key: value for key, value in row.items() if value != "" and pd.notna(value)}
