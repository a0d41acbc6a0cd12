"""What every reader hands to ingest."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from .ids import IdSet, encode
from .labels import Declared, Labels

_COLUMNS = ("i", "k", "j", "l", "weight")


@dataclass(frozen=True)
class Batch:
    """Rows that each add ``weight`` to the entry from node i in layer k to node j in layer l.

    The four indices are positions in the batch's own id sets or, where it has none, in the
    source's labels. Weights are finite and not negative: readers check, as they know the line.
    """

    i: np.ndarray
    k: np.ndarray
    j: np.ndarray
    l: np.ndarray
    weight: np.ndarray
    nodes: IdSet | None = None
    layers: IdSet | None = None
    counts: Counter[str] = field(default_factory=Counter)  #: things to report, by their phrase
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.weight)

    @classmethod
    def of_ids(cls, i: pa.Array, k: pa.Array, j: pa.Array, l: pa.Array, weight: Any) -> "Batch":
        """Make a batch from columns of ids. Pass one array as ``k`` and ``l`` for a multiplex."""
        nodes, (sources, targets) = encode(i, j)
        layers, ends = encode(k) if k is l else encode(k, l)
        return cls(sources, ends[0], targets, ends[-1], np.asarray(weight, float), nodes, layers)

    def take(self, rows: np.ndarray | slice) -> "Batch":
        return self._with({name: getattr(self, name)[rows] for name in _COLUMNS})

    def joined(self, other: "Batch") -> "Batch":
        """Append rows that use the same ids."""
        both = {c: np.concatenate([getattr(self, c), getattr(other, c)]) for c in _COLUMNS}
        return self._with(both)

    def _with(self, columns: dict[str, Any]) -> "Batch":
        return replace(self, **columns)

    def dual(self) -> "Batch":
        return Batch(self.k, self.i, self.l, self.j, self.weight, self.layers, self.nodes)

    def mirrored(self) -> "Batch":
        return replace(self, i=self.j, k=self.l, j=self.i, l=self.k)


#: One task's share of a source. It is called with the source's ``shared`` value.
Part = Callable[[Any], Iterable[Batch]]


@dataclass
class Source:
    """A network that is yet to be read: parts that yield batches, and what is known ahead."""

    name: str
    format: str
    parts: Sequence[Part]
    shared: Any = None
    in_driver: bool = False  #: the parts hold data of this process, so they run here
    inputs: Sequence[str] = ()  #: addresses that workers must be able to see
    side_files: list[str] = field(default_factory=list)  #: read, though the user did not name them
    #: Final labels if batches index them, a declaration to match ids against, or nothing.
    nodes: Labels | Declared | None = None
    layers: Labels | Declared | None = None
    #: Ids that belong to the network whether an edge uses them or not.
    known_nodes: IdSet = field(default_factory=IdSet)
    known_layers: IdSet = field(default_factory=IdSet)
    index_base: tuple[int | None, int | None] = (None, None)
    undirected: bool = False
    columns: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Reading:
    """How an input was read. It stays with the store and with every result."""

    source: str
    format: str
    columns: str | None
    direction: str
    rows: int
    repeats_merged: int
    zero_weight_rows: int
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Reading":
        return cls(**{**record, **{key: tuple(record[key]) for key in ("notes", "warnings")}})

    def facts(self) -> list[tuple[str, str]]:
        """Return headings and text, for display."""
        counts = (
            f"{self.rows:,} read; {self.repeats_merged:,} repeats merged; "
            f"{self.zero_weight_rows:,} of weight zero"
        )
        return [
            ("Input", self.source),
            ("Format", self.format),
            *([("Columns", self.columns)] if self.columns else []),
            ("Direction", self.direction),
            ("Rows", counts),
            *(("Note", note) for note in self.notes),
        ]
