"""Which attributes of the edges are their weight and their layers, and which others could be."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from numbers import Real

import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.readers.options import GivenColumns, ReadOptions, mistaken_for_weights
from mlcp_dask.readers.parsing.numbers import is_number
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.provenance import columns_note

from .runs import Columns, as_met, require, values_in, without_blanks

#: The names that give an attribute its role, less case and punctuation.
USUAL = {
    "weight": ("weight",),
    "layer": ("layer",),
    "source_layer": ("sourcelayer", "layersource", "fromlayer", "layerfrom"),
    "target_layer": ("targetlayer", "layertarget", "tolayer", "layerto"),
}
LAYER_ROLES = ("layer", "source_layer", "target_layer")
#: As the name of an attribute, it leaves a role empty.
_NONE = "_"
_PAIRS = (["node", "layer"], ["layer", "node"])
_BOOKKEEPING = re.compile(
    r"(edge)?id|(networkx)?key|(label)?(colou?r|size|visible)|[rgb]|shape|style|labelanchor"
)
_MOST_LAYERS = 100
_MOST_WATCHED = 1000
_MOST_SHOWN = 10
_MOST_DEFAULTS = 50


@dataclass
class _Values:
    """What one attribute holds, as far as that tells whether it could be a weight or a layer."""

    count: int = 0
    numeric: bool = True
    distinct: set[str] = field(default_factory=set)

    def add(self, column: pa.Array) -> None:
        self.count += len(column) - column.null_count
        if self.numeric and pc.ascii_is_decimal(column).false_count:
            self.numeric = all(map(is_number, values_in(column)))
        if len(self.distinct) <= _MOST_LAYERS:
            for value in values_in(pc.utf8_slice_codeunits(column, 0, 100)):
                if len(self.distinct) <= _MOST_LAYERS:
                    self.distinct.add(value)

    @property
    def could_be_weight(self) -> bool:
        return self.numeric and bool(self.distinct - {"1", "1.0"})

    def could_be_layer(self, n_edges: int) -> bool:
        few = 1 < len(self.distinct) <= _MOST_LAYERS and 2 * self.count >= n_edges
        if self.numeric:
            return (
                few and 2 * len(self.distinct) <= self.count and "." not in "".join(self.distinct)
            )
        return few


class EdgeAttributes:
    """Picks each edge's weight and layers from its attributes, and keeps account of the rest."""

    def __init__(self, options: ReadOptions, usual: Mapping[str, tuple[str, ...]]) -> None:
        items = _items(options.columns)
        #: If each node is a pair of a node and a layer, the position of the layer in it.
        self.layer_in_pair = items.index("layer") if items in _PAIRS else None
        self.named = _named([] if items in _PAIRS else items)
        if options.weight:
            self.named["weight"] = options.weight
        self.layers_are_named = items in _PAIRS or bool(self.named.keys() - {"weight"})
        self._usual = {"weight": usual["weight"]} if self.layers_are_named else usual
        self.used: dict[str, dict[str, None]] = defaultdict(dict)
        self._unused: dict[str, _Values] = defaultdict(_Values)
        #: The values of attributes without a role, from single edges, that are not yet counted.
        self._uncounted: dict[str, list[str]] = defaultdict(list)
        self._count = 0
        self._match = lru_cache(256)(self._match_names)

    def pick(self, values: Mapping[str, object]) -> dict[str, object]:
        """Return an edge's values by role."""
        roles, others = self._match(tuple(values))
        self._count += 1
        for name in others:
            if not is_blank(value := values[name]):
                self._uncounted[name].append(str(value) if isinstance(value, str | Real) else "…")
        return {role: values[name] for role, name in roles.items()}

    def pick_columns(self, values: Columns) -> Columns:
        """Return the columns by role, unless another stands in for one where that has a gap."""
        roles, _ = self._match(tuple(values))
        for role, name in roles.items():
            require(not values[name].null_count or not self._find(role, values.keys() - {name}))
        return {role: values[name] for role, name in roles.items()}

    def count(self, values: Columns, n_edges: int) -> None:
        """Keep account of a run that was taken."""
        _, others = self._match(tuple(values))
        self._count += n_edges
        self._watch(as_met({name: without_blanks(values[name]) for name in others}))

    def settle(self) -> None:
        """Keep account of the edges that were picked from."""
        self._watch({name: pa.array(texts, TEXT) for name, texts in self._uncounted.items()})
        self._uncounted.clear()

    def _watch(self, unused: Columns) -> None:
        for name, column in unused.items():
            if name in self._unused or len(self._unused) < _MOST_WATCHED:
                self._unused[name].add(column)

    def needs_default(self, name: str, n_defaults: int) -> bool:
        """Every edge pays for each default, and one that has no role can only be mentioned."""
        wanted = chain(self.named.values(), *self._usual.values())
        return n_defaults < _MOST_DEFAULTS or plain(name) in map(plain, wanted)

    def _match_names(self, names: tuple[str, ...]) -> tuple[dict[str, str], list[str]]:
        roles = {}
        for role in USUAL:
            if name := self._find(role, names):
                roles[role] = name
                self.used[role][name] = None
        return roles, [name for name in names if name not in roles.values()]

    def _find(self, role: str, names: Collection[str]) -> str | None:
        wanted = [self.named[role]] if role in self.named else self._usual.get(role, ())
        return None if wanted == [_NONE] else find(wanted, names)

    def check(self, name: str) -> None:
        """Refuse the name of an attribute that no edge had."""
        for role, wanted in self.named.items():
            if wanted != _NONE and role not in self.used:
                has = [*self._unused, *(each for names in self.used.values() for each in names)]
                raise MlcpError(
                    f"No edge of {name} has the attribute {wanted!r}. "
                    f"The edges have: {_listed(has) or 'none'}.{mistaken_for_weights(wanted)}"
                )

    def describe(self) -> str:
        roles = [f"{role}={' or '.join(self.used[role])}" for role in USUAL if role in self.used]
        if "weight" not in self.used:
            return ", ".join([*roles, "no weight: 1 for each edge"])
        return columns_note(", ".join(roles), [" or ".join(self.used["weight"])])

    def unused(self, name: str, has_layers: bool) -> tuple[list[str], list[str]]:
        """Return notes and warnings: an attribute matters if it might be the weight or layer."""
        others = {
            attribute: values
            for attribute, values in self._unused.items()
            if not _BOOKKEEPING.fullmatch(plain(attribute))
        }
        if "source_layer" in self.used:  # exports repeat the layer's name there, for Gephi
            others.pop("label", None)
            others.pop("kind", None)
        weights = [each for each, values in others.items() if values.could_be_weight]
        layers = [each for each, values in others.items() if values.could_be_layer(self._count)]
        layers.sort(key=lambda each: (others[each].numeric, len(others[each].distinct)))
        warnings = []
        if weights and "weight" not in self.used and "weight" not in self.named:
            warnings.append(
                f"{name}: every edge has weight 1, but the edges have numbers in: "
                f"{_listed(weights)}. To use one, add {as_flags({'weight': weights[0]})}"
            )
            layers = [each for each in layers if each not in weights]
        if layers and not has_layers and not self.layers_are_named:
            count = len(others[layers[0]].distinct)
            warnings.append(
                f"{name} is read as one layer, but its edges differ in: {_listed(layers)}. For "
                f"{count} layers, add {as_flags({'columns': f'layer={layers[0]}'})}"
            )
        return [f"edge attributes not used: {_listed(others)}"] if others else [], warnings


def is_blank(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float) and math.isnan(value))


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def find(wanted: Iterable[str], names: Collection[str]) -> str | None:
    """Return the first wanted name that is there, as it is written or else loosely."""
    for each in wanted:
        if each in names:
            return each
        if loose := [name for name in names if plain(name) == plain(each)]:
            return loose[0]
    return None


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names[:_MOST_SHOWN]) + (", …" if len(names) > _MOST_SHOWN else "")


def _items(columns: GivenColumns | None) -> list[str]:
    if isinstance(columns, Mapping):
        return [f"{role}={name}" for role, name in columns.items()]
    # A comma parts two items only before a role, as an attribute's name may hold one.
    items = re.split(r",(?=\s*\w+\s*(?:=|,|$))", columns) if isinstance(columns, str) else columns
    return [item.strip() for item in items or ()]


def _named(items: list[str]) -> dict[str, str]:
    halves = (item.partition("=") for item in items)
    named = {role.strip(): name.strip() for role, _, name in halves}
    layers = named.keys() - {"weight"}
    if not all(named.values()) or layers not in (
        set(),
        {"layer"},
        {"source_layer", "target_layer"},
    ):
        raise MlcpError(
            f"Cannot follow {as_flags({'columns': ','.join(items)})} for a graph. Name the "
            "attributes of its edges, as in layer=type, or source_layer=from,target_layer=to."
        )
    return named
