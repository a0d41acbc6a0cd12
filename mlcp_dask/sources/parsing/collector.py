"""Edges gathered one by one, for formats with sections and for graph objects."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import pyarrow as pa

from ...ingest.driver import unequal_weights
from ...ingest.source import Source, held
from ...store.batch import Batch
from ...store.ids import TEXT, IdSet, encode
from ..request import Request

_PIECE_ROWS = 2**15
_BYTES_PER_UNDIRECTED_EDGE = 500

_Ends = tuple[str, str, str, str]


class Collector:
    """Keeps edges in the driver, compactly and within its budget."""

    def __init__(self, name: str, request: Request) -> None:
        self.name, self._request = name, request
        self._rows: dict[bool, list[tuple[str, str, str, str, float]]] = {False: [], True: []}
        self._batches: dict[bool, list[Batch]] = {False: [], True: []}
        self._bytes = 0

    def add(self, ends: _Ends, weight: float, *, undirected: bool) -> None:
        """Add the edge (node, layer, node, layer)."""
        self._rows[undirected].append((*ends, weight))
        if len(self._rows[undirected]) == _PIECE_ROWS:
            self._flush(undirected)

    def source(self, kind: str, nodes: Sequence[str], layers: Sequence[str]) -> Source:
        for undirected in (False, True):
            self._flush(undirected)
        source = Source(self.name, kind, [], in_driver=True)
        source.known_nodes, source.known_layers = id_set(nodes), id_set(layers)
        if self._batches[False] and self._batches[True]:
            self._mirror(source)
        source.undirected = bool(self._batches[True])
        source.parts = [partial(held, batch) for batch in self._batches[source.undirected]]
        return source

    def _flush(self, undirected: bool) -> None:
        if rows := self._rows[undirected]:
            *ends, weights = zip(*rows, strict=True)
            i, k, j, l = (pa.array(column, TEXT) for column in ends)
            self._batches[undirected].append(batch := Batch.of_ids(i, k, j, l, weights))
            self._bytes += 24 * len(batch) + (batch.nodes or IdSet()).nbytes
            self._request.require_room(self._bytes, f"the edges of {self.name}")
            rows.clear()

    def _mirror(self, source: Source) -> None:
        """Write out the undirected edges both ways, by ingest's rule, beside the directed ones."""
        batches, self._batches[True] = self._batches[True], []
        count = sum(map(len, batches))
        self._request.require_room(count * _BYTES_PER_UNDIRECTED_EDGE, f"the edges of {self.name}")
        listed: dict[_Ends, float] = defaultdict(float)
        for batch in batches:
            assert batch.nodes is not None and batch.layers is not None
            nodes, layers = (ids.to_arrow().cast(TEXT) for ids in (batch.nodes, batch.layers))
            ends = (
                nodes.take(batch.i),
                layers.take(batch.k),
                nodes.take(batch.j),
                layers.take(batch.l),
            )
            columns = (end.to_pylist() for end in ends)
            for i, k, j, l, weight in zip(*columns, batch.weight, strict=True):
                listed[i, k, j, l] += weight
        unequal = 0
        for edge, weight in listed.items():
            reverse = (*edge[2:], *edge[:2])
            unequal += weight < listed.get(reverse, 0)
            self.add(edge, max(weight, listed.get(reverse, 0)), undirected=False)
            if reverse not in listed:
                self.add(reverse, weight, undirected=False)
        self._flush(False)
        source.notes.append(f"{count:,} undirected rows hold both ways, and count as rows each way")
        source.warnings += [unequal_weights(self.name, unequal)] if unequal else []


def id_set(ids: Sequence[str]) -> IdSet:
    return encode(pa.array(ids, TEXT))[0]
