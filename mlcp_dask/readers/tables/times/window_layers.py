"""A layer for each window, from the first that has a row to the last."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.ingest.source import Part, Source
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.part_tasks import over_parts, wrapped
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import IdSet
from mlcp_dask.store.sorting import distinct

from .windows import TimedBatch, Window

#: More windows than this are taken for a mistake if nearly all are empty.
_MANY = 100_000
#: So is a longer run of empty ones, if it makes up most of the span and few rows lie beyond it.
_LONGEST_GAP = 1000
_BYTES_PER_WINDOW = 300
_NAMED = 3


def make_layers(source: Source, window: Window, request: Request) -> None:
    source.complete_layers = partial(all_windows, replace(source), window, request)
    source.parts = wrapped(source.parts, _as_layers, window)


def all_windows(
    timed: Source, window: Window, request: Request, found: IdSet
) -> tuple[IdSet, list[str]]:
    """Return the windows that have rows with the empty ones between them, and a note."""
    if not found:
        return found, []
    numbers, ids, name = window.numbers_of(found), found.to_arrow(), timed.name
    count = int(numbers[-1] - numbers[0]) + 1
    if len(strays := _strays(numbers)) and not request.sampling:
        task = partial(_rows_in, strays)
        counts, rows = zip(
            *over_parts(timed, request, "find-strays", task, "Checking"), strict=True
        )
        named = [row for some in rows for row in some][:_NAMED]
        total, rest = sum(counts), window.ids(np.setdiff1d(numbers, strays)).to_arrow()
        raise MlcpError(
            f"{name}: {total:,} {'row lies' if total == 1 else 'rows lie'} far from the others, "
            f"which run from {rest[0]} to {rest[-1]}: "
            + "; ".join(f"{i} to {j} in {window.ids(at).to_arrow()[0]}" for i, j, at in named)
            + f"{'; and more' * (total > _NAMED)}. That would make {count:,} windows. Mend the "
            "time if it is wrong, or else give a longer --window."
        )
    if count > _MANY and count > 100 * len(found):
        raise MlcpError(
            f"{name}: only {len(found):,} of {count:,} windows have rows, between {ids[0]} and "
            f"{ids[-1]}. Is one of those two times wrong? If not, give a longer --window."
        )
    request.require_room(count * _BYTES_PER_WINDOW, f"the {count:,} windows of {name}")
    length = str(window) if window.in_steps else f"{window} in UTC"
    span = f"windows of {length}: {count:,}, from {ids[0]} to {ids[-1]}"
    empty = f"; empty, and kept: {count - len(found):,}" if count > len(found) else ""
    note = Fact("windows", span + empty, window=length, count=count)
    return window.ids(np.arange(numbers[0], numbers[-1] + 1)), [note]


def _strays(numbers: np.ndarray) -> np.ndarray:
    """Return the windows that a long gap cuts off, if they are one or a tenth of the others."""
    gaps = np.diff(numbers, prepend=numbers[0])
    few, many = sorted(np.split(numbers, [gaps.argmax()]), key=len)
    is_far = gaps.max() > max(_LONGEST_GAP, gaps.sum() / 2)
    return few if is_far and len(many) > 1 and len(few) <= max(1, len(many) // 10) else few[:0]


def _rows_in(
    windows: np.ndarray, part: Part, shared: None
) -> tuple[int, list[tuple[str, str, np.ndarray]]]:
    """Count the rows in some windows, and give the ends and the window of the first few."""
    count, named = 0, list[tuple[str, str, np.ndarray]]()
    for batch in part(shared):
        assert isinstance(batch, TimedBatch) and batch.nodes is not None
        count += len(rows := np.flatnonzero(np.isin(batch.window, windows)))
        for row in rows[: _NAMED - len(named)]:
            i, j = batch.nodes.to_arrow().take([batch.i[row], batch.j[row]]).to_pylist()
            named.append((repr(i), repr(j), batch.window[row : row + 1]))
    return count, named


def _as_layers(window: Window, part: Part, shared: None) -> Iterator[Batch]:
    for batch in part(shared):
        assert isinstance(batch, TimedBatch)
        numbers, layer = distinct(batch.window)
        yield replace(batch.untimed(), k=layer, l=layer, layers=window.ids(numbers))
