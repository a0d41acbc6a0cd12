"""Seeded synthetic networks."""

from typing import Any

from .method.parameters import whole_number
from .runtime.storage import PathLike
from .sources import citation as _citation
from .sources.planted import planted_source
from .sources.reading import store_generated
from .tensor.tensor import Tensor

__all__ = ["citation", "planted"]


def planted(
    *,
    noise_blocks: int = 0,
    core_layers: int | None = None,
    seed: int = 0,
    store: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Tensor:
    """Draw one of the paper's block models. The names of the nodes say which were planted.

    By default there are 2 layers and 50 nodes, 10 of them in the core, and ``noise_blocks`` of the
    4 blocks show no core. With ``core_layers`` there are 4 layers, that many of them in the core,
    and 25 nodes, 5 in the core. Other keywords are those of :func:`mlcp_dask.read`.

    >>> planted(core_layers=2).shape
    (25, 25, 4, 4)
    """
    source = planted_source(noise_blocks, core_layers, whole_number("seed", seed, least=0))
    return store_generated(lambda batch_rows: source, store, overwrite, options)


def citation(
    *,
    entries: int = _citation.ENTRIES,
    n_nodes: int = _citation.NODES,
    n_layers: int = _citation.LAYERS,
    seed: int = 0,
    store: PathLike | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Tensor:
    """Stream an OpenAlex-like citation tensor with about ``entries`` entries into a store.

    The defaults are the size of the paper's network. Authors and disciplines are heavy-tailed, and
    each citation's weights sum to 1. Other keywords are those of :func:`mlcp_dask.read`.

    >>> citation(entries=5000, n_nodes=100, n_layers=4).shape
    (100, 100, 4, 4)
    """
    sizes = {"entries": entries, "n_nodes": n_nodes, "n_layers": n_layers}
    entries, n_nodes, n_layers = (whole_number(*size, least=1) for size in sizes.items())
    seed = whole_number("seed", seed, least=0)
    return store_generated(
        lambda batch_rows: _citation.citation_source(batch_rows, entries, n_nodes, n_layers, seed),
        store,
        overwrite,
        options,
    )
