"""The public readers."""

from collections.abc import Mapping
from typing import Unpack

from mlcp_dask.files.paths import PathLike
from mlcp_dask.modelling.options import StepKeywords, Steps
from mlcp_dask.option_groups import spelled_out
from mlcp_dask.readers.input_kinds import input_of
from mlcp_dask.readers.options import OpenAlexKeywords, ReadKeywords, ReadOptions, WiodKeywords
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.tensor import Tensor

from .checkpoint import CheckpointFolder
from .recipe import Recipe


class _Read(ReadKeywords, StepKeywords, ResourceKeywords): ...


class _ReadOpenAlex(OpenAlexKeywords, StepKeywords, ResourceKeywords): ...


class _ReadWiod(WiodKeywords, StepKeywords, ResourceKeywords): ...


@spelled_out(ReadOptions, Steps, Resources)
def read(
    network: object,
    store: PathLike | None = None,
    *,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    **keywords: Unpack[_Read],
) -> Tensor:
    """Read a network into a tensor. docs/formats.md describes every format and option.

    Parameters
    ----------
    network
        A path, URL, pattern, folder or list of them; a store or a :class:`Tensor`; a pandas or
        Dask DataFrame; a 4-D array or a supra-adjacency matrix; a list or dict of matrices or
        NetworkX graphs; or a pymnet network.
    store
        Where to keep the tensor. By default it goes to a temporary store that lasts as long as it.
    overwrite
        Replace a store that is there already. Nothing but a store is ever replaced.
    checkpoint
        A folder through which the same call resumes after it was killed, if it reads files or a
        store. Without ``store``, the tensor is kept there.

    >>> import mlcp_dask, pandas as pd
    >>> edges = pd.DataFrame({"layer": ["rail", "air"], "from": ["A", "A"], "to": ["B", "C"]})
    >>> mlcp_dask.read(edges, undirected=True, couple=True)
    <Tensor: 3 nodes, 2 layers, 6 entries; total weight 6>
    """
    return _read(network, store, overwrite, checkpoint, keywords)


@spelled_out(ReadOptions, Steps, Resources)
def read_openalex(
    works: object,
    store: PathLike | None = None,
    *,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    **keywords: Unpack[_ReadOpenAlex],
) -> Tensor:
    """Build the citation tensor of OpenAlex works: authors by disciplines, as in the paper.

    ``works`` are files, or any iterable of work dicts or pages of them. ``store``, ``overwrite``
    and ``checkpoint`` are as for :func:`read`.

    >>> import mlcp_dask
    >>> def work(id, authors, cites):
    ...     return {"id": id, "referenced_works": cites, "concepts": [{"id": "C1", "level": 0}],
    ...             "authorships": [{"author": {"id": author}} for author in authors]}
    >>> mlcp_dask.read_openalex([work("W1", ["A1"], []), work("W2", ["A2", "A3"], ["W1"])])
    <Tensor: 3 nodes, 1 layer, 2 entries; total weight 1>
    """
    return _read(works, store, overwrite, checkpoint, {**keywords, "format": "openalex"})


@spelled_out(ReadOptions, Steps, Resources)
def read_wiod(
    table: object,
    store: PathLike | None = None,
    *,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    **keywords: Unpack[_ReadWiod],
) -> Tensor:
    """Build the trade tensor of an input-output table: industries by countries, as in the paper.

    ``table`` is a WIOD file, or a DataFrame whose rows and columns are indexed by (region, sector).
    ``store``, ``overwrite`` and ``checkpoint`` are as for :func:`read`.

    >>> import mlcp_dask, pandas as pd
    >>> index = pd.MultiIndex.from_product([["FRA", "ROW"], ["farms", "mills"]])
    >>> mlcp_dask.read_wiod(pd.DataFrame(1.0, index, index))
    <Tensor: 2 nodes, 1 layer, 4 entries; total weight 4>
    """
    return _read(table, store, overwrite, checkpoint, {**keywords, "format": "wiod"})


def _read(
    network: object,
    store: PathLike | None,
    overwrite: bool,
    checkpoint: PathLike | None,
    keywords: Mapping[str, object],
) -> Tensor:
    recipe, resources = Recipe.of(keywords), Resources.of(keywords)
    # Only the checkpoint can tell whether a store that is there is its own work.
    with (
        recipe.writing(network, store, overwrite or checkpoint is not None, checkpoint) as url,
        connect(resources) as runtime,
    ):
        if checkpoint is None:
            return Tensor(recipe.read(input_of(network), runtime, url))
        saved = CheckpointFolder(checkpoint)
        return Tensor(saved.read(input_of(network), recipe, runtime, url, overwrite))
