"""One graph, as its reader meets its nodes and edges."""

import contextlib
import json
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.edge_collector import Collector, Ends
from mlcp_dask.readers.parsing.numbers import BadValue, parse_weight
from mlcp_dask.store.ids import tidy
from mlcp_dask.store.labels import SINGLE_LAYER

from .edge_attributes import USUAL, EdgeAttributes, find, is_blank
from .node_attributes import NodeAttributes
from .runs import (
    NULL,
    Columns,
    as_met,
    distinct,
    interleaved,
    mapped,
    require,
    without_blanks,
)

#: Stands for the weight of an edge that has none, until it is known whether others have one.
ABSENT = math.inf
_POINT = r"[1-9]\d{0,2}\.\d{3}"
_DOUBTFUL = re.compile(rf"(?P<comma>\d*,\d+)|(?P<point>{_POINT})")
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


class Graph:
    """Its ids are its own, and its edges are in ``SINGLE_LAYER`` unless they name a layer."""

    def __init__(
        self, edges: Collector, roles: EdgeAttributes, options: ReadOptions, habits: Conventions
    ) -> None:
        self._edges, self._roles, self._options = edges, roles, options
        self._dropping, self._is_multigraph = options.dropping, habits.is_multigraph
        self.origin = ""  #: the short name of its file
        self.title = ""  #: its name within the file
        self.start = edges.mark()
        self.nodes = NodeAttributes(edges, habits.named_by)
        #: The name of each layer, or nothing.
        self.layers: dict[str, str | None] = {}
        #: The nodes whose id is a pair, which may be a node and a layer.
        self.pairs: dict[str, tuple[str, str]] = {}
        #: Edges whose attributes put two different nodes in different layers.
        self.n_across = 0
        #: The first weight with each of the marks that contradict each other.
        self._doubtful: dict[str | None, str] = {}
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
        self.nodes.add(node)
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
        picked = self._roles.pick(values)
        i, j = tidy_id(source), tidy_id(target)
        if self._roles.layer_in_pair is not None:
            (i, k), (j, l) = self._unpair(i), self._unpair(j)
        elif layers := self._own_layers(picked) or self._layers_of_nodes(i, j):
            k, l = layers
            self.n_across += i != j and k != l and "source_layer" in picked
        else:
            k = l = layer
            self.n_without_layer += 1
        self.n_without_weight += "weight" not in picked
        weight = self.weigh(picked["weight"]) if "weight" in picked else ABSENT
        if undirected and self._is_multigraph and (j, l) < (i, k):
            i, k, j, l = j, l, i, k
        self.add((i, k, j, l), weight, undirected=undirected)

    def add(self, ends: Ends, weight: float, *, undirected: bool) -> None:
        if self.n_edges == self.most_edges:
            raise SampleComplete
        i, k, j, l = ends
        for node in (i, j):
            if node not in self.nodes.listed:
                self.nodes.add(node, listed=False)
        self.layers.setdefault(k)
        self.layers.setdefault(l)
        self.n_edges += 1
        self._edges.add(ends, weight, undirected=undirected)

    def weigh(self, value: object) -> float:
        if isinstance(value, Real | np.bool_):
            with contextlib.suppress(OverflowError):
                if 0 <= (weight := float(value)) < math.inf:
                    return weight
        weight = parse_weight(text := str(value), self._options.decimal, self._dropping)
        if self._options.decimal is None and (doubtful := _DOUBTFUL.fullmatch(text.strip())):
            self._doubtful.setdefault(doubtful.lastgroup, text)
            if len(self._doubtful) > 1:
                raise BadValue(
                    f"the weight {self._doubtful['comma']} has a decimal comma, so the point in "
                    f"{self._doubtful['point']} may mark thousands. Write both with one "
                    "mark, or add --decimal , if it does"
                )
        return weight

    def takes_run(self, count: int) -> bool:
        """Pairs are taken apart, and a sample is ended, only one by one."""
        return self._roles.layer_in_pair is None and self.n_edges + count <= self.most_edges

    def node_run(self, ids: pa.Array, values: Columns) -> None:
        """Do as :meth:`node` does for each row of some columns, or decline them all."""
        ids = _tidy_ids(ids)
        require(self.takes_run(0) and not pc.starts_with(ids, "(").true_count)
        self.nodes.add_run(ids, values)

    def edge_run(
        self,
        sources: pa.Array,
        targets: pa.Array,
        values: Columns,
        *,
        undirected: bool | np.ndarray,
        layer: str | pa.Array = SINGLE_LAYER,
    ) -> None:
        """Do as :meth:`edge` does for each row of some columns, or decline them all."""
        require(self.takes_run(count := len(sources)))
        picked = self._roles.pick_run(values := as_met(values))
        i, j = _tidy_ids(sources), _tidy_ids(targets)
        k, l = _layers_of_run(picked, count)
        if without_layer := k.null_count:
            wanted = self._roles.named.get("layer")
            require(not wanted or not find([wanted], self.nodes.columns))
            k, l = k.fill_null(layer), l.fill_null(layer)
        texts = picked.get("weight", pa.repeat(NULL, count))
        weights = self.weigh_run(texts, ABSENT)
        self._roles.count_run(values, count)
        self.n_without_layer += without_layer
        self.n_without_weight += texts.null_count
        if "source_layer" in picked:
            differ = pc.and_(pc.not_equal(i, j), pc.not_equal(k, l))
            self.n_across += pc.and_(differ, picked["source_layer"].is_valid()).true_count
        if self._is_multigraph and np.any(undirected):
            back = pc.and_(pc.if_else(pc.equal(i, j), pc.less(l, k), pc.less(j, i)), undirected)
            i, k, j, l = (pc.if_else(back, *pair) for pair in ((j, i), (l, k), (i, j), (k, l)))
        self.add_run((i, k, j, l), weights, undirected=undirected)

    def add_run(
        self, ends: Sequence[pa.Array], weights: np.ndarray, *, undirected: bool | np.ndarray
    ) -> None:
        """Do as :meth:`add` does for each row of a run that the graph takes."""
        i, k, j, l = ends
        self.nodes.add_ends(interleaved(i, j))
        for layer in distinct(k if k.equals(l) else interleaved(k, l)):
            self.layers.setdefault(layer)
        self.n_edges += len(weights)
        for kind in (False, True):
            if np.all(rows := np.equal(undirected, kind)):
                self._edges.add_run(ends, weights, undirected=kind)
            elif rows.any():
                some = [end.filter(rows) for end in ends]
                self._edges.add_run(some, weights[rows], undirected=kind)

    def weigh_run(self, texts: pa.Array, absent: float) -> np.ndarray:
        """It remembers doubtful weights, so call it last of all that may decline a run."""
        before = dict(self._doubtful)
        try:
            weights = self._plain_weights(texts) or mapped(texts, self.weigh, pa.float64())
        except BadValue:
            self._doubtful = before
            raise
        return np.asarray(weights.fill_null(absent))

    def _plain_weights(self, texts: pa.Array) -> pa.Array | None:
        with contextlib.suppress(pa.ArrowInvalid):
            weights = texts.cast(pa.float64())
            given = weights.drop_null().to_numpy()
            if self._options.decimal != "," and np.all((given >= 0) & (given < math.inf)):
                if self._options.decimal is None and "point" not in self._doubtful:
                    is_doubtful = pc.match_substring_regex(texts, f"^{_POINT}$")
                    for text in texts.filter(is_doubtful)[:1].to_pylist():
                        self.weigh(text)
                return weights
        return None

    def declare_layers(self, text: str) -> None:
        """Take a JSON object from id to name, by which exports keep names and empty layers."""
        with contextlib.suppress(ValueError, RecursionError):  # some other use of the word
            layers = json.loads(text)
            if isinstance(layers, dict) and all(isinstance(n, str | None) for n in layers.values()):
                self.layers |= {tidy_id(layer): name for layer, name in layers.items()}

    def _own_layers(self, picked: Mapping[str, object]) -> tuple[str, str] | None:
        both = picked.get("layer")
        k, l = picked.get("source_layer", both), picked.get("target_layer", both)
        if is_blank(k) and is_blank(l):
            k = l = both
        if is_blank(k) != is_blank(l):
            raise BadValue("the edge has only one of its source's and its target's layer")
        return None if is_blank(k) else (tidy_id(str(k)), tidy_id(str(l)))

    def _layers_of_nodes(self, i: str, j: str) -> tuple[str, str] | None:
        """The attribute that the user named may be the nodes', and not the edges'."""
        wanted = self._roles.named.get("layer")
        if wanted and (name := find([wanted], self.nodes.columns)):
            layers = self.nodes.columns[name]
            if i in layers and j in layers:
                self._roles.used["layer"][f"each node's {name}"] = None
                return tidy_id(layers[i]), tidy_id(layers[j])
        return None

    def _unpair(self, node: str) -> tuple[str, str]:
        if not (pair := self.pairs.get(node) or _pair_in(node)):
            raise BadValue(f"the node {node[:40]!r} is not a pair of a node and a layer")
        first, second = map(tidy_id, pair)
        return (first, second) if self._roles.layer_in_pair else (second, first)


def _layers_of_run(picked: Columns, count: int) -> tuple[pa.Array, pa.Array]:
    """Return the layers of the sources and of the targets, with nulls where an edge names none."""
    both = picked.get("layer", pa.repeat(NULL, count))
    own = tidy(without_blanks(both))
    if picked.keys() <= {"weight", "layer"}:
        return own, own
    k, l = (
        tidy(without_blanks(pc.coalesce(picked.get(role, both), both)))
        for role in ("source_layer", "target_layer")
    )
    require(k.is_null().equals(l.is_null()))
    return pc.coalesce(k, own), pc.coalesce(l, own)


def _tidy_ids(column: pa.Array) -> pa.Array:
    column = tidy(column)
    require(not column.null_count and pc.min(pc.binary_length(column)).as_py())
    return column


def _pair_in(node: str) -> tuple[str, str] | None:
    if match := _PAIR.fullmatch(node):
        first, second = filter(None, match.groups())
        return first, second
    return None


def tidy_id(text: str) -> str:
    """Spell an id as the store will, so that it can be looked up."""
    if not (text := text.strip()):
        raise BadValue("an id is empty or missing")
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\xa0", " "))
