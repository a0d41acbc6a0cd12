"""One graph, as its reader meets its nodes and edges.

Edges are built a column at a time, by ``Graph._build`` alone. Those that come singly wait for
others, and so a fault in one is found later, with the place that was noted for it.
"""

import contextlib
import json
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.edge_collector import Collector, Ends
from mlcp_dask.readers.parsing.numbers import BadValue, Droppable, Refusal
from mlcp_dask.store.ids import TEXT, tidy
from mlcp_dask.store.labels import SINGLE_LAYER

from .edge_attributes import LAYER_ROLES, USUAL, EdgeAttributes, find, is_blank
from .edge_weights import ABSENT, Weights
from .node_attributes import NodeAttributes
from .runs import NULL, Columns, as_met, interleaved, mapped, require, values_in, without_blanks

_MOST_WAITING = 2**13
_EMPTY_ID = "an id is empty or missing"
#: A tuple, as NetworkX writes it for an id.
_PAIR = re.compile(
    r"""\((?:'([^']+)'|"([^"]+)"|(-?[\d.]+)), (?:'([^']+)'|"([^"]+)"|(-?[\d.]+))\)"""
)


@dataclass(frozen=True)
class Conventions:
    """How a format or library differs from the others."""

    kind: str  #: for the account of how the input was read
    usual: Mapping[str, tuple[str, ...]] = field(default_factory=lambda: USUAL)
    omits_weight_one: bool = False  #: so an edge without a weight does not lack one
    lists_nodes: bool = True  #: every node, so an edge to another is suspect
    #: Undirected edges a-b and b-a are two edges, and not one that is listed both ways.
    is_multigraph: bool = False
    local_ids: bool = True  #: two graphs may give one node different ids, but the same label
    local_layers: bool = False  #: two graphs may give different layers the same id
    labels_are_ids: bool = False  #: where they tell the nodes apart
    named_by: tuple[str, ...] = ("label", "name")  #: the attributes that may hold a node's name


class SampleComplete(Exception):
    """The sample of a graph is complete."""


class _Edge(NamedTuple):
    place: str
    source: str
    target: str
    weight: float
    undirected: bool
    layer: str  #: unless ``named`` has another
    named: Mapping[str, object]  #: by role


class Graph:
    """Its ids are its own, and its edges are in ``SINGLE_LAYER`` unless they name a layer."""

    def __init__(
        self,
        edges: Collector,
        roles: EdgeAttributes,
        options: ReadOptions,
        habits: Conventions,
        place: Callable[[], str],
    ) -> None:
        self._edges, self._roles, self._place = edges, roles, place
        self._is_multigraph = habits.is_multigraph
        self._waiting: list[_Edge] = []
        self._refusal = Refusal()
        self.origin = ""  #: the short name of its file
        self.title = ""  #: its name within the file
        self.start = edges.mark()
        self.nodes = NodeAttributes(edges, habits.named_by)
        self.weights = Weights(options)
        #: The name of each layer, or nothing.
        self.layers: dict[str, str | None] = {}
        #: The nodes whose id is a pair, which may be a node and a layer.
        self.pairs: dict[str, tuple[str, str]] = {}
        #: Edges whose attributes put two different nodes in different layers.
        self.n_across = 0
        self.most_edges = math.inf
        self.n_edges = self.n_without_weight = self.n_without_layer = 0

    def node(
        self, node: str, values: Mapping[str, str], pair: tuple[str, str] | None = None
    ) -> None:
        node = tidy_id(node)
        if pair := pair or _pair_in(node):
            self.pairs[node] = pair
        if self._roles.layer_in_pair is not None:
            node, layer = self._unpair(node)
            self.layers.setdefault(layer)
        self.nodes.add([node])
        self.nodes.describe(node, values)

    def edge(
        self,
        source: str,
        target: str,
        values: Mapping[str, object],
        *,
        undirected: bool,
        layer: str = SINGLE_LAYER,
    ) -> None:
        """Add an edge whose attributes may hold its weight and its layers."""
        named = self._roles.pick(values)
        weight = self.weigh(named["weight"]) if "weight" in named else ABSENT
        self._wait(_Edge(self._place(), source, target, weight, undirected, layer, named))

    def weigh(self, value: object) -> float:
        try:
            return self.weights.of(value)
        except Droppable as fault:
            self._refusal.note(fault, self._place)
            return math.nan

    def link(self, ends: Ends, weight: float, *, undirected: bool) -> None:
        """Add an edge of a format that has fixed fields for the layers."""
        i, k, j, l = ends
        named = {"source_layer": k, "target_layer": l}
        self._wait(_Edge(self._place(), i, j, weight, undirected, k, named))

    def edges(
        self,
        sources: pa.Array,
        targets: pa.Array,
        values: Columns,
        *,
        undirected: bool | np.ndarray,
        layer: str | pa.Array = SINGLE_LAYER,
    ) -> None:
        """Add a run of edges, with a column for each attribute, or decline it."""
        self.require_room(len(sources))
        named = self._roles.pick_columns(values := as_met(values))
        weights = self.weights.of_column(named.get("weight", pa.repeat(NULL, len(sources))), ABSENT)
        self._build(sources, targets, weights, undirected, layer, named)
        self._roles.count(values, len(sources))
        self.n_edges += len(sources)

    def links(self, ends: Sequence[pa.Array], weights: np.ndarray) -> None:
        """Add a run of directed links, for which there is room."""
        i, k, j, l = ends
        self._build(i, j, weights, False, k, {"source_layer": k, "target_layer": l})
        self.n_edges += len(weights)

    def require_room(self, count: int) -> None:
        """Make way for a run. One that would pass the end of a sample is declined."""
        require(self.n_edges + count <= self.most_edges)
        self.flush()

    def flush(self) -> None:
        """Build the edges that wait."""
        waiting, self._waiting = self._waiting, []
        if waiting:
            self._roles.settle()
            self._build_waiting(waiting)
        self._refusal.raise_if_any()

    def _wait(self, edge: _Edge) -> None:
        if self.n_edges == self.most_edges:
            raise SampleComplete
        self.n_edges += 1
        self._waiting.append(edge)
        if len(self._waiting) == _MOST_WAITING:
            self.flush()

    def _build_waiting(self, edges: Sequence[_Edge]) -> None:
        places, sources, targets, weights, undirected, layers, named = zip(*edges, strict=True)
        roles = {role for each in named for role in each}.intersection(LAYER_ROLES)
        columns = {role: pa.array([_text(each, role) for each in named], TEXT) for role in roles}
        i, j, layer = (pa.array(texts, TEXT) for texts in (sources, targets, layers))
        try:
            self._build(i, j, np.array(weights, float), np.array(undirected), layer, columns)
        except BadValue as error:
            if len(edges) == 1:
                raise MlcpError(f"{places[0]}: {error}.") from None
            # Halve them until the first edge at fault is alone.
            self._build_waiting(edges[: len(edges) // 2])
            self._build_waiting(edges[len(edges) // 2 :])

    def _build(
        self,
        sources: pa.Array,
        targets: pa.Array,
        weights: np.ndarray,
        undirected: bool | np.ndarray,
        layer: str | pa.Array,
        named: Columns,
    ) -> None:
        if not len(weights):
            return
        i, j = _tidy_ids(sources), _tidy_ids(targets)
        if self._roles.layer_in_pair is not None:
            (i, k), (j, l) = self._unpaired(i), self._unpaired(j)
        else:
            k, l = self._or_layers_of_nodes(i, j, *_named_layers(named, len(i)))
            self.n_without_layer += k.null_count
            k, l = k.fill_null(layer), l.fill_null(layer)
            if "source_layer" in named:
                self.n_across += pc.and_(pc.not_equal(i, j), pc.not_equal(k, l)).true_count
        self.n_without_weight += int(np.count_nonzero(weights == ABSENT))

        if self._is_multigraph and np.any(undirected):
            is_back = pc.if_else(pc.equal(i, j), pc.less(l, k), pc.less(j, i))
            turn = pc.and_(is_back, undirected)
            i, k, j, l = (pc.if_else(turn, *pair) for pair in ((j, i), (l, k), (i, j), (k, l)))

        self.nodes.add_ends(interleaved(i, j))
        for each in values_in(k if k.equals(l) else interleaved(k, l)):
            self.layers.setdefault(each)
        for kind in (False, True):
            if np.all(rows := np.equal(undirected, kind)):
                self._edges.add((i, k, j, l), weights, undirected=kind)
            elif rows.any():
                some = [end.filter(rows) for end in (i, k, j, l)]
                self._edges.add(some, weights[rows], undirected=kind)

    def declare_layers(self, text: str) -> None:
        """Take a JSON object from id to name, by which exports keep names and empty layers."""
        with contextlib.suppress(ValueError, RecursionError):  # some other use of the word
            layers = json.loads(text)
            if isinstance(layers, dict) and all(isinstance(n, str | None) for n in layers.values()):
                self.layers |= {tidy_id(layer): name for layer, name in layers.items()}

    def _or_layers_of_nodes(
        self, i: pa.Array, j: pa.Array, k: pa.Array, l: pa.Array
    ) -> tuple[pa.Array, pa.Array]:
        """The attribute that the user named may be the nodes', and not the edges'."""
        wanted = self._roles.named.get("layer")
        if not (k.null_count and wanted and (name := find([wanted], self.nodes.columns))):
            return k, l
        of_i, of_j = (tidy(mapped(ends, self.nodes.columns[name].get)) for ends in (i, j))
        applies = pc.and_(k.is_null(), pc.and_(of_i.is_valid(), of_j.is_valid()))
        if applies.true_count:
            self._roles.used["layer"][f"each node's {name}"] = None
        return pc.if_else(applies, of_i, k), pc.if_else(applies, of_j, l)

    def _unpaired(self, ids: pa.Array) -> tuple[pa.Array, pa.Array]:
        nodes = mapped(ids, lambda node: self._unpair(node)[0])
        return nodes, mapped(ids, lambda node: self._unpair(node)[1])

    def _unpair(self, node: str) -> tuple[str, str]:
        if not (pair := self.pairs.get(node) or _pair_in(node)):
            raise BadValue(f"the node {node[:40]!r} is not a pair of a node and a layer")
        first, second = map(tidy_id, pair)
        return (first, second) if self._roles.layer_in_pair else (second, first)


def _text(values: Mapping[str, object], role: str) -> str | None:
    if role not in values:
        return None
    return "" if is_blank(values[role]) else str(values[role])


def _named_layers(named: Columns, count: int) -> tuple[pa.Array, pa.Array]:
    """Return the layers of the sources and of the targets, with nulls where an edge names none."""
    both = named.get("layer", pa.repeat(NULL, count))
    own = tidy(without_blanks(both))
    if named.keys() <= {"weight", "layer"}:
        return own, own
    k, l = (
        tidy(without_blanks(pc.coalesce(named.get(role, both), both)))
        for role in ("source_layer", "target_layer")
    )
    if not k.is_null().equals(l.is_null()):
        raise BadValue("the edge has only one of its source's and its target's layer")
    return pc.coalesce(k, own), pc.coalesce(l, own)


def _tidy_ids(column: pa.Array) -> pa.Array:
    column = tidy(column)
    if column.null_count or not pc.min(pc.binary_length(column)).as_py():
        raise BadValue(_EMPTY_ID)
    return column


def _pair_in(node: str) -> tuple[str, str] | None:
    if match := _PAIR.fullmatch(node):
        first, second = filter(None, match.groups())
        return first, second
    return None


def tidy_id(text: str) -> str:
    """Spell an id as the store will, so that it can be looked up."""
    if not (text := text.strip()):
        raise BadValue(_EMPTY_ID)
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\xa0", " "))
