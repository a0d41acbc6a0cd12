"""Seeded synthetic networks."""

from functools import partial

from .keywords import spelled_out
from .model.options import Steps
from .runtime.options import PathLike, Resources
from .synthetic.citation import citation_source
from .synthetic.options import CitationOptions, PlantedOptions
from .synthetic.planted import planted_source
from .synthetic.storing import store_generated
from .tensor import Tensor

__all__ = ["citation", "planted"]


@spelled_out()
def planted(
    *,
    model: PlantedOptions,
    store: PathLike | None = None,
    overwrite: bool = False,
    steps: Steps,
    resources: Resources,
) -> Tensor:
    """Draw one of the paper's block models. The names of the nodes say which were planted.

    By default there are 2 layers and 50 nodes, 10 of them in the core, and ``noise_blocks`` of the
    4 blocks show no core. With ``core_layers`` there are 4 layers, that many of them in the core,
    and 25 nodes, 5 in the core. ``store`` and ``overwrite`` are as for :func:`mlcp_dask.read`.

    >>> planted(core_layers=2).shape
    (25, 25, 4, 4)
    """
    source = planted_source(model)
    return store_generated(lambda batch_rows: source, store, overwrite, steps, resources)


@spelled_out()
def citation(
    *,
    size: CitationOptions,
    store: PathLike | None = None,
    overwrite: bool = False,
    steps: Steps,
    resources: Resources,
) -> Tensor:
    """Stream an OpenAlex-like citation tensor with about ``entries`` entries into a store.

    The defaults are the size of the paper's network. Authors and disciplines are heavy-tailed, and
    each citation's weights sum to 1. ``store`` and ``overwrite`` are as for :func:`mlcp_dask.read`.

    >>> citation(entries=5000, n_nodes=100, n_layers=4).shape
    (100, 100, 4, 4)
    """
    return store_generated(partial(citation_source, size), store, overwrite, steps, resources)
