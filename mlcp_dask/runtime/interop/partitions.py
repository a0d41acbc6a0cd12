"""The partitions of a user's Dask collection, which may share work or lie on a cluster."""

import sys
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from dask.delayed import Delayed
from dask.optimization import cull
from dask.utils import ensure_dict

from mlcp_dask.runtime.task_graph import task

if TYPE_CHECKING:
    from distributed import Client


def share_work(parts: Sequence[Delayed]) -> bool:
    """Whether computing them one by one would repeat much, as after a shuffle."""
    first, last = (cull(ensure_dict(part.dask), part.key)[0] for part in (parts[0], parts[-1]))
    return len(first.keys() & last.keys()) > 1


def client_holding(parts: Sequence[Delayed]) -> "Client | None":
    """Return the client on whose cluster they were persisted, if they were."""
    if not (distributed := sys.modules.get("distributed")):
        return None
    layers = {id(layer): layer for part in parts for layer in _layers_of(part.dask)}
    futures = distributed.futures_of([dict(layer) for layer in layers.values()])
    return futures[0].client if futures else None


def fetched(parts: Sequence[Delayed], client: "Client") -> list[Delayed]:
    """Return tasks for this process, which each get one part from a cluster."""
    started = client.compute(parts) if share_work(parts) else parts
    return [task("fetch-partition", partial(_fetch, client, part)) for part in started]


def _layers_of(graph: Any) -> Any:
    return graph.layers.values() if hasattr(graph, "layers") else [graph]


def _fetch(client: "Client", part: object) -> object:
    future = client.compute(part)
    try:
        return future.result()
    finally:
        future.release()
