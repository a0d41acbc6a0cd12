"""Where a new tensor goes, and the writing of its store around the panels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ..errors import warn
from ..runtime import scratch, storage
from ..runtime.threads import Runtime
from ..store.chunks import Layout, StoredPanel
from ..store.labels import Labels
from ..store.manifest import Manifest, commit, new_data_group
from ..store.reading import Reading
from ..store.stored import StoredTensor
from .journal import Journal

_CHUNKS_PER_PANEL = 8
_ADVICE = "Stores and --spill-dir must be on a shared file system or at a URL."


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


#: Writes panels. It takes the address of the store, and that of the group for its arrays.
Fill = Callable[[str, str], Contents]


def write_store(target: Target, runtime: Runtime, fill: Fill) -> StoredTensor:
    url = target.url or scratch.new_folder(runtime.spill_dir, "mlcp-store")
    try:
        with new_data_group(url, target.overwrite) as data:
            runtime.require_visible(f"{url}/zarr.json", _ADVICE)
            made = fill(url, data)
            commit(url, made.manifest, made.panels, made.nodes, made.layers)
    except BaseException:
        if target.url is None:
            storage.remove(url)
        raise
    tensor = StoredTensor(url)
    if target.url is None:
        tensor.remove_when_unused()
    for message in made.warnings:
        warn(message)
    return tensor
