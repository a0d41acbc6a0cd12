"""Graphs in JSON: the node-link data of NetworkX, D3 and graphology, and Cytoscape's elements."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Format, Sample
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import HEAD_BYTES, Text
from mlcp_dask.readers.request import Request

from .edge_attributes import USUAL, is_blank
from .graph_builder import Conventions
from .graphs_as_layers import OPTIONS, Graphs, read_graphs

_Record = dict[str, object]

_NODE_LINK = Conventions("node-link JSON", usual=USUAL | {"weight": ("weight", "value")})
_CYTOSCAPE = Conventions("Cytoscape JSON", usual=USUAL | {"layer": ("layer", "interaction")})
_FIRST_ITEM = re.compile(r'(^\s*\[|"(nodes|links|edges|elements)"\s*:\s*\[)\s*(?=[{"\[\]])')
#: openalexR saves works under "nodes" too.
_OF_WORKS = re.compile(r'"(authorships|referenced_works|au_id)"\s*:')
_POSITION = "position"
#: What the ends of the edges may be, from the most usual.
_KEYS = ("id", "key", _POSITION, "name", "label")
_OF_GRAPHOLOGY = {"key", "attributes"}
#: What parsing takes in memory for each of these characters, beside the text.
_BYTES = {"{": 250, "[": 100, ",": 80}


@dataclass(frozen=True)
class _Document:
    settings: Mapping[str, object]
    nodes: list[_Record]
    edges: list[_Record]
    size: int  #: in memory, less its text
    has_elements: bool  #: as in Cytoscape, whose ends are always ids
    key: str | None  #: what the ends are, if the form of the file settles that

    @property
    def directed(self) -> object:
        by_type = {"directed": True, "undirected": False, "mixed": True}
        return self.settings.get("directed", by_type.get(str(self.settings.get("type"))))


def _holds(habits: Conventions, sample: Sample) -> bool:
    """Tell the two kinds from each other and from other JSON, by the first node or edge."""
    if sample.start.lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n")[:1] not in b"{[":
        return False
    head = ""
    with contextlib.suppress(MlcpError):  # it is not even text
        head = next(sample.text.pieces(HEAD_BYTES), "").lstrip()
    found = _FIRST_ITEM.search(head)
    if not found or head[0] not in "{[" or _OF_WORKS.search(head):
        return False
    with contextlib.suppress(ValueError, RecursionError):  # the reader will name the line
        if _is_element(json.JSONDecoder().raw_decode(head, found.end())[0]):
            return habits is _CYTOSCAPE
    is_cytoscape = re.search(r'"elements"\s*:', head[: found.end()])
    return head[0] == "{" and habits is (_CYTOSCAPE if is_cytoscape else _NODE_LINK)


def _is_element(item: object) -> bool:
    """Whether it keeps even its id or its ends under "data", as in Cytoscape."""
    item = _record(item)
    return isinstance(item.get("data"), dict) and "id" not in item and "source" not in item


def _is_edge(element: _Record) -> bool:
    has_ends = {"source", "target"} <= _record(element["data"]).keys()
    return element.get("group", "edges" if has_ends else "nodes") == "edges"


def _read(habits: Conventions, name: str, files: Sequence[File], request: Request) -> Source:
    loaded = [_load(files[0], request)]
    settings, says_direction = loaded[0].settings, loaded[0].directed is not None
    habits = replace(
        habits, is_multigraph=settings.get("multigraph", settings.get("multi")) is True
    )

    def parse(file: File, graphs: Graphs) -> None:
        document = loaded.pop() if loaded else _load(file, request)
        graphs.warnings += Text.of(file, request.options.encoding).warnings
        graphs.edges.hold(document.size)
        _add(document, file, graphs)
        graphs.edges.hold(-document.size)

    source = read_graphs(parse, habits, name, files, request)
    source.often_undirected = not (says_direction or source.undirected)
    return source


def _load(file: File, request: Request) -> _Document:
    text, length, size = Text.of(file, request.options.encoding), 0, 0
    width = 1  # one wide character widens all of a string
    for piece in text.pieces(HEAD_BYTES):
        file.require_small(length := length + len(piece), None, 1)
        size += sum(each * piece.count(character) for character, each in _BYTES.items())
        width = width if piece.isascii() else 4
    request.require_room(size + 2 * width * length, f"reading {file.name} whole")
    try:
        whole = json.loads("".join(text.pieces(HEAD_BYTES)))
    except json.JSONDecodeError as error:
        raise MlcpError(f"{file.name}, line {error.lineno}: not valid JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise MlcpError(f"{file.name}: the JSON nests too deeply, or has a huge number.") from None
    return _document(whole, file, size)


def _document(whole: object, file: File, size: int) -> _Document:
    """Find the lists of nodes and edges, wherever each library puts them."""
    top = _record(whole) if isinstance(whole, dict) else {"elements": whole}
    graph = top.get("elements", top if {"nodes", "links", "edges"} & set(top) else top.get("graph"))
    if isinstance(graph, list) and all(map(_is_element, graph)):
        nodes = [item for item in graph if not _is_edge(item)]
        graph = {"nodes": nodes, "edges": list(filter(_is_edge, graph))}
    graph = _record(graph)
    lists = [graph[key] for key in ("links", "edges") if graph.get(key)]
    edges, listed = (
        lists[0] if lists else graph.get("links", graph.get("edges")),
        graph.get("nodes"),
    )
    if isinstance(listed, dict):
        listed = [_record(values) | {"id": node} for node, values in listed.items()]
    if (
        len(lists) > 1
        or not isinstance(edges, list)
        or not isinstance(listed := listed or [], list)
    ):
        raise MlcpError(
            f'{file.name} is not a graph with a list of "nodes" and one list of "links" or '
            '"edges". Save it with networkx.node_link_data, or as GraphML.'
        )
    has_elements = any(map(_is_element, edges[:1]))
    is_keyed = bool(listed) and all({"key"} <= _record(n).keys() <= _OF_GRAPHOLOGY for n in listed)
    for items in (listed, edges):  # in place, since there may be no room for a copy
        for at, item in enumerate(items):
            items[at] = _flat(item)
    every = _record(top.get("options")) | top | graph
    settings = {key: value for key, value in every.items() if _is_plain(value)}
    key = "key" if is_keyed else None
    # NetworkX keeps a node itself as its value, and lets an attribute take the place of its id.
    if has_elements and "multigraph" in top and all("value" in node for node in listed):
        is_displaced = any(str(node.get("id")) != _text(node["value"]) for node in listed)
        key = "value" if is_displaced else None
    return _Document(settings, listed, edges, size, has_elements, key)


def _record(value: object) -> _Record:
    return value if isinstance(value, dict) else {}


def _flat(item: object) -> _Record:
    """Return a node's or an edge's attributes, from wherever each library nests them."""
    if not isinstance(item, dict):
        return {"id": item}
    if not _is_element(item):
        nested = item.pop("attributes") if isinstance(item.get("attributes"), dict) else {}
        return nested | item if nested else item
    data = item["data"]
    if "SUID" not in data:
        return _record(data)
    # The desktop program adds columns of its own, and names each edge for its ends.
    own = [key for key in data if key.startswith("shared") and data[key] == data.get(key[7:])]
    own += ["SUID", "selected", *["name"] * _is_edge(item)]
    return {key: value for key, value in data.items() if key not in own}


def _add(document: _Document, file: File, graphs: Graphs) -> None:
    graph, key = graphs.begin(), document.key or _key_of_ends(document, file, graphs)
    if key not in ("id", "key"):
        graphs.notes.append(f"the ends of the edges are each node's {key}")
    id_key = _telling_key(document.nodes) if key == _POSITION else key
    ids = list(map(_text, _column(document.nodes, id_key)))
    by_end = dict(zip(map(_text, _column(document.nodes, key)), ids, strict=True))
    what, at, default = "node", 0, document.directed
    with graphs.reading(lambda: f"{file.name}, {what} {at + 1:,}"):
        for at, node in enumerate(document.nodes):
            kept = (name for name in node if name != id_key and _is_plain(node[name]))
            graph.node(ids[at], {_text(name): _text(node[name]) for name in kept})
        what = "edge"
        for at in range(len(document.edges)):
            edge = document.edges[at]
            source, target = (by_end.get(end, end) for end in map(_text, _ends(edge)))
            directed = edge.get("directed", False if edge.get("undirected") else default)
            if not isinstance(directed, int | None):
                raise BadValue(f"directed must be true or false, not {directed!r:.40}")
            values = {
                name: _text(value) if isinstance(value, str) else value
                for name, value in edge.items()
                if name not in ("directed", "undirected", *_end_names(edge))
            }
            graph.edge(source, target, values, undirected=directed == 0)


def _key_of_ends(document: _Document, file: File, graphs: Graphs) -> str:
    """Find what the edges know the nodes by: the first of ``_KEYS`` that fits all their ends."""
    nodes = document.nodes
    ends = {(_text(end), isinstance(end, str)) for edge in document.edges for end in _ends(edge)}
    texts = {text for text, _ in ends if text}
    places = {key: _places(nodes, key, texts) for key in _KEYS}
    named = max((key for key in _KEYS if key != _POSITION), key=lambda key: len(places[key]))
    fitting = [key for key in _KEYS if len(places[key]) == len(texts)]
    if places[named] and document.has_elements:
        return named
    # NetworkX writes the key last, whatever it is called, and after the node's own attributes.
    last = [*nodes[0]][-1:] if nodes and "multigraph" in document.settings else []
    fitting.sort(key=lambda key: key not in last)
    if places[named] and any(is_text for _, is_text in ends):
        fitting = [key for key in fitting if key != _POSITION] or [named]
    if not fitting:
        if nodes and not places[named]:
            odd = min(texts - places[_POSITION].keys())
            raise MlcpError(
                f"{file.name}: an edge ends at {odd[:40]!r}, which is no node's id or name, and "
                f"no position in the list of nodes, from 0 to {len(nodes) - 1:,}."
            )
        return named  # the nodes that are not listed are added, with a warning
    key = fitting[0]
    if _POSITION in fitting and nodes and isinstance(nodes[0].get(key), str):
        key = _POSITION  # the number 3 is not the id "3"
    rivals = [each for each in fitting if places[each] != places[key]]
    if _POSITION in rivals and "multigraph" in document.settings:
        # NetworkX wrote positions before its version 2 and ids since, but always node by node.
        in_order = [each for each in (key, _POSITION) if _is_in_order(document, places[each])]
        if in_order == [key]:
            graphs.notes.append(f"the ends of the edges are each node's {key}, not its position")
            return key
        if in_order == [_POSITION]:
            key, rivals = _POSITION, [key]
    if rivals:
        graphs.warnings.append(
            f"{file.name}: the ends of the edges are read as each node's {key}. They also fit its "
            f"{rivals[0]}, which gives another network. If that is meant, give each node an id in "
            "text, and use those in the edges."
        )
    return key


def _places(nodes: list[_Record], key: str, wanted: set[str]) -> dict[str, int]:
    texts = enumerate(map(_text, _column(nodes, key)))
    return {text: at for at, text in texts if text in wanted}


def _is_in_order(document: _Document, places: Mapping[str, int]) -> bool:
    sources = [places.get(_text(_ends(edge)[0]), 0) for edge in document.edges]
    return sources == sorted(sources)


def _telling_key(nodes: list[_Record]) -> str:
    """Return the first key that tells all nodes apart, which their position does if no other."""
    keys = (key for key in _KEYS if key != _POSITION)
    telling = (key for key in keys if len({*map(_text, _column(nodes, key))} - {""}) == len(nodes))
    return next(telling, _POSITION)


def _column(nodes: list[_Record], key: str) -> Iterator[object]:
    return (at if key == _POSITION else node.get(key) for at, node in enumerate(nodes))


def _end_names(edge: _Record) -> tuple[str, str]:
    return ("source", "target") if "target" in edge else ("from", "to")


def _ends(edge: _Record) -> list[object]:
    """Once D3 has laid a graph out, each end is a copy of its node."""
    ends = map(edge.get, _end_names(edge))
    return [
        next((end[key] for key in ("id", "index", "name") if key in end), None)
        if isinstance(end, dict)
        else end
        for end in ends
    ]


def _is_plain(value: object) -> bool:
    return not isinstance(value, list | dict)


def _text(value: object) -> str:
    if isinstance(value, str):  # JSON may hold half a surrogate pair, which Arrow may not
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    if isinstance(value, list):  # a tuple, in NetworkX
        return str(tuple(value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if is_blank(value) else str(value)


FORMATS = tuple(
    Format(
        name=name,
        options=OPTIONS,
        claims=partial(_holds, habits),
        suffixes=suffixes,
        read_several=partial(_read, habits),
    )
    for name, suffixes, habits in (
        ("node-link", (), _NODE_LINK),
        ("cytoscape", (".cyjs",), _CYTOSCAPE),
    )
)
