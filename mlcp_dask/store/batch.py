"""Entries as columns: the form in which they are read, changed and unpacked from panels."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from mlcp_dask.facts import Fact

from .ids import IdSet, encode
from .sorting import distinct

NEGATIVE, MISSING = "rows of negative weight dropped", "rows without a weight dropped"
UNWEIGHED_LOOPS = "self-loops of infinite or missing weight dropped"
EMPTY_IDS = "rows with an empty id dropped"
NEGATIVE_FLOWS = "negative flows dropped"
#: The counts that are of something left out, and of what.
_DROPPED = {
    NEGATIVE: "rows of negative weight",
    MISSING: "rows without a weight",
    EMPTY_IDS: "rows with an empty id",
    UNWEIGHED_LOOPS: "self-loops of infinite or missing weight",
    NEGATIVE_FLOWS: "negative flows",
}
_COLUMNS = ("i", "k", "j", "l", "weight")


@dataclass(frozen=True)
class Batch:
    """Rows that each add ``weight`` to the entry from node i in layer k to node j in layer l.

    The four indices are positions in the batch's own id sets or, where it has none, in the
    source's labels. Readers check the weights, as they know the line. They let a negative one or
    NaN pass only if the user asked for it to be dropped.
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
    def of_ids(
        cls,
        i: pa.Array,
        k: pa.Array,
        j: pa.Array,
        l: pa.Array,
        weight: Sequence[float] | np.ndarray,
    ) -> "Batch":
        """Make a batch from columns of ids. Pass one array as ``k`` and ``l`` for a multiplex."""
        nodes, (sources, targets) = encode(i, j)
        layers, ends = encode(k) if k is l else encode(k, l)
        return cls(sources, ends[0], targets, ends[-1], np.asarray(weight, float), nodes, layers)

    def take(self, rows: np.ndarray | slice) -> "Batch":
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def with_own_ids(self) -> "Batch":
        """Drop the ids that no row uses."""
        if self.nodes is None or self.layers is None:
            return self
        (nodes, i, j), (layers, k, l) = _used(self.i, self.j), _used(self.k, self.l)
        own = self.nodes.take(nodes), self.layers.take(layers)
        return replace(self, i=i, k=k, j=j, l=l, nodes=own[0], layers=own[1])

    def joined(self, other: "Batch") -> "Batch":
        """Append rows that use the same ids."""
        i, k, j, l, weight = (
            np.concatenate([getattr(self, c), getattr(other, c)]) for c in _COLUMNS
        )
        return replace(self, i=i, k=k, j=j, l=l, weight=weight)

    def without_unusable(self) -> "Batch":
        """Drop and count the rows whose weight is negative or missing."""
        if len(self) == 0 or self.weight.min() >= 0:
            return self
        dropped = {
            NEGATIVE: int((self.weight < 0).sum()),
            MISSING: int(np.isnan(self.weight).sum()),
        }
        return replace(self.take(self.weight >= 0), counts=self.counts + Counter(dropped))

    def dual(self) -> "Batch":
        return Batch(self.k, self.i, self.l, self.j, self.weight, self.layers, self.nodes)

    def one_way(self) -> "Batch":
        """Of entries that hold both ways, keep one for each edge."""
        return self.take((self.i < self.j) | (self.i == self.j) & (self.k <= self.l))

    def folded(self) -> "Batch":
        """Turn rows round where need be, so that all rows of an edge run the same way."""
        back = (self.i > self.j) | (self.i == self.j) & (self.k > self.l)
        i, j = np.where(back, self.j, self.i), np.where(back, self.i, self.j)
        k, l = np.where(back, self.l, self.k), np.where(back, self.k, self.l)
        return replace(self, i=i, k=k, j=j, l=l)

    def mirrored(self) -> "Batch":
        return replace(self, i=self.j, k=self.l, j=self.i, l=self.k)


def notes_of(counts: Counter[str], scope: str = "") -> Iterator[str]:
    """Word what batches have counted."""
    for phrase, count in sorted(counts.items()):
        text = f"{phrase}{scope}: {count:,}"
        if phrase in _DROPPED:
            text = Fact("dropped", text, what=_DROPPED[phrase], why=scope, amount=f"{count:,}")
        yield text


def _used(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    used, codes = distinct(np.concatenate([first, second], dtype=np.int64))
    return used, codes[: len(first)], codes[len(first) :]
