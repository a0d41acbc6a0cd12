"""What ``--out`` writes."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mlcp_dask.runtime.options import Resources

from .options import Output

if TYPE_CHECKING:
    from mlcp_dask.files.paths import PathLike
    from mlcp_dask.results.result import Result
    from mlcp_dask.results.series import Series
    from mlcp_dask.runtime.threaded_scheduler import Runtime
    from mlcp_dask.store.stored import StoredTensor

NOT_CONVERGED = 3


@contextlib.contextmanager
def claimed_output(
    output: Output, resources: Resources, read: Sequence[PathLike]
) -> Iterator[None]:
    """Hold ``--out`` for a whole run, or refuse it before any work is done for it."""
    from mlcp_dask.inputs.overlap import require_apart
    from mlcp_dask.results.folder import claimed, own_paths

    if not output.out:
        if output.report or output.figures:
            raise click.UsageError("--report and --figures need --out DIR.")
        yield
        return
    out = Path(output.out).resolve()
    for flag, folder in (("--checkpoint", output.checkpoint), ("--spill-dir", resources.spill_dir)):
        if folder and Path(folder).resolve().is_relative_to(out):
            raise click.UsageError(f"{flag} must lie outside --out.")
    with claimed(output.out, output.overwrite):
        require_apart(read, own_paths(output.out))
        yield


@contextlib.contextmanager
def planned(resources: Resources, draws: bool, loads: Sequence[str] = ()) -> Iterator[Runtime]:
    """Yield a runtime, or refuse a budget that cannot hold the figures or the saved results."""
    from mlcp_dask.passes.memory_plan import require_room_for
    from mlcp_dask.results.loading import saved_sizes
    from mlcp_dask.runtime.connection import connect
    from mlcp_dask.runtime.memory import LIBRARY_BYTES, expecting, frugal_arrow

    with connect(resources) as runtime, contextlib.ExitStack() as stack:
        if draws or loads:
            stack.enter_context(expecting(extras=True, drawing=draws))
            require_room_for(budget := runtime.driver_budget(), *saved_sizes(loads))
            if loads or budget.limit < 2 * LIBRARY_BYTES:
                stack.enter_context(frugal_arrow())
        yield runtime


def save(
    found: Result | Series, tensor: StoredTensor | None, output: Output
) -> list[tuple[str, str]]:
    """Write what was asked for, and return what went where."""
    if not output.out:
        return []
    found.save(output.out, overwrite=output.overwrite)
    return [("Results", output.out), *draw(found, tensor, output)]


def draw(
    found: Result | Series, tensor: StoredTensor | None, output: Output
) -> list[tuple[str, str]]:
    """Add the figures and the report to a saved result, as far as they were asked for."""
    if not (output.out and (output.report or output.figures)):
        return []
    from mlcp_dask.analysis.explain.tables import explained
    from mlcp_dask.figures.gallery import figures_of, save_figure
    from mlcp_dask.report.page import embedded, write_page
    from mlcp_dask.results.folder import REPORT
    from mlcp_dask.results.result import Result

    if tensor and isinstance(found, Result):
        found = explained(found, tensor)
    folder, images = os.path.join(output.out, "figures"), []
    for each in figures_of(found, tensor, for_files=bool(output.figures)):
        for kind in dict.fromkeys(output.figures):
            save_figure(each, folder, kind)
        if output.report and each.in_report:
            images.append(embedded(each))
    written = [("Figures", folder)] if output.figures else []
    if output.report:
        write_page(found, images, page := os.path.join(output.out, REPORT))
        written.append(("Report", page))
    return written
