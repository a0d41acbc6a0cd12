"""Seeded synthetic networks."""

from functools import partial
from typing import Unpack

from mlcp_dask.files.paths import PathLike
from mlcp_dask.modelling.options import StepKeywords, Steps
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.synthetic.citation import citation_source
from mlcp_dask.synthetic.options import (
    CitationKeywords,
    CitationOptions,
    PlantedKeywords,
    PlantedOptions,
)
from mlcp_dask.synthetic.planted import planted_source
from mlcp_dask.synthetic.storing import store_generated
from mlcp_dask.tensor import Tensor

__all__ = ["citation", "planted"]


class _Planted(PlantedKeywords, StepKeywords, ResourceKeywords): ...


class _Citation(CitationKeywords, StepKeywords, ResourceKeywords): ...


@spelled_out(PlantedOptions, Steps, Resources)
def planted(
    *,
    store: PathLike | None = None,
    overwrite: bool = False,
    **keywords: Unpack[_Planted],
) -> Tensor:
    """Draw one of the paper's block models. The names of the nodes say which were planted.

    By default there are 2 layers and 50 nodes, 10 of them in the core, and ``noise_blocks`` of the
    4 blocks show no core. With ``core_layers`` there are 4 layers, that many of them in the core,
    and 25 nodes, 5 in the core. ``store`` and ``overwrite`` are as for :func:`mlcp_dask.read`.

    >>> planted(core_layers=2).shape
    (25, 25, 4, 4)
    """
    source = planted_source(PlantedOptions.of(keywords))
    return store_generated(
        lambda batch_rows: source, store, overwrite, Steps.of(keywords), Resources.of(keywords)
    )


@spelled_out(CitationOptions, Steps, Resources)
def citation(
    *,
    store: PathLike | None = None,
    overwrite: bool = False,
    **keywords: Unpack[_Citation],
) -> Tensor:
    """Stream an OpenAlex-like citation tensor with about ``entries`` entries into a store.

    The defaults are the size of the paper's network. Authors and disciplines are heavy-tailed, and
    each citation's weights sum to 1. ``store`` and ``overwrite`` are as for :func:`mlcp_dask.read`.

    >>> citation(entries=20_000, n_nodes=100, n_layers=4).shape
    (100, 100, 4, 4)
    """
    source = partial(citation_source, CitationOptions.of(keywords))
    return store_generated(source, store, overwrite, Steps.of(keywords), Resources.of(keywords))
