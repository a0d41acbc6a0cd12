"""GraphML, as NetworkX, igraph, Gephi, graph-tool and yEd write it."""

from functools import partial

import numpy as np
import pyarrow.compute as pc

from mlcp_dask.readers.formats.format import Format
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue

from .graph_builder import Conventions, Graph
from .graphs_as_layers import OPTIONS, Graphs, read_graphs
from .runs import Columns, Layout, flags, overlaid, require
from .xml_stream import GAP, PLAIN, Element, declare, parse_xml, root_of

_UNDIRECTED = {"directed": False, "undirected": True}
_IS_DIRECTED = {"true": True, "1": True, "false": False, "0": False}
#: yEd keeps labels inside its drawing data.
_DRAWN_LABELS = {"NodeLabel": "node", "EdgeLabel": "edge"}
#: Some writers put an edge's weight or label in its tag.
_IN_THE_TAG = ("weight", "label", "layer")


class _Handler:
    root = "graphml"
    with_text: tuple[str, ...] = ("data", "default", *_DRAWN_LABELS)
    around_edges = "graph"

    def __init__(self, file: File, graphs: Graphs) -> None:
        self.file, self.graphs = file, graphs
        self.names: dict[str, dict[str, str]] = {}  #: of the attributes, by key, then by owner
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        #: The default direction of each open graph. A node may hold a graph of its own.
        self.undirected: list[bool] = []
        self.in_data = 0

    @property
    def graph(self) -> Graph:
        if not self.undirected:
            raise BadValue("a node or an edge stands outside any <graph>")
        return self.graphs.graphs[-1]

    def start(self, element: Element) -> None:
        if element.tag == "data":
            self.in_data += 1
        elif self.in_data:
            return
        elif element.tag == "graph":
            self._begin(element)
        elif element.tag == "hyperedge":
            raise BadValue("a hyperedge joins more than two nodes. Write it as edges")
        elif element.tag == "locator":
            raise BadValue("a <locator> points to another file, which is never opened")

    def end(self, element: Element) -> None:
        tag, parent = element.tag, element.parent
        if tag == "data" and parent:
            self.in_data -= 1
            self._data(element, parent)
        elif self.in_data:
            self._drawn_label(element)
        elif tag == "edge":
            self._edge(element)
        elif tag == "node":
            self.graph.node(element.get("id"), self.defaults["node"] | element.values)
        elif tag == "default" and parent:
            parent.values["default"] = element.text.strip()
        elif tag == "key":
            self._key(element)
        elif tag == "graph":
            if len(self.undirected) == 1:
                self.graph.title = element.values.get("name") or self.graph.title
                self.graph.declare_layers(element.values.get("layers", ""))
            self.undirected.pop()

    def _begin(self, element: Element) -> None:
        if not self.undirected:
            self.graphs.begin(element.get("id"))
        if (direction := element.get("edgedefault").lower()) in _UNDIRECTED:
            self.undirected.append(_UNDIRECTED[direction])
        elif direction:
            raise BadValue(f"edgedefault must be directed or undirected, not {direction[:40]!r}")
        elif self.undirected:
            self.undirected.append(self.undirected[-1])
        else:
            self.undirected.append(False)
            self.graphs.warnings.append(
                f"{self.file.name} does not declare edgedefault, and is read as directed. "
                "If it is not, add --undirected."
            )

    def _key(self, key: Element) -> None:
        drawing = key.get("yfiles.type") or key.get("yfiles.foldertype")
        name = "" if drawing else key.get("attr.name", key.get("id"))
        declare(self.names.setdefault(key.get("id"), {}), key.get("for", "all"), name)
        for owner, defaults in self.defaults.items():
            has = name and key.values.get("default") and key.get("for", "all") in (owner, "all")
            if has and self.graphs.needs_default(owner, name, len(defaults)):
                defaults[name] = key.values["default"]

    def _data(self, data: Element, owner: Element) -> None:
        owner.keys.append(key := data.get("key"))
        if name := self._name(key, owner.tag):
            owner.values[name] = data.text.strip()

    def _name(self, key: str, owner: str) -> str:
        names = self.names.get(key, {})
        if owner in names:
            return names[owner]
        return names.get("all", next(iter(names.values()), key))

    def _drawn_label(self, label: Element) -> None:
        if label.tag in _DRAWN_LABELS and label.text.strip():
            owner = label.parent
            while owner and owner.tag != _DRAWN_LABELS[label.tag]:
                owner = owner.parent
            if owner:
                owner.values.setdefault("label", " ".join(label.text.split()))

    def _edge(self, edge: Element) -> None:
        graph, directed = self.graph, edge.get("directed").lower()
        if directed and directed not in _IS_DIRECTED:
            raise BadValue(f"directed must be true or false, not {directed[:40]!r}")
        undirected = not _IS_DIRECTED[directed] if directed else self.undirected[-1]
        inline = {name: edge.get(name) for name in _IN_THE_TAG if edge.get(name)}
        values = self.defaults["edge"] | inline | edge.values
        graph.edge(edge.get("source"), edge.get("target"), values, undirected=undirected)

    def children(self, keys: Layout) -> str:
        return keys.pattern(f'{GAP}*+<data key="{{}}">({PLAIN}*+)</data>')

    def run(self, attributes: Columns, values: Columns) -> None:
        require(not self.in_data)
        named = [(self._name(key, "edge"), pc.utf8_trim_whitespace(values[key])) for key in values]
        data = [(name, column) for name, column in named if name]
        graph, sources, targets = self.graph, attributes["source"], attributes["target"]
        directed = flags(attributes.get("directed"), _IS_DIRECTED, not self.undirected[-1])
        inline = [(name, attributes[name]) for name in _IN_THE_TAG if name in attributes]
        values = overlaid(self.defaults["edge"], inline + data, len(sources))
        graph.edges(sources, targets, values, undirected=np.logical_not(directed))


def _parse(file: File, graphs: Graphs) -> None:
    parse_xml(file, _Handler(file, graphs), graphs)


FORMAT = Format(
    name="graphml",
    options=OPTIONS,
    suffixes=(".graphml", ".graphmlz"),
    # By name, since a document may be one line that is too long for the other formats to look at.
    by_name=lambda file: file.suffix in (".xml", ".gml") and root_of(file) == "graphml",
    by_content=lambda sample: root_of(sample.file) == "graphml",
    stands_alone=True,
    read_several=partial(read_graphs, _parse, Conventions("GraphML", is_multigraph=True)),
)
