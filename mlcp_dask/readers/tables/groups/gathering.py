"""Bringing the rows of each group into one batch, wherever in a table they stand."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from mlcp_dask.files import scratch
from mlcp_dask.ingest.source import Part, Source
from mlcp_dask.passes.memory_plan import ingest_tasks_at_once
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.part_tasks import over_parts
from mlcp_dask.readers.tables.splitting.pieces import Stretch, read_stretches, split
from mlcp_dask.store.batch import Batch, notes_of
from mlcp_dask.store.ids import TEXT, fingerprints


class _Folder:
    """Holds the gathered rows for as long as a part of this process may read them."""

    def __init__(self, parent: str | None) -> None:
        self.url = scratch.new_folder(parent, "mlcp-groups")
        scratch.remove_with(self, self.url)

    def read(self, stretches: list[Stretch], shared: object) -> Iterator[Batch]:
        return read_stretches(stretches, shared)


def gather(source: Source, request: Request) -> None:
    """Deal the groups out to parts, by a hash of their ids."""
    rows = sum(over_parts(source, request, "count-members", _count_rows, "Checking"))
    n_parts, folder = math.ceil(2 * rows / request.batch_rows), _Folder(request.runtime.spill_dir)
    pieces = split(source, partial(_dealt, n_parts), request, folder.url)
    sizes = np.bincount(pieces.index["key"], pieces.index["rows"])
    ingest_tasks_at_once(request.runtime.budget(), 2 * int(sizes.max()))
    source.parts = [
        partial(folder.read, [stretch for stretch, _ in pieces.stretches(key, key)])
        for key in np.flatnonzero(sizes).tolist()
    ]
    source.in_driver, source.inputs = False, pieces.files[:1]  # which lie in one folder
    source.notes += notes_of(pieces.counts)
    source.warnings += pieces.warnings


def _count_rows(part: Part, shared: object) -> int:
    return sum(map(len, part(shared)))


def _dealt(n_parts: int, batch: Batch) -> tuple[np.ndarray, Batch]:
    assert batch.nodes is not None
    hashes = fingerprints(batch.nodes.to_arrow().cast(TEXT)) >> np.uint64(8)
    return (hashes % np.uint64(n_parts))[batch.i], batch
