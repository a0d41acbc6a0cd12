"""XML as a stream of elements. Entities are never expanded, and nothing else is ever opened.

Expat reads all but runs of plain edges, which hold only tags and one-line text.
It reads the first of each run too, and so shows that the run is in no comment or CDATA.
"""

import codecs
import contextlib
import html
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol
from xml.parsers import expat

import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import HEAD_BYTES, MAX_LINE_BYTES, Text

from .graphs_as_layers import Graphs
from .runs import Columns, Layout, is_taken, mapped, record_runs, require

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_PROLOG = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*>)*+<(?:!DOCTYPE\s+)?(?:\w+:)?(\w+)", re.S
)
_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)([\w.:-]+);")
_MAX_DEPTH = 1000
_PREDEFINED = "&(amp|lt|gt|quot|apos);"
#: Patterns for white space, and for a character that stands for itself in a value or a text.
GAP, PLAIN = r"[ \t\r\n]", r'[^<>"\x00-\x1f\ufffe\uffff]'


@dataclass(slots=True)
class Element:
    tag: str  #: without its prefix
    attributes: Mapping[str, str]
    line: int
    parent: "Element | None"
    text: str = ""  #: once it has ended, and only if the handler asked for it
    #: For the handler to gather what the children say.
    values: dict[str, str] = field(default_factory=dict)
    keys: list[str] = field(default_factory=list)  #: of those values, as the file has them

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default)


class Handler(Protocol):
    root: str
    with_text: tuple[str, ...]  #: the tags whose text it needs
    around_edges: str  #: the tag that holds them

    def children(self, keys: Layout) -> str:
        """Return a pattern for what is inside a plain edge, with a group for each key."""

    def run(self, attributes: Columns, values: Columns) -> None: ...
    def start(self, element: Element) -> None: ...
    def end(self, element: Element) -> None: ...


def root_of(file: File) -> str | None:
    """Return the first tag, if the file is XML."""
    head = file.head(2**14).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    match = _PROLOG.match(head.decode("latin-1"))
    return match[1] if match else None


def parse_xml(file: File, handler: Handler, graphs: Graphs) -> None:
    text = Text.of(file, graphs.options.encoding or _declared_encoding(file))
    graphs.warnings += text.warnings
    walk = _Walk(handler)
    with graphs.reading(lambda: f"{file.name}, line {walk.line}"):
        try:
            for piece in text.pieces(HEAD_BYTES):
                walk.feed(piece)
            walk.parser.Parse("", True)
        except expat.ExpatError as error:
            raise MlcpError(
                f"{file.name}, line {error.lineno + walk.unseen_lines} is not well-formed XML, or "
                f"the file is cut short: {expat.ErrorString(error.code)}."
            ) from None


def declare(names: dict[str, str], key: str, name: str) -> None:
    """Record an attribute's name, unless its values could not be told from another's."""
    if names.setdefault(key, name) != name:
        raise BadValue(
            f"the attributes {names[key][:40]!r} and {name[:40]!r} are declared with the same id"
        )


def _declared_encoding(file: File) -> str | None:
    """Unicode shows in the bytes, and is often declared of files that were saved otherwise."""
    if match := _DECLARED.match(file.head(200)):
        with contextlib.suppress(LookupError):
            name = codecs.lookup(match[1].decode()).name
            if "<".encode(name) == b"<" and not name.startswith("utf"):
                return name
    return None


class _Walk:
    def __init__(self, handler: Handler) -> None:
        self.handler = handler
        self.open: list[Element] = []
        self.line = 1
        self.unseen_lines = self.seen_bytes = 0  #: by expat
        #: Of the edges so far: their attributes, and the keys of their values.
        self.attributes, self.keys = Layout(), Layout()
        self.last_edge: int | None = None  #: the byte at which it starts
        self.started = self.has_doctype = False
        self.pending = 0  #: characters since the last tag
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EndDoctypeDeclHandler = self._doctype
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity

    def feed(self, piece: str) -> None:
        if not self.started:  # XML allows nothing before its declaration, but editors do
            rest = piece.lstrip()
            self.unseen_lines += piece.count("\n", 0, len(piece) - len(rest))
            piece, self.started = rest, bool(rest)
        if self.has_doctype or self.last_edge is None:  # a DTD can give attributes defaults
            self._parse(piece)
            return
        fields = list(self.attributes.fields), list(self.keys.fields)
        opening = self.attributes.pattern(f'{GAP}++{{}}="({PLAIN}++)"')
        inside = self.handler.children(self.keys)
        record = f"<edge{opening}{GAP}*+(?:/>|>{inside}{GAP}*+</edge>){GAP}*+"
        for texts, columns in record_runs(piece, record):
            if not columns:
                self._parse("".join(texts))
                continue
            start, run = self.seen_bytes, "".join(texts[1:])
            self._parse(texts[0])
            if self.last_edge == start and is_taken(self._run, run, *fields, columns):
                self.unseen_lines += run.count("\n")
            else:
                self._parse(run)

    def _run(self, run: str, names: list[str], keys: list[str], columns: list[pa.Array]) -> None:
        require(self.open and self.open[-1].tag == self.handler.around_edges)
        require("\r" not in run or run.count("\r") == run.count("\r\n"))  # or lines are miscounted
        columns = [_unescaped(each[1:]) if "&" in run else each[1:] for each in columns]
        attributes = dict(zip(names, columns, strict=False))
        require(attributes.keys() >= {"source", "target"})
        self.handler.run(attributes, dict(zip(keys, columns[len(names) :], strict=True)))

    def _parse(self, piece: str) -> None:
        self.pending += len(piece)
        self.seen_bytes += len(piece.encode())
        self.parser.Parse(piece)
        # After a DOCTYPE, expat drops an unknown entity from an attribute without a word.
        if self.has_doctype and (entity := _ENTITY.search(piece)):
            self.line = self._here() - piece.count("\n", entity.start())
            raise _refusal(entity[1])
        if self.pending > MAX_LINE_BYTES:
            raise BadValue(
                f"a tag or value is longer than the limit of {MAX_LINE_BYTES // 10**6} MB"
            )

    def _here(self) -> int:
        self.line = self.parser.CurrentLineNumber + self.unseen_lines
        return self.line

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.pending = 0
        parent = self.open[-1] if self.open else None
        element = Element(name.rpartition(":")[2], attributes, self._here(), parent)
        if parent is None and element.tag != self.handler.root:
            raise BadValue(f"the document is <{element.tag}>, not <{self.handler.root}>")
        if len(self.open) == _MAX_DEPTH:
            raise BadValue(f"elements are nested more than {_MAX_DEPTH:,} deep")
        if name == "edge":
            self.last_edge = self.parser.CurrentByteIndex
        self.open.append(element)
        self.handler.start(element)

    def _end(self, name: str) -> None:
        element = self.open.pop()
        self.line = element.line
        self.handler.end(element)
        if name == "edge":
            self.attributes.learn(element.attributes)
            self.keys.learn(element.keys)

    def _text(self, text: str) -> None:
        if self.open and self.open[-1].tag in self.handler.with_text:
            self.open[-1].text += text

    def _entity(self, name: str, *_: object) -> None:
        self._here()
        raise _refusal(name)

    def _doctype(self) -> None:
        self.has_doctype = True


def _unescaped(column: pa.Array) -> pa.Array:
    """Write out XML's own five entities, and leave any other reference to expat."""
    if not (n_marks := pc.sum(pc.count_substring(column, "&")).as_py()):
        return column
    require(n_marks == pc.sum(pc.count_substring_regex(column, _PREDEFINED)).as_py())
    return mapped(column, html.unescape)


def _refusal(entity: str) -> BadValue:
    return BadValue(
        f"the file has the XML entity {entity[:40]!r}. Entities are never expanded, as they can "
        "read other files or fill the memory. Write its text in its place"
    )
