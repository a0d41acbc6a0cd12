"""The graphs of other libraries. Those libraries are never imported."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Network, ObjectKind
from mlcp_dask.readers.formats.graphs.edge_attributes import USUAL, is_blank
from mlcp_dask.readers.formats.graphs.graph_builder import Conventions, Graph, tidy_id
from mlcp_dask.readers.formats.graphs.graphs_as_layers import Graphs
from mlcp_dask.readers.options import NAMES
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.request import Request
from mlcp_dask.store.labels import SINGLE_LAYER

from .by_layer import layers_in

_Values = Mapping[Hashable, object]
_Nodes = Mapping[Hashable, _Values]
_Edges = Iterable[tuple[Hashable, Hashable, _Values]]
#: Two nodes, their layers, and the weight.
_Link = tuple[Hashable, Hashable, Hashable, Hashable, object]


@dataclass(frozen=True)
class _Library:
    """A library whose graphs have attributes on their nodes and edges."""

    name: str
    signs: tuple[str, ...]  #: what its graphs have
    #: Takes a graph, and gives its own attributes, its nodes and its edges.
    contents: Callable[[Network], tuple[_Values, _Nodes, _Edges]]
    omits_weight_one: bool = False
    numbers_nodes: bool = False  #: by their place, unless they have names
    #: Tells by a graph's own attributes whether a tensor made it. Then ``label`` is no name.
    is_ours: Callable[[_Values], bool] = lambda _: False

    @property
    def kind(self) -> ObjectKind:
        return ObjectKind(
            called=f"{self.name} graphs",
            options=(*NAMES, "weight", "columns"),
            recognises=self._recognises,
            read=self._read,
        )

    def _is_graph(self, network: object) -> bool:
        return all(hasattr(network, sign) for sign in self.signs)

    def _by_layer(self, network: Network) -> dict[Hashable, Network]:
        return {SINGLE_LAYER: network} if self._is_graph(network) else layers_in(network)

    def _recognises(self, network: object, _: str | None) -> bool:
        layers = self._by_layer(network)
        return bool(layers) and all(map(self._is_graph, layers.values()))

    def _read(self, network: Network, request: Request) -> Source:
        by_layer, alone = self._by_layer(network), self._is_graph(network)
        contents = {key: self.contents(each) for key, each in by_layer.items()}
        ids = _ids(node for _, nodes, _ in contents.values() for node in nodes)
        habits = Conventions(
            self.name,
            # In a list or a dict, the keys are the layers.
            USUAL if alone else {"weight": USUAL["weight"]},
            self.omits_weight_one,
            is_multigraph=True,
            local_ids=self.numbers_nodes and all(isinstance(node, int) for node in ids),
        )
        if all(self.is_ours(own) for own, _, _ in contents.values()):
            habits = replace(habits, named_by=("name",))
        request = replace(request, sampling=False)  # it is in memory already
        graphs = Graphs(f"the {self.name} graph{'' if alone else 's'}", request, habits)
        for key, layer in _ids(by_layer).items():
            graph, (own, nodes, edges) = graphs.begin(layer), contents[key]
            if alone and isinstance(layers := own.get("layers"), str):
                graph.declare_layers(layers)
            _add_nodes(graphs, graph, nodes, ids)
            undirected = not by_layer[key].is_directed()
            _add_edges(graphs, graph, edges, ids, layer, undirected)
            if undirected and graph.n_across:
                graphs.warnings.append(
                    f"In {graphs.name}, {graph.n_across:,} undirected edges join different nodes "
                    "in different layers. Such a graph does not keep which end was the source, "
                    "so their layers may be swapped. Use a directed graph."
                )
            graph.layers = graph.layers or {layer: None}
        return graphs.source()


def _add_nodes(graphs: Graphs, graph: Graph, nodes: _Nodes, ids: Mapping[Hashable, str]) -> None:
    left_out: dict[str, None] = {}
    for node, values in nodes.items():
        texts = {}
        for name, value in values.items():
            if isinstance(value, Collection) and not isinstance(value, str):
                left_out[str(name)] = None
            elif not is_blank(value):
                texts[str(name)] = str(value)
        pair = (str(node[0]), str(node[1])) if isinstance(node, tuple) and len(node) == 2 else None
        try:
            graph.node(ids[node], texts, pair)
        except BadValue as error:
            raise MlcpError(f"In {graphs.name}, {error}.") from None
    if left_out:
        graphs.notes.append(f"node attributes that hold lists are not kept: {', '.join(left_out)}")


def _add_edges(
    graphs: Graphs,
    graph: Graph,
    edges: _Edges,
    ids: Mapping[Hashable, str],
    layer: str,
    undirected: bool,
) -> None:
    keeps_none = graphs.options.drop_missing
    with graphs.reading(lambda: _edge_name(ids[i], layer, ids[j])):
        for i, j, values in edges:
            known = {str(k): v for k, v in values.items() if v is not None or keeps_none}
            graph.edge(ids[i], ids[j], known, undirected=undirected, layer=layer)


def _networkx(graph: Network) -> tuple[_Values, _Nodes, _Edges]:
    """A multigraph's own keys are numbers. One that is text was given, and may name a layer."""
    if not graph.is_multigraph():
        return graph.graph, graph.nodes, graph.edges(data=True)
    edges = (
        (i, j, {"edge_key": key, **values} if isinstance(key, str) else values)
        for i, j, key, values in graph.edges(keys=True, data=True)
    )
    return graph.graph, graph.nodes, edges


def _is_from_to_networkx(own: _Values) -> bool:
    """Exported GraphML declares its layers too, but NetworkX adds defaults as it reads that."""
    return str(own.get("layers")).startswith("{") and "node_default" not in own


def _igraph(graph: Network) -> tuple[_Values, _Nodes, _Edges]:
    """Vertices go by their names if those tell them apart, as they do in igraph."""
    names = graph.vs["name"] if "name" in graph.vs.attributes() else [None]
    is_named = not any(map(is_blank, names)) and len(set(map(str, names))) == graph.vcount()
    ids = list(map(str, names)) if is_named else range(graph.vcount())
    nodes: _Nodes = {ids[vertex.index]: vertex.attributes() for vertex in graph.vs}
    edges = ((ids[edge.source], ids[edge.target], edge.attributes()) for edge in graph.es)
    return {name: graph[name] for name in graph.attributes()}, nodes, edges


def _is_pymnet(network: object, _: str | None) -> bool:
    return hasattr(network, "aspects") and hasattr(network, "iter_node_layers")


def _read_pymnet(network: Network, request: Request) -> Source:
    if network.aspects > 1:
        raise MlcpError(f"The pymnet network has {network.aspects} aspects. Flatten it to one.")
    graphs = Graphs("the pymnet network", replace(request, sampling=False), Conventions("pymnet"))
    graph, nodes = graphs.begin(), _ids(network)
    layers = _ids(network.get_layers() if network.aspects else [SINGLE_LAYER])
    graph.layers = dict.fromkeys(layers.values())
    graph.nodes.add(list(nodes.values()))
    with graphs.reading(lambda: _edge_name(*ends[:3])):
        for i, j, k, l, weight in _pymnet_links(network):
            ends = nodes[i], layers[k], nodes[j], layers[l]
            graph.link(ends, graph.weigh(weight), undirected=not network.directed)
    return graphs.source()


def _pymnet_links(network: Network) -> Iterator[_Link]:
    if not network.aspects:
        yield from ((i, j, SINGLE_LAYER, SINGLE_LAYER, weight) for i, j, weight in network.edges)
    elif not hasattr(network, "couplings") or network.couplings[0][0] in ("categorical", "none"):
        yield from network.edges
    else:  # pymnet lists other couplings in part or not at all, but knows each if asked
        for layer in network.get_layers():
            yield from ((i, j, layer, layer, weight) for i, j, weight in network.A[layer].edges)
        yield from _pymnet_couplings(network)


def _pymnet_couplings(network: Network) -> Iterator[_Link]:
    is_ordinal = network.couplings[0][0] == "ordinal"
    if is_ordinal and not all(isinstance(layer, Real) for layer in network.get_layers()):
        raise MlcpError("The pymnet network has ordinal couplings, so its layers must be numbers.")
    copies = defaultdict(list)
    for node, layer in network.iter_node_layers():
        copies[node].append(layer)
    for node, layers in copies.items():
        if is_ordinal:
            pairs = [(layer, layer + 1) for layer in set(layers) & {each - 1 for each in layers}]
        else:
            pairs = list(itertools.combinations(layers, 2))
        for k, l in [*pairs, *(pair[::-1] for pair in pairs if network.directed)]:
            if (weight := network[node, node, k, l]) != network.noEdge:
                yield node, node, k, l, weight


def _ids(items: Iterable[Hashable]) -> dict[Hashable, str]:
    ids = {item: tidy_id(text) if (text := str(item)).strip() else "" for item in items}
    if len(set(ids.values()) - {""}) < len(ids):
        raise MlcpError(
            "Some nodes or layers print alike or as nothing, like 1 and '1'. Rename them."
        )
    return ids


def _edge_name(source: str, layer: str, target: str) -> str:
    where = "" if layer == SINGLE_LAYER else f" in layer {layer}"
    return f"The edge from {source}{where} to {target}"


KINDS = (
    ObjectKind(called="a pymnet network", options=NAMES, recognises=_is_pymnet, read=_read_pymnet),
    _Library(
        "NetworkX",
        ("is_directed", "adj"),
        _networkx,
        omits_weight_one=True,
        is_ours=_is_from_to_networkx,
    ).kind,
    _Library("igraph", ("is_directed", "vs", "es"), _igraph, numbers_nodes=True).kind,
)
