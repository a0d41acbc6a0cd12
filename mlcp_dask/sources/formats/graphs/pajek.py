"""The ``.net`` files of Pajek and Infomap."""

import re

import pyarrow as pa

from ....errors import MlcpError
from ....ingest.declared import Declared
from ....ingest.source import Source
from ....store.ids import TEXT
from ....store.labels import SINGLE_LAYER, Labels
from ...options import NAMES
from ...parsing.collector import Collector
from ...parsing.fields import SPACES, split
from ...parsing.files import File
from ...parsing.numbers import BadValue, parse_weight
from ...parsing.text import Text
from ...request import Request
from ..format import Format

#: The fields of a row in each section, before its weight. Capitals are the target's.
_FIELDS = {
    "multilayer": "lnLN",
    "multiplex": "lnLN",
    "intra": "lnN",
    "inter": "lnL",
    "arcs": "nN",
    "links": "nN",
    "edges": "nN",
}
_OTHERS = ("vertices", "network", "arcslist", "edgeslist", "matrix")
_SECTION = re.compile(rf"\s*\*({'|'.join([*_FIELDS, *_OTHERS])})\b", re.IGNORECASE)
_BYTES_PER_NODE = 250


def _read(name: str, file: File, request: Request) -> Source:
    warnings: list[str] = []
    parser = _Parser(Collector(name, request), request)
    for number, line in Text.of(file, request.options.encoding).lines(warnings):
        if (line := line.strip()) and line[0] not in "#%":
            try:
                row = split(line, SPACES)
                parser.heading(row) if line[0] == "*" else parser.row(row)
            except BadValue as error:
                raise MlcpError(f"{file.name}, line {number}: {error}.") from None

    if len(parser.nodes) < parser.n_nodes:  # vertices need not be listed to exist
        first = 0 if "0" in parser.nodes or parser.uses_zero else 1
        for node in map(str, range(first, first + parser.n_nodes)):
            parser.nodes.setdefault(node, node)
    source = parser.edges.source("Pajek or Infomap", list(parser.nodes), list(parser.layers))
    if parser.nodes:
        source.nodes = _declared(f"*Vertices in {file.name}", parser.nodes)
    if parser.layers and not parser.sections & {"multilayer", "multiplex", "intra", "inter"}:
        source.layers = _declared(file.name, parser.layers)
    source.warnings += warnings
    if "inter" in parser.sections:
        source.notes.append("*Inter rows are edges from a node to its own copy in the other layer")
    return source


class _Parser:
    def __init__(self, edges: Collector, request: Request) -> None:
        self.edges, self.request = edges, request
        self.section = ""
        self.sections: set[str] = set()
        self.layer = SINGLE_LAYER
        self.nodes: dict[str, str] = {}
        self.layers: dict[str, str] = {}
        self.n_nodes = self.rows_read = 0
        self.uses_zero = False

    def heading(self, row: list[str]) -> None:
        self.section, self.rows_read = row[0][1:].lower(), 0
        if self.section not in (*_FIELDS, *_OTHERS):
            raise BadValue(f"the section {row[0]} is not supported")
        self.sections.add(self.section)
        self.layer = SINGLE_LAYER
        if self.section == "vertices" and len(row) > 1:
            self.n_nodes = int(_integer(row[1]))
            self.request.require_room(self.n_nodes * _BYTES_PER_NODE, f"{self.n_nodes:,} vertices")
        elif len(row) > 1 and row[1].startswith(":"):  # one of several relations
            self.layer = _integer(row[1][1:])
            self.layers[self.layer] = row[2] if len(row) > 2 else self.layer

    def row(self, row: list[str]) -> None:
        self.rows_read += 1
        if self.section == "vertices":
            if (node := _integer(row[0])) in self.nodes:
                raise BadValue(f"vertex {node} is listed twice")
            self.nodes[node] = row[1] if len(row) > 1 and row[1] else node
        elif self.section in _FIELDS:
            self._edge(row, _FIELDS[self.section])
        elif self.section in ("arcslist", "edgeslist"):
            for target in row[1:]:
                self._edge([row[0], target], "nN")
        elif self.section == "matrix":
            if len(row) != self.n_nodes:
                raise BadValue(f"the row has {len(row)} of {self.n_nodes} numbers")
            for column, weight in enumerate(row, 1):
                if parse_weight(weight, None, self.request.options.dropping):
                    self._edge([str(self.rows_read), str(column), weight], "nN")
        elif self.sections:
            raise BadValue("this row is in no section of edges, such as *Arcs")
        elif row[0].isdigit():
            raise BadValue("this row comes before any section, such as *Arcs")

    def _edge(self, row: list[str], fields: str) -> None:
        if len(row) < len(fields):
            raise BadValue(f"the row is too short: *{self.section} needs {len(fields)} ids")
        ids = dict(zip(fields, map(_integer, row), strict=False))
        rest = row[len(fields) :]
        rest = rest[: next((at for at, word in enumerate(rest) if word[:1] == "#"), len(rest))]
        # Pajek may follow an edge with how to draw it, such as "c Blue".
        drawn = len(rest) > 1 and rest[0].isalpha() and fields == "nN"
        if len(rest) > 1 and not (drawn or rest[1][:1].isalpha()):
            raise BadValue(f"the row is too long for *{self.section}")
        weight = (
            parse_weight(rest[0], None, self.request.options.dropping)
            if rest and not drawn
            else 1.0
        )
        layer = ids.get("l", self.layer)
        if layer == SINGLE_LAYER:
            self.layers.setdefault(layer, layer)
        ends = ids["n"], layer, ids.get("N", ids["n"]), ids.get("L", layer)
        self.uses_zero |= "0" in ends[::2]
        self.edges.add(ends, weight, undirected=self.section.startswith("edges"))


def _integer(text: str) -> str:
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise BadValue(f"{text[:40]!r} is not a whole number, as ids must be in this format")
    return str(int(text))


def _declared(origin: str, names: dict[str, str]) -> Declared:
    ids, labels = (pa.array(list(column), TEXT) for column in (names, names.values()))
    return Declared(origin, (Labels(ids, labels),))


FORMAT = Format(
    name="pajek",
    aliases=("infomap", "net"),
    options=NAMES,
    by_content=lambda sample: any(map(_SECTION.match, sample.lines)),
    read_one=_read,
)
