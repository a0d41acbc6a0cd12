"""GML, the Graph Modelling Language: keys, each with a value or a list in brackets."""

import html
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.formats.format import Format, Sample
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import MAX_LINE_BYTES, Text

from .edge_attributes import USUAL
from .graph_builder import Conventions, Graph
from .graphs_as_layers import OPTIONS, Graphs, read_graphs
from .runs import Columns, Layout, blocks_of, is_taken, mapped, record_runs, require
from .xml_stream import root_of

_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]]|[^\s\[\]"]+')
#: graph-tool gives a string a line, and escapes its quotes. Others may end one with a backslash.
_ESCAPED = re.compile(r'(\w+)\s+("[^"]*(?:(?<=\\)"[^"]*)+")')
#: Gephi gives each value a line, but quotes no id and escapes nothing.
_BY_GEPHI = re.compile(r'(id|source|target|label(?=\s+".*"$))\s+(.+)')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_START = re.compile(r'(\w+\s+("[^"]*"\s*|[\w.]+\s+))*?graph\s*\[', re.IGNORECASE)
_CHARACTER = re.compile(r"&#?\w+;")
_DIRECTED = {"1": True, "true": True, "0": False, "false": False}
_MAX_DEPTH = 1000
_PLAIN_VALUE = r'([\w.+-]++|"[^"\\\n]*+")'


@dataclass
class _List:
    path: str  #: such as "graph node"
    line: int
    start: int = 0  #: counted in the lists at the top
    parent: "_List | None" = None
    values: dict[str, str] = field(default_factory=dict)


def _is_gml(sample: Sample) -> bool:
    lines = [line.strip() for line in sample.lines if line.strip() and line[0] != "#"]
    # Only keys such as Creator and Version may come before the graph.
    return bool(_START.match(" ".join(lines[:20])[:2000]))


def _parse(file: File, graphs: Graphs) -> None:
    text = Text.of(file, graphs.options.encoding)
    ahead = iter(()) if graphs.sampling else _Parser(text, lambda *_: None).lists([])
    graph: Graph | None = None
    default = twice = ""

    def edge_run(values: Columns) -> None:
        if not graph or not default or not {"source", "target"} <= values.keys():
            raise BadValue
        values = {key: _all_unquoted(column) for key, column in values.items()}
        require("directed" not in values or not values["directed"].drop_null())
        sources, targets = values.pop("source"), values.pop("target")
        graph.edges(sources, targets, values, undirected=not _is_directed(default))

    line = 0
    with graphs.reading(lambda: f"{file.name}, line {line}"):
        for each in _Parser(text, edge_run).lists(graphs.warnings):
            if each.path not in ("graph", "graph node", "graph edge"):
                continue
            graph, values, line = graph or graphs.begin(), each.values, each.line
            if each.path == "graph node":
                if graph.nodes.listed.get(node := values.pop("id", "")):
                    twice = twice or f"line {line}: the node {node[:40]!r} is listed again"
                graph.node(node, values)
            elif each.path == "graph edge" and each.parent:
                ends = values.pop("source", ""), values.pop("target", "")
                default = default or _direction(each.parent, ahead)
                directed = _is_directed(values.pop("directed", default))
                graph.edge(*ends, values, undirected=not directed)
            else:
                graph.title = values.get("name") or values.get("label", "")
                graph.declare_layers(values.get("layers", ""))
                graph, default = None, ""
    if twice:
        graphs.warnings.append(
            f"{file.name}, {twice}, and both are read as one. An id with spaces needs quotes."
        )


def _direction(graph: _List, ahead: Iterator[_List]) -> str:
    """A graph that has not declared its direction may yet do so after its edges."""
    if "directed" not in graph.values:
        closed = (each for each in ahead if each.path == "graph" and each.start == graph.start)
        graph = next(closed, graph)
    return graph.values.get("directed", "0")


def _is_directed(text: str) -> bool:
    if text.lower() not in _DIRECTED:
        raise BadValue(f"directed must be 0 or 1, not {text[:40]!r}")
    return _DIRECTED[text.lower()]


class _Parser:
    """Reads token by token, but offers runs of edges with plain values to ``edge_run``."""

    def __init__(self, text: Text, edge_run: Callable[[Columns], None]) -> None:
        self.text, self.name, self.edge_run = text, text.file.name, edge_run
        self.stack, self.n_top = [_List("", 0)], 0
        self.key: str | None = None
        self.keys = Layout()  #: of the edges so far
        self.whole_line = _ESCAPED
        self.unclosed: list[str] = []  #: a string may span lines

    def lists(self, warnings: list[str]) -> Iterator[_List]:
        """Yield each list as it closes, with its plain values."""
        stack = self.stack
        for number, token in self._tokens(warnings):
            key, self.key = self.key, None
            if key is None and token == "]" and len(stack) > 1:
                if stack[-1].path == "graph edge" and "Creator" not in stack[-1].values:
                    self.keys.learn(stack[-1].values)
                yield stack.pop()
            elif key is None and _KEY.fullmatch(token):
                self.key = token
            elif key is None or token == "]" or len(stack) > _MAX_DEPTH:
                expected = "a key" if key is None else f"a value for {key[:40]!r}"
                raise MlcpError(f"{self.name}, line {number}: {token[:40]!r} is not {expected}.")
            elif token == "[":
                self.n_top += len(stack) == 1
                path = f"{stack[-1].path} {key.lower()}".strip()
                stack.append(_List(path, number, self.n_top, stack[-1]))
            else:
                # NetworkX writes a list as one key several times.
                values, value = stack[-1].values, _unquoted(token)
                values[key] = f"{values[key]}, {value}"[:MAX_LINE_BYTES] if key in values else value
        if len(stack) > 1:
            raise MlcpError(
                f"{self.name}, line {stack[-1].line}: this [ is never closed. "
                "Is the file cut short?"
            )

    def _tokens(self, warnings: list[str]) -> Iterator[tuple[int, str]]:
        first = size = 0
        for number, line in self._lines_left(warnings):
            if self.unclosed:
                self.unclosed.append(line.strip())
                if (size := size + len(line) + 1) > MAX_LINE_BYTES:
                    break
                if '"' not in line:
                    continue
                line, self.unclosed = " ".join(self.unclosed), []
            if (bare := line.strip()) in ('Creator "Gephi"', "Creator Gephi"):
                self.whole_line = _BY_GEPHI
            if pair := self.whole_line.fullmatch(bare):
                yield from ((number, token) for token in pair.groups())
                continue
            for token in _TOKEN.findall(line):
                if token[0] == '"' and token.count('"') == 1:
                    self.unclosed, first, size = [token], number, 0
                elif token[0] != "#":
                    yield number, token
        if self.unclosed:
            raise MlcpError(f"{self.name}, line {first}: a quote is never closed.")

    def _lines_left(self, warnings: list[str]) -> Iterator[tuple[int, str]]:
        for block in blocks_of(self.text, warnings):
            number, keys, style = block.lines_before + 1, list(self.keys.fields), self.whole_line
            gap = r"[ \t]*+\n\s*+" if style is _BY_GEPHI else r"\s++"
            pairs = self.keys.pattern(rf"{{}}[ \t]++{_PLAIN_VALUE}{gap}")
            edge = rf"(?<![^\n])[ \t]*+edge\s*+\[\s*+{pairs}\][ \t]*+\n++"
            for texts, columns in record_runs(block.data.decode(), edge):
                lines = "".join(texts)
                is_between = self.stack[-1].path == "graph" and not self.key and not self.unclosed
                is_run = columns and is_between and style is self.whole_line
                if not (is_run and is_taken(self.edge_run, dict(zip(keys, columns, strict=True)))):
                    yield from enumerate(lines.split("\n")[:-1], number)
                number += lines.count("\n")


def _all_unquoted(tokens: pa.Array) -> pa.Array:
    if pc.match_substring(tokens, "&").true_count:
        return mapped(tokens, _unquoted)
    return pc.ascii_trim(tokens, '"')


def _unquoted(token: str) -> str:
    if not token[0] == token[-1] == '"':
        return token
    text = token[1:-1].replace('\\"', '"')
    return _CHARACTER.sub(lambda match: html.unescape(match[0]), text) if "&" in text else text


#: Newman's much-used files call the weight "value".
_HABITS = Conventions("GML", usual=USUAL | {"weight": ("weight", "value")}, is_multigraph=True)

FORMAT = Format(
    name="gml",
    options=OPTIONS,
    # GraphML is often saved under this suffix too.
    by_name=lambda file: file.suffix == ".gml" and root_of(file) is None,
    by_content=_is_gml,
    stands_alone=True,
    read_several=partial(read_graphs, _parse, _HABITS),
)
