"""The public readers."""

from dataclasses import replace

from ..errors import MlcpError
from ..keywords import spelled_out
from ..model.options import Steps
from ..runtime import storage
from ..runtime.connection import connect
from ..runtime.options import PathLike, Resources
from ..tensor import Tensor
from .checkpoint import CheckpointFolder
from .formats.matrices import wiod
from .formats.openalex import reader as openalex
from .options import ReadOptions
from .recipe import Recipe, checked_target


@spelled_out()
def read(
    network: object,
    store: PathLike | None = None,
    *,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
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
    return _read(network, store, overwrite, checkpoint, Recipe(options, steps), resources)


@spelled_out(options=openalex.FORMAT.options)
def read_openalex(
    works: object,
    store: PathLike | None = None,
    *,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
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
    recipe = Recipe(replace(options, format="openalex"), steps)
    return _read(works, store, overwrite, checkpoint, recipe, resources)


@spelled_out(options=(*wiod.FORMAT.options, "drop_missing"))
def read_wiod(
    table: object,
    store: PathLike | None = None,
    *,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
) -> Tensor:
    """Build the trade tensor of an input-output table: industries by countries, as in the paper.

    ``table`` is a WIOD file, or a DataFrame whose rows and columns are indexed by (region, sector).
    ``store``, ``overwrite`` and ``checkpoint`` are as for :func:`read`.

    >>> import mlcp_dask, pandas as pd
    >>> index = pd.MultiIndex.from_product([["FRA", "ROW"], ["farms", "mills"]])
    >>> mlcp_dask.read_wiod(pd.DataFrame(1.0, index, index))
    <Tensor: 2 nodes, 1 layer, 4 entries; total weight 4>
    """
    recipe = Recipe(replace(options, format="wiod"), steps)
    return _read(table, store, overwrite, checkpoint, recipe, resources)


def _read(
    network: object,
    store: PathLike | None,
    overwrite: bool,
    checkpoint: PathLike | None,
    recipe: Recipe,
    resources: Resources,
) -> Tensor:
    # Only the checkpoint can tell whether a store that is there is its own work.
    url = checked_target(store, overwrite or checkpoint is not None)
    if checkpoint is None:
        with connect(resources) as runtime:
            return Tensor(recipe.read(network, runtime, url))
    if url and f"{storage.absolute(checkpoint)}/".startswith(f"{url}/"):
        raise MlcpError("--checkpoint must lie outside the store.")
    saved = CheckpointFolder(checkpoint)
    with connect(resources) as runtime:
        return Tensor(saved.read(network, recipe, runtime, url, overwrite))
