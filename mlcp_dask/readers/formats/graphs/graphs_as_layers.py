"""The graphs of one input, joined into one network with a layer for each."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.ingest.declared_ids import Declared
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.options import NAMES
from mlcp_dask.readers.parsing.edge_collector import Collector, renamed
from mlcp_dask.readers.parsing.file_listing import short_names
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.request import Request
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import SINGLE_LAYER, Labels

from .edge_attributes import EdgeAttributes, find
from .edge_weights import ABSENT
from .graph_builder import Conventions, Graph, SampleComplete, tidy_id
from .node_attributes import NodeAttributes

#: The options of a format whose edges have attributes.
OPTIONS = (*NAMES, "weight", "columns", "decimal")
SAMPLE_EDGES = 10_000


class Graphs:
    """Hands a reader one graph after another, and then makes a source of them."""

    def __init__(self, name: str, request: Request, habits: Conventions) -> None:
        self.name, self.options, self._habits = name, request.options, habits
        self.sampling = request.sampling
        self.edges = Collector(name, request)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.origin = ""  #: the short name of the file that is being read
        self.graphs: list[Graph] = []
        self._roles = EdgeAttributes(request.options, habits.usual)
        self._place: Callable[[], str] = lambda: name

    def begin(self, title: str = "") -> Graph:
        self._flush()
        graph = Graph(self.edges, self._roles, self.options, self._habits, lambda: self._place())
        graph.origin, graph.title = self.origin, title.strip()
        if self.sampling:
            graph.most_edges = SAMPLE_EDGES
        self.graphs.append(graph)
        return graph

    def needs_default(self, owner: str, name: str, n_defaults: int) -> bool:
        """Whether to keep an attribute's default, beside those of the nodes or edges so far."""
        return owner == "node" or self._roles.needs_default(name, n_defaults)

    @contextlib.contextmanager
    def reading(self, place: Callable[[], str]) -> Iterator[None]:
        """Read until a sample ends. ``place`` says where the reader is, which an error names."""
        self._place = place
        try:
            yield
        except SampleComplete:
            self.notes.append(f"the sample ends after {SAMPLE_EDGES:,} edges of a graph")
        except BadValue as error:
            raise MlcpError(f"{place()}: {error}.") from None
        finally:
            self._flush()  # so that of two faults, the earlier is told

    def _flush(self) -> None:
        if self.graphs:
            self.graphs[-1].flush()

    def source(self) -> Source:
        self._roles.check(self.name)
        nodes, layers = self._join()
        labels = nodes.labels()
        source = self.edges.source(self._habits.kind, list(nodes.listed), list(layers))
        if labels is not None:
            source.nodes = Declared(self.name, (labels,))
        if any(layers.values()):
            names = [name or layer for layer, name in layers.items()]
            named = Labels(pa.array(list(layers), TEXT), pa.array(names, TEXT))
            source.layers = Declared(self.name, (named,))
        if len({graph.origin for graph in self.graphs}) > 1:
            source.format += f", {len(self.graphs):,} graphs from several files"
        if self._roles.used or any(graph.n_without_weight for graph in self.graphs):
            source.columns = self._roles.describe()
        self._tell_of_nodes(nodes, len(layers))
        self._tell_of_edges(len(layers))
        source.notes += dict.fromkeys(self.notes)
        source.warnings += dict.fromkeys(self.warnings)
        return source

    def _join(self) -> tuple[NodeAttributes, dict[str, str | None]]:
        graphs = self.graphs
        stops = [*(graph.start for graph in graphs[1:]), self.edges.mark()]
        labels = self._labels()
        by_label = self._match_by_label(labels)
        alone = len(graphs) == 1 and not by_label
        nodes = graphs[0].nodes if alone else NodeAttributes(self.edges, self._habits.named_by)
        layers: dict[str, str | None] = {}
        for graph, names, title, stop in zip(graphs, labels, self._titles(), stops, strict=False):
            node_ids = {node: tidy_id(name) for node, name in names.items() if by_label}
            layer_ids = self._layer_ids(graph, title)
            for layer, name in (graph.layers or {SINGLE_LAYER: None}).items():
                new = layer_ids.get(layer, layer)
                layers[new] = layers.get(new) or (name if new == layer else None)
            if not alone:
                nodes.absorb(graph.nodes, node_ids)
            absent = np.nan if self.options.drop_missing and self._lacks_weights(graph) else 1.0
            self.edges.rewrite(graph.start, stop, partial(_settled, node_ids, layer_ids, absent))
        return nodes, layers

    def _titles(self) -> list[str]:
        """Name each graph by its file, and where a file has several, by its title or number."""
        in_file = Counter(graph.origin for graph in self.graphs)
        alike = Counter((graph.origin, graph.title) for graph in self.graphs)
        seen: Counter[str] = Counter()
        titles = []
        for graph in self.graphs:
            seen[graph.origin] += 1
            own = graph.title
            if not own or alike[graph.origin, own] > 1:
                own = f"{own} {seen[graph.origin]}"
            parts = [graph.origin] * (len(in_file) > 1) + [own.strip()] * (
                in_file[graph.origin] > 1
            )
            titles.append(tidy_id(": ".join(parts).strip() or SINGLE_LAYER))
        return titles

    def _layer_ids(self, graph: Graph, title: str) -> dict[str, str]:
        if len(self.graphs) == 1:
            return {}
        ids = {}
        if self._habits.local_layers:
            names = Counter(graph.layers.values())
            for layer, name in graph.layers.items():
                ids[layer] = tidy_id(f"{title}: {name if name and names[name] == 1 else layer}")
        return ids | {SINGLE_LAYER: title}

    def _labels(self) -> list[Mapping[str, str]]:
        """What each graph calls its nodes: their names or, if these fail, the ids igraph kept."""
        tables = [graph.nodes for graph in self.graphs]
        names = [table.names for table in tables]
        kept = [table.columns.get("id") if _is_numbered(table) else None for table in tables]
        if any(kept) and any(
            len(set(own.values())) < len(table.listed)
            for table, own in zip(tables, names, strict=True)
        ):
            return [ids or own for ids, own in zip(kept, names, strict=True)]
        return names

    def _match_by_label(self, labels: list[Mapping[str, str]]) -> bool:
        """Whether labels, and not ids, tell which nodes of the graphs are the same."""
        tables = [graph.nodes for graph in self.graphs]
        if not self._habits.local_ids or (len(tables) == 1 and not self._habits.labels_are_ids):
            return False
        repeated = next(filter(None, map(_repeated_label, tables, labels)), None)
        if self._habits.labels_are_ids and not repeated:
            return True
        if clash := _first_clash(labels):
            node, first, second = clash
            cause = f"the id {node} is {first!r} in one graph and {second!r} in another"
        elif not repeated and (clash := _first_clash(map(_ids_by_label, tables, labels))):
            label, first, second = clash
            cause = f"{label!r} has the id {first} in one graph and {second} in another"
            if any(_shares_ids(tables[0], table) for table in tables[1:]):
                self.warnings.append(f"{self.name}: {cause}. They stay separate nodes.")
                return False
        else:
            return False
        if repeated:
            raise MlcpError(
                f"{self.name}: {cause}, and labels cannot match the nodes either, since one graph "
                f"has {repeated!r} twice. Give each node a label of its own."
            )
        self.notes.append(f"nodes are matched by label, since {cause}")
        return True

    def _lacks_weights(self, graph: Graph) -> bool:
        some = 0 < graph.n_without_weight < graph.n_edges
        return some and not self._habits.omits_weight_one

    def _tell_of_nodes(self, nodes: NodeAttributes, n_layers: int) -> None:
        unlisted = [node for node, listed in nodes.listed.items() if not listed]
        if self._habits.lists_nodes and 0 < len(unlisted) < len(nodes.listed):
            self.warnings.append(
                f"{self.name} does not list the node {unlisted[0]!r} that its edges use "
                f"({len(unlisted):,} missing in all). They are added."
            )
        if nodes.disputed and len(self.graphs) > 1 and _is_numbered(nodes):
            self.warnings.append(
                f"{self.name}: nodes are matched by their place (n0, n1, …), though the graphs "
                f"differ in their {next(iter(nodes.disputed))!r}. If that is their id, call it "
                "'name'."
            )
        if nodes.disputed:
            self.notes.append(
                f"a node with several values keeps the first: {', '.join(nodes.disputed)}"
            )
        if n_layers > 1 or self._roles.layers_are_named:
            return
        pairs = self.graphs[0].pairs
        if pairs and len(pairs) == len(nodes.listed):
            firsts, seconds = (len(set(half)) for half in zip(*pairs.values(), strict=True))
            orders = ["node,layer", "layer,node"][:: 1 if seconds <= firsts else -1]
            self.warnings.append(
                f"The nodes of {self.name}, such as {next(iter(pairs))}, may be (node, layer) "
                f"pairs, but are read as nodes of one layer. For {max(firsts, seconds):,} nodes "
                f"in {min(firsts, seconds):,} layers, add {as_flags({'columns': orders[0]})} "
                f"(the other order is {orders[1]})."
            )
        elif name := find(["layer"], nodes.columns):
            self.warnings.append(
                f"{self.name} is read as one layer, but its nodes have the attribute {name!r}. "
                f"To put each in that layer, add {as_flags({'columns': f'layer={name}'})}"
            )

    def _tell_of_edges(self, n_layers: int) -> None:
        notes, warnings = self._roles.unused(self.name, n_layers > 1)
        self.notes += notes
        self.warnings += warnings
        graphs, used = self.graphs, self._roles.used
        lacking = sum(graph.n_without_weight for graph in graphs if self._lacks_weights(graph))
        if lacking and not self.options.drop_missing:
            self.warnings.append(
                f"{self.name}: {lacking:,} edges have no weight, unlike the others, and weigh 1. "
                "To leave them out, add --drop-missing"
            )
        elif "weight" in used and not lacking and (ones := sum(g.n_without_weight for g in graphs)):
            text = f"edges that give no weight, and so weigh 1: {ones:,}"
            self.notes.append(Fact("unweighed", text, count=ones))
        if used.keys() - {"weight"} and (count := sum(graph.n_without_layer for graph in graphs)):
            own = f"the layer {SINGLE_LAYER!r}" if len(graphs) == 1 else "their graph's own layer"
            self.warnings.append(
                f"{self.name}: {count:,} edges name no layer, unlike the others. They are in {own}."
            )


def read_graphs(
    parse: Callable[[File, Graphs], None],
    habits: Conventions,
    name: str,
    files: Sequence[File],
    request: Request,
) -> Source:
    """Read files with a format's parser, which adds the graphs of one file."""
    graphs = Graphs(name, request, habits)
    for file, origin in zip(files, short_names(files), strict=True):
        graphs.origin, before = origin, len(graphs.graphs)
        parse(file, graphs)
        if len(graphs.graphs) == before:
            raise MlcpError(f"{file.name} holds no graph in the format {habits.kind}.")
    return graphs.source()


def _settled(
    nodes: Mapping[str, str], layers: Mapping[str, str], absent: float, batch: Batch
) -> Batch:
    batch = replace(batch, weight=np.where(batch.weight == ABSENT, absent, batch.weight))
    return renamed(batch, nodes, layers) if nodes or layers else batch


def _is_numbered(nodes: NodeAttributes) -> bool:
    """igraph and graph-tool write n0, n1, … whatever the ids were."""
    return all(re.fullmatch(r"n\d+", node) for node in nodes.listed)


def _ids_by_label(nodes: NodeAttributes, names: Mapping[str, str]) -> dict[str, str]:
    return {names.get(node, node): node for node in nodes.listed}


def _repeated_label(nodes: NodeAttributes, names: Mapping[str, str]) -> str | None:
    counts = Counter(tidy_id(names.get(node, node)) for node in nodes.listed)
    return next((label for label, count in counts.items() if count > 1), None)


def _first_clash(mappings: Iterable[Mapping[str, str]]) -> tuple[str, str, str] | None:
    """Find a key that two mappings give different values."""
    seen: dict[str, str] = {}
    for mapping in mappings:
        for key, value in mapping.items():
            if seen.setdefault(key, value) != value:
                return key, seen[key], value
    return None


def _shares_ids(first: NodeAttributes, second: NodeAttributes) -> bool:
    return not first.listed.keys().isdisjoint(second.listed)
