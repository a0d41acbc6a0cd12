"""Which column of a table is which: from its header, from the user, or from their number."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import MlcpError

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
_SKIP = {"_", "-", "", "skip", "ignore"}
PAPER_ORDER = "node,layer,node,layer,weight"
_CANDIDATES = {
    3: ["source,target,weight", "layer,source,target", "source,target,layer"],
    4: [
        "layer,source,target,weight",
        "source,target,layer,weight",
        "source,target,weight,layer",
        "node,layer,node,layer",
        "layer,node,layer,node",
    ],
}


@dataclass(frozen=True)
class Columns:
    """The position of each role. A multiplex has one column for both layers."""

    source: int
    target: int
    source_layer: int | None = None
    target_layer: int | None = None
    weight: int | None = None

    @property
    def roles(self) -> dict[int, str]:
        roles = {at: role for role, at in vars(self).items() if at is not None}
        if self.source_layer is not None and self.source_layer == self.target_layer:
            roles[self.source_layer] = "layer"
        return dict(sorted(roles.items()))

    @property
    def ids(self) -> list[int]:
        return [at for at in self.roles if at != self.weight]

    def describe(self, header: Sequence[str] | None, width: int) -> str:
        if header is None:
            return ",".join(self.roles.get(at, "_") for at in range(width)) + " (no header)"
        names = {role: header[at] for at, role in self.roles.items()}
        return ", ".join(role if role == name else f"{role}={name}" for role, name in names.items())

    def unused(self, header: Sequence[str] | None, width: int) -> list[str]:
        names = header or [f"column {at + 1}" for at in range(width)]
        return [name for at, name in enumerate(names) if at not in self.roles and name]


def match_header(names: Sequence[str]) -> Columns | None:
    """Recognise columns by their usual names, in any order and case."""
    found: dict[str, list[tuple[int, str | None, bool]]] = {"node": [], "layer": []}
    weights = []
    for at, name in enumerate(names):
        plain = re.sub(r"[\W_]+", "", name.lower())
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
    return Columns(*nodes, k, l, min(weights)[1] if weights else None)


def is_edge_header(names: Sequence[str]) -> bool:
    return match_header(names) is not None


def choose_columns(
    name: str, header: Sequence[str] | None, width: int, given: str | Sequence[str] | None
) -> Columns:
    """Settle the columns of a table, or refuse with the ``--columns`` values that might do."""
    if given is not None:
        return _as_given(name, header, width, given)
    if header is not None:
        if columns := match_header(header):
            return columns
        shown = ", ".join(header[:12])
        problem = f"its first row ({shown}) does not say which columns hold the edges"
        by_name = f"\n  or by name, such as: --columns source={header[0]},target={header[-1]}"
        by_name += "\nIf that row is an edge, add --no-header."
    elif width in (2, 5):
        return _as_given(name, None, width, "source,target" if width == 2 else PAPER_ORDER)
    else:
        problem, by_name = f"it has no header, and {width} columns can be in several orders", ""
    if width < 2:
        raise MlcpError(f"{name} has a single column. If that is wrong, give --delimiter.")
    orders = _CANDIDATES.get(width, ["source,target" if width == 2 else PAPER_ORDER])
    choices = "".join(f"\n  --columns {order}{',_' * min(width - 5, 8)}" for order in orders)
    matrix = "\nFor a supra-adjacency matrix, give --n-layers." if width > 5 else ""
    raise MlcpError(f"{name}: {problem}. Add the one that fits:{choices}{by_name}{matrix}")


def unused_notes(name: str, columns: Columns, unused: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return notes and warnings: an unused column matters if it might be the weight or layer."""
    if not unused:
        return [], []
    listed = ", ".join(unused[:10]) + (", …" if len(unused) > 10 else "")
    lacking = [role for role in ("weight", "source_layer") if getattr(columns, role) is None]
    if not lacking:
        return [f"columns not used: {listed}"], []
    roles = " or ".join(role.removeprefix("source_") for role in lacking)
    return [], [f"{name}: no {roles} column was found. Not used: {listed}. See --columns."]


def _two_ends(found: list[tuple[int, str | None, bool]]) -> tuple[int, int] | None:
    """Pick the source's and the target's column, preferring ids to names."""
    found = [column for column in found if not column[2]] or found
    by_end = {end: [at for at, tag, _ in found if tag == end] for end in _ENDS}
    if all(len(columns) == 1 for columns in by_end.values()):
        return by_end["source"][0], by_end["target"][0]
    if len(found) in (1, 2) and found[0][1] is None:  # node, node.1; or one column for both
        return found[0][0], found[-1][0]
    return None


def _as_given(
    name: str, header: Sequence[str] | None, width: int, given: str | Sequence[str]
) -> Columns:
    items = [item.strip() for item in (given.split(",") if isinstance(given, str) else given)]
    if any("=" in item for item in items):
        folded = [column.casefold() for column in header or []]
        roles = ["_"] * width
        for role, _, column in (item.partition("=") for item in items):
            if (wanted := (column or role).strip().casefold()) not in folded:
                has = f"has {', '.join(header)}" if header else "has no header"
                raise MlcpError(f"{name} has no column {column or role!r}. It {has}.")
            roles[folded.index(wanted)] = role
        items = roles
    elif len(items) > width:
        raise MlcpError(f"--columns names {len(items)} columns, but {name} has {width}.")
    columns = match_header(items)
    if columns is None or any(item not in _SKIP for item in columns.unused(items, width)):
        raise MlcpError(
            f"Cannot follow --columns {given}. Use source, target, weight, layer (or source_layer "
            "and target_layer) and _ for a column to skip, such as layer,source,target,weight."
        )
    return columns
