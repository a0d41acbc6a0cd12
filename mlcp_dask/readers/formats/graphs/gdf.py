"""GDF, from GUESS and Gephi: a table of nodes, then a table of edges."""

import re
from functools import partial

import numpy as np
import pyarrow.compute as pc

from mlcp_dask.readers.formats.format import Format
from mlcp_dask.readers.parsing.fields import trimmed
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import Text

from .edge_attributes import find
from .graph_builder import Conventions, Graph, tidy_id
from .graphs_as_layers import OPTIONS, Graphs, read_graphs
from .runs import flags, lines_left, overlaid, require, split_rows, without_blanks

_HEADING = re.compile(r'\s*("?)(node|edge)def\s*>', re.IGNORECASE)
_NO_ROW = rb'#|[ \t,;]*(?:\n|"?(?i:node|edge)(?i:def))'
_COLUMN = re.compile(
    r"(?P<name>.*?)(?<!\s)"
    r"(\s+(varchar|char|text|string|bool(ean)?|(tiny|small|big)?int(eger)?|long|float|double|"
    r"real|date(time)?)(\s*\([\d, ]*\))?)?"
    r"(\s+default\s+(?P<default>.*))?",
    re.IGNORECASE,
)
_DIRECTED = {"true": True, "1": True, "false": False, "0": False, "": False}
_IDS = {"node": 1, "edge": 2}


def _parse(file: File, graphs: Graphs) -> None:
    table: _Table | None = None
    graph = graphs.begin()
    comments, skipped = [], []
    text = Text.of(file, graphs.options.encoding)

    def run(lines: bytes) -> None:
        if not table or table.kind != "edge":
            raise BadValue
        table.edge_run(lines, graph)

    number = 0
    with graphs.reading(lambda: f"{file.name}, line {number}"):
        for number, line in lines_left(text, graphs.warnings, _NO_ROW, run):
            if heading := _HEADING.match(line):
                table = _Table(heading[2].lower(), heading[1] + line[heading.end() :], graphs)
                if table.kind == "edge" and not table.direction:
                    graphs.notes.append("with no column 'directed', GDF's edges are undirected")
            elif not line.strip(", \t;"):
                continue
            elif table and line.startswith("# "):
                graphs.edges.hold(len(line))
                comments.append((number, line, table))
            elif table:
                table.row(line, graph)
            elif line[0] != "#":
                raise BadValue("this row comes before nodedef> or edgedef>")
        graph.flush()
        # What looks like a comment is a row, if other rows show that it begins with an id.
        for number, line, table in comments:
            if tidy_id(table.split(line)[0]) in graph.nodes.listed:
                table.row(line, graph)
            else:
                skipped.append(number)
    if skipped:
        graphs.warnings.append(
            f"{file.name}, line {skipped[0]} begins with '# ', and is left out as a comment "
            f"({len(skipped):,} in all). If it begins with an id, put that in quotes."
        )


class _Table:
    def __init__(self, kind: str, heading: str, graphs: Graphs) -> None:
        self.kind, self.n_ids = kind, _IDS[kind]
        self._mark = mark = next((mark for mark in ",;\t" if mark in heading), ",")
        self._bare = re.compile(rf" *([^{mark}]*){mark}?")
        # A quote closes a field only before a delimiter, so 'O'Hara' is one name.
        self._quoted = re.compile(rf"(.)((?>\1\1|.)*?)\1 *(?:{mark}|$)", re.DOTALL)
        columns = list(filter(None, map(_COLUMN.fullmatch, trimmed(self.split(heading)))))
        if len(columns) < self.n_ids:
            raise BadValue(f"{kind}def> needs {self.n_ids} columns of ids, with commas between")
        self.names = [column["name"].strip("\"'") for column in columns]
        ends = (find([usual], self.names) for usual in ("node1", "node2"))
        found = [self.names.index(name) for name in ends if name]
        self.ids = found if len(found) == self.n_ids == 2 else list(range(self.n_ids))
        self.direction = find(["directed"], self.names)
        self.defaults: dict[int, str] = {}
        for at, (name, column) in enumerate(zip(self.names, columns, strict=True)):
            default = "" if at in self.ids else (column["default"] or "").strip("\"'")
            if default and (
                name == self.direction or graphs.needs_default(kind, name, len(self.defaults))
            ):
                self.defaults[at] = default

    def row(self, line: str, graph: Graph) -> None:
        row = {at: field for at, field in enumerate(self.split(line)) if field}
        if (width := max(row, default=0) + 1) > len(self.names):
            raise BadValue(
                f"the row has {width} fields, but {self.kind}def> names {len(self.names)}. "
                "A value that holds a comma needs quotes"
            )
        ids = [row.pop(at, "") for at in self.ids]
        values = {self.names[at]: value for at, value in sorted((self.defaults | row).items())}
        if self.kind == "node":
            graph.node(ids[0], values)
        elif (directed := values.pop(self.direction or "", "").lower()) in _DIRECTED:
            graph.edge(ids[0], ids[1], values, undirected=not _DIRECTED[directed])
        else:
            raise BadValue(f"directed must be true or false, not {directed[:40]!r}")

    def edge_run(self, lines: bytes, graph: Graph) -> None:
        """Do as :meth:`row` does for each line, or decline them all."""
        columns = split_rows(lines, self._mark, b"\"'")
        require(max(self.ids) < len(columns) <= len(self.names) == len(set(self.names)))
        defaults = {self.names[at]: default for at, default in self.defaults.items()}
        given = [without_blanks(pc.utf8_trim_whitespace(column)) for column in columns]
        found = overlaid(defaults, list(zip(self.names, given, strict=False)), len(given[0]))
        values = {name: found[name] for name in self.names if name in found}
        sources, targets = (values.pop(self.names[at]) for at in self.ids)
        directed = flags(values.pop(self.direction or "", None), _DIRECTED, False)
        graph.edges(sources, targets, values, undirected=np.logical_not(directed))

    def split(self, line: str) -> list[str]:
        """Once a quote is not closed, as in 't Hooft, its end is not sought again."""
        line, fields, at, quotes = line.rstrip(), [], 0, {'"', "'"}
        while at < len(line) and (match := self._bare.match(line, at)):
            field, quote = match[1].strip(), match[1][:1]
            may_close = quote in quotes or set(field) in ({'"'}, {"'"})
            if may_close and (quoted := self._quoted.match(line, match.start(1))):
                match = quoted
                field = quoted[2].replace(quote * 2, quote).replace("\\" + quote, quote).strip()
            else:
                quotes.discard(quote)
            fields.append(field)
            at = match.end()
        return fields


FORMAT = Format(
    name="gdf",
    options=OPTIONS,
    suffixes=(".gdf",),
    by_content=lambda sample: any(map(_HEADING.match, sample.lines)),
    stands_alone=True,
    read_several=partial(read_graphs, _parse, Conventions("GDF")),
)
