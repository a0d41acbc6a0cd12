"""Which columns could hold the time, and how a sample of them would be cut into windows."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow as pa

from mlcp_dask.readers.tables.times.guessing import are_steps, evident_clock, possible_clocks
from mlcp_dask.readers.tables.times.time_formats import Clock
from mlcp_dask.readers.tables.times.windows import Window
from mlcp_dask.store.ids import TEXT

from .table_sample import TableSample

_NAME = re.compile(r"t|ts|(unix)?time(stamp)?|date(time)?|year|yr|day|week|month|period")
#: Within a longer heading. As ``travel_time`` is no time, the values must agree.
_WORD = re.compile(r".*time(stamp)?|.*date|year|at|utc|created")


def is_time_name(name: str) -> bool:
    return bool(_NAME.fullmatch(re.sub(r"[\W_]+", "", name.lower())))


def clock_of(preview: TableSample, at: int) -> Clock | None:
    """Return how a column's times are written, if the user says so or its sample shows it."""
    if preview.options.window and Window.of(preview.options.window).in_steps:
        return Clock("steps")
    if spelling := preview.options.time_format:
        return Clock(spelling, chosen=True)
    return evident_clock(preview.profiles[at].values)


def dated(preview: TableSample, clock: Clock) -> Clock:
    """Let a count start where the user says."""
    return clock if (origin := preview.options.time_origin) is None else clock.starting(origin)


def likely_clock(preview: TableSample, at: int) -> Clock | None:
    """Return the spelling that advice should assume."""
    return clock_of(preview, at) or next(iter(possible_clocks(preview.profiles[at].values)), None)


def named_times(preview: TableSample, taken: Collection[int]) -> list[int]:
    """Return the columns that the header calls times, less those that others outdo."""
    free = [at for at in range(len(preview.header or ())) if at not in taken]
    named = [at for at in free if is_time_name(preview.called(at))]
    worded = [at for at in free if any(map(_WORD.fullmatch, preview.profiles[at].words))]
    for group in (named, worded):
        read = [at for at in group if holds_times(preview, at)]
        if finer := [at for at in read if not preview.profiles[at].is_year] or read:
            return finer
    return named[:1]


def possible_times(preview: TableSample, taken: Collection[int]) -> list[int]:
    """Return the columns that could be times by their heading or else by their values."""
    if named := named_times(preview, taken):
        return named
    free, profiles = preview.free(taken), preview.profiles
    if plain := [at for at in free if profiles[at].is_time or profiles[at].is_year]:
        return sorted(plain, key=lambda at: profiles[at].is_year)
    counting = [at for at in free if profiles[at].is_rising and not profiles[at].is_row_number]
    return sorted(counting, key=lambda at: -profiles[at].span[1])[:1]


def holds_times(preview: TableSample, at: int) -> bool:
    if preview.profiles[at].is_time:
        return True
    if clock := clock_of(preview, at):
        return bool(clock.parse(_values(preview, at))[1].any())
    likely = likely_clock(preview, at)
    return likely is not None and not likely.is_count  # as any number could be


def sample_windows(preview: TableSample, at: int, clock: Clock, window: Window) -> np.ndarray:
    """Return the window of each row of the sample. One that has no time joins another."""
    seconds, good = clock.parse(_values(preview, at))
    return window.numbers(np.where(good, seconds, seconds[good.argmax()] * good.any()))


def usual_window(preview: TableSample, at: int) -> dict[str, object]:
    """Return the options for the longest usual window that cuts the sample into several."""
    if not (clock := likely_clock(preview, at)):
        return {}
    if not clock_of(preview, at) and are_steps(preview.profiles[at].values):
        return {"window": 1}
    spelling = {} if clock_of(preview, at) else {"time_format": clock.spelling}
    for text in ("year", "month", "day", "hour"):
        windows = np.unique(sample_windows(preview, at, clock, Window.of(text)))
        if len(windows) > 3:
            return {"window": clock.grain or text, **spelling}
    return {"window": clock.grain or "day", **spelling}


def span_of(preview: TableSample, at: int, clock: Clock) -> str:
    """Say what a spelling would make of the sample, so that a user can tell if it is right."""
    days = np.unique(sample_windows(preview, at, clock, day := Window.of("day")))
    names = day.ids(days).texts
    return f"{clock.called}: {names[0]} to {names[-1]}{'' if preview.is_whole else ' in a sample'}"


def _values(preview: TableSample, at: int) -> pa.Array:
    return pa.array(preview.profiles[at].values, TEXT)
