"""The roles of a table's columns, and the usual names by which a header gives them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from .times.windows import Windowing

_ENDS = {
    "source": "source src from origin orig start sender ego citing exporter tail out 1 a i u",
    "target": "target tgt trg dst dest destination to end receiver alter cited importer head in "
    "2 b j v",
}
_END_OF = {word: end for end, words in _ENDS.items() for word in words.split()}
_NODE_WORDS = {"node", "vertex", "actor"}
_LAYER_WORDS = {"layer", "relation"}
_FILLERS = {"id", "index", "name", "label"}
_WEIGHTS = ["weight", "weights", "edgeweight", "w", "wt", "value", "strength", "flow", "count"]
_TOO_SHORT_ALONE = {"1", "2", "a", "b", "in", "out", "start", "end"}
_WORDS = re.compile(
    "|".join(sorted([*_END_OF, *_NODE_WORDS, *_LAYER_WORDS, *_FILLERS], key=len, reverse=True))
)
PAPER_ORDER = "node,layer,node,layer,weight"
#: Ends ``--columns`` where rows differ in length.
ANY_MORE = "..."
#: The roles that one column each has, as fields of ``Columns``.
_ID_ROLES = ("source", "target", "source_layer", "target_layer")
_OTHER_ROLES = ("direction", "time")
_MEMBERS_IN_A_ROW = 16


@dataclass(frozen=True)
class Columns:
    """The position of each role. A multiplex has one column for both layers.

    In a table of groups, rows lead from a group to its members. So ``target`` is the first column
    of members, and ``source`` that of the group, or the same as ``target`` if each row is a group.
    """

    source: int
    target: int
    source_layer: int | None = None
    target_layer: int | None = None
    weights: tuple[int, ...] = ()
    direction: int | None = None  #: says of each row whether it is directed
    time: int | None = None
    timing: Windowing | None = None  #: settled last, and only for ``--window``
    weight_layers: tuple[str, ...] = ()  #: the layer that each of several weights is
    open_ended: bool = False  #: any number of fields may follow the last that has a role
    members: tuple[int, ...] = ()
    are_lists: bool = False  #: a cell of ``members`` may hold several
    member_delimiter: str | None = None  #: settled last, and only for lists
    gaps: tuple[str, ...] = ()  #: the words that stand for no member
    has_numbered_members: bool = False

    @property
    def roles(self) -> dict[int, str]:
        named = ((getattr(self, role), role) for role in (*_ID_ROLES, *_OTHER_ROLES))
        roles = {at: role for at, role in named if at is not None}
        if self.source_layer is not None and self.source_layer == self.target_layer:
            roles[self.source_layer] = "layer"
        if self.members:
            roles[self.source] = "group"
            roles |= dict.fromkeys(self.members, "members" if self.are_lists else "member")
        return dict(sorted((roles | dict.fromkeys(self.weights, "weight")).items()))

    @property
    def ids(self) -> list[int]:
        return [at for at, role in self.roles.items() if role not in (*_OTHER_ROLES, "weight")]

    @property
    def has_group_column(self) -> bool:
        return bool(self.members) and self.source != self.target

    @property
    def has_trailing_members(self) -> bool:
        """Whether a member is followed by any number of others, as in ``member,...``."""
        return self.open_ended and not self.are_lists and max(self.roles) in self.members

    def with_roles(self, roles: Mapping[int, str]) -> "Columns":
        """Give some columns a role other than an end's. Those that had it lose it."""
        at_of = {role: at for at, role in roles.items()}
        return replace(
            self,
            source_layer=at_of.get("layer", at_of.get("source_layer", self.source_layer)),
            target_layer=at_of.get("layer", at_of.get("target_layer", self.target_layer)),
            weights=tuple(at for at in roles if roles[at] == "weight") or self.weights,
            direction=at_of.get("direction", self.direction),
            time=at_of.get("time", self.time),
        )

    def without_layers(self) -> "Columns":
        flat = replace(self, source_layer=None, target_layer=None)
        return replace(flat, weights=self.weights[:1], weight_layers=())

    def rows_at_once(self, batch_rows: int) -> int:
        """Return how many rows of the table make a batch."""
        return max(1, batch_rows // _MEMBERS_IN_A_ROW) if self.members else batch_rows

    @property
    def has_layers(self) -> bool:
        return self.source_layer is not None or len(self.weights) > 1

    def in_order(self, width: int) -> str:
        """Write the roles as ``--columns`` takes them by position."""
        roles = self.roles
        words = [roles.get(at, "_") for at in range(max(roles) + 1 if self.open_ended else width)]
        return ",".join([*words, ANY_MORE] if self.open_ended else words)

    def describe(self, header: Sequence[str] | None, width: int) -> str:
        if header is None:
            return f"{self.in_order(width)} (no header)"
        named = ((role, header[at]) for at, role in self.roles.items())
        return ", ".join(role if role == name else f"{role}={name}" for role, name in named)


def is_weight_name(name: str) -> bool:
    return _plain(name) in _WEIGHTS


def is_layer_name(name: str) -> bool:
    return _plain(name) in _LAYER_WORDS


def end_named(word: str) -> str | None:
    """Return ``source`` or ``target`` for a word that means one of them."""
    return _END_OF.get(word)


def match_header(names: Sequence[str]) -> Columns | None:
    """Recognise columns by their usual names, in any order and case."""
    found: dict[str, list[tuple[int, str | None, bool]]] = {"node": [], "layer": []}
    weights = []
    for at, name in enumerate(names):
        plain = _plain(name)
        words = _WORDS.findall(plain)
        if plain in _WEIGHTS:
            weights.append((_WEIGHTS.index(plain), at))
        elif plain in ("k", "l", "l1", "l2", "n1", "n2"):
            found["node" if plain[0] == "n" else "layer"].append((at, None, False))
        elif "".join(words) == plain and plain not in _TOO_SHORT_ALONE:
            ends = [_END_OF[word] for word in words if word in _END_OF]
            is_layer, is_node = (bool(kind & set(words)) for kind in (_LAYER_WORDS, _NODE_WORDS))
            if len(ends) < 2 and (ends or is_layer or is_node):
                is_name = bool({"name", "label"} & set(words))
                found["layer" if is_layer else "node"].append((at, [*ends, None][0], is_name))
    nodes, layers = _two_ends(found["node"]), _two_ends(found["layer"])
    if nodes is None or nodes[0] == nodes[1] or (found["layer"] and layers is None):
        return None
    k, l = layers or (None, None)
    return Columns(*nodes, k, l, (min(weights)[1],) if weights else ())


def is_edge_header(names: Sequence[str]) -> bool:
    return match_header(names) is not None


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def _two_ends(found: list[tuple[int, str | None, bool]]) -> tuple[int, int] | None:
    """Pick the source's and the target's column, preferring ids to names."""
    found = [column for column in found if not column[2]] or found
    by_end = {end: [at for at, tag, _ in found if tag == end] for end in _ENDS}
    if all(len(columns) == 1 for columns in by_end.values()):
        return by_end["source"][0], by_end["target"][0]
    if len(found) in (1, 2) and found[0][1] is None:  # node, node.1; or one column for both
        return found[0][0], found[-1][0]
    return None
