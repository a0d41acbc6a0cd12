"""The ``.mpx`` files of the multinet library."""

import re
from collections import defaultdict

from ....errors import MlcpError
from ....ingest.source import Source
from ...options import NAMES, Dropping
from ...parsing.collector import Collector
from ...parsing.fields import split, trimmed
from ...parsing.files import File
from ...parsing.numbers import BadValue, parse_weight
from ...parsing.text import Text
from ...request import Request
from ..format import Format, Sample

_SECTION = re.compile(
    r'"?#\s*(TYPE|VERSION|LAYERS|ACTORS|VERTICES|NODES|EDGES|(?:ACTOR|NODE|VERTEX|EDGE) ATTRIBUTES)'
    r'"?[\s,;"]*(?<=[\s,;"])(MULTIPLEX|MULTILAYER|[\d.]+)?[\s,;"]*',
    re.IGNORECASE,
)


def _has_sections(sample: Sample) -> bool:
    return sum(bool(_SECTION.fullmatch(line.strip() + " ")) for line in sample.lines) > 1


def _read(name: str, file: File, request: Request) -> Source:
    warnings: list[str] = []
    text = Text.of(file, request.options.encoding)
    head = text.head().data
    delimiter = max(",;\t", key=lambda mark: head.count(mark.encode()))
    parser = _Parser(Collector(name, request), request.options.weight, request.options.dropping)
    # Declarations may follow the edges that they describe, so the edges get a round of their own.
    for edges_round in (False, True):
        section = "EDGES"
        for number, line in text.lines(warnings):
            if heading := _SECTION.fullmatch(line.strip() + " "):
                section, line = heading[1].upper(), heading[2] or ""
            row = trimmed(split(line, delimiter))
            if not row or line.lstrip().startswith(("--", "# ")):
                continue
            try:
                if re.fullmatch(r"#[A-Z ]+", row[0]) and len(row) == 1:
                    raise BadValue(f"{row[0]} is not a section of the mpx format")
                if (section == "EDGES") == edges_round:
                    parser.edge(row) if edges_round else parser.declaration(section, row)
            except BadValue as error:
                raise MlcpError(f"{file.name}, line {number}: {error}.") from None
        parser.choose_weight(file.name)

    source = parser.edges.source("multinet mpx", parser.actors, parser.layers)
    source.warnings += warnings
    source.columns = f"weight={parser.weight}" if parser.weight else "no weight: 1 for each edge"
    if not parser.weight and parser.numeric:
        choices = ", ".join(sorted(parser.numeric))
        source.warnings.append(f"{name}: every edge has weight 1. --weight can pick: {choices}.")
    if parser.unweighted:
        layers = ", ".join(sorted(parser.unweighted))
        source.warnings.append(f"{name}: no {parser.weight!r}, so weight 1, in: {layers}.")
    return source


class _Parser:
    def __init__(self, edges: Collector, weight: str | None, dropping: Dropping) -> None:
        self.edges, self.weight, self.dropping = edges, weight, dropping
        self.multilayer = False
        self.actors: list[str] = []
        self.layers: list[str] = []
        self.directed: set[frozenset[str]] = set()
        #: Edge attributes by layer, or pair of layers. Those of all layers are under the empty set.
        self.attributes: dict[frozenset[str], list[str]] = defaultdict(list)
        self.numeric: set[str] = set()
        self.unweighted: set[str] = set()

    def declaration(self, section: str, row: list[str]) -> None:
        words = [field.upper() for field in row]
        if section != "VERSION" and not all(row[: 2 if section in ("VERTICES", "NODES") else 1]):
            raise BadValue("an id is empty")
        if section == "TYPE":
            if words[0] not in ("MULTIPLEX", "MULTILAYER"):
                raise BadValue(f"the type must be multiplex or multilayer, not {row[0]!r}")
            self.multilayer = words[0] == "MULTILAYER"
        elif section == "LAYERS":
            at = next((at for at, word in enumerate(words) if word.endswith("DIRECTED")), None)
            if at not in (1, 2) or words[at] not in ("DIRECTED", "UNDIRECTED"):
                raise BadValue("a layer needs its name, then DIRECTED or UNDIRECTED")
            self.layers += row[:at]
            if words[at] == "DIRECTED":
                self.directed.add(frozenset(row[:at]))
        elif section in ("ACTORS", "VERTICES", "NODES"):
            self.actors.append(row[0])
            self.layers += row[1:2] if section != "ACTORS" else []
        elif section == "EDGE ATTRIBUTES":
            if len(row) < 2:
                raise BadValue("an attribute needs its name and its type")
            self.attributes[frozenset(row[:-2])].append(row[-2])
            if words[-1] in ("NUMERIC", "DOUBLE", "INTEGER"):
                self.numeric.add(row[-2])

    def choose_weight(self, name: str) -> None:
        known = sorted({each for names in self.attributes.values() for each in names})
        if self.weight is None:
            self.weight = next((each for each in known if each.lower() == "weight"), None)
        elif self.weight not in known:
            has = ", ".join(known) or "none"
            raise MlcpError(f"{name} has no edge attribute {self.weight!r}. It has: {has}.")

    def edge(self, row: list[str]) -> None:
        width = 4 if self.multilayer else 3
        if len(row) < width:
            raise BadValue(f"the row is too short: an edge has {width} fields, not {len(row)}")
        if not all(row[:width]):
            raise BadValue("an id is empty")
        i, k, j, l = row[:4] if self.multilayer else (row[0], row[2], row[1], row[2])
        layers = frozenset((k, l))
        attributes = [*self.attributes[layers], *self.attributes[frozenset()]]
        if len(row) > width + len(attributes):
            raise BadValue(
                f"the row is too long: an edge here has {width} fields and {len(attributes)} "
                "declared attributes. Edges between layers need #TYPE multilayer"
            )
        weight = 1.0
        if self.weight in attributes:
            weight = parse_weight(
                [*row, *[""] * len(attributes)][width + attributes.index(self.weight)],
                None,
                self.dropping,
            )
        elif self.weight:
            self.unweighted.add("–".join(sorted(layers)))
        self.edges.add((i, k, j, l), weight, undirected=layers not in self.directed)


FORMAT = Format(
    name="mpx",
    options=(*NAMES, "weight"),
    suffixes=(".mpx",),
    by_content=_has_sections,
    read_one=_read,
)
