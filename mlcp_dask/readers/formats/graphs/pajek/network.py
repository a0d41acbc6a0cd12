"""The sections of one network in a Pajek or Infomap file."""

import re
from collections.abc import Sequence

import pyarrow.compute as pc

from mlcp_dask.readers.formats.graphs.graphs_as_layers import Graphs
from mlcp_dask.readers.formats.graphs.node_attributes import BYTES_PER_NODE
from mlcp_dask.readers.formats.graphs.runs import every, repeated, require
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import SINGLE_LAYER

from .columns import columns_of, edge_columns, integers
from .rows import edge_values, integer, label_and_rest, vertex, without_time, words_of

#: The fields of a row in each section, before its weight. Capitals are the target's.
_FIELDS = {
    "multilayer": "lnLN",
    "multiplex": "lnLN",
    "intra": "lnN",
    "inter": "lnL",
    "links": "nN",
    "bipartite": "nN",
    "arcs": "nN",
    "edges": "nN",
}
_PAJEK_EDGES = {"arcs", "edges", "arcslist", "edgeslist", "matrix"}
SECTIONS = (*_FIELDS, "arcslist", "edgeslist", "matrix", "vertices", "states")
_RELATION = re.compile(r":\s*(\S+)\s*(.*)")
_PREFIX = re.compile(r"([0-9]+)\s*:(.*)")
_MODES = ("first", "second")


class PajekNetwork:
    def __init__(self, graphs: Graphs, title: str, number: int) -> None:
        self.graphs, self.graph, self.number = graphs, graphs.begin(title), number
        self.section, self.layer = "", SINGLE_LAYER
        self.sections: set[str] = set()
        self.n_vertices = 0
        self.second_mode: int | None = None  #: its lowest id
        self.has_own_ids = self.has_times = False
        self.states: dict[str, str] = {}
        #: How far a *Matrix has got, how wide it is, and whether its rows run over several lines.
        self.cell = self.width = 0
        self.wrapped = False

    def heading(self, section: str, rest: str) -> None:
        if self.section == "matrix":
            self._end_matrix()
        self.section, self.layer = section, SINGLE_LAYER
        self.sections |= {section} - {""}
        words = words_of(rest)
        if section == "vertices" and words:
            self.n_vertices = count = int(integer(words[0]))
            self.graphs.edges.expect(count * BYTES_PER_NODE, f"{count:,} vertices")
            if len(words) > 1 and words[1].isdigit() and 0 < int(integer(words[1])) < count:
                self.second_mode = int(words[1]) + 1
        elif section == "bipartite":
            if not words:
                raise BadValue("*Bipartite needs the first id of the second mode")
            self.second_mode = int(integer(words[0]))
        elif relation := _RELATION.match(rest):
            self.layer, name = integer(relation[1]), relation[2]
            name = label_and_rest(name)[0] if name.startswith('"') else " ".join(words_of(name))
            self.graph.layers[self.layer] = name or self.graph.layers.get(self.layer)

    def row(self, line: str) -> None:
        if self.section == "vertices":
            node, values = vertex(line)
            if self.graph.nodes.listed.get(node):
                raise BadValue(f"vertex {node} is listed twice")
            self.has_own_ids |= int(node) > self.n_vertices
            self.graph.node(node, values)
        elif self.section == "matrix":
            self._cells(words_of(line))
        elif self.section == "states":
            state, node = map(integer, [*words_of(line), ""][:2])
            self.graphs.edges.hold(BYTES_PER_NODE)
            self.states[state] = node
        elif self.section in SECTIONS:
            layer = self.layer
            if ":" in line and (prefix := _PREFIX.match(line)):
                layer, line = integer(prefix[1]), prefix[2]
            words, time = without_time(words_of(line))
            self.has_times |= bool(time)
            if self.section in _FIELDS:
                self._edge(words, _FIELDS[self.section], layer)
            else:
                for target in words[1:]:
                    self._edge([words[0], target], "nN", layer)
        elif line[0].isdigit() and not self.section:
            raise BadValue("this row is in no section of edges, such as *Arcs")

    def run(self, lines: bytes) -> None:
        """Take some lines of edges at once, or decline them all."""
        require(self.section in _FIELDS and not self.states)
        columns, fields = columns_of(lines), _FIELDS[self.section]
        layer = self.layer
        if every(pc.ends_with(columns[0], ":")):
            layer = integers(pc.utf8_slice_codeunits(columns.pop(0), 0, -1)).cast(TEXT)
        require(len(columns) >= len(fields))
        numbers = dict(zip(fields, map(integers, columns), strict=False))
        if self._is_counted:
            require(all(pc.max(each).as_py() <= self.n_vertices for each in numbers.values()))
        ids = {field: each.cast(TEXT) for field, each in numbers.items()}
        i, j = ids["n"], ids.get("N", ids["n"])
        values = edge_columns(columns[len(fields) :])
        if "l" in ids:
            self.graph.require_room(len(i))
            weights = self.graph.weights.of_column(values.get("weight", repeated("1", len(i))), 1)
            self.graph.links((i, ids["l"], j, ids.get("L", ids["l"])), weights)
        else:
            self.graph.edges(i, j, values, undirected=self.section == "edges", layer=layer)

    def _edge(self, words: list[str], fields: str, layer: str) -> None:
        if len(words) < len(fields):
            raise BadValue(f"the row is too short: *{self.section} needs {len(fields)} ids")
        ids = dict(zip(fields, map(integer, words), strict=False))
        i, j = self._vertex(ids["n"]), self._vertex(ids.get("N", ids["n"]))
        values = edge_values(words[len(fields) :])
        if "l" in ids:
            weight = self.graph.weigh(values.get("weight", 1))
            self.graph.link((i, ids["l"], j, ids.get("L", ids["l"])), weight, undirected=False)
        else:
            undirected = self.section.startswith("edges")
            self.graph.edge(i, j, values, undirected=undirected, layer=layer)

    def _vertex(self, node: str) -> str:
        if self.states:
            if node not in self.states:
                raise BadValue(f"*States does not list the state {node}")
            return self.states[node]
        if self._is_counted and int(node) > self.n_vertices:
            raise BadValue(f"the vertex {node} is beyond the {self.n_vertices:,} of *Vertices")
        return node

    @property
    def _is_counted(self) -> bool:
        """Infomap takes any ids. In Pajek, one beyond the count is a mistake."""
        return bool(self.n_vertices) and self.section in _PAJEK_EDGES and not self.has_own_ids

    def _cells(self, words: list[str]) -> None:
        n, first = self.n_vertices, (self.second_mode or 1) - 1
        if self.cell == 0:  # a two-mode matrix has a row for each of the first mode
            self.width = n if len(words) == n else n - first
        row, column = divmod(self.cell, self.width or 1)
        if column + len(words) > self.width:
            raise BadValue(f"the row has {column + len(words):,} of {self.width:,} numbers")
        if row >= self._height:
            raise BadValue(f"the matrix has more than its {self._height:,} rows")
        self.wrapped |= len(words) < self.width
        self.cell += len(words)
        for target, word in enumerate(words, n - self.width + column + 1):
            if word != "0" and (weight := self.graph.weigh(word)):
                ends = str(row + 1), self.layer, str(target), self.layer
                self.graph.link(ends, weight, undirected=self.width < n)

    @property
    def _height(self) -> int:
        return self.n_vertices - self.width or self.n_vertices

    def _end_matrix(self) -> None:
        if self.wrapped and self.cell < (size := self._height * self.width):
            raise BadValue(f"the matrix above has {self.cell:,} of its {size:,} numbers")
        if (rows := self.cell // (self.width or 1)) < self._height:
            self.graphs.warnings.append(
                f"A *Matrix ends after {rows:,} of its {self._height:,} rows, so the file may be "
                "cut short. The missing rows are read as zeros."
            )
        self.cell, self.wrapped = 0, False

    def finish(self, name: str, layers: str) -> None:
        nodes, graphs = self.graph.nodes, self.graphs
        self.graph.declare_layers(layers)
        first = 0 if "0" in nodes.listed else 1
        if max(map(int, nodes.listed), default=0) < first + self.n_vertices:
            # They need not be listed to exist.
            nodes.add(list(map(str, range(first, first + self.n_vertices))))
        elif self.n_vertices and self.n_vertices != len(nodes.listed):
            graphs.warnings.append(
                f"{name} declares {self.n_vertices:,} vertices, but its ids are not 1 to "
                f"{self.n_vertices:,}. The {len(nodes.listed):,} ids that it uses are the nodes."
            )
        if self.second_mode is not None:
            nodes.modes = {node: _MODES[int(node) >= self.second_mode] for node in nodes.listed}
        if self.has_times:
            graphs.warnings.append(
                f"{name} gives its edges time intervals, such as [1-2]. They are not used: each "
                "row counts once, whenever it holds."
            )
        if self.states:
            graphs.warnings.append(
                f"{name} links *States. Each is read as its physical node, and links are summed."
            )
        if self.sections & (_FIELDS.keys() - _PAJEK_EDGES):
            graphs.notes.append("Infomap's links declare no direction; see --undirected")
        if "inter" in self.sections:
            graphs.notes.append(
                "*Inter rows are edges from a node to its own copy in the other layer"
            )

    def describe(self, name: str, values: Sequence[str]) -> bool:
        """Make a partition or a vector an attribute, if it has a value for each vertex."""
        nodes = self.graph.nodes
        if len(values) != len(nodes.listed):
            return False
        while name in nodes.columns:
            name += "'"
        for node, value in zip(sorted(nodes.listed, key=int), values, strict=True):
            nodes.describe(node, {name: value})
        return True

    def shares_vertices(self, other: "PajekNetwork") -> bool:
        """Whether the two could be layers: most labels agree, or with none, the counts do."""
        ours, theirs = self.graph.nodes, other.graph.nodes
        if ours.names and theirs.names:
            first, second = set(ours.names.values()), set(theirs.names.values())
            if len(first) < len(ours.names) or len(second) < len(theirs.names):
                return ours.names == theirs.names
            return 2 * len(first & second) > len(first | second)
        return "vertices" not in other.sections or len(ours.listed) == len(theirs.listed)
