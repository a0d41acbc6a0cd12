"""The nodes of a graph, and what it says of them: names, coordinates, modes and attributes."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.readers.parsing.edge_collector import Collector
from mlcp_dask.readers.parsing.numbers import is_number
from mlcp_dask.store.ids import TEXT, fingerprints
from mlcp_dask.store.labels import Labels, attribute

from .edge_attributes import find
from .runs import values_in

BYTES_PER_NODE = 250
_BYTES_PER_VALUE = 100
_MOST_UNFILED = 2**14
_COORDINATES = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "long", "lng")}


class _Known:
    """A hash table of ids, which spares most ends of edges a look-up in Python."""

    def __init__(self, ids: pa.Array) -> None:
        self.ids, self._positions = ids, np.zeros(16 * len(ids) + 1, np.int32)
        self._positions[self._slots(ids)] = np.arange(len(ids))
        self._missed = 0

    def is_outgrown(self, n_ids: int) -> bool:
        """Whether it lacks ids, and its misses have cost as much as a new table would."""
        return len(self.ids) < n_ids < 2 * self._missed

    def others(self, ids: pa.Array) -> pa.Array:
        """Return the ids that it lacks, and the few that lost their slot to another."""
        others = ids.filter(pc.not_equal(ids, self.ids.take(self._positions[self._slots(ids)])))
        self._missed += len(others)
        return others

    def _slots(self, ids: pa.Array) -> np.ndarray:
        return (fingerprints(ids) % np.uint64(len(self._positions))).view(np.int64)


class NodeAttributes:
    def __init__(self, edges: Collector, named_by: tuple[str, ...]) -> None:
        self._edges, self._named_by = edges, named_by
        #: Whether each node is listed, and not only the end of an edge.
        self.listed: dict[str, bool] = {}
        self._columns: dict[str, dict[str, str]] = defaultdict(dict)
        #: Values are counted at once but filed later, so that too many are refused soon.
        self._unfiled: deque[tuple[str, dict[str, str]]] = deque()
        #: Where the format has a way of its own to declare two modes.
        self.modes: dict[str, str] = {}
        self._disputed: dict[str, None] = {}
        self._known: _Known | None = None

    @property
    def columns(self) -> dict[str, dict[str, str]]:
        """Values by attribute, then by node."""
        self._file()
        return self._columns

    @property
    def disputed(self) -> dict[str, None]:
        """The attributes for which some node was given two values. It keeps the first."""
        self._file()
        return self._disputed

    def add(self, nodes: Sequence[str], *, listed: bool = True) -> None:
        """Add some distinct nodes."""
        new = [node for node in nodes if node not in self.listed]
        self._edges.hold(BYTES_PER_NODE * len(new) + sum(map(len, new)))
        self.listed |= dict.fromkeys(nodes if listed else new, listed)

    def add_ends(self, ids: pa.Array) -> None:
        """Add those ends of some edges that are new."""
        if self.listed:
            if not self._known or self._known.is_outgrown(len(self.listed)):
                self._known = _Known(pa.array(list(self.listed), TEXT))
            ids = self._known.others(ids)
        self.add(values_in(ids), listed=False)

    def describe(self, node: str, values: Mapping[str, str]) -> None:
        if kept := {name: text for name, value in values.items() if (text := value.strip())}:
            self._edges.hold(_BYTES_PER_VALUE * len(kept) + sum(map(len, kept.values())))
            self._unfiled.append((node, kept))
            if len(self._unfiled) == _MOST_UNFILED:
                self._file()

    def _file(self) -> None:
        while self._unfiled:
            node, values = self._unfiled.popleft()
            for name, value in values.items():
                if self._columns[name].setdefault(node, value) != value:
                    self._disputed[name] = None

    def absorb(self, other: "NodeAttributes", new_ids: Mapping[str, str]) -> None:
        for node, listed in other.listed.items():
            self.add([new_ids.get(node, node)], listed=listed)
        for name, column in other.columns.items():
            for node, value in column.items():
                self.describe(new_ids.get(node, node), {name: value})
        self.modes |= {new_ids.get(node, node): mode for node, mode in other.modes.items()}
        self.disputed.update(other.disputed)

    @property
    def names(self) -> Mapping[str, str]:
        return self.columns[name] if (name := self._name_column()) else {}

    def labels(self) -> Labels | None:
        """Return the nodes as labels, or nothing if only their ids are known."""
        if not self.columns and not self.modes:
            return None
        cells = len(self.listed) * len(self.columns)
        self._edges.expect(16 * cells, f"{len(self.columns):,} attributes of each node")
        columns = dict(self.columns)
        known = {}
        names = columns.pop(self._name_column() or "", {})
        if _differ(names.items()):
            known["name"] = pa.array([names.get(node, node) for node in self.listed], TEXT)
        places = {role: find(usual, columns) or "" for role, usual in _COORDINATES.items()}
        if all(name and any(map(is_number, columns[name].values())) for name in places.values()):
            for role, name in places.items():
                known[role] = pa.array(map(_degrees, self._column(columns.pop(name))), pa.float64())
        if modes := self.modes or self._modes_in_attributes():
            known["mode"] = pa.array(self._column(modes), TEXT)
            columns = {
                name: each for name, each in columns.items() if (name, each) != ("mode", modes)
            }
        attributes = {name: attribute(self._column(each)) for name, each in columns.items()}
        return Labels(pa.array(list(self.listed), TEXT), **known, attributes=attributes)

    def _column(self, values: Mapping[str, str]) -> list[str]:
        return [values.get(node, "") for node in self.listed]

    def _name_column(self) -> str | None:
        """Prefer ``label`` to ``name``, unless it only repeats the ids, as writers make it do."""
        found = [name for usual in self._named_by if (name := find([usual], self.columns))]
        telling = (name for name in found if _differ(self.columns[name].items()))
        return next(telling, found[0] if found else None)

    def _modes_in_attributes(self) -> Mapping[str, str]:
        """NetworkX's ``bipartite`` always gives the modes. The other names have other uses too."""
        for usual in ("bipartite", "mode", "type"):
            modes = self.columns.get(find([usual], self.columns) or "", {})
            if len(set(modes.values())) == 2 and (
                usual == "bipartite"
                or all(i == j or modes.get(i) != modes.get(j) for i, _, j, _ in self._edges.ends())
            ):
                return modes
        return {}


def _differ(pairs: Iterable[tuple[str, str]]) -> bool:
    return any(first != second for first, second in pairs)


def _degrees(text: str) -> float:
    return float(text.replace(",", ".")) if is_number(text) else math.nan
