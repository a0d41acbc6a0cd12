"""An open store, as the package sees it. The public ``Tensor`` wraps one."""

import hashlib
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self, SupportsIndex, cast

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import scratch, storage
from mlcp_dask.notebook_display import network_fact
from mlcp_dask.runtime.memory import MB, format_bytes
from mlcp_dask.runtime.pieces.piece import Lendable
from mlcp_dask.runtime.threaded_scheduler import Runtime

from .checked_arrays import as_stored
from .chunks import HeldPanel, StoredPanel
from .labels import Labels
from .manifest import Manifest, commit, completed, read_labels, read_manifest, read_panels
from .provenance import Reading

if TYPE_CHECKING:
    from .kept.on_workers import OnWorkers

#: A pickle carries a temporary store up to this size. It takes twice that in memory.
PICKLE_BYTES = 100 * MB
_describing = threading.Lock()


class StoredTensor(Lendable):
    """A store's manifest and the list of its panels. Labels are read when first needed."""

    is_temporary = False  #: whether the store goes when this object does
    persisted: "list[HeldPanel] | OnWorkers | None" = None

    def __init__(self, url: str) -> None:
        self.url = url
        self.manifest = read_manifest(url)
        self.panels = read_panels(url, self.manifest)

    @classmethod
    def temporary(
        cls, manifest: Manifest, panels: Sequence[StoredPanel], nodes: Labels, layers: Labels
    ) -> Self:
        """Take over a folder that has only the panels. The rest stays in memory: see ``url``."""
        tensor = cls.__new__(cls)
        tensor.manifest, tensor.panels = completed(manifest, panels, nodes, layers), list(panels)
        tensor.nodes, tensor.layers = _as_stored(nodes), _as_stored(layers)
        tensor.remove_when_unused()
        return tensor

    @cached_property
    def url(self) -> str:
        """The address of the whole store. Asking for it completes a temporary one on disk."""
        with _describing:
            commit(self.folder, self.manifest, self.panels, self.nodes, self.layers)
        return self.folder

    @property
    def marker(self) -> str:
        """A file that whoever can read the panels sees."""
        return f"{self.panels[0].layout.url}/zarr.json"

    @property
    def folder(self) -> str:
        return self.panels[0].layout.url.rpartition("/")[0]

    @property
    def n_nodes(self) -> int:
        return self.manifest.n_nodes

    @property
    def n_layers(self) -> int:
        return self.manifest.n_layers

    @property
    def reading(self) -> Reading:
        return self.manifest.reading

    @cached_property
    def nodes(self) -> Labels:
        return read_labels(self.url, self.manifest, "node")

    @cached_property
    def layers(self) -> Labels:
        return read_labels(self.url, self.manifest, "layer")

    @property
    def fingerprint(self) -> str:
        """Identifies the network, whatever its panels."""
        manifest, digests = self.manifest, self.manifest.digests
        facts = manifest.entries_hash, manifest.n_entries, digests["node_id"], digests["layer_id"]
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]

    def describe_as(self, twin: "StoredTensor") -> None:
        """Take the names and the reading of the same network, as it was read another time."""
        self.nodes, self.layers = twin.nodes, twin.layers
        self.manifest = replace(self.manifest, reading=twin.reading)

    def remove_when_unused(self) -> None:
        self.is_temporary = True
        self._removal = scratch.remove_with(self, self.folder)

    @property
    def on_disk(self) -> "StoredTensor":
        """The same tensor, without what it keeps in memory."""
        return self

    @property
    def panel_bytes(self) -> int:
        return sum(panel.nbytes for panel in self.panels)

    @property
    def working_bytes(self) -> int:
        """About what one task of a pass takes, beside panels that are in memory."""
        return 4 * max(p.nbytes for p in self.panels) + 64 * (self.n_nodes + self.n_layers)

    def panels_in(self, runtime: Runtime) -> Sequence[StoredPanel]:
        """Return the panels, which are loaded already if they were persisted in this process."""
        is_here = isinstance(self.persisted, list) and not runtime.is_cluster
        return cast(list[StoredPanel], self.persisted) if is_here else self.panels

    def on_workers(self, runtime: Runtime) -> "OnWorkers | None":
        """Return the panels that a cluster holds. They are sent if it cannot see the store."""
        if not runtime.is_cluster:
            return None
        from .kept.on_workers import on_workers

        return on_workers(self, self.persisted, runtime)

    def held_bytes(self, runtime: Runtime) -> int:
        return sum(panel.nbytes for panel in self.panels_in(runtime)) + self.manifest.label_bytes

    def travels(self, runtime: Runtime) -> bool:
        return self.on_workers(runtime) is not None

    def lent_to(self, runtime: Runtime, hold: bool) -> object:
        view = self.lent()
        if held := self.on_workers(runtime):
            return held.joined(view, runtime)
        panels = self.panels_in(runtime)
        view.panels = [HeldPanel(each) if hold and each.nbytes else each for each in panels]
        return view

    def lent(self) -> "StoredTensor":
        """Return the tensor with its labels, to pickle by its address even if it is temporary."""
        view = StoredTensor.__new__(StoredTensor)
        view.manifest, view.nodes, view.layers = self.manifest, self.nodes, self.layers
        view.panels = self.panels
        if "url" in vars(self.on_disk):
            view.url = self.url
        return view

    def handed_over(self) -> tuple["StoredTensor", bool]:
        """Give up the store, so that another process can call :func:`taken_over`."""
        if self.is_temporary:
            self._removal.detach()
        return self.lent(), self.is_temporary

    def __copy__(self) -> Self:
        """A store never changes, so a copy is the tensor itself, which keeps the store alive."""
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        """Pickle a lasting store as its address, and a temporary one as its files."""
        if not self.is_temporary:
            return super().__reduce_ex__(protocol)
        return _from_files, (_files_of(self.url),)

    def facts(self) -> list[tuple[str, str]]:
        """Return headings and text, for display."""
        size = self.n_nodes, self.n_layers, self.manifest.n_entries, self.manifest.total_weight
        return [*self.reading.facts(), network_fact(*size)]


def taken_over(tensor: StoredTensor, is_temporary: bool) -> StoredTensor:
    if is_temporary:
        tensor.remove_when_unused()
    return tensor


def _as_stored(labels: Labels) -> Labels:
    return Labels(
        **{name: as_stored(values) for name, values in labels.columns().items()},
        attributes={name: as_stored(values) for name, values in labels.attributes.items()},
    )


def _files_of(url: str) -> dict[str, bytes]:
    system, root = storage.filesystem(url)
    found = system.find(root, detail=True)
    if (size := sum(info["size"] for info in found.values())) > PICKLE_BYTES:
        raise MlcpError(
            f"This tensor's store is temporary, and at {format_bytes(size)} too large to go into a "
            'pickle. Pass store= to keep it, as in read(tensor, store="network.zarr"), and pickle '
            "the tensor that this returns."
        )
    names = (path[len(root) + 1 :] for path in found)
    return {name: storage.read_bytes(f"{url}/{name}") for name in names}


def _from_files(files: dict[str, bytes]) -> StoredTensor:
    """Unpack a pickled store as a new temporary one. Pickles name this function, so it stays."""
    url = scratch.new_folder(None, "mlcp-store")
    try:
        for name, content in files.items():
            storage.make_folder(f"{url}/{name}".rpartition("/")[0])
            storage.write(f"{url}/{name}", [content])
        tensor = StoredTensor(url)
    except BaseException:
        storage.remove(url)
        raise
    tensor.remove_when_unused()
    return tensor
