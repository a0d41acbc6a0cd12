"""Edges gathered in the driver, for formats with sections and for graph objects."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.ingest.driver import unequal_weights
from mlcp_dask.ingest.source import Source, held
from mlcp_dask.readers.request import Request
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, IdSet, encode

_PIECE_ROWS = 2**15
_NO_EDGES = pa.schema([*((end, TEXT) for end in "ikjl"), ("weight", pa.float64())]).empty_table()
_BYTES_PER_UNDIRECTED_EDGE = 500
_CHECK_EVERY_BYTES = 2**18

Ends = tuple[str, str, str, str]


class Collector:
    """Keeps edges in the driver, compactly and within its budget."""

    def __init__(self, name: str, request: Request) -> None:
        self.name, self._request = name, request
        #: The edges that are in no batch yet.
        self._waiting = {False: _NO_EDGES, True: _NO_EDGES}
        #: Each batch, after whether its edges are undirected.
        self._batches: list[tuple[bool, Batch]] = []
        self._bytes = self._checked = 0

    def add(self, ends: Sequence[object], weights: np.ndarray, *, undirected: bool) -> None:
        """Add edges from four columns of text: node, layer, node and layer."""
        table = pa.table([*ends, weights], schema=_NO_EDGES.schema)
        self._waiting[undirected] = pa.concat_tables([self._waiting[undirected], table])
        self._flush(undirected, at_least=_PIECE_ROWS)

    def hold(self, size: int) -> None:
        """Count bytes that the reader keeps against the budget."""
        self._bytes += size
        if self._bytes > self._checked + _CHECK_EVERY_BYTES:
            self._checked = self._bytes
            self.expect(0, f"the nodes and edges of {self.name}")

    def expect(self, size: int, purpose: str) -> None:
        """Refuse a size that would not fit beside what is held."""
        self._request.require_room(self._bytes + size, purpose)

    def mark(self) -> int:
        """Return a position between the edges so far and the next, for :meth:`rewrite`."""
        for undirected in (False, True):
            self._flush(undirected)
        return len(self._batches)

    def rewrite(self, start: int, stop: int, change: Callable[[Batch], Batch]) -> None:
        for at in range(start, stop):
            undirected, batch = self._batches[at]
            self._batches[at] = undirected, change(batch)

    def ends(self) -> Iterator[Ends]:
        self.mark()
        return (edge for _, batch in self._batches for edge in _ends_of(batch))

    def source(self, kind: str, nodes: Sequence[str], layers: Sequence[str]) -> Source:
        self.mark()
        source = Source(self.name, kind, [], in_driver=True)
        source.known_nodes, source.known_layers = id_set(nodes), id_set(layers)
        if len({undirected for undirected, _ in self._batches}) > 1:
            self._mirror(source)
        source.undirected = any(undirected for undirected, _ in self._batches)
        source.parts = [partial(held, batch) for _, batch in self._batches]
        return source

    def _flush(self, undirected: bool, at_least: int = 1) -> None:
        while len(waiting := self._waiting[undirected]) >= at_least:
            self._waiting[undirected] = waiting[_PIECE_ROWS:] or _NO_EDGES
            i, k, j, l, weights = waiting[:_PIECE_ROWS].columns
            self._batches.append((undirected, batch := Batch.of_ids(i, k, j, l, np.array(weights))))
            self.hold(24 * len(batch) + (batch.nodes or IdSet()).nbytes)

    def _mirror(self, source: Source) -> None:
        """Write out the undirected edges both ways, by ingest's rule, beside the directed ones."""
        batches = [batch for undirected, batch in self._batches if undirected]
        self._batches = [each for each in self._batches if not each[0]]
        rows = sum(map(len, batches))
        self.expect(rows * _BYTES_PER_UNDIRECTED_EDGE, f"the edges of {self.name}")
        listed: dict[Ends, float] = defaultdict(float)
        directed: list[tuple[Ends, float]] = []
        for batch in batches:
            for edge, weight in zip(_ends_of(batch), batch.weight, strict=True):
                if weight >= 0:
                    listed[edge] += weight
                else:  # ingest drops it and counts it once, so it must spoil no sum
                    directed.append((edge, weight))
                    rows -= 1
        unequal = 0
        for edge, weight in listed.items():
            reverse = (*edge[2:], *edge[:2])
            unequal += weight < listed.get(reverse, 0)
            directed.append((edge, max(weight, listed.get(reverse, 0))))
            if reverse not in listed:
                directed.append((reverse, weight))
        edges, weights = zip(*directed, strict=True)
        self.add(list(zip(*edges, strict=True)), np.array(weights), undirected=False)
        self._flush(False)
        source.notes.append(f"{rows:,} undirected rows hold both ways, and count as rows each way")
        source.warnings += [unequal_weights(self.name, unequal)] if unequal else []


def id_set(ids: Sequence[str]) -> IdSet:
    return encode(pa.array(ids, TEXT))[0]


def renamed(batch: Batch, nodes: Mapping[str, str], layers: Mapping[str, str]) -> Batch:
    """Give some of a batch's nodes and layers other ids."""
    (node_ids, [node]), (layer_ids, [layer]) = (
        encode(pa.array([new.get(old, old) for old in _texts(ids).to_pylist()], TEXT))
        for ids, new in ((batch.nodes, nodes), (batch.layers, layers))
    )
    i, k, j, l = node[batch.i], layer[batch.k], node[batch.j], layer[batch.l]
    return replace(batch, i=i, k=k, j=j, l=l, nodes=node_ids, layers=layer_ids)


def _ends_of(batch: Batch) -> Iterator[Ends]:
    nodes, layers = _texts(batch.nodes), _texts(batch.layers)
    ends = nodes.take(batch.i), layers.take(batch.k), nodes.take(batch.j), layers.take(batch.l)
    return zip(*(end.to_pylist() for end in ends), strict=True)


def _texts(ids: IdSet | None) -> pa.Array:
    assert ids is not None
    return ids.to_arrow().cast(TEXT)
