"""An input whose windows are read a few at a time, as the periods of a series."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.errors import warn
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.times.window_layers import all_windows
from mlcp_dask.readers.tables.times.windows import TimedBatch, Window
from mlcp_dask.store.batch import Batch, notes_of

from .pieces import Pieces, Stretch, read_stretches, split


@dataclass(frozen=True)
class Split:
    """An input whose rows lie on disk by window."""

    whole: Source
    windows: dict[int | str, int]  #: the number of each by its name, with the empty ones
    pieces: Pieces
    batch_rows: int

    def has_rows(self, first: int, last: int) -> bool:
        return bool(self.pieces.stretches(first, last))

    def source(self, first: int, last: int) -> Source:
        """Return the rows of some successive windows, as if the input had no others."""
        packs, room = list[list[Stretch]](), 0
        for stretch, rows in self.pieces.stretches(first, last):
            if rows > room:
                packs.append([])
                room = self.batch_rows
            packs[-1].append(stretch)
            room -= rows
        parts = [partial(read_stretches, pack) for pack in packs]
        files = self.pieces.files[:1]  # which lie in one folder
        return replace(self.whole, parts=parts, in_driver=False, inputs=files, require_disk=None)


def by_window(source: Source, window: Window, request: Request, folder: str) -> Split:
    """Read a source whose batches are timed, and leave its rows in ``folder``."""
    pieces = split(source, _windows, request, folder)
    numbers = np.unique(pieces.index["key"])
    ids, notes = all_windows(source, window, request, window.ids(numbers))
    notes += notes_of(pieces.counts, ", in all periods")
    # What concerns the whole input is said once, and not for each period.
    for text in dict.fromkeys([*source.warnings, *pieces.warnings]):
        warn(text)
    whole = replace(source, notes=[*source.notes, *notes], warnings=[])
    windows = {name: at for at, name in enumerate(ids.to_arrow().to_pylist(), int(numbers[0]))}
    return Split(whole, windows, pieces, request.batch_rows)


def _windows(batch: Batch) -> tuple[np.ndarray, Batch]:
    assert isinstance(batch, TimedBatch)
    return batch.window, batch.untimed()
