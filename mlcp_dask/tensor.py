"""The public handle on a store."""

from typing import TYPE_CHECKING, Literal, Protocol, Unpack

import numpy as np
import pandas as pd
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.notebook_display import html_facts, to_frame
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.passes.block_graph import Blocks
from mlcp_dask.passes.single_block import block_entries
from mlcp_dask.passes.verification import verify_store
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.store import conversion
from mlcp_dask.store.kept.persisted import Persisted
from mlcp_dask.store.labels import COLUMNS, Labels
from mlcp_dask.store.provenance import Reading
from mlcp_dask.store.stored import StoredTensor

if TYPE_CHECKING:
    import dask.array as da
    import dask.dataframe as dd
    import networkx as nx
    import sparse
    from dask.delayed import Delayed


class _Result(Protocol):
    @property
    def nodes(self) -> pd.DataFrame: ...
    @property
    def node_core_size(self) -> int: ...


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

    def __init__(self, url: str | StoredTensor) -> None:
        self._stored = url if isinstance(url, StoredTensor) else StoredTensor(url)

    def __mlcp_stored__(self) -> StoredTensor:
        return self._stored

    @property
    def store(self) -> str:
        """The path or URL of the store."""
        return self._stored.url

    @property
    def n_nodes(self) -> int:
        """n, the number of nodes, with edges or without."""
        return self._stored.manifest.n_nodes

    @property
    def n_layers(self) -> int:
        """L, the number of layers, with edges or without."""
        return self._stored.manifest.n_layers

    @property
    def n_entries(self) -> int:
        """The number of non-zero entries. An undirected edge has one for each direction."""
        return self._stored.manifest.n_entries

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(n, n, L, L), for the axes (i, j, k, l)."""
        return self.n_nodes, self.n_nodes, self.n_layers, self.n_layers

    @property
    def total_weight(self) -> float:
        """The sum of all entries."""
        return self._stored.manifest.total_weight

    @property
    def symmetric(self) -> bool:
        """Whether every edge holds in both directions with one weight."""
        return self._stored.manifest.symmetric

    @property
    def reading(self) -> Reading:
        """How the input was read."""
        return self._stored.manifest.reading

    @property
    def nodes(self) -> pd.DataFrame:
        """``id`` and ``name`` of each node, and its coordinates, mode and attributes if known."""
        return _label_frame(self._stored.nodes)

    @property
    def layers(self) -> pd.DataFrame:
        """``id`` and ``name`` of each layer, and its attributes if known."""
        return _label_frame(self._stored.layers)

    def block(
        self, k: int | str, l: int | str, *, by: Literal["index", "id"] = "index"
    ) -> "sparse.COO":
        """Return the n × n block from layer k to layer l, reading only the chunks that hold it.

        k and l count from 0 along :attr:`layers`. With ``by="id"`` they are the layers' ids.
        """
        import sparse

        k, l = (_layer_index(self._stored, layer, by) for layer in (k, l))
        if not (0 <= k < self.n_layers and 0 <= l < self.n_layers):
            raise MlcpError(f"Layers count from 0 to {self.n_layers - 1}; ({k}, {l}) is no block.")
        ends, weights = [np.empty((2, 0), np.int64)], [np.empty(0)]
        for part in (p for panel in self._stored.panels for p in block_entries(panel, k, l)):
            ends.append(np.stack([part.i, part.j]))
            weights.append(part.weight)
        return sparse.COO(np.concatenate(ends, axis=1), np.concatenate(weights), self.shape[:2])

    @spelled_out(Resources)
    def persist(self, **keywords: Unpack[ResourceKeywords]) -> "Tensor":
        """Return the tensor with its entries in memory, here or on the workers of a cluster.

        They stay there until that tensor is dropped, and calls on it need not read the store.
        What a lost worker held is loaded again. If they do not fit, this raises an error.

        >>> import mlcp_dask
        >>> tensor = mlcp_dask.generate.planted().persist()
        >>> [mlcp_dask.detect(tensor, delta=0, alpha=a).node_core_size for a in (5, 10)]
        [10, 10]
        """
        with connect(Resources.of(keywords)) as runtime:
            return Tensor(Persisted.of(self._stored, runtime))

    @spelled_out(Resources)
    def to_delayed(self, **keywords: Unpack[ResourceKeywords]) -> "dict[tuple[int, int], Delayed]":
        """Return ``{(k, l): block}``, with a delayed n × n ``sparse.COO`` where there are entries.

        Compute all that you need of them in one call, as each call reads the whole store. A block
        must fit in memory. The keywords say where they will be computed.

        >>> import dask, mlcp_dask
        >>> blocks = mlcp_dask.read([[[0, 2], [0, 0]], [[0, 1], [1, 0]]]).to_delayed()
        >>> [totals] = dask.compute({pair: block.sum() for pair, block in blocks.items()})
        >>> {pair: float(total) for pair, total in totals.items()}
        {(0, 0): 2.0, (1, 1): 2.0}
        """
        with connect(Resources.of(keywords)) as runtime:
            blocks = Blocks.of(self._stored, runtime)
        return blocks.delayed()

    @spelled_out(Resources)
    def to_dask_array(
        self, chunks: object = None, **keywords: Unpack[ResourceKeywords]
    ) -> "da.Array":
        """Return the array with the axes (i, j, k, l), unread. :func:`read` takes it back.

        Its chunks are ``sparse.COO`` arrays, and each must fit in memory. There is one for each
        pair of layers, or beyond 100 layers for several. ``chunks`` gives other sizes, as in Dask.
        The keywords say where it will be computed.

        >>> import mlcp_dask
        >>> array = mlcp_dask.read([[[0, 2], [0, 0]], [[0, 1], [1, 0]]]).to_dask_array()
        >>> array.chunksize, array.sum(axis=(2, 3)).compute().todense().tolist()
        ((2, 2, 1, 1), [[0.0, 3.0], [1.0, 0.0]])
        """
        with connect(Resources.of(keywords)) as runtime:
            blocks = Blocks.of(self._stored, runtime)
        return blocks.array(chunks)

    def to_sparse(self) -> "sparse.COO":
        """Load the whole tensor, with the axes (i, j, k, l). This ignores the memory budget."""
        import sparse

        if (self.n_nodes * self.n_layers) ** 2 >= 2**63:
            raise MlcpError(
                f"sparse.COO cannot index the shape {self.shape}. Use block(k, l) instead."
            )
        parts = [panel.load().entries() for panel in self._stored.panels]
        coords = np.concatenate([[p.i, p.j, p.k, p.l] for p in parts], axis=1, dtype=np.int64)
        return sparse.COO(coords, np.concatenate([p.weight for p in parts]), self.shape)

    def to_pandas(self) -> pd.DataFrame:
        """Load the entries as rows with ids, whatever the budget. :func:`read` takes them back.

        The columns are ``source``, ``source_layer``, ``target``, ``target_layer`` and ``weight``.
        An undirected edge has a row for each direction.
        """
        return conversion.to_pandas(self._stored)

    def to_dask(self) -> "dd.DataFrame":
        """Return the rows of :meth:`to_pandas` unread, with a partition for each panel."""
        return conversion.to_dask(self._stored)

    def to_networkx(self, result: _Result | None = None) -> "nx.MultiGraph":
        """Load the network as one multigraph, whatever the budget. :func:`read` takes it back.

        Edges have ``source_layer``, ``target_layer`` and ``weight``, and nodes what :attr:`nodes`
        says of them. The graph is undirected if the network is, unless an edge joins different
        nodes in different layers. A ``result`` adds each node's ``coreness``, ``core`` and
        ``rank``, and what its checks found, as in an export.
        """
        if not (result is None or hasattr(result, "node_core_size")):
            raise MlcpError("result must be what detect() or load_result() gives for one network.")
        return conversion.to_networkx(self._stored, None if result is None else result.nodes)

    @spelled_out(Resources)
    def verify(self, **keywords: Unpack[ResourceKeywords]) -> None:
        """Read every chunk and label, and raise :class:`MlcpError` at the first damage."""
        with connect(Resources.of(keywords)) as runtime:
            verify_store(self.store, runtime)

    def __repr__(self) -> str:
        return f"<Tensor: {self._stored.facts()[-1][1]}>"

    def _repr_html_(self) -> str:
        return html_facts("Multilayer network", self._stored.facts())


def open_store(path: PathLike) -> Tensor:
    """Open the store at a path or fsspec URL. Entries stay there until a pass needs them.

    >>> import mlcp_dask, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = mlcp_dask.read([[[0, 1], [1, 0]]], store=folder)
    ...     mlcp_dask.open_store(folder)
    <Tensor: 2 nodes, 1 layer, 2 entries; total weight 2>
    """
    return Tensor(storage.absolute(path))


def stored_of(tensor: object, taker: str = "This") -> StoredTensor:
    """Return what a public tensor wraps."""
    if not isinstance(tensor, Tensor):
        raise MlcpError(f"{taker} takes a tensor, not {type(tensor).__name__}. Call read() first.")
    return tensor.__mlcp_stored__()


def _layer_index(tensor: StoredTensor, layer: int | str, by: str) -> int:
    if by not in ("index", "id"):
        raise MlcpError(f"by must be 'index' or 'id', not {by!r}.")
    if by == "index":
        if isinstance(layer, str):
            raise MlcpError(f"{layer!r} is no index. For a layer's id, add by='id'.")
        return layer
    if (at := int(tensor.layers.positions(pa.array([str(layer)]))[0])) < 0:
        raise MlcpError(f"No layer has the id {layer!r}. See the column 'id' of tensor.layers.")
    return at


def _label_frame(labels: Labels) -> pd.DataFrame:
    columns = {"id": labels.id, "name": labels.display_names(), **labels.columns()}
    return to_frame(columns | labels.attribute_columns(COLUMNS))
