"""UCINET's DL: a header of keywords, then matrices or lists, one for each layer."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import pyarrow as pa

from mlcp_dask.readers.formats.format import Format, Sample
from mlcp_dask.readers.options import NAMES
from mlcp_dask.readers.parsing.edge_collector import renamed
from mlcp_dask.readers.parsing.fields import SPACES
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.store.labels import SINGLE_LAYER

from .graph_builder import Conventions
from .graphs_as_layers import Graphs, read_graphs
from .node_attributes import BYTES_PER_NODE
from .runs import interleaved, lines_left, mapped, repeated, require, split_rows

_WORD = re.compile(r""""([^"]*)"|(?<![^\s,=])'([^']*)'(?![^\s,])|([^\s,="]+)""")
_START = re.compile(r"dl[\s,]+(n[rcm]?[\s=]+\d|format\s*=|labels\b)", re.IGNORECASE)
_WHOSE = r"(?:(?P<whose>row|col|column|matrix|level)s?\s+)?"
_KEYWORD = re.compile(
    r"[\s,]*(?:dl\b"
    r"|(?P<size>n[rcm]?)[\s=]+(?P<count>\d{1,18})\b"
    r"|format[\s=]+(?P<format>\w+)"
    r"|diag(?:onal)?[\s=]+(?P<diagonal>present|absent)"
    rf"|{_WHOSE}lab(?:els)?(?:[\s=]+(?P<embedded>embedded)\s*:?|\s*(?P<labels>:))"
    r"|(?P<data>data)\s*(?::|$))",
    re.IGNORECASE,
)
_MATRICES = ("fullmatrix", "upperhalf", "lowerhalf")
_LISTS = ("edgelist1", "edgelist2", "nodelist1", "nodelist2", "nodelist1b")
_SHORT = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "nl1b": "nodelist1b"}
_SHORT |= {"el1": "edgelist1", "el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2"}
_SHORT |= {"edgelist": "edgelist1", "nodelist": "nodelist1", "full": "fullmatrix"}
_NO_ROW = rb"[ \t]*(?:[!|\n]|(?i:data)\s*:)"
_AXES = {"": ("row", "col"), "column": ("col",), "level": ("matrix",)}


def _is_dl(sample: Sample) -> bool:
    text = " ".join(sample.lines[:20]).lstrip()
    # Delta's routes may begin with "DL N 5" too.
    return bool(_START.match(text)) and ("=" in text or "data:" in text.lower())


def _words(line: str) -> list[str]:
    return ["".join(groups).strip() for groups in _WORD.findall(line)]


@dataclass
class _Header:
    sizes: dict[str, int] = field(default_factory=dict)
    format: str = "fullmatrix"
    diagonal: bool = True
    #: The lines of labels, and whether the data hold labels, by axis: row, col or matrix.
    labels: dict[str, list[str]] = field(default_factory=dict)
    embedded: set[str] = field(default_factory=set)
    _listing: list[str] | None = None

    def read(self, line: str) -> str | None:
        """Take a line. If the data begin on it, return them."""
        while (word := _KEYWORD.match(line)) and not self._is_label(word):
            line, self._listing = line[word.end() :], None
            whose = (word["whose"] or "").lower()
            if word["data"]:
                return line
            if word["size"]:
                self.sizes[word["size"].lower()] = int(word["count"])
            elif word["format"]:
                self.format = _SHORT.get(word["format"].lower(), word["format"].lower())
                if self.format not in (*_MATRICES, *_LISTS):
                    known = ", ".join((*_MATRICES, *_LISTS))
                    raise BadValue(f"the format {self.format[:40]} is not one of {known}")
            elif word["diagonal"]:
                self.diagonal = word["diagonal"].lower() == "present"
            elif word["embedded"]:
                self.embedded.update(_AXES.get(whose, [whose]))
            elif word["labels"]:
                self._listing = []
                self.labels |= dict.fromkeys(_AXES.get(whose, [whose]), self._listing)
        if words := _words(line):
            if self._listing is None:
                raise BadValue(f"{words[0][:40]!r} is not a keyword of UCINET's DL, such as DATA:")
            self._listing.append(line)
        return None

    def _is_label(self, word: re.Match[str]) -> bool:
        return self._listing is not None and not re.search("[:=]|embedded|diag", word[0].lower())

    def count(self, axis: str) -> int:
        if axis == "matrix":
            return self.sizes.get("nm", 1)
        if (count := self.sizes.get(f"n{axis[0]}", self.sizes.get("n"))) is None:
            raise BadValue("the header must give N, or NR and NC")
        return count

    def labels_of(self, axis: str) -> list[str]:
        lines, count = self.labels.get(axis, []), self.count(axis)
        labels = [word for line in lines for word in _words(line)]
        if len(lines) == count != len(labels):  # one to a line, with spaces and no quotes
            return [line.strip().strip('"') for line in lines]
        if labels and len(labels) != count:
            raise BadValue(f"the header has {len(labels):,} {axis} labels for a size of {count:,}")
        return labels


class _Axis:
    """The rows or the columns. Each has a number, and perhaps a label."""

    def __init__(self, count: int, labels: list[str], offset: int = 0) -> None:
        self.count, self.offset = count, offset
        self.labels = list(labels)
        self._numbers = {label.casefold(): at for at, label in enumerate(labels)}

    def node(self, at: int) -> str:
        return str(self.offset + at + 1)

    def label(self, at: int) -> str | None:
        return self.labels[at] if at < len(self.labels) else None

    def find(self, word: str, embedded: bool) -> int:
        """UCINET takes no notice of case."""
        if not embedded and word.isascii() and word.isdigit() and len(word) < 19:
            if not 1 <= int(word) <= self.count:
                raise BadValue(f"the id {word} is not between 1 and {self.count:,}")
            return int(word) - 1
        if word.casefold() not in self._numbers:
            if not embedded:
                raise BadValue(f"{word[:40]!r} is not a number. The header needs LABELS EMBEDDED")
            if len(self.labels) == self.count:
                raise BadValue(
                    f"the label {word[:40]!r} is one more than the {self.count:,} declared"
                )
            self._numbers[word.casefold()] = len(self.labels)
            self.labels.append(word)
        return self._numbers[word.casefold()]

    def nodes(self, words: pa.Array, embedded: bool) -> pa.Array:
        return mapped(words, lambda word: self.node(self.find(word.strip(), embedded)))


class _Parser:
    def __init__(self, file: File, graphs: Graphs) -> None:
        self.graphs, self.graph, self.header = graphs, graphs.begin(), _Header()
        self.line = 1
        self.layer: int | None = None  #: that a list has got to, once it has begun
        self.lines = self._numbered(Text.of(file, graphs.options.encoding))

    def _numbered(self, text: Text) -> Iterator[str]:
        for number, line in lines_left(text, self.graphs.warnings, _NO_ROW, self._run):
            self.line = number
            yield line

    def parse(self, name: str) -> None:
        with self.graphs.reading(lambda: f"{name}, line {self.line}"):
            first = self._read_header()
            self._lay_out()
            rows = filter(None, map(_words, itertools.chain([first], self.lines)))
            if self.header.format in _MATRICES:
                self._matrices(itertools.chain.from_iterable(rows))
            else:
                self._lists(rows)
        if self.in_doubt:
            self._join_modes()
        self._declare()

    def _read_header(self) -> str:
        """Return the rest of the line on which the data begin."""
        for line in self.lines:
            self.graphs.edges.hold(len(line))
            if (rest := self.header.read(line)) is not None:
                return rest
        raise BadValue("the file ends before DATA:")

    def _lay_out(self) -> None:
        header = self.header
        n_rows, n_columns, n_layers = map(header.count, ("row", "col", "matrix"))
        sizes = ", ".join(f"{key.upper()}={count:,}" for key, count in header.sizes.items())
        self.graphs.edges.expect(2 * (max(n_rows, n_columns) + n_layers) * BYTES_PER_NODE, sizes)
        rows, columns, layers = map(header.labels_of, ("row", "col", "matrix"))
        self.layers = _Axis(n_layers, layers)
        listed = bool(rows and columns)
        differ = listed and set(map(str.casefold, rows)) != set(map(str.casefold, columns))
        self.two_mode = differ or n_rows != n_columns or header.format.endswith("2")
        self.two_mode |= self.graphs.options.two_mode
        is_partial = header.format.endswith("half") or not header.diagonal
        #: With NR equal to NC, only the labels in the data can tell two modes from one.
        self.in_doubt = {"row", "col"} <= {*header.embedded, *header.labels} and not (
            self.two_mode or listed or is_partial or "n" in header.sizes
        )
        self.two_mode |= self.in_doubt
        self.rows = _Axis(n_rows, rows if self.two_mode else rows or columns)
        self.columns = _Axis(n_columns, columns, n_rows) if self.two_mode else self.rows
        #: Where each column stands among the rows, if it has their labels in another order.
        self.order = list(range(n_columns))
        if not self.two_mode and rows and columns and rows != columns:
            self.order = [self.rows.find(label, embedded=True) for label in columns]
        if self.two_mode and is_partial:
            raise BadValue("half a matrix, or one with no diagonal, must be square and one-mode")

    def _matrices(self, words: Iterator[str]) -> None:
        header = self.header
        words = (word for word in words if word != "!")

        def take() -> str:
            if (word := next(words, None)) is None:
                raise BadValue("the data end before the matrices that the header declares")
            return word

        for layer in range(self.layers.count):
            if "matrix" in header.embedded:
                self.layers.find(take(), embedded=True)
            if "col" in header.embedded:
                self.order = self._distinct([self.columns.find(take(), True) for _ in self.order])
            rows = []
            for row in range(self.rows.count):
                rows.append(self.rows.find(take(), True) if "row" in header.embedded else row)
                first = row if header.format == "upperhalf" else 0
                stop = row + 1 if header.format == "lowerhalf" else self.columns.count
                for column in range(first, stop):
                    if (header.diagonal or column != row) and (word := take()) != "0":
                        self._add(rows[-1], self.order[column], layer, word)
            self._distinct(rows)
        if next(words, None) is not None:
            raise BadValue("the data go on after the matrices that the header declares. See NM")

    @staticmethod
    def _distinct(positions: list[int]) -> list[int]:
        if len(set(positions)) < len(positions):
            raise BadValue("a matrix has the same label twice")
        return positions

    def _lists(self, lines: Iterator[list[str]]) -> None:
        form, embedded = self.header.format, self.header.embedded
        self.layer = position = 0
        for words in lines:
            if words in (["!"], ["|"]):
                self.layer, position = self.layer + 1, 0
                continue
            if self.layer >= self.layers.count:
                raise BadValue(f"the data go on after the {self.layers.count} matrices of NM")
            position += 1
            if form == "nodelist1b":  # the row goes by its place, and begins with its length
                if words[0] != str(len(words) - 1):
                    raise BadValue(f"the row lists {len(words) - 1} ids, not {words[0][:40]}")
                row = self.rows.find(str(position), embedded=False)
            else:
                row = self.rows.find(words[0], "row" in embedded)
            if form.startswith("edge") and len(words) > 3:
                raise BadValue("the row is too long: an edge is two ids, and perhaps a weight")
            targets, weight = (
                (words[1:2], words[2:]) if form.startswith("edge") else (words[1:], [])
            )
            for target in targets:
                self._add(row, self.columns.find(target, "col" in embedded), self.layer, *weight)

    def _run(self, lines: bytes) -> None:
        """Take rows of an edge list. If it declines, the labels that it met are met again."""
        if self.layer is None or self.layer >= self.layers.count:
            raise BadValue
        count, embedded = lines.count(b"\n"), self.header.embedded
        require(self.header.format.startswith("edge"))
        self.graph.require_room(count)
        lines = lines if b'"' in lines else lines.replace(b",", b" ")
        columns = split_rows(lines, SPACES, b'"', reserved=b",='")
        require(len(columns) in (2, 3) and not columns[1].null_count)
        sources, targets, texts, *_ = *columns, repeated("1", count)
        if self.two_mode:
            i = self.rows.nodes(sources, "row" in embedded)
            j = self.columns.nodes(targets, "col" in embedded)
        else:
            require(("row" in embedded) == ("col" in embedded))
            nodes = self.rows.nodes(interleaved(sources, targets), "row" in embedded)
            i, j = nodes[::2], nodes[1::2]
        weights, k = (
            self.graph.weights.of_column(texts, 1),
            repeated(self._layer(self.layer), count),
        )
        kept = weights != 0
        ends = [each.filter(kept) for each in (i, k, j, k)]
        self.graph.links(ends, weights[kept])

    def _add(self, row: int, column: int, layer: int, text: str = "1") -> None:
        if weight := self.graph.weigh("" if text == "." else text):
            k = self._layer(layer)
            ends = self.rows.node(row), k, self.columns.node(column), k
            self.graph.link(ends, weight, undirected=self.header.format.endswith("half"))

    def _layer(self, at: int) -> str:
        return str(at + 1) if self.layers.count > 1 else SINGLE_LAYER

    def _join_modes(self) -> None:
        """Make the columns the same nodes as the rows, if all their labels fit in one mode."""
        rows, columns, edges = self.rows, self.columns, self.graphs.edges
        if len({label.casefold() for label in rows.labels + columns.labels}) <= rows.count:
            same = {
                columns.node(at): rows.node(rows.find(label, embedded=True))
                for at, label in enumerate(columns.labels)
            }
            edges.rewrite(self.graph.start, edges.mark(), partial(renamed, nodes=same, layers={}))
            self.graph.nodes.listed.clear()
            self.two_mode = False

    def _declare(self) -> None:
        axes = {"row": self.rows, "column": self.columns} if self.two_mode else {"": self.rows}
        for mode, axis in axes.items():
            if 0 < (named := len(axis.labels)) < axis.count:
                self.graphs.notes.append(f"nodes declared but never named: {axis.count - named:,}")
            for at in range(axis.count):
                unnamed = f"{mode or 'node'} {at + 1}" if mode or axis.labels else ""
                self.graph.node(axis.node(at), {"label": axis.label(at) or unnamed})
                if mode:
                    self.graph.nodes.modes[axis.node(at)] = mode
        for at in range(self.layers.count):
            self.graph.layers[self._layer(at)] = self.layers.label(at)


def _parse(file: File, graphs: Graphs) -> None:
    _Parser(file, graphs).parse(file.name)


FORMAT = Format(
    name="ucinet",
    aliases=("dl",),
    options=(*NAMES, "two_mode"),
    suffixes=(".dl",),
    by_content=_is_dl,
    read_several=partial(
        read_graphs, _parse, Conventions("UCINET DL", local_layers=True, labels_are_ids=True)
    ),
)
