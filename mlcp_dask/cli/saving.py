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
    from mlcp_dask.figures.gallery import figures_of, save_figures
    from mlcp_dask.report.page import write_page
    from mlcp_dask.results.folder import REPORT
    from mlcp_dask.results.result import Result

    if tensor and isinstance(found, Result):
        found = explained(found, tensor)
    figures, written = figures_of(found, tensor, for_files=bool(output.figures)), []
    if output.figures:
        folder = os.path.join(output.out, "figures")
        for kind in dict.fromkeys(output.figures):
            save_figures(figures, folder, kind)
        written.append(("Figures", folder))
    if output.report:
        write_page(found, figures, page := os.path.join(output.out, REPORT))
        written.append(("Report", page))
    return written
