"""The periods of a series: windows of a table, years of works, groups, or an input for each."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mlcp_dask.analysis.options import Division, Periods
from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.facts import Fact
from mlcp_dask.files import scratch, storage
from mlcp_dask.inputs.pending import Pending
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.inputs.resumable_ingest import ResumableIngest
from mlcp_dask.inputs.versions import InputVersion, version_of
from mlcp_dask.readers.formats.format import Network
from mlcp_dask.readers.formats.openalex.citation_network import CitationNetwork
from mlcp_dask.readers.formats.openalex.reader import open_works
from mlcp_dask.readers.input_kinds import Input, input_of, paths_in
from mlcp_dask.readers.parsing.file_listing import short_names
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.recognition import open_source
from mlcp_dask.readers.tables.dataframe import is_frame
from mlcp_dask.readers.tables.splitting.periods import by_window
from mlcp_dask.readers.tables.times.windows import Window
from mlcp_dask.results.series import Period
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .groups import Groups
from .variants import Variants

#: Opens a period, and tells its input's version. It takes a folder from which it may resume.
Load = Callable[[str | None], tuple[Pending, InputVersion]]
#: For each period: its input, and how to read it, unless it is a window without rows.
Loads = dict[Period, tuple[Input, Load | None]]


@contextlib.contextmanager
def periods_of(
    networks: object, years: Iterable[int] | None, asked: Periods, recipe: Recipe, runtime: Runtime
) -> Iterator[tuple[Loads, Groups | None]]:
    _check(asked, recipe, years is not None)
    if years is not None:
        yield _by_year(years, input_of(networks), recipe, runtime), None
    elif asked.group_by is not None:
        groups = Groups.read(whole := input_of(networks), asked.group_by, recipe, runtime)
        version = version_of(whole, recipe, groups.side_files)
        if asked.permutations:
            groups.warn_if_too_small()

        def load(name: Period, _: str | None) -> tuple[Pending, InputVersion]:
            return groups.network(name, runtime), version

        yield {name: (whole, partial(load, name)) for name in groups.members}, groups
    elif asked.vary:
        variants = Variants.read(whole := input_of(networks), asked.varied, recipe, runtime)
        version = version_of(whole, recipe, variants.side_files)

        def vary(name: Period, _: str | None) -> tuple[Pending, InputVersion]:
            return variants.network_of(name, runtime), version

        yield {name: (whole, partial(vary, name)) for name in variants.later}, None
    elif recipe.options.window is None:
        yield _by_network(networks, recipe, runtime), None
    else:
        with scratch.folder(runtime.spill_dir, "mlcp-spill") as folder:
            yield _by_window(input_of(networks), asked, recipe, runtime, folder), None


def _check(asked: Periods, recipe: Recipe, by_year: bool) -> None:
    """Refuse options that do not go together, before anything is read."""
    window = recipe.options.window
    if asked.vary and (by_year or asked.group_by or asked.cumulative or asked.step):
        raise MlcpError("--vary makes the periods, so leave out the other options that do.")
    if asked.cumulative and window is None and not by_year:
        raise MlcpError(
            "--cumulative adds up windows of time, and cannot add up separate networks. Give the "
            "edges a column of times, and add a window, as --window year."
        )
    if asked.step is not None and (window is None or asked.cumulative):
        raise MlcpError(
            "--step slides a window of fixed length, as in --window 7d --step 1d. Periods that "
            "are --cumulative grow by one window each."
        )
    if asked.group_by is not None and (window is not None or by_year):
        raise MlcpError("--group-by makes periods of layers, so it takes no --window or --years.")
    if asked.permutations and (reason := why_untestable(asked, recipe, by_year)):
        raise MlcpError(reason)


def why_untestable(asked: Division, recipe: Recipe, by_year: bool) -> str | None:
    """Return what keeps permutations from testing such periods, if anything does."""
    window = recipe.options.window
    sharing = {"--cumulative": asked.cumulative, "--years": by_year, "--vary": bool(asked.vary)}
    sharing["--step"] = window is not None and _sliding(window, asked.step)[1] > 1
    for flag in (flag for flag, is_given in sharing.items() if is_given):
        return (
            f"--permutations cannot test periods that share rows, as those of {flag} do. The test "
            "takes two periods for separate samples, and what they share would hide a change. "
            "Test windows that do not overlap."
        )
    return (
        "--permutations tests the layers too, so leave out --dual." if recipe.steps.dual else None
    )


def _sliding(length: str | int, step: str | int | None) -> tuple[Window, int]:
    """Return the pieces that windows are made of, and how many of them make one."""
    window = Window.of(length)
    piece = window if step is None else Window.of(step, "--step")
    if not (count := window.multiple_of(piece)):
        raise MlcpError(f"A window of {window} is no whole number of a --step of {piece}.")
    return piece if count > 1 else window, count


def _by_window(
    table: Input, asked: Periods, recipe: Recipe, runtime: Runtime, folder: str
) -> Loads:
    if isinstance(table, StoredTensor):
        recipe.options.allow_only((), "a store, which has no times")
    assert not isinstance(table, StoredTensor) and recipe.options.window is not None
    piece, count = _sliding(recipe.options.window, asked.step)
    request = recipe.request(runtime)
    options = replace(request.options, window=f"{piece.count}{piece.unit}")
    request = replace(request, options=options) if count > 1 else request
    source = open_source(table, replace(request, by_period=True))
    version = version_of(table, recipe, source.side_files)
    rows = by_window(source, piece, request, folder)
    if count > 1:
        text = f"a period is {count:,} such windows, and is named for the first"
        rows.whole.notes.append(Fact("sliding", text, count=count))
    windows = [*rows.windows.items()]

    def load(first: int, last: int, _: str | None) -> tuple[Pending, InputVersion]:
        return recipe.pending(rows.source(first, last), request), version

    periods: Loads = {}
    for name, number in windows[: max(1, len(windows) - count + 1)]:
        first, last = windows[0][1] if asked.cumulative else number, number + count - 1
        periods[name] = table, partial(load, first, last) if rows.has_rows(number, last) else None
    if not asked.cumulative and (empty := [at for at, (_, read) in periods.items() if not read]):
        warn(
            f"Periods without rows have no result: {len(empty):,} of {len(periods):,}, of which "
            f"the first is {empty[0]}."
        )
    return periods


def _by_network(networks: Network, recipe: Recipe, runtime: Runtime) -> Loads:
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
            names = [*short_names([*map(File, map(storage.absolute, listed), paths)])]
        if len(set(names)) < len(names):
            raise MlcpError("A file is given twice. Each period needs a name of its own.")
        networks = dict(zip(names, listed, strict=True))
    numbered = all(isinstance(period, int | np.integer) for period in networks)
    inputs = {int(at) if numbered else str(at): input_of(each) for at, each in networks.items()}
    return {at: (each, partial(_read, each, recipe, runtime)) for at, each in inputs.items()}


def _read(
    network: Input, recipe: Recipe, runtime: Runtime, folder: str | None
) -> tuple[Pending, InputVersion]:
    """With a ``folder``, the ingest resumes from there, and its store lies there too."""
    if recipe.leaves_as_is(network):
        return Pending.done(network), None
    if folder:
        ingest = ResumableIngest(network, recipe, f"{folder}/store", folder)
        pending, version = ingest.open(runtime)
        is_shared = runtime.shares(folder.rpartition("/")[0])
        return pending if is_shared else pending.in_driver(), version
    # Only a checkpoint needs the version.
    return recipe.unopened(network, runtime) or recipe.pending(*recipe.open(network, runtime)), None


def _by_year(years: Iterable[int], works: Input, recipe: Recipe, runtime: Runtime) -> Loads:
    options = recipe.options
    if options.until is not None or options.format not in (None, "openalex"):
        raise MlcpError("--years is for OpenAlex works, and takes the place of --until.")
    if isinstance(works, StoredTensor):
        raise MlcpError("--years is for OpenAlex works, and a store has no years.")
    if options.window is not None:
        raise MlcpError("Give --years for OpenAlex works, or --window for a table, but not both.")
    request = recipe.request(runtime)

    @cache
    def parsed() -> tuple[CitationNetwork, InputVersion]:
        network = open_works(works, request)
        return network, version_of(works, recipe, network.side_files)

    def load(year: int, _: str | None) -> tuple[Pending, InputVersion]:
        network, version = parsed()
        # Its parts share all citations, which the budget has room for only once.
        return recipe.pending(network.source(year), request).in_driver(), version

    return {int(year): (works, partial(load, int(year))) for year in years}
