"""The graphs of other libraries. Those libraries are never imported."""

import math
from collections.abc import Hashable, Iterable
from numbers import Real

import numpy as np

from ...errors import MlcpError
from ...ingest.source import Source
from ...store.labels import SINGLE_LAYER
from ..formats.format import Network, ObjectKind
from ..options import NAMES
from ..parsing.collector import Collector
from ..request import Request
from .by_layer import layers_in


def _is_networkx(network: object) -> bool:
    return hasattr(network, "is_directed") and hasattr(network, "adj")


def _are_networkx(network: object, _: str | None) -> bool:
    layers = layers_in(network)
    return _is_networkx(network) or (bool(layers) and all(map(_is_networkx, layers.values())))


def _read_networkx(network: Network, request: Request) -> Source:
    graphs = {SINGLE_LAYER: network} if _is_networkx(network) else layers_in(network)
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


def _is_pymnet(network: object, _: str | None) -> bool:
    return hasattr(network, "aspects") and hasattr(network, "iter_node_layers")


def _read_pymnet(network: Network, request: Request) -> Source:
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


def _ids(items: Iterable[Hashable]) -> dict[Hashable, str]:
    ids = {item: str(item).strip() for item in items}
    if len(set(ids.values()) - {""}) < len(ids):
        raise MlcpError(
            "Some nodes or layers print alike or as nothing, like 1 and '1'. Rename them."
        )
    return ids


def _weight(ends: tuple[str, ...], weight: object) -> float:
    if weight is None:
        return 1.0
    if not (isinstance(weight, Real | np.bool_) and 0 <= float(weight) < math.inf):
        raise MlcpError(
            f"The edge from {ends[0]} in layer {ends[1]} to {ends[2]} has the weight {weight!r}, "
            "which is negative or not a finite number."
        )
    return float(weight)


KINDS = (
    ObjectKind(called="a pymnet network", options=NAMES, recognises=_is_pymnet, read=_read_pymnet),
    ObjectKind(
        called="NetworkX graphs",
        options=(*NAMES, "weight"),
        recognises=_are_networkx,
        read=_read_networkx,
    ),
)
