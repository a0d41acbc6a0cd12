"""One pass over an input, after which the rows of any run of keys can be read without the others.

Each batch goes to a file of its own, sorted by key. The driver keeps where each piece lies.
"""

import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from mlcp_dask.errors import MlcpError, NoEdgesError
from mlcp_dask.files import storage
from mlcp_dask.ingest.source import Part, Source
from mlcp_dask.ingest.spilling.spill_format import fields_in, serialised
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.part_tasks import over_parts
from mlcp_dask.readers.tables.times.windows import TimedBatch
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import encode

_PIECE = np.dtype([(name, np.int64) for name in ("key", "file", "start", "stop", "rows")])

#: A file, and a range of its bytes.
Stretch = tuple[str, int, int]
#: Returns the key of each row of a batch, and the rows as they are to be kept.
Keying = Callable[[Batch], tuple[np.ndarray, Batch]]


@dataclass
class _Spilled:
    """What one task wrote and noticed."""

    files: dict[str, np.ndarray] = field(default_factory=dict)  #: the pieces of each
    counts: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Pieces:
    """Where the rows of an input lie, and what was noticed in reading them."""

    files: Sequence[str]
    index: np.ndarray  #: by key
    counts: Counter[str]
    warnings: list[str]

    def stretches(self, first: int, last: int) -> list[tuple[Stretch, int]]:
        """Return where each file has the rows of some successive keys, and how many they are."""
        own = self.index[slice(*np.searchsorted(self.index["key"], [first, last + 1]))]
        own = own[np.argsort(own["file"], kind="stable")]
        by_file = np.split(own, np.flatnonzero(np.diff(own["file"])) + 1) if len(own) else []
        return [
            ((self.files[run["file"][0]], run["start"][0], run["stop"][-1]), run["rows"].sum())
            for run in by_file
        ]


def split(source: Source, keying: Keying, request: Request, folder: str) -> Pieces:
    """Read a source, and leave its rows in ``folder``."""
    if source.require_disk:
        source.require_disk(folder)
    task = partial(_spill, folder, keying)
    spilled = over_parts(source, request, "split-input", task, "Reading", folder)
    files = {url: pieces for each in spilled for url, pieces in each.files.items()}
    if not files:
        raise NoEdgesError(f"{source.name} has no edges.")
    count = sum(map(len, files.values()))
    request.require_room(3 * count * _PIECE.itemsize, f"the index of the rows of {source.name}")
    for number, pieces in enumerate(files.values()):
        pieces["file"] = number
    index = np.concatenate(list(files.values()))
    return Pieces(
        list(files),
        index[np.argsort(index["key"], kind="stable")],
        sum((each.counts for each in spilled), Counter[str]()),
        list(dict.fromkeys(text for each in spilled for text in each.warnings)),
    )


def read_stretches(stretches: Sequence[Stretch], _: object) -> Iterator[Batch]:
    """A part whose one batch is joined from pieces."""
    data = [storage.read_bytes(url, int(start), int(stop)) for url, start, stop in stretches]
    for (url, start, stop), read in zip(stretches, data, strict=True):
        if len(read) != stop - start:
            raise MlcpError(f"The spill file {storage.printable(url)} is truncated.")
    batch = _joined([fields for each in data for fields in fields_in(each)])
    del data, read
    yield batch


def _joined(pieces: Sequence[dict[str, Any]]) -> Batch:
    """Join the fields of batches that each have ids of their own."""
    ids = {}
    for side, ends in (("nodes", "ij"), ("layers", "kl")):
        ids[side], positions = encode(*(piece.pop(side).to_arrow() for piece in pieces))
        for piece, position in zip(pieces, positions, strict=True):
            piece |= {end: position[piece[end]] for end in ends}
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    fields: dict[str, Any] = columns | ids
    return TimedBatch(**fields) if "window" in fields else Batch(**fields)


def _spill(folder: str, keying: Keying, part: Part, shared: object) -> _Spilled:
    spilled = _Spilled()
    for batch in part(shared):
        spilled.counts += batch.counts
        spilled.warnings += batch.warnings
        if len(batch) == 0:
            continue
        keys, rows = keying(batch)
        order = np.argsort(keys, kind="stable")
        keys, firsts = np.unique(keys[order], return_index=True)
        pieces, start = [], 0
        with storage.writing(url := f"{folder}/{uuid.uuid4().hex}") as file:
            for key, (first, last) in zip(keys, pairwise([*firsts, len(order)]), strict=True):
                data = serialised(rows.take(order[first:last]).with_own_ids())
                file.write(data.data)
                pieces.append((key, 0, start, start := start + len(data), last - first))
        spilled.files[url] = np.array(pieces, _PIECE)
    return spilled
