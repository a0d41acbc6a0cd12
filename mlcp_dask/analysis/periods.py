"""Cores over time: one detection for each period."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..errors import MlcpError, NoEdgesError, warn
from ..keywords import spelled_out
from ..method.parameters import Parameters
from ..method.ranking import ROUNDING
from ..model.options import Steps
from ..results.alignment import positions
from ..results.loading import load_one
from ..results.result import Result
from ..results.series import Period, Series
from ..runtime import scratch, storage
from ..runtime.connection import connect
from ..runtime.options import PathLike, Resources
from ..runtime.threads import Runtime
from ..sources.detection import open_source
from ..sources.formats.format import Network
from ..sources.formats.openalex.network import CitationNetwork
from ..sources.formats.openalex.reader import open_works
from ..sources.options import ReadOptions
from ..sources.parsing.files import File
from ..sources.parsing.listing import paths_in, short_names
from ..sources.recipe import Recipe, stored_in
from ..sources.tables.dataframe import is_frame
from ..sources.tables.times.windows import Window
from ..store.stored import StoredTensor
from .additions import with_attributes, with_refinement
from .checkpoint import Checkpoint
from .options import Additions
from .solving import solve
from .stamps import Stamps, is_unchanged, read_and_stamp, stamps_of
from .vectors import start_vectors, warm_start
from .windows.splitting import split

#: Takes a folder from which it may resume.
_Load = Callable[[str | None], tuple[StoredTensor, Stamps]]
#: For each period: its input, and how to read it, unless it is a window without rows.
_Periods = dict[Period, tuple[object, _Load | None]]


@spelled_out()
def series(
    networks: object,
    *,
    years: Iterable[int] | None = None,
    cumulative: bool = False,
    checkpoint: PathLike | None = None,
    additions: Additions,
    parameters: Parameters,
    options: ReadOptions,
    steps: Steps,
    resources: Resources,
) -> Series:
    """Detect the cores of one network for each period. Each equals what a separate run gives.

    Parameters
    ----------
    networks
        A list of anything that :func:`read` takes, or a dict from period to network. Files give
        their periods their names. With ``window``, one table with a column of times instead, and
        with ``years``, OpenAlex works.
    years
        Build the citation network up to each of these years, parsing the works once.
    cumulative
        With ``window``, let each period also have the rows of all earlier ones.
    checkpoint
        A local folder through which the same call resumes after its last finished period.

    >>> import mlcp_dask
    >>> networks = {2000 + n: mlcp_dask.generate.planted(core_layers=n) for n in (1, 2)}
    >>> mlcp_dask.series(networks).periods["layer_core_size"].tolist()
    [1, 2]
    """
    recipe = Recipe(options, steps, lenient=True)
    if cumulative and options.window is None and years is None:
        raise MlcpError(
            "--cumulative adds up windows of time, and cannot add up separate networks. Give the "
            "edges a column of times, and add a window, as --window year."
        )
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    if saved:
        growing = {"cumulative": True} if cumulative else {}
        saved.claim_settings(parameters, series=True, **growing, **additions.given())

    results: dict[Period, Result | None] = {}
    previous = None
    with (
        connect(resources) as runtime,
        _periods_of(networks, years, cumulative, recipe, runtime) as periods,
        runtime.progress.stage("Periods") as update,
    ):
        for number, (period, (network, load)) in enumerate(periods.items()):
            if load is None:
                results[period] = previous if cumulative else None
                continue
            update(number / len(periods), str(period))
            find = partial(
                detect_period,
                parameters=parameters,
                additions=additions,
                previous=previous,
                runtime=runtime,
            )
            try:
                if saved:
                    result = _resumed(saved, f"period {period}", network, recipe, load, find)
                else:
                    result = find(load(None)[0])
            except NoEdgesError as error:
                warn(f"Period {period} is left out: {error.text}")
                results[period] = None
                continue
            for message in result.warnings:
                warn(f"Period {period}: {message}")
            results[period] = previous = result
    if previous is None:
        raise NoEdgesError("No period has any edges.")
    return Series(results)


def _resumed(
    saved: Checkpoint,
    key: str,
    network: object,
    recipe: Recipe,
    load: _Load,
    find: Callable[[StoredTensor], Result],
) -> Result:
    """Take a period's result from the checkpoint if its input is the same, or else put it there."""
    folder = f"{saved.url}/period-{hashlib.sha256(key.encode()).hexdigest()[:12]}"
    earlier = saved.record.get(key)
    if not (earlier and is_unchanged(earlier["input"], network, recipe)):
        reading = f"{folder}-ingest"
        try:
            tensor, stamps = load(reading)
        except NoEdgesError:
            storage.remove(reading)
            raise
        record = {"input": stamps, "arrays": tensor.manifest.digests, "data": tensor.fingerprint}
        if record != earlier:
            saved.update(**{key: None})
            find(tensor).save(folder, overwrite=True)
            saved.update(**{key: record})
        storage.remove(reading)
    return load_one(folder)


def detect_period(
    tensor: StoredTensor,
    parameters: Parameters,
    additions: Additions,
    previous: Result | None,
    runtime: Runtime,
) -> Result:
    result = _solve_after(tensor, parameters, previous, runtime)
    result = with_refinement(result, tensor, runtime) if additions.refine else result
    return with_attributes(result, tensor) if additions.attributes else result


def _solve_after(
    tensor: StoredTensor, parameters: Parameters, previous: Result | None, runtime: Runtime
) -> Result:
    """Start from the period before where that cannot show in the ranks."""
    if previous and parameters.global_optimum and not _has_close_call(previous):
        start = []
        for labels, table in (
            (tensor.nodes, previous.nodes),
            (tensor.layers, previous.layers),
        ):
            at, values = positions(labels, table), np.zeros(len(labels))
            values[at[at >= 0]] = table["coreness"].to_numpy()[at >= 0]
            start.append(warm_start(values))
        result = solve(tensor, parameters, (start[0], start[1]), runtime)[0]
        if result.converged and not _has_close_call(result):
            return result
    return solve(tensor, parameters, start_vectors(tensor), runtime)[0]


def _has_close_call(result: Result) -> bool:
    """Whether two scores are so near, yet not tied, that their order may depend on the start."""
    for table in (result.nodes, result.layers):
        falling = table["coreness"].to_numpy()
        gaps = falling[:-1] - falling[1:]
        if ((gaps > ROUNDING * falling[:-1]) & (gaps < 10 * result.parameters.tol)).any():
            return True
    return False


@contextlib.contextmanager
def _periods_of(
    networks: object,
    years: Iterable[int] | None,
    cumulative: bool,
    recipe: Recipe,
    runtime: Runtime,
) -> Iterator[_Periods]:
    if years is not None:
        yield _by_year(years, networks, recipe, runtime)
    elif (length := recipe.options.window) is None:
        yield _by_network(networks, recipe, runtime)
    else:
        with scratch.folder(runtime.spill_dir, "mlcp-spill") as folder:
            yield _by_window(networks, Window.of(length), cumulative, recipe, runtime, folder)


def _by_window(
    table: object, window: Window, cumulative: bool, recipe: Recipe, runtime: Runtime, folder: str
) -> _Periods:
    if stored_in(table):
        recipe.options.allow_only((), "a store, which has no times")
    request = recipe.request(runtime)
    source = open_source(table, replace(request, by_period=True))
    stamps = stamps_of(table, recipe, source.side_files)
    rows = split(source, window, request, folder)
    start = min(rows.windows.values())

    def load(number: int, _: str | None) -> tuple[StoredTensor, Stamps]:
        return recipe.build(rows.source(start if cumulative else number, number), request), stamps

    periods: _Periods = {
        name: (table, partial(load, number) if rows.has_rows(number) else None)
        for name, number in rows.windows.items()
    }
    if not cumulative and (empty := [name for name, (_, read) in periods.items() if not read]):
        warn(
            f"Periods without rows have no result: {len(empty):,} of {len(periods):,}, of which "
            f"the first is {empty[0]}."
        )
    return periods


def _by_network(networks: Network, recipe: Recipe, runtime: Runtime) -> _Periods:
    if is_frame(networks):
        raise MlcpError(
            "One DataFrame is one network. To cut it into periods by its times, add a window, as "
            "--window year."
        )
    if not isinstance(networks, Mapping):
        listed = paths_in(networks) or list(networks)
        names: list[Period] = list(range(len(listed)))
        if paths_in(listed):
            paths = [storage.printable(os.fspath(path)).rstrip("/\\") for path in listed]
            names = [*short_names([File(path, path) for path in paths])]
        if len(set(names)) < len(names):
            raise MlcpError("A file is given twice. Each period needs a name of its own.")
        networks = dict(zip(names, listed, strict=True))
    numbered = all(isinstance(period, int | np.integer) for period in networks)
    return {
        int(period) if numbered else str(period): (
            network,
            partial(read_and_stamp, network, recipe, runtime),
        )
        for period, network in networks.items()
    }


def _by_year(years: Iterable[int], works: object, recipe: Recipe, runtime: Runtime) -> _Periods:
    options = recipe.options
    if options.until is not None or options.format not in (None, "openalex"):
        raise MlcpError("--years is for OpenAlex works, and takes the place of --until.")
    if options.window is not None:
        raise MlcpError("Give --years for OpenAlex works, or --window for a table, but not both.")
    request = recipe.request(runtime)

    @cache
    def parsed() -> tuple[CitationNetwork, Stamps]:
        network = open_works(works, request)
        return network, stamps_of(works, recipe, network.side_files)

    def load(year: int, _: str | None) -> tuple[StoredTensor, Stamps]:
        network, stamps = parsed()
        return recipe.build(network.source(year), request), stamps

    return {int(year): (works, partial(load, int(year))) for year in years}
