"""An open store, as the package sees it. The public ``Tensor`` wraps one."""

import hashlib
import weakref
from dataclasses import replace
from functools import cached_property

from ..display import network_size
from ..runtime import storage
from ..runtime.threads import Runtime
from .labels import Labels
from .manifest import read_labels, read_manifest, read_panels
from .reading import Reading


class StoredTensor:
    """A store's manifest and the list of its panels. Labels are read when first needed."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.manifest = read_manifest(url)
        self.panels = read_panels(url, self.manifest)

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

    def require_visible(self, runtime: Runtime) -> None:
        runtime.require_visible(
            f"{self.url}/{self.manifest.data}/zarr.json",
            "Keep the store on a shared file system or at a URL: see --spill-dir and mlcp ingest.",
        )

    def remove_when_unused(self) -> None:
        weakref.finalize(self, storage.remove, self.url)

    def facts(self) -> list[tuple[str, str]]:
        """Return headings and text, for display."""
        size = network_size(self.n_nodes, self.n_layers, self.manifest.n_entries)
        weight = self.manifest.total_weight
        return [*self.reading.facts(), ("Network", f"{size}; total weight {weight:.7g}")]
