"""The public handle on a store."""

import hashlib
import weakref
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ..errors import MlcpError
from ..runtime import storage
from ..runtime.graph import Job
from ..runtime.resources import Resources, connect
from . import store
from .chunks import StoredPanel
from .display import html_facts, network_size, to_frame
from .labels import Labels
from .plan import plan_passes
from .source import Reading

if TYPE_CHECKING:
    import sparse


class Tensor:
    """The adjacency tensor of a multilayer network, kept in a store.

    Entry ``[i, j, k, l]`` is the weight of the edge from node i in layer k to node j in layer l.
    Indices count from 0, along the rows of :attr:`nodes` and :attr:`layers`. Get a tensor from
    :func:`read` or :func:`open_store`.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.read([[[0, 2], [0, 0]], [[0, 1], [1, 0]]])
    >>> tensor.shape, tensor.n_entries
    ((2, 2, 2, 2), 3)
    >>> tensor.block(0, 0).todense().tolist()
    [[0.0, 2.0], [0.0, 0.0]]
    """

    def __init__(self, url: str) -> None:
        self._url = url
        self._manifest = store.read_manifest(url)
        self._panels = store.read_panels(url, self._manifest)

    @property
    def store(self) -> str:
        """The path or URL of the store."""
        return self._url

    @property
    def n_nodes(self) -> int:
        return self._manifest.n_nodes

    @property
    def n_layers(self) -> int:
        return self._manifest.n_layers

    @property
    def n_entries(self) -> int:
        return self._manifest.n_entries

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self.n_nodes, self.n_nodes, self.n_layers, self.n_layers

    @property
    def total_weight(self) -> float:
        return self._manifest.total_weight

    @property
    def symmetric(self) -> bool:
        """Whether every edge holds in both directions with one weight."""
        return self._manifest.symmetric

    @property
    def reading(self) -> Reading:
        """How the input was read."""
        return self._manifest.reading

    @property
    def nodes(self) -> pd.DataFrame:
        """``id`` and ``name`` of each node, and ``latitude`` and ``longitude`` where known."""
        return _label_frame(self._node_labels)

    @property
    def layers(self) -> pd.DataFrame:
        """``id`` and ``name`` of each layer."""
        return _label_frame(self._layer_labels)

    def block(self, k: int, l: int) -> "sparse.COO":
        """Return the n × n block from layer k to layer l, reading only the chunks that hold it."""
        import sparse

        if not (0 <= k < self.n_layers and 0 <= l < self.n_layers):
            raise MlcpError(f"Layers count from 0 to {self.n_layers - 1}; ({k}, {l}) is no block.")
        ends, weights = [np.empty((0, 2), np.int64)], [np.empty(0)]
        for panel in self._panels:
            index = panel.read("blocks", 0, panel.n_blocks)
            for row in np.flatnonzero((index[:, 0] == k) & (index[:, 1] == l)):
                start, stop = int(index[row - 1, 2]) if row else 0, int(index[row, 2])
                pair = panel.read("pair", start, stop)
                ends.append(panel.read("pairs", int(pair[0]), int(pair[-1]) + 1)[pair - pair[0]])
                weights.append(panel.read("weight", start, stop).copy())
        return sparse.COO(np.concatenate(ends).T, np.concatenate(weights), self.shape[:2])

    def to_sparse(self) -> "sparse.COO":
        """Load the whole tensor, with the axes (i, j, k, l). This ignores the memory budget."""
        import sparse

        if (self.n_nodes * self.n_layers) ** 2 >= 2**63:
            raise MlcpError(
                f"sparse.COO cannot index the shape {self.shape}. Use block(k, l) instead."
            )
        parts = [panel.load().entries() for panel in self._panels]
        coords = np.concatenate([[p.i, p.j, p.k, p.l] for p in parts], axis=1, dtype=np.int64)
        return sparse.COO(coords, np.concatenate([p.weight for p in parts]), self.shape)

    def verify(self, **resources: Unpack[Resources]) -> None:
        """Read every chunk and label, and raise :class:`MlcpError` at the first damage."""
        fresh = Tensor(self._url)
        store.verify_metadata(fresh._panels)
        with connect(**resources) as runtime:
            at_once = plan_passes(fresh._manifest, fresh._panels, runtime).tasks_at_once
            fresh._require_visible(runtime)
            runtime.run(Job("verify", _check, fresh._panels, at_once=at_once, title="Verifying"))
        for side in ("node", "layer"):
            store.read_labels(self._url, fresh._manifest, side)

    @cached_property
    def _node_labels(self) -> Labels:
        return store.read_labels(self._url, self._manifest, "node")

    @cached_property
    def _layer_labels(self) -> Labels:
        return store.read_labels(self._url, self._manifest, "layer")

    @property
    def _fingerprint(self) -> str:
        """Identifies the network, whatever its panels."""
        digests = self._manifest.digests or {}
        facts = self._manifest.entries_hash, self.n_entries, digests["node_id"], digests["layer_id"]
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]

    def _require_visible(self, runtime: Any) -> None:
        runtime.require_visible(
            f"{self._url}/{self._manifest.data}/zarr.json",
            "Keep the store on a shared file system or at a URL: see --spill-dir and mlcp ingest.",
        )

    def _remove_when_unused(self) -> None:
        weakref.finalize(self, storage.remove, self._url)

    def _facts(self) -> list[tuple[str, str]]:
        size = network_size(self.n_nodes, self.n_layers, self.n_entries)
        return [*self.reading.facts(), ("Network", f"{size}; total weight {self.total_weight:.7g}")]

    def __repr__(self) -> str:
        return f"<Tensor: {self._facts()[-1][1]}>"

    def _repr_html_(self) -> str:
        return html_facts("Multilayer network", self._facts())


def open_store(path: storage.PathLike) -> Tensor:
    """Open the store at a path or fsspec URL. Entries stay there until a pass needs them.

    >>> import mlcp_dask, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = mlcp_dask.read([[[0, 1], [1, 0]]], store=folder)
    ...     mlcp_dask.open_store(folder)
    <Tensor: 2 nodes, 1 layer, 2 entries; total weight 2>
    """
    return Tensor(storage.absolute(path))


def _label_frame(labels: Labels) -> pd.DataFrame:
    return to_frame({"id": labels.id, "name": labels.display_names(), **labels.columns()})


def _check(panel: StoredPanel, _: None) -> None:
    panel.load()
