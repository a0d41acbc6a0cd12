"""Networks that are Python objects already. NetworkX and pymnet are never imported."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import MlcpError
from ..tensor.ids import TEXT
from ..tensor.labels import Declared, Labels
from ..tensor.source import Source
from ..tensor.transforms import SINGLE_LAYER
from .collector import Collector
from .frames import frame_table
from .matrices import array_source, blocks_source
from .options import NAMES, Request
from .tables import source_of_tables


def object_source(network: Any, request: Request) -> Source:
    options = request.options
    if is_frame(network):
        options.allow_only((*NAMES, "columns"), "a DataFrame")
        table = frame_table(network, request)
        return source_of_tables(table.name, {0: table}, None)
    if hasattr(network, "aspects") and hasattr(network, "iter_node_layers"):
        options.allow_only(NAMES, "a pymnet network")
        return _pymnet_source(network, request)
    if _is_graph(network):
        network = {SINGLE_LAYER: network}
    if hasattr(network, "shape"):
        options.allow_only((*NAMES, "n_layers"), "an array")
        return array_source("the array", network, request, base=0)
    if not isinstance(network, Mapping | Sequence) or len(network) == 0:
        raise MlcpError(
            f"Cannot read a network from this {type(network).__name__}: see docs/formats.md."
        )
    layers = dict(network) if isinstance(network, Mapping) else dict(enumerate(network))
    if all(map(_is_graph, layers.values())):
        options.allow_only((*NAMES, "weight"), "NetworkX graphs")
        return _networkx_source(layers, request)
    options.allow_only(NAMES, "a list of matrices")
    blocks = {(k, k): _matrix(layer) for k, layer in enumerate(layers.values())}
    source = blocks_source("the list of matrices", blocks, len(layers), request, base=0)
    if isinstance(network, Mapping):
        labels = Labels(pa.array(np.arange(len(layers))), pa.array(map(str, layers), TEXT))
        source.layers = Declared("the dict", (labels,))
    return source


def is_frame(network: Any) -> bool:
    return hasattr(network, "columns") and hasattr(network, "iloc")


def _is_graph(network: Any) -> bool:
    return hasattr(network, "is_directed") and hasattr(network, "adj")


def _matrix(layer: Any) -> Any:
    try:
        return layer if hasattr(layer, "asformat") else np.asarray(layer)
    except ValueError as error:
        raise MlcpError(f"A layer is not a matrix: {error}") from None


def _networkx_source(graphs: Mapping[Any, Any], request: Request) -> Source:
    attribute = request.options.weight or "weight"
    edges = Collector("the NetworkX graphs", request)
    nodes, layers = _ids(node for graph in graphs.values() for node in graph), _ids(graphs)
    weighted = False
    for layer, graph in graphs.items():
        for i, j, weight in graph.edges(data=attribute):
            weighted |= weight is not None
            ends = nodes[i], layers[layer], nodes[j], layers[layer]
            edges.add(ends, _weight(ends, weight), undirected=not graph.is_directed())
    if request.options.weight and not weighted:
        raise MlcpError(f"No edge of the graphs has the attribute {attribute!r}.")
    source = edges.source("NetworkX", list(nodes.values()), list(layers.values()))
    source.columns = f"weight={attribute}, or 1 where it is absent"
    return source


def _pymnet_source(network: Any, request: Request) -> Source:
    if network.aspects > 1:
        raise MlcpError(f"The pymnet network has {network.aspects} aspects. Flatten it to one.")
    edges = Collector("the pymnet network", request)
    nodes = _ids(network)
    layers = _ids(network.get_layers() if network.aspects else [SINGLE_LAYER])
    for i, j, *in_layers, weight in network.edges:
        k, l = in_layers or (SINGLE_LAYER, SINGLE_LAYER)
        ends = nodes[i], layers[k], nodes[j], layers[l]
        edges.add(ends, _weight(ends, weight), undirected=not network.directed)
    return edges.source("pymnet", list(nodes.values()), list(layers.values()))


def _ids(items: Iterable[Any]) -> dict[Any, str]:
    ids = {item: str(item).strip() for item in items}
    if len(set(ids.values()) - {""}) < len(ids):
        raise MlcpError(
            "Some nodes or layers print alike or as nothing, like 1 and '1'. Rename them."
        )
    return ids


def _weight(ends: tuple[str, ...], weight: Any) -> float:
    if weight is None:
        return 1.0
    if not (isinstance(weight, Real | np.bool_) and 0 <= float(weight) < math.inf):
        raise MlcpError(
            f"The edge from {ends[0]} in layer {ends[1]} to {ends[2]} has the weight {weight!r}, "
            "which is negative or not a finite number."
        )
    return float(weight)
