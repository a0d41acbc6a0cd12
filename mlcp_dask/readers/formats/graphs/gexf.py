"""Gephi's GEXF, versions 1.0 to 1.3."""

from functools import partial

from mlcp_dask.readers.formats.format import Format
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue

from .graph_builder import Conventions, Graph
from .graphs_as_layers import OPTIONS, Graphs, read_graphs
from .runs import Columns, Layout, flags, overlaid, require
from .xml_stream import GAP, PLAIN, Element, declare, parse_xml, root_of

_UNDIRECTED = {"directed": False, "undirected": True, "mutual": True}
#: The same, in the words of the first drafts.
_UNDIRECTED |= {"dir": False, "sim": True, "simple": True, "dou": True, "double": True}
_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}
_IN_THE_TAG = {"node": ("label",), "edge": ("weight", "label", "kind")}


class _Handler:
    root = "gexf"
    with_text: tuple[str, ...] = ("default", "keywords")
    around_edges = "edges"

    def __init__(self, file: File, graphs: Graphs) -> None:
        self.file, self.graphs = file, graphs
        self.titles: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.undirected: bool | None = None
        self.layers = ""
        #: An edge's weights before its last, if they change with time.
        self.earlier_weights: list[str] = []
        self.has_times = False

    @property
    def graph(self) -> Graph:
        if self.undirected is None:
            raise BadValue("a node or an edge stands outside any <graph>")
        return self.graphs.graphs[-1]

    def start(self, element: Element) -> None:
        if element.tag == "graph":
            self.graphs.begin().declare_layers(self.layers)
            self.undirected = _is_undirected(element.get("defaultedgetype", "undirected"))
        elif element.tag in ("node", "edge", "attvalue", "spell", "slice"):
            self.has_times |= not _TIMES.isdisjoint(element.attributes)

    def end(self, element: Element) -> None:
        tag, parent = element.tag, element.parent
        if tag == "attvalue" and parent and parent.parent:
            self._value(element, parent if parent.tag in self.titles else parent.parent)
        elif tag == "edge":
            self._edge(element)
        elif tag == "node":
            self.graph.node(element.get("id"), self._values(element))
        elif tag == "default" and parent:
            parent.values["default"] = element.text.strip()
        elif tag == "attribute" and parent and (owner := parent.get("class")) in self.titles:
            title = element.get("title", element.get("id"))
            declare(self.titles[owner], element.get("id"), title)
            default, defaults = element.values.get("default"), self.defaults[owner]
            if default and self.graphs.needs_default(owner, title, len(defaults)):
                defaults[title] = default
        elif tag == "keywords":
            self.layers = element.text.strip().removeprefix("layers=")

    def _value(self, value: Element, owner: Element) -> None:
        owner.keys.append(key := value.get("for", value.get("id")))
        title = self._title(key, owner.tag)
        if owner.tag == "edge" and title == "weight" and title in owner.values:
            self.earlier_weights.append(owner.values.pop(title))
        owner.values.setdefault(title, value.get("value"))

    def _title(self, key: str, owner: str) -> str:
        title = self.titles.get(owner, {}).get(key, key)
        return "weight" if owner == "edge" and title.lower() == "weight" else title

    def _values(self, element: Element) -> dict[str, str]:
        inline = {name: element.get(name) for name in _IN_THE_TAG[element.tag] if element.get(name)}
        return self.defaults[element.tag] | inline | element.values

    def _edge(self, edge: Element) -> None:
        graph, values = self.graph, self._values(edge)
        # NetworkX writes an attribute called "type" where the direction belongs.
        direction = edge.get("type")
        if direction and direction.lower() not in _UNDIRECTED:
            values.setdefault("type", direction)
        undirected = _UNDIRECTED.get(direction.lower(), bool(self.undirected))
        for each in (values, *(values | {"weight": weight} for weight in self.earlier_weights)):
            graph.edge(edge.get("source"), edge.get("target"), each, undirected=undirected)
        self.earlier_weights.clear()

    def children(self, keys: Layout) -> str:
        value = f'{GAP}*+<attvalue for="{{}}" value="({PLAIN}*+)" ?(?:/>|></attvalue>)'
        return f"(?:{GAP}*+<attvalues>{keys.pattern(value)}{GAP}*+</attvalues>|)"

    def run(self, attributes: Columns, values: Columns) -> None:
        titled = {self._title(key, "edge"): column for key, column in values.items()}
        require(len(titled) == len(values))
        inline = [(name, attributes[name]) for name in _IN_THE_TAG["edge"] if name in attributes]
        sources, targets = attributes["source"], attributes["target"]
        values = overlaid(self.defaults["edge"], [*inline, *titled.items()], len(sources))
        undirected = flags(attributes.get("type"), _UNDIRECTED, bool(self.undirected))
        self.graph.edges(sources, targets, values, undirected=undirected)


def _is_undirected(direction: str) -> bool:
    if direction.lower() not in _UNDIRECTED:
        raise BadValue(
            f"defaultedgetype must be directed, undirected or mutual, not {direction[:40]!r}"
        )
    return _UNDIRECTED[direction.lower()]


def _parse(file: File, graphs: Graphs) -> None:
    parse_xml(file, handler := _Handler(file, graphs), graphs)
    if handler.has_times:
        graphs.warnings.append(
            f"{file.name} changes with time, and all its times are read together. An edge's "
            "weights are summed, and other attributes keep their first value."
        )


FORMAT = Format(
    name="gexf",
    options=OPTIONS,
    suffixes=(".gexf",),
    by_name=lambda file: file.suffix == ".xml" and root_of(file) == "gexf",
    by_content=lambda sample: root_of(sample.file) == "gexf",
    stands_alone=True,
    read_several=partial(
        read_graphs, _parse, Conventions("GEXF", omits_weight_one=True, is_multigraph=True)
    ),
)
