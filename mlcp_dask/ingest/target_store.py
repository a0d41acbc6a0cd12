"""Where a new tensor goes, and the writing of its store around the panels."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.files import scratch, storage
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import ARRAYS, Layout, StoredPanel
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.manifest import (
    Manifest,
    commit,
    committed_group,
    lasting_data_group,
    new_data_group,
    prepared,
)
from mlcp_dask.store.provenance import Reading
from mlcp_dask.store.stored import StoredTensor

from .journal import Journal
from .spilling.spill_space import LostSpillError

_CHUNKS_PER_PANEL = 8


@dataclass(frozen=True)
class Target:
    """Where and how a tensor is to be stored."""

    panel_entries: int
    url: str | None = None  #: none for a temporary store, which goes with its tensor
    overwrite: bool = False
    split_pairs: bool = True
    #: Rewrites the record of how the input was read, for a tensor made from another.
    describe: Callable[[Reading], Reading] | None = None
    journal: Journal = field(default_factory=Journal)  #: takes a ``url`` too

    def aside(self, name: str) -> "Target":
        """Return the target for a tensor that is needed only on the way to this one."""
        url = f"{self.journal.url}/{name}-store" if self.journal else None
        return Target(self.panel_entries, url, overwrite=True, journal=self.journal.inside(name))

    def finished(self) -> StoredTensor | None:
        """Return the tensor, if the work that the journal follows has stored it already."""
        if self.journal and self.url and committed_group(self.url) == self.journal.data_group:
            return StoredTensor(self.url)
        return None

    def layout(self, data: str, n_nodes: int, n_layers: int, n_entries: int) -> Layout:
        """Size chunks so that a small tensor takes one file for each array."""
        chunk = max(self.panel_entries // _CHUNKS_PER_PANEL, 16)
        entries = min(n_entries, chunk)
        rows = {
            "pairs": min(entries, n_nodes**2, chunk // 2),
            "blocks": min(entries, n_layers**2, chunk // 4),
            "pair": entries,
            "weight": entries,
        }
        return Layout(data, n_nodes, n_layers, rows)


@dataclass(frozen=True)
class Contents:
    """A tensor whose panels are written."""

    manifest: Manifest
    panels: Sequence[StoredPanel]
    nodes: Labels
    layers: Labels
    warnings: Sequence[str]  #: that the user has not seen yet


#: Writes panels. It takes the address of the store, that of the group for its arrays, and a runtime
#: that can write there.
Fill = Callable[[str, str, Runtime], Contents]


def write_store(target: Target, runtime: Runtime, fill: Fill) -> StoredTensor:
    if tensor := target.finished():
        return tensor

    def filled(url: str, data: str) -> Contents:
        return fill(url, data, runtime.seeing(f"{data}/zarr.json"))

    if (url := target.url) is None:
        with contextlib.ExitStack() as unless_stored:
            url = scratch.new_folder(runtime.spill_dir, "mlcp-store")
            unless_stored.callback(storage.remove, url)
            made = filled(url, prepared(scratch.new_folder(url, "data", temporary=False)))
            tensor = StoredTensor.temporary(made.manifest, made.panels, made.nodes, made.layers)
            unless_stored.pop_all()
    else:
        with (_resumed_group if target.journal else _new_group)(url, target) as data:
            made = filled(url, data)
            # At a URL there is no lock, and the first run to finish removes the other's arrays.
            if not storage.exists(f"{data}/zarr.json"):
                raise MlcpError(f"Another run has written {storage.printable(url)} meanwhile.")
            commit(url, made.manifest, made.panels, made.nodes, made.layers)
        tensor = StoredTensor(url)
    for message in made.warnings:
        warn(message)
    return tensor


def _new_group(url: str, target: Target) -> contextlib.AbstractContextManager[str]:
    return new_data_group(url, target.overwrite)


@contextlib.contextmanager
def _resumed_group(url: str, target: Target) -> Iterator[str]:
    """Yield the data group with the panels that earlier runs stored."""
    journal, folder = target.journal, str(target.journal.url)
    begun = f"{folder}/begun"
    if storage.exists(begun) and not storage.exists(f"{url}/{journal.data_group}/zarr.json"):
        raise LostSpillError(f"The unfinished store {storage.printable(url)} is gone.")
    data = lasting_data_group(url, target.overwrite, journal.data_group)
    storage.make_folder(folder)
    # A kill may have left files half written, or spill half removed.
    for array in () if storage.is_remote(url) else ARRAYS:
        for file in Path(data, array).glob(".*"):
            file.unlink(missing_ok=True)
    for name in storage.children(folder):
        if name.endswith(".removed"):
            storage.remove(f"{folder}/{name}")
    storage.write(begun, [b"begun"])
    yield data
    journal.clear()
