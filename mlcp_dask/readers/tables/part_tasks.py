"""Work on the parts of a source, which may be delayed objects of Dask."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from mlcp_dask.files import storage
from mlcp_dask.ingest.source import Part, Source, Stream, unpacked
from mlcp_dask.passes.memory_plan import ingest_tasks_at_once
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.task_graph import Job, R, bound
from mlcp_dask.store.batch import Batch


def wrapped(
    parts: Sequence[Part], change: Callable[..., Iterator[Batch]], setting: object
) -> list[Part]:
    """Return parts that yield what ``change(setting, part, shared)`` does."""
    return [_wrapped(part, change, setting) for part in parts]


def _wrapped(part: Part, change: Callable[..., Iterator[Batch]], setting: object) -> Part:
    whole = bound(partial(change, setting), part)
    if not isinstance(part, Stream):
        return whole
    return Stream(whole, lambda prefix: wrapped(part.unpack(prefix), change, setting))


def over_parts(
    source: Source,
    request: Request,
    name: str,
    function: Callable[..., R],
    title: str,
    spill: str | None = None,
) -> list[R]:
    """Return ``function(part, shared)`` for each part, computed within the budget.

    Streams are unpacked first, if there is a folder to ``spill`` to.
    """
    runtime = source.read_by(request.runtime.sharing(spill) if spill else request.runtime)
    at_once = ingest_tasks_at_once(runtime.budget(), request.panel_entries)
    parts = unpacked(source.parts, f"{spill}/text", at_once, runtime.run) if spill else source.parts
    results = runtime.run(Job(name, function, parts, source.shared, at_once=at_once, title=title))
    if spill:
        storage.remove(f"{spill}/text")
    return results
