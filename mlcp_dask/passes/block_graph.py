"""The tensor as a Dask graph whose results are its blocks, or the chunks of its array.

Every panel has a part of every block, so reading block by block would read the store many times.
The graph reads each panel once and sorts it by chunk. It then gathers *bands*: runs of chunks with
about as many entries as a panel. In between, the entries wait in memory or in spill.
"""

import itertools
import math
import uuid
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import getitem
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import scratch, storage
from mlcp_dask.runtime.interop.sparse_transport import send_fill_values
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.kept.persisted import Persisted, panel_nodes
from mlcp_dask.store.stored import StoredTensor

from .passes import Passes

if TYPE_CHECKING:
    import dask.array as da
    import sparse

#: Of a graph, beyond which Dask itself is too slow.
MOST_TASKS = 250_000
_MOST_CHUNKS_ALONG_LAYERS = 100
_ENTRY = np.dtype([("ends", np.uint32, 4), ("weight", np.float64)])
_ENTRY_COPIES = 2  #: that may be in memory at once, as parts of panels and as chunks
_Chunks = tuple[tuple[int, ...], ...]
_Index = tuple[int, ...]
_Band = tuple[np.ndarray, np.ndarray]  # entries by chunk, and the number of each one's chunk
#: For the marker of a store and a ``spill_dir``.
_FOLDERS: dict[tuple[str, str | None], str] = {}


@dataclass(frozen=True)
class _Grid:
    """The chunks of an array, numbered by k, l, i and j in that order."""

    bounds: list[np.ndarray]  #: along i, j, k and l

    @classmethod
    def of(cls, chunks: _Chunks) -> "_Grid":
        return cls([np.cumsum([0, *sizes]) for sizes in chunks])

    @property
    def shape(self) -> _Index:
        return tuple(len(each) - 1 for each in self.bounds)

    def number(self, index: Sequence[Any]) -> Any:
        (i, j, k, l), (rows, columns, _, layers) = index, self.shape
        return ((k * layers + l) * rows + i) * columns + j

    def sorted(self, entries: np.ndarray) -> _Band:
        along = zip(self.bounds, entries["ends"].T, strict=True)
        numbers = self.number(
            [np.searchsorted(own[1:], at, "right") if len(own) > 2 else 0 for own, at in along]
        )
        numbers = np.broadcast_to(numbers, len(entries))
        order = np.argsort(numbers, kind="stable")
        return entries[order], numbers[order]


@dataclass(frozen=True)
class Blocks:
    """What it takes to make such a graph."""

    tensor: StoredTensor
    sizes: dict[tuple[int, int], int]  #: of the blocks that have entries
    folder: str | None  #: where the entries wait, unless in memory

    @classmethod
    def of(cls, tensor: StoredTensor, runtime: Runtime) -> "Blocks":
        if not runtime.sees(tensor.marker):
            tensor = Persisted.of(tensor, runtime)
        runtime.in_each_process(send_fill_values)
        passes = Passes.over(tensor, runtime, cache=False)
        sizes = passes.reduce_members("count-blocks", _sizes, passes.groups, _added, None, 10**6)
        budget = runtime.budget()
        room = budget.spare(tensor.working_bytes) * budget.processes
        fits = _ENTRY_COPIES * _ENTRY.itemsize * tensor.manifest.n_entries <= room
        return cls(tensor, dict(sorted(sizes.items())), None if fits else _folder(tensor, runtime))

    def delayed(self) -> dict[tuple[int, int], Delayed]:
        n, layers = self.tensor.n_nodes, (1,) * self.tensor.n_layers
        _require_few(len(self.sizes), "blocks with entries", "Use to_dask_array().")
        name = f"block-{uuid.uuid4().hex}"
        wanted = [(0, 0, k, l) for k, l in self.sizes]
        graph = self._graph(name, _Grid.of(((n,), (n,), layers, layers)), wanted, axes=2)
        return {pair: Delayed((name, 0, 0, *pair), graph, layer=name) for pair in self.sizes}

    def array(self, chunks: object) -> "da.Array":
        import dask.array as da
        import sparse

        n, n_layers = self.tensor.n_nodes, self.tensor.n_layers
        step, shape = math.ceil(n_layers / _MOST_CHUNKS_ALONG_LAYERS), (n, n, n_layers, n_layers)
        try:
            sizes = da.core.normalize_chunks(
                (n, n, step, step) if chunks is None else chunks, shape
            )
        except (ValueError, TypeError) as error:
            raise MlcpError(
                f"chunks={chunks!r} does not fit the shape {shape}. Give a size for each axis, as "
                "in chunks=(-1, -1, 4, 4)."
            ) from error
        _require_few(math.prod(map(len, sizes)), "chunks", "Give larger chunks=.")
        if math.prod(map(max, sizes)) >= 2**63:
            raise MlcpError("sparse.COO cannot index such large chunks. Give smaller chunks=.")
        name, grid = f"tensor-{uuid.uuid4().hex}", _Grid.of(sizes)
        graph = self._graph(name, grid, itertools.product(*map(range, grid.shape)), axes=4)
        return da.Array(graph, name, sizes, meta=sparse.zeros((0, 0, 0, 0)))

    def _graph(self, name: str, grid: _Grid, wanted: Iterable[_Index], axes: int) -> HighLevelGraph:
        panels, cuts = panel_nodes(self.tensor), self._cuts(grid)
        split, part, index, band = (
            f"{kind}-{uuid.uuid4().hex}" for kind in ("sort-panel", "take-band", "index", "band")
        )
        numbers, bands = range(len(panels)), range(len(cuts) + 1)
        tasks: dict[Any, Any] = {}
        if self.folder:
            prefix = f"{self.folder}/{tokenize(grid.bounds)}"
            for at, panel in enumerate(panels):
                tasks[split, at] = partial(_spilled, f"{prefix}-{at}", grid, cuts), panel.key
            tasks[index] = np.stack, [(split, at) for at in numbers]
            tasks |= {(band, b): (partial(_from_spill, prefix, grid, b), index) for b in bands}
        else:
            for at, panel in enumerate(panels):
                tasks[split, at] = partial(_split, grid, cuts), panel.key
                tasks |= {(part, at, b): (getitem, (split, at), b) for b in bands}
            for b in bands:
                tasks[band, b] = partial(_joined, grid), [(part, at, b) for at in numbers]
        for chunk in wanted:
            number = grid.number(chunk)
            box = np.array([own[at : at + 2] for own, at in zip(grid.bounds, chunk, strict=True)])
            own = band, int(np.searchsorted(cuts, number, "right"))
            tasks[name, *chunk] = partial(_chunk, number, box[:axes]), own
        return HighLevelGraph.from_collections(name, tasks, cast(Any, panels))

    def _cuts(self, grid: _Grid) -> np.ndarray:
        """Return the first chunk of each band but the first. Nodes count as equally busy."""
        pairs = np.array(list(self.sizes)).T
        k, l = (np.searchsorted(grid.bounds[2 + at][1:], pairs[at], "right") for at in (0, 1))
        firsts, which = np.unique(grid.number((0, 0, k, l)), return_inverse=True)
        among = np.arange(grid.shape[0] * grid.shape[1])
        sizes = np.repeat(np.bincount(which, list(self.sizes.values())), len(among)) / len(among)
        size, n_panels = float(self.tensor.manifest.panel_entries), len(self.tensor.panels)
        if not self.folder:  # where each band takes a task for each panel
            size = max(size, sizes.sum() * n_panels / MOST_TASKS)
        starts = np.flatnonzero(np.diff((sizes.cumsum() - sizes) // size)) + 1
        return np.asarray((firsts[:, None] + among).ravel()[starts])


def _require_few(count: int, what: str, cure: str) -> None:
    if count > MOST_TASKS:
        raise MlcpError(f"{count:,} {what} are more than the limit of {MOST_TASKS:,}. {cure}")


def _folder(tensor: StoredTensor, runtime: Runtime) -> str | None:
    """Return a folder, unless the workers share none. Then Dask spills for them.

    Tasks may still run when the graph and the tensor are dropped, so it lasts as the store does.
    """
    if (key := (tensor.marker, runtime.spill_dir)) not in _FOLDERS:
        _FOLDERS[key] = scratch.new_folder(runtime.spill_dir, "mlcp-blocks")
        scratch.remove_with(tensor.on_disk if tensor.is_temporary else Blocks, _FOLDERS[key])
    return _FOLDERS[key] if runtime.shares(_FOLDERS[key]) else None


def _sizes(panel: StoredPanel, _: None) -> Counter[tuple[int, int]]:
    rows = panel.read("blocks", 0, panel.n_blocks).astype(np.int64)
    pairs, sizes = map(tuple, rows[:, :2].tolist()), np.diff(rows[:, 2], prepend=0).tolist()
    return Counter(dict(zip(pairs, sizes, strict=True)))


def _added(parts: Sequence[Counter[tuple[int, int]]]) -> Counter[tuple[int, int]]:
    total = sum(parts[1:], parts[0])
    if len(total) > 10 * MOST_TASKS:
        raise MlcpError(
            f"More than {10 * MOST_TASKS:,} blocks have entries, which is past the limit for "
            "delayed blocks and arrays. Use to_dask()."
        )
    return total


def _split(grid: _Grid, cuts: np.ndarray, panel: StoredPanel) -> list[np.ndarray]:
    """Return a panel's entries in each band. As copies, each is freed on its own."""
    own = panel.load().entries()
    entries = np.empty(len(own), _ENTRY)
    entries["ends"], entries["weight"] = np.column_stack([own.i, own.j, own.k, own.l]), own.weight
    del own
    entries, numbers = grid.sorted(entries)
    return [each.copy() for each in np.split(entries, np.searchsorted(numbers, cuts))]


def _spilled(url: str, grid: _Grid, cuts: np.ndarray, panel: StoredPanel) -> np.ndarray:
    """Return where each band starts in the file. Graphs that share one write the same to it."""
    parts = _split(grid, cuts, panel)
    storage.write(url, [each.view(np.uint8).data for each in parts])
    return np.cumsum([0, *(each.nbytes for each in parts)])


def _from_spill(prefix: str, grid: _Grid, band: int, starts: np.ndarray) -> _Band:
    ranges = enumerate(starts[:, band : band + 2].tolist())
    parts = (storage.read_bytes(f"{prefix}-{at}", a, b) for at, (a, b) in ranges if a < b)
    return grid.sorted(np.frombuffer(b"".join(parts), _ENTRY))


def _joined(grid: _Grid, parts: Sequence[np.ndarray]) -> _Band:
    return grid.sorted(np.concatenate(parts))


def _chunk(number: int, box: np.ndarray, band: _Band) -> "sparse.COO":
    """``box`` has the start and the stop along each axis."""
    import sparse

    send_fill_values()  # also on a cluster that is younger than the graph
    entries, numbers = band
    own = entries[slice(*np.searchsorted(numbers, [number, number + 1]))]
    coords, shape = own["ends"].T[: len(box)] - box[:, :1], (box[:, 1] - box[:, 0]).tolist()
    return sparse.COO(coords, own["weight"].copy(), tuple(shape), has_duplicates=False)
