"""One pass over an input, after which any run of its windows can be read without the others.

Each batch goes to a file of its own, sorted by window. The driver keeps where each piece lies.
"""

import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mlcp_dask.errors import MlcpError, NoEdgesError, warn
from mlcp_dask.files import storage
from mlcp_dask.ingest.source import Part, Source
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.part_tasks import over_parts
from mlcp_dask.readers.tables.times.window_layers import all_windows
from mlcp_dask.readers.tables.times.windows import TimedBatch, Window
from mlcp_dask.store.batch import Batch

from .spill_format import by_window, packed, unpacked

_PIECE = np.dtype([(name, np.int64) for name in ("window", "file", "start", "stop", "rows")])

#: A file, and a range of its bytes.
_Stretch = tuple[str, int, int]


@dataclass
class _Spilled:
    """What one task wrote and noticed."""

    files: dict[str, np.ndarray] = field(default_factory=dict)  #: the pieces of each
    counts: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Split:
    """An input whose rows lie on disk by window."""

    whole: Source
    windows: dict[int | str, int]  #: the number of each by its name, with the empty ones
    files: Sequence[str]
    pieces: np.ndarray  #: by window
    batch_rows: int

    def has_rows(self, first: int, last: int) -> bool:
        return len(self._pieces(first, last)) > 0

    def source(self, first: int, last: int) -> Source:
        """Return the rows of some successive windows, as if the input had no others."""
        pieces = self._pieces(first, last)
        pieces = pieces[np.argsort(pieces["file"], kind="stable")]
        groups, room = list[list[_Stretch]](), 0
        for own in np.split(pieces, np.flatnonzero(np.diff(pieces["file"])) + 1):
            if (rows := int(own["rows"].sum())) > room:
                groups.append([])
                room = self.batch_rows
            groups[-1].append((self.files[own["file"][0]], own["start"][0], own["stop"][-1]))
            room -= rows
        parts = [partial(_read, group) for group in groups]
        return replace(self.whole, parts=parts, in_driver=False, inputs=())

    def _pieces(self, first: int, last: int) -> np.ndarray:
        start, stop = np.searchsorted(self.pieces["window"], [first, last + 1])
        return self.pieces[start:stop]


def split(source: Source, window: Window, request: Request, folder: str) -> Split:
    """Read a source whose batches are timed, and leave its rows in ``folder``."""
    if request.runtime.is_cluster:
        storage.write(marker := f"{folder}/marker", [b"spill"])
        request.runtime.require_visible(marker, "Give a --spill-dir on a shared file system.")
    spilled = over_parts(source, request, "split-input", partial(_spill, folder), "Reading")
    files = {url: pieces for each in spilled for url, pieces in each.files.items()}
    if not files:
        raise NoEdgesError(f"{source.name} has no edges.")
    count = sum(map(len, files.values()))
    request.require_room(3 * count * _PIECE.itemsize, f"the index of {source.name} by window")
    for number, pieces in enumerate(files.values()):
        pieces["file"] = number
    pieces = np.concatenate(list(files.values()))
    pieces = pieces[np.argsort(pieces["window"], kind="stable")]
    numbers = np.unique(pieces["window"])
    ids, notes = all_windows(source, window, request, window.ids(numbers))
    counts = sum((each.counts for each in spilled), Counter[str]())
    notes += [f"{what}, in all periods: {n:,}" for what, n in sorted(counts.items())]
    # What concerns the whole input is said once, and not for each period.
    for text in dict.fromkeys([*source.warnings, *(t for each in spilled for t in each.warnings)]):
        warn(text)
    whole = replace(source, notes=[*source.notes, *notes], warnings=[])
    windows = {name: at for at, name in enumerate(ids.to_arrow().to_pylist(), int(numbers[0]))}
    return Split(whole, windows, list(files), pieces, request.batch_rows)


def _spill(folder: str, part: Part, shared: object) -> _Spilled:
    spilled = _Spilled()
    for batch in part(shared):
        assert isinstance(batch, TimedBatch)
        spilled.counts += batch.counts
        spilled.warnings += batch.warnings
        if len(batch) == 0:
            continue
        pieces, start = [], 0
        with storage.writing(url := f"{folder}/{uuid.uuid4().hex}") as file:
            for number, rows in by_window(batch):
                file.write(data := packed(rows))
                pieces.append((number, 0, start, start := start + len(data), len(rows)))
        spilled.files[url] = np.array(pieces, _PIECE)
    return spilled


def _read(stretches: Sequence[_Stretch], _: None) -> Iterator[Batch]:
    data = [storage.read_bytes(url, int(start), int(stop)) for url, start, stop in stretches]
    for (url, start, stop), read in zip(stretches, data, strict=True):
        if len(read) != stop - start:
            raise MlcpError(f"The spill file {storage.printable(url)} is truncated.")
    batch = unpacked(data)
    del data, read
    yield batch
