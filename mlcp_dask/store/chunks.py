"""The chunks of the panel arrays, read and written without Zarr's codec pipeline.

A chunk is plain Zarr v3: little-endian values, then their CRC-32C. Reading it straight into the
panel's array saves the copies and the event loop that would bound a streamed pass. It also lets a
missing chunk be an error, where Zarr would fill in zeros.
"""

import threading
from dataclasses import dataclass

import google_crc32c
import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.runtime.allocation import paged_bytes, paged_room

from . import zipped
from .panel import Panel

#: The arrays of a store that hold panels, each with its type and the shape of a row.
ARRAYS: dict[str, tuple[str, tuple[int, ...]]] = {
    "pairs": ("<u4", (2,)),
    "blocks": ("<u4", (3,)),
    "pair": ("<u4", ()),
    "weight": ("<f8", ()),
}
#: What their axes are called, for tools such as xarray.
DIMENSIONS = {
    "pairs": ("panel", "node_pair", "end"),
    "blocks": ("panel", "block", "block_field"),
    "pair": ("panel", "entry"),
    "weight": ("panel", "entry"),
}


@dataclass(frozen=True)
class Layout:
    """Where a store's panels are, and what it takes to check them."""

    url: str
    n_nodes: int
    n_layers: int
    chunk_rows: dict[str, int]

    def chunk_url(self, array: str, panel: int, chunk: int) -> str:
        return f"{self.url}/{array}/c.{panel}.{chunk}" + ".0" * len(ARRAYS[array][1])


@dataclass(frozen=True)
class StoredPanel:
    """A panel on disk. It is small, so it travels to workers in place of the entries."""

    layout: Layout
    number: int
    n_entries: int
    n_pairs: int
    n_blocks: int
    checksums: dict[str, list[int]]  #: of each chunk of each array

    @property
    def nbytes(self) -> int:
        """The size in memory, where arrays fill whole chunks."""
        size = sum(map(self._array_bytes, ARRAYS))
        return paged_bytes(size) + self.n_blocks * _row_bytes("blocks")

    def load(self) -> Panel:
        room = paged_room(sum(map(self._array_bytes, ARRAYS)))
        arrays = {}
        for name in ("weight", "pairs", "pair", "blocks"):  # widest first, for alignment
            own, room = np.split(room, [self._array_bytes(name)])
            rows = {"pairs": self.n_pairs, "blocks": self.n_blocks}.get(name, self.n_entries)
            arrays[name] = self.read(name, 0, rows, own)
        blocks, stops = (np.array(arrays["blocks"][:, at]) for at in (slice(2), 2))
        panel = Panel(arrays["pairs"], blocks, stops, arrays["pair"], arrays["weight"])
        # Kernels do not check bounds, and checksums can be right in a store that was made wrong.
        if not (
            panel.pairs.max() < self.layout.n_nodes
            and panel.blocks.max() < self.layout.n_layers
            and panel.pair.max() < self.n_pairs
            and panel.stops[-1] == self.n_entries
            and (panel.stops[:-1] < panel.stops[1:]).all()
        ):
            raise damaged(self.layout.url, f"panel {self.number} has an index out of range")
        return panel

    def read(self, array: str, start: int, stop: int, room: np.ndarray | None = None) -> np.ndarray:
        """Return some rows of one array, reading only the chunks that hold them."""
        dtype, row_shape = ARRAYS[array]
        rows = self.layout.chunk_rows[array]
        chunks = range(start // rows, -(-stop // rows))
        shape = len(chunks), rows * _row_bytes(array)
        values = np.empty(shape, np.uint8) if room is None else room.reshape(shape)
        for chunk, data in zip(chunks, values, strict=True):
            self._read_chunk(array, chunk, data)
        skipped = chunks.start * rows
        return values.view(dtype).reshape(-1, *row_shape)[start - skipped : stop - skipped]

    def _array_bytes(self, array: str) -> int:
        return len(self.checksums[array]) * self.layout.chunk_rows[array] * _row_bytes(array)

    def _read_chunk(self, array: str, chunk: int, data: np.ndarray) -> None:
        url = self.layout.chunk_url(array, self.number, chunk)
        tail = np.zeros(5, np.uint8)  # one byte more than there should be
        try:
            size = zipped.read_into(url, [data, tail])
        except FileNotFoundError:
            raise damaged(url, "this chunk is missing") from None
        if size != len(data) + 4:
            fault = "truncated" if size < len(data) + 4 else "too long"
            raise damaged(url, f"this chunk is {fault}: it should have {len(data) + 4:,} bytes")
        checksum = google_crc32c.value(data)
        if not checksum == int.from_bytes(tail.data, "little") == self.checksums[array][chunk]:
            raise damaged(url, "this chunk was altered: its checksum does not match")


class HeldPanel(StoredPanel):
    """A stored panel that stays in memory once it is loaded.

    A pickle has only its address, unless it was given its entries from the start.
    """

    def __init__(self, stored: StoredPanel, panel: Panel | None = None) -> None:
        super().__init__(**vars(stored))
        self._stored, self._loading = stored, threading.Lock()
        self._panel = self._given = panel

    def __reduce__(self) -> tuple[type, tuple[StoredPanel, Panel | None]]:
        return HeldPanel, (self._stored, self._given)

    def __sizeof__(self) -> int:
        return self._given.nbytes if self._given else 0

    @property
    def nbytes(self) -> int:
        """Loading takes nothing beyond the room that whoever holds it has planned."""
        return 0

    def load(self) -> Panel:
        with self._loading:
            self._panel = self._panel or self._stored.load()
        return self._panel

    def read(self, array: str, start: int, stop: int, room: np.ndarray | None = None) -> np.ndarray:
        return _arrays_of(self.load())[array][start:stop]


def _arrays_of(panel: Panel) -> dict[str, np.ndarray]:
    return {
        "pairs": panel.pairs,
        "blocks": np.column_stack([panel.blocks, panel.stops]),
        "pair": panel.pair,
        "weight": panel.weight,
    }


def write_panel(panel: Panel, layout: Layout, number: int) -> StoredPanel:
    arrays = _arrays_of(panel)
    checksums: dict[str, list[int]] = {name: [] for name in arrays}
    for name, values in arrays.items():
        rows = layout.chunk_rows[name]
        for chunk, start in enumerate(range(0, len(values), rows)):
            data = np.ascontiguousarray(values[start : start + rows], ARRAYS[name][0])
            data = data.reshape(-1).view(np.uint8)
            if padding := rows * _row_bytes(name) - len(data):
                data = np.concatenate([data, np.zeros(padding, np.uint8)])
            checksums[name].append(checksum := google_crc32c.value(data))
            url = layout.chunk_url(name, number, chunk)
            storage.write(url, [data.data, checksum.to_bytes(4, "little")])
    sizes = len(panel.weight), len(panel.pairs), len(panel.blocks)
    return StoredPanel(layout, number, *sizes, checksums)


def damaged(url: str, cause: str) -> MlcpError:
    return MlcpError(
        f"{storage.printable(url)}: {cause}. The store is damaged, or was replaced while in use. "
        "Restore it from a copy, or ingest the input again."
    )


def _row_bytes(array: str) -> int:
    dtype, row_shape = ARRAYS[array]
    return np.dtype((dtype, row_shape)).itemsize
