"""The way from any input to a tensor."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

from ..errors import MlcpError
from ..runtime import storage
from ..runtime.resources import connect
from ..runtime.threads import Runtime
from ..tensor import store as stores
from ..tensor import transforms
from ..tensor.ingest import Target, ingest
from ..tensor.plan import default_panel_entries, ingest_tasks_at_once
from ..tensor.source import Source
from ..tensor.tensor import Tensor
from .formats import open_source, paths_in
from .names import declare
from .options import ReadOptions, Request


def read(
    network: Any, store: storage.PathLike | None = None, *, overwrite: bool = False, **options: Any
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
    format, columns, header, delimiter, decimal, comments, encoding, select
        How the file is laid out, where detection cannot tell or errs.
    node_names, layer_names, index_base
        A names file, a list of names or a dict from id to name; and whether ids that number its
        rows count from 0 or 1, if the ids do not settle it.
    n_layers, weight
        The layers of a supra-adjacency matrix; the edge attribute of an mpx file or a graph.
    undirected, largest_component, couple, dual, aggregate
        Modelling steps, taken in this order. ``couple`` is ``True`` or a weight, and ``aggregate``
        is ``"intra"`` or ``"all"``.
    panel_entries
        The size of a panel. By default it follows the memory budget.
    memory, scheduler, scheduler_file, workers, spill_dir, timeout, progress
        Resources, as for :func:`detect`.

    Examples
    --------
    >>> import mlcp_dask, pandas as pd
    >>> edges = pd.DataFrame({"layer": ["rail", "air"], "from": ["A", "A"], "to": ["B", "C"]})
    >>> mlcp_dask.read(edges, undirected=True, couple=True)
    <Tensor: 3 nodes, 2 layers, 6 entries; total weight 6>
    """
    how, resources = split_options(options)
    url = checked_target(store, overwrite)
    with connect(**resources) as runtime:
        return read_with(network, how, runtime, url)


def read_openalex(
    works: Any,
    store: storage.PathLike | None = None,
    *,
    until: int | None = None,
    unweighted: bool = False,
    merge_authors: bool = False,
    disciplines: str | None = None,
    **options: Any,
) -> Tensor:
    """Build the citation tensor of OpenAlex works: authors by disciplines, as in the paper.

    ``works`` are files, or any iterable of work dicts or pages of them. ``until`` keeps citations
    whose works were both out by that year. ``disciplines`` is ``"concepts"``, ``"fields"`` or
    ``"domains"``. Other keywords are those of :func:`read`.

    >>> import mlcp_dask
    >>> def work(id, authors, cites):
    ...     return {"id": id, "referenced_works": cites, "concepts": [{"id": "C1", "level": 0}],
    ...             "authorships": [{"author": {"id": author}} for author in authors]}
    >>> mlcp_dask.read_openalex([work("W1", ["A1"], []), work("W2", ["A2", "A3"], ["W1"])])
    <Tensor: 3 nodes, 1 layer, 2 entries; total weight 1>
    """
    options |= {"until": until, "unweighted": unweighted, "merge_authors": merge_authors}
    return read(works, store, format="openalex", disciplines=disciplines, **options)


def read_wiod(
    table: Any,
    store: storage.PathLike | None = None,
    *,
    rest_of_world: bool = False,
    drop_negative: bool = False,
    **options: Any,
) -> Tensor:
    """Build the trade tensor of an input-output table: industries by countries, as in the paper.

    ``table`` is a WIOD file, or a DataFrame whose rows and columns are indexed by (region, sector).
    Other keywords are those of :func:`read`.

    >>> import mlcp_dask, pandas as pd
    >>> index = pd.MultiIndex.from_product([["FRA", "ROW"], ["farms", "mills"]])
    >>> mlcp_dask.read_wiod(pd.DataFrame(1.0, index, index))
    <Tensor: 2 nodes, 1 layer, 4 entries; total weight 4>
    """
    options |= {"rest_of_world": rest_of_world, "drop_negative": drop_negative}
    return read(table, store, format="wiod", **options)


def store_generated(
    make: Callable[[int], Source],
    store: storage.PathLike | None,
    overwrite: bool,
    options: dict[str, Any],
) -> Tensor:
    """Ingest the source that ``make`` gives for a number of rows in a batch."""
    how, resources = split_options(options)
    how.allow_only((), "a generated network")
    url = checked_target(store, overwrite)
    with connect(**resources) as runtime:
        request = request_for(how, runtime)
        return build(make(request.batch_rows), request, runtime, url)


def split_options(options: dict[str, Any]) -> tuple[ReadOptions, dict[str, Any]]:
    """Take the options of reading out of some keywords, and return them and the rest."""
    names = {field.name for field in fields(ReadOptions)}
    own = {name: value for name, value in options.items() if name in names and value is not None}
    return ReadOptions(**own), {name: value for name, value in options.items() if name not in names}


def checked_target(store: storage.PathLike | None, overwrite: bool) -> str | None:
    """Refuse a store that may not be written, before any work is done for it."""
    if store is None:
        return None
    if (url := storage.absolute(store)).startswith("http"):
        raise MlcpError(f"{storage.printable(url)}: a store can be read over HTTP, not written.")
    stores.check_target(url, overwrite)
    return url


def request_for(options: ReadOptions, runtime: Runtime) -> Request:
    budget = runtime.budget()
    panel_entries = options.panel_entries or default_panel_entries(budget.limit)
    ingest_tasks_at_once(budget, panel_entries)
    return Request(options, panel_entries, runtime.driver_budget())


def read_with(network: Any, options: ReadOptions, runtime: Runtime, url: str | None) -> Tensor:
    if path := store_in(network):
        network = Tensor(path)
    if not isinstance(network, Tensor):
        request = request_for(options, runtime)
        return build(open_source(network, request, runtime), request, runtime, url)
    options.allow_only((), "a store, which is read already")
    if url is None and not options.given():
        return network
    return build(network, request_for(options, runtime), runtime, url)


def store_in(network: Any) -> str | None:
    """Return the address of the store that an input names, if it names one."""
    urls = [storage.absolute(path) for path in paths_in(network)]
    return urls[0] if len(urls) == 1 and stores.looks_like_store(urls[0]) else None


def build(start: Source | Tensor, request: Request, runtime: Runtime, url: str | None) -> Tensor:
    """Ingest a source, and take the modelling steps. Only the last writes to ``url``."""
    options = request.options
    steps: list[Callable[[Any, Target, Runtime], Tensor]] = []
    if isinstance(start, Source):
        steps.append(ingest)
        start.undirected |= options.undirected
        _name(start, options)
    elif options.undirected:
        steps.append(transforms.undirected)
    if options.largest_component:
        steps.append(transforms.largest_component)
    if options.couple:
        steps.append(partial(transforms.couple, weight=float(options.couple)))
    if options.dual:
        steps.append(transforms.dual)
    if options.aggregate:
        steps.append(partial(transforms.aggregate, intra_only=options.aggregate == "intra"))
    steps = steps or [transforms.copy]
    network: Any = start
    for step in steps:
        target = Target(request.panel_entries, url if step is steps[-1] else None, overwrite=True)
        network = step(network, target, runtime)
    assert isinstance(network, Tensor)
    return network


def _name(source: Source, options: ReadOptions) -> None:
    if options.node_names is not None:
        source.nodes = declare(options.node_names, "node_names", options.encoding, source.warnings)
    if options.layer_names is not None:
        source.layers = declare(
            options.layer_names, "layer_names", options.encoding, source.warnings
        )
    if options.index_base is not None:
        source.index_base = options.index_bases
