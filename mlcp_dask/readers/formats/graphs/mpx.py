"""The ``.mpx`` files of the multinet library."""

import itertools
import re
from collections import defaultdict
from dataclasses import replace

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Format, Sample
from mlcp_dask.readers.options import NAMES, mistaken_for_weights
from mlcp_dask.readers.parsing.fields import split, trimmed
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.columns import match_header
from mlcp_dask.store.provenance import columns_note

from .graph_builder import Conventions, Graph, tidy_id
from .graphs_as_layers import SAMPLE_EDGES, Graphs

_SECTION = re.compile(
    r'"?#\s*(TYPE|VERSION|LAYERS|ACTORS|VERTICES|NODES|EDGES|(?:ACTOR|NODE|VERTEX|EDGE) ATTRIBUTES)'
    r'"?[\s,;"]*(?<=[\s,;"])(MULTIPLEX|MULTILAYER|[\d.]+)?[\s,;"]*',
    re.IGNORECASE,
)
_LIKE_SECTION = re.compile(r'"?(#[A-Z][A-Z ]*+)[\s,;"]*')
_DECLARATION = re.compile(r'([,;\t]) *"?((UN)?DIRECTED|NUMERIC|STRING)\b')
_FLAGS = {"DIRECTED", "UNDIRECTED", "LOOPS", "NO LOOPS", "WEIGHTED", "UNWEIGHTED"}
_FLAGS |= {"PROBABILISTIC", "TEMPORAL"}
#: multinet takes no empty field, so these stand for one.
_GAPS = ("NA", "nan")
_HABITS = Conventions("multinet mpx", lists_nodes=False)
#: Declarations may follow what they describe, so the file is read in three rounds.
_ROUND = {"LAYERS": 1, "ACTORS": 1, "VERTICES": 1, "NODES": 1, "EDGES": 2}


def _has_sections(sample: Sample) -> bool:
    return sum(bool(_SECTION.fullmatch(line.strip() + " ")) for line in sample.lines) > 1


def _delimiter(text: Text) -> str:
    """A declaration shows it. Else it is on every row, whereas a mark in values is on some."""
    rows = [line for line in text.head().lines() if not line.lstrip().startswith(("--", "#"))]
    if declaration := next(filter(None, map(_DECLARATION.search, rows)), None):
        return declaration[1]
    return max(",;\t", key=lambda mark: [sum(row.count(mark) > n for row in rows) for n in (0, 1)])


def _read(name: str, file: File, request: Request) -> Source:
    # The weight is chosen here, from the declarations, and not edge by edge.
    options = replace(request.options, weight=None)
    graphs = Graphs(name, replace(request, options=options), _HABITS)
    text = Text.of(file, request.options.encoding)
    delimiter, parser = _delimiter(text), _Parser(graphs.begin(), request.options.weight)
    most_lines = SAMPLE_EDGES if request.sampling else None
    number = 0
    with graphs.reading(lambda: f"{file.name}, line {number}"):
        for round_ in range(3):
            section = "EDGES"
            for numbered in itertools.islice(text.lines(graphs.warnings), most_lines):
                number, line = numbered
                if "#" in line and (heading := _SECTION.fullmatch(line.strip() + " ")):
                    section, line = heading[1].upper(), heading[2] or ""
                if _ROUND.get(section, 0) != round_:
                    continue
                if "#" in line and (unknown := _LIKE_SECTION.fullmatch(line.strip())):
                    raise BadValue(f"{unknown[1].strip()} is not a section of the mpx format")
                if not line.lstrip().startswith(("--", "# ")):
                    parser.row(section, trimmed(split(line, delimiter)))
            parser.choose_weight(file.name)
    if number == most_lines:
        graphs.notes.append(f"the sample ends after {number:,} lines")
    if parser.header:
        graphs.notes.append(f"the row {parser.header} is a header, and is not read as an edge")

    source = graphs.source()
    source.columns = "no weight: 1 for each edge"
    if parser.weight:
        source.columns = columns_note(f"weight={parser.weight}", [parser.weight])
    elif parser.numeric:
        choices = ", ".join(sorted(parser.numeric))
        source.warnings.append(f"{name}: every edge has weight 1. --weight can pick: {choices}.")
    if parser.unweighted:
        layers = ", ".join(sorted(parser.unweighted))
        source.warnings.append(f"{name}: no {parser.weight!r}, so weight 1, in: {layers}.")
    return source


class _Parser:
    def __init__(self, graph: Graph, weight: str | None) -> None:
        self.graph, self.weight = graph, weight
        self.multilayer = False
        self.header = ""  #: the row above the edges, if it names their columns
        self.directed: set[frozenset[str]] = set()
        #: Attributes by layer, or pair of layers. Those of all layers are under the empty set.
        self.attributes: dict[str, dict[frozenset[str], list[str]]] = {
            owner: defaultdict(list) for owner in ("ACTOR", "VERTEX", "EDGE")
        }
        self.numeric: set[str] = set()
        self.unweighted: set[str] = set()

    def row(self, section: str, row: list[str]) -> None:
        if not row:
            return
        if section == "EDGES":
            if self.graph.n_edges or not self._skips_header(row):
                self._edge(row)
        elif section == "TYPE":
            if row[0].upper() not in ("MULTIPLEX", "MULTILAYER"):
                raise BadValue(f"the type must be multiplex or multilayer, not {row[0]!r}")
            self.multilayer = row[0].upper() == "MULTILAYER"
        elif section == "LAYERS":
            self._layer(row)
        elif section == "ACTORS":
            self._actor(row[0], self._declared("ACTOR", frozenset()), row[1:], "")
        elif section in ("VERTICES", "NODES"):
            layers = frozenset(map(tidy_id, row[1:2]))
            self.graph.layers |= {layer: self.graph.layers.get(layer) for layer in layers}
            self._actor(row[0], self._declared("VERTEX", layers), row[2:], "".join(layers))
        elif section.endswith("ATTRIBUTES"):
            self._attribute(section.split()[0].replace("NODE", "VERTEX"), row)

    def _attribute(self, owner: str, row: list[str]) -> None:
        if len(row) < 2 and owner != "EDGE":  # the type tells nothing that the values do not
            row = [*row, "STRING"]
        if len(row) < 2:
            raise BadValue("an attribute needs its name and its type")
        self.attributes[owner][frozenset(map(tidy_id, row[:-2]))].append(tidy_id(row[-2]))
        if owner == "EDGE" and row[-1].upper() in ("NUMERIC", "DOUBLE", "INTEGER"):
            self.numeric.add(row[-2])

    def _declared(self, owner: str, layers: frozenset[str]) -> list[str]:
        attributes = self.attributes[owner]
        return [*(attributes[layers] if layers else []), *attributes[frozenset()]]

    def _layer(self, row: list[str]) -> None:
        """Read one name or two, then flags in any order. A name may look like a flag."""
        words = [field.upper() for field in row]
        is_pair = len(row) > 2 and (
            words[1] not in _FLAGS or (self.multilayer and row[1] in (row[0], *self.graph.layers))
        )
        names, flags = row[: 1 + is_pair], words[1 + is_pair :]
        if not flags or flags[0] not in _FLAGS:
            raise BadValue("a layer needs its name, then DIRECTED or UNDIRECTED")
        if {"DIRECTED", "UNDIRECTED"} <= set(flags):
            raise BadValue("a layer cannot be both DIRECTED and UNDIRECTED")
        if not {"DIRECTED", "UNDIRECTED"} & set(flags) and (odd := set(flags) - _FLAGS):
            raise BadValue(f"{min(odd)[:40]!r} is not a flag of a layer, such as DIRECTED")
        for name in map(tidy_id, names):
            self.graph.layers.setdefault(name)
        if "DIRECTED" in flags:
            self.directed.add(frozenset(map(tidy_id, names)))

    def _actor(self, actor: str, names: list[str], values: list[str], layer: str) -> None:
        """Values that nothing declares go by the number of their column."""
        names = [*names, *(f"value {at + 1}" for at in range(len(names), len(values)))]
        known = {
            f"{name} in {layer}" if layer else name: value
            for name, value in zip(names, values, strict=False)
            if value not in _GAPS or name in ("label", "name")
        }
        self.graph.node(actor, known)

    def choose_weight(self, name: str) -> None:
        known = sorted({each for names in self.attributes["EDGE"].values() for each in names})
        if self.weight is None:
            self.weight = next((each for each in known if each.lower() == "weight"), None)
        elif self.weight not in known:
            has = ", ".join(known) or "none"
            raise MlcpError(
                f"{name} has no edge attribute {self.weight!r}. It has: {has}."
                + mistaken_for_weights(self.weight)
            )

    def _skips_header(self, row: list[str]) -> bool:
        """The format has no header, but a table that was saved as ``.mpx`` may keep its own."""
        columns = match_header(row)
        if not columns or not columns.has_layers or any(len(row[at]) < 2 for at in columns.ids):
            return False  # single letters are also ids
        if any(row[at] in self.graph.layers for at in columns.ids):
            return False
        order = columns.source, columns.source_layer, columns.target, columns.target_layer
        fits = order == ((0, 1, 2, 3) if self.multilayer else (0, 2, 1, 2))
        width = 4 if self.multilayer else 3
        if not fits or (len(row) > width and not self.attributes["EDGE"].get(frozenset())):
            raise BadValue(
                f"the row {','.join(row)[:80]} is a header, and its columns are not those of an "
                "mpx edge. To read the file as a table, add --format table"
            )
        self.header = ",".join(row)[:80]
        return True

    def _edge(self, row: list[str]) -> None:
        width = 4 if self.multilayer else 3
        if len(row) < width:
            raise BadValue(f"the row is too short: an edge has {width} fields, not {len(row)}")
        ids = [tidy_id(field) for field in row[:width]]
        i, k, j, l = ids if self.multilayer else (ids[0], ids[2], ids[1], ids[2])
        layers = frozenset((k, l))
        attributes = self._declared("EDGE", layers)
        if len(row) > width + len(attributes):
            raise BadValue(
                f"the row is too long: an edge here has {width} fields and {len(attributes)} "
                "declared attributes. Edges between layers need #TYPE multilayer"
            )
        weight = 1.0
        if self.weight in attributes:
            values = [*row[width:], *[""] * len(attributes)]
            weight = self.graph.weigh(values[attributes.index(self.weight)])
        elif self.weight:
            self.unweighted.add("–".join(sorted(layers)))
        self.graph.link((i, k, j, l), weight, undirected=layers not in self.directed)


FORMAT = Format(
    name="mpx",
    options=(*NAMES, "weight", "decimal"),
    suffixes=(".mpx",),
    by_content=_has_sections,
    read_one=_read,
)
