"""What ``--out`` writes."""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mlcp_dask.analysis.checkpoint import digest
from mlcp_dask.analysis.detection import Question, result_for
from mlcp_dask.analysis.options import Periods
from mlcp_dask.analysis.series import answer_by_period
from mlcp_dask.errors import MlcpError, UsageError
from mlcp_dask.files import storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.storage import Json
from mlcp_dask.inputs.overlap import require_apart
from mlcp_dask.passes.memory_plan import require_room_for
from mlcp_dask.readers.input_kinds import Input
from mlcp_dask.results.folder import REPORT, claimed, own_paths, read_summary
from mlcp_dask.results.loading import saved_sizes
from mlcp_dask.results.result import Result
from mlcp_dask.results.series import Series
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import LIBRARY_BYTES, expecting
from mlcp_dask.runtime.options import Resources
from mlcp_dask.runtime.process import frugal_arrow
from mlcp_dask.runtime.threaded_scheduler import Runtime

from .options import Output

if TYPE_CHECKING:
    from mlcp_dask.report.illustrations import Illustrations

#: In a run's own checkpoint, this file has a digest of the summary that the run saved.
_SAVED = "saved"
_ADDED_IN_SAVING = ("format", "format_version", "complete", "text_ids", "input")


@contextlib.contextmanager
def claimed_output(
    output: Output, resources: Resources, read: Sequence[PathLike]
) -> Iterator[None]:
    """Hold ``--out`` for a whole run, or refuse it before any work is done for it."""
    if not output.out:
        if output.report or output.figures:
            raise UsageError("--report and --figures need --out DIR.")
        yield
        return
    out = Path(output.out).resolve()
    for flag, folder in (("--checkpoint", output.checkpoint), ("--spill-dir", resources.spill_dir)):
        if folder and Path(folder).resolve().is_relative_to(out):
            raise UsageError(f"{flag} must lie outside --out.")
    with claimed(output.out, output.overwrite):
        require_apart(read, own_paths(output.out))
        yield


@contextlib.contextmanager
def resumable_output(
    output: Output, resources: Resources, read: Sequence[PathLike]
) -> Iterator[Output]:
    """The same, with a checkpoint beside ``--out`` unless one is given. That goes at the end."""
    if not (own := not output.checkpoint and _own_checkpoint(output)):
        with claimed_output(output, resources, read):
            yield output
        return
    overwrite = output.overwrite or _holds_our_result(output, own)
    output = replace(output, checkpoint=own, overwrite=overwrite)
    with claimed_output(output, resources, read):
        try:
            yield output
        except MlcpError:
            if storage.children(own) == ["checkpoint.json"]:  # nothing to resume
                storage.remove(own)
            raise
        storage.remove(own)


def _holds_our_result(output: Output, checkpoint: str) -> bool:
    """Whether an earlier try of this run saved what is there, and was killed as it drew."""
    mark, summary = Path(checkpoint, _SAVED), read_summary(Path(output.out or ""))
    return bool(summary and mark.is_file() and mark.read_text() == _digest_of(summary))


def _digest_of(summary: Json) -> str:
    told = {name: value for name, value in summary.items() if name not in _ADDED_IN_SAVING}
    return digest(json.dumps(told, sort_keys=True))


def _own_checkpoint(output: Output) -> str | None:
    return output.out and f"{os.path.abspath(output.out)}.checkpoint"


@contextlib.contextmanager
def planned(resources: Resources, draws: bool, loads: Sequence[str] = ()) -> Iterator[Runtime]:
    """Yield a runtime, or refuse a budget that cannot hold the figures or the saved results."""
    with connect(resources) as runtime, contextlib.ExitStack() as stack:
        if draws or loads:
            stack.enter_context(expecting(extras=True, drawing=draws))
            require_room_for(budget := runtime.driver_budget(), *saved_sizes(loads))
            if loads or budget.limit < 2 * LIBRARY_BYTES:
                stack.enter_context(frugal_arrow())
        yield runtime


def saved_result(question: Question, network: Input, output: Output, runtime: Runtime) -> Result:
    """Detect, draw and save."""
    drawn = illustrations_for(output)
    result = result_for(question, network, runtime, drawn.of_answer if drawn else None)
    _save(result, output)
    if drawn:
        write_drawn(drawn, result, output)
    return result


def saved_series(
    question: Question,
    networks: object,
    years: Iterable[int] | None,
    periods: Periods,
    output: Output,
    runtime: Runtime,
) -> Series:
    """Follow the periods and save them. The report needs each one's edges while they are there."""
    drawn, question = illustrations_for(output), replace(question, checkpoint=output.checkpoint)
    visit = drawn.scenes.pieces if drawn and output.report else None
    found = answer_by_period(question, networks, years, periods, runtime, visit)
    _save(found, output)
    if drawn:
        drawn.draw(found, None, runtime)
        write_drawn(drawn, found, output)
    return found


def _save(found: Result | Series, output: Output) -> None:
    if output.out:
        if output.checkpoint and output.checkpoint == _own_checkpoint(output):
            Path(output.checkpoint, _SAVED).write_text(_digest_of(found.summary()))
        found.save(output.out, overwrite=output.overwrite)


def illustrations_for(output: Output) -> "Illustrations | None":
    """Return what collects the figures and the report, if any are asked for."""
    if not (output.out and (output.report or output.figures)):
        return None
    from mlcp_dask.report.illustrations import Illustrations  # which imports matplotlib

    return Illustrations([*dict.fromkeys(output.figures)], output.report, output.whole_names)


def write_drawn(drawn: "Illustrations", found: Result | Series, output: Output) -> None:
    """Add the figures and the report to a saved result."""
    assert output.out
    drawn.write(found, os.path.join(output.out, "figures"), os.path.join(output.out, REPORT))


def places(output: Output) -> list[tuple[str, str]]:
    """Say what goes where."""
    if not (out := output.out):
        return []
    drawn = ("Figures", "figures", output.figures), ("Report", REPORT, output.report)
    return [("Results", out), *((what, os.path.join(out, name)) for what, name, on in drawn if on)]
