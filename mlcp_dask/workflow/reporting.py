"""The report of a saved result, whose network is read again for the pictures."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from mlcp_dask.analysis.options import Periods
from mlcp_dask.analysis.periods.division import periods_of
from mlcp_dask.errors import MlcpError, OtherNetworkError
from mlcp_dask.files.locks import locked
from mlcp_dask.files.storage import Json
from mlcp_dask.inputs.overlap import require_apart
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.inputs.record import FILE_OPTIONS
from mlcp_dask.readers.input_kinds import input_of
from mlcp_dask.report.page import shows_edges
from mlcp_dask.report.scenes import Scenes
from mlcp_dask.results.folder import REPORT
from mlcp_dask.results.loading import load_result
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import require_same_network
from mlcp_dask.results.series import Series
from mlcp_dask.runtime.options import Resources
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .options import Output
from .saving import illustrations_for, planned, write_drawn

_Edges = tuple[StoredTensor | None, Scenes | None]
_T = TypeVar("_T")
#: How far above the result a project's folder may be.
_MOST_LEVELS = 3


def report_on(
    output: Output, inputs: Sequence[str], recipe: Recipe, resources: Resources
) -> str | None:
    """Draw the result in ``output.out``. If its network is not found, return why."""
    folder = output.out or os.curdir
    page, figures = os.path.join(folder, REPORT), os.path.join(folder, "figures")
    require_apart(recipe.paths_read(inputs), [page, figures if output.figures else None])
    with locked(folder), planned(resources, draws=True, loads=[folder]) as runtime:
        found = load_result(folder)
        if os.path.exists(page) and not output.overwrite:
            raise MlcpError(f"{page} exists. Add --overwrite to replace it.")
        edges: _Edges = None, None
        problems: list[MlcpError] = []
        for paths, options in _ways(found, inputs, recipe, Path(folder).resolve()):
            try:
                edges = _read(found, paths, options, runtime)
                break
            except MlcpError as error:
                problems.append(error)
            except OSError as error:  # as from a server that is gone
                problems.append(MlcpError(f"{str(error).rstrip('.')}."))
        problem = [*problems, MlcpError("The result does not say where its input is.")][0]
        is_recorded = found.input and found.input["paths"] and not inputs
        if is_recorded and isinstance(problem, OtherNetworkError):
            problem = MlcpError("The files have changed, and now give another network.")
        if inputs and not any(edges):
            raise problem
        if not any(edges) and os.path.exists(page) and shows_edges(page):
            raise MlcpError(
                f"{page} shows the edges, and a new one could not. {problem.text} Give the "
                "network as INPUT, or remove the page first."
            )
        if drawn := illustrations_for(output):
            drawn.scenes = edges[1] or drawn.scenes
            drawn.draw(found, edges[0], runtime)
            write_drawn(drawn, found, output)
    return None if any(edges) else problem.text


def _ways(
    found: Result | Series, inputs: Sequence[str], recipe: Recipe, folder: Path
) -> Iterator[tuple[Sequence[str], Json]]:
    """Yield paths and options that may give the network. The user's go before the recorded."""
    paths, options = (found.input["paths"], found.input["options"]) if found.input else ([], {})
    if not paths and isinstance(found, Result) and os.path.exists(found.reading.source):
        paths = [found.reading.source]
    if given := recipe.given():
        yield inputs, Periods.of(options).given() | {"years": options.get("years")} | given
    elif inputs or paths:
        yield inputs or paths, options
        if inputs and options:  # as a store or an export has had them applied
            yield inputs, {}
        moved = [_near(folder, path) for path in inputs or paths]
        files = {name: _near(folder, options[name]) for name in FILE_OPTIONS if name in options}
        if (moved, options | files) != (list(inputs or paths), options):
            yield moved, options | files


def _near(folder: Path, path: _T) -> _T | str:
    """Look for a missing file where it would be if it had moved along with the result."""
    if not isinstance(path, str) or not os.path.isabs(path) or os.path.exists(path):
        return path
    parts = Path(path).parts
    homes = folder.parents[:_MOST_LEVELS]
    places = (str(home.joinpath(*parts[at:])) for at in range(1, len(parts)) for home in homes)
    return next(filter(os.path.exists, places), path)


def _read(found: Result | Series, paths: Sequence[str], options: Json, runtime: Runtime) -> _Edges:
    recipe = Recipe.of(options)
    if isinstance(found, Result):
        require_same_network(tensor := recipe.read(input_of(paths), runtime), found)
        return tensor, None
    scenes, recipe = Scenes(), replace(recipe, lenient=True)
    years, division = options.get("years"), Periods.of(options)
    with periods_of(paths, years, division, recipe, runtime) as (loads, _):
        for name, result in found.results.items():
            if name not in loads:
                raise MlcpError(f"The input has no period {name}.")
            if (load := loads.pop(name)[1]) and result:
                require_same_network(tensor := load(None)[0].store(runtime), result)
                scenes.add(name, len(found.results), result, tensor)
    return None, scenes
