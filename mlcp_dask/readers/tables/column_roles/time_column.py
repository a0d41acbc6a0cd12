"""Settling the time column for ``--window``, or telling of that option where it is not given."""

from collections.abc import Collection
from dataclasses import replace

from mlcp_dask.errors import MlcpError
from mlcp_dask.flag_spelling import Advice, as_flags, as_lines
from mlcp_dask.readers.tables.columns import Columns
from mlcp_dask.readers.tables.times.guessing import are_steps, possible_clocks
from mlcp_dask.readers.tables.times.time_formats import Clock
from mlcp_dask.readers.tables.times.windows import Window, Windowing

from .advice import advise, readings_of
from .table_sample import TableSample
from .time_candidates import (
    clock_of,
    dated,
    fitting_window,
    holds_times,
    is_time_name,
    likely_clock,
    named_times,
    possible_times,
    span_of,
)

_MANY_LAYERS = 200


def with_time(preview: TableSample, columns: Columns, spoken: Collection[int]) -> Columns:
    """Add how the times are read. ``spoken`` are the columns that the user gave some role."""
    if preview.options.window is None:
        return replace(columns, time=None)
    if columns.time is None:
        columns = _find_time(preview, columns, spoken)
    assert columns.time is not None
    if columns.has_layers and preview.windows_are_layers:
        raise _layers_too(preview, columns)
    window, clock = Window.of(preview.options.window), dated(preview, _clock(preview, columns.time))
    if clock.spelling == "years" and not window.is_years:
        advice = [Advice(as_flags({"window": "year"}), "a window for each year")]
        raise MlcpError(
            f"{preview.name}: {preview.called(columns.time)} holds years, which cannot be cut into "
            f"windows of {window}. If they are no years, give --time-format. Else "
            f"use:{as_lines(advice)}"
        )
    return replace(columns, timing=Windowing(clock, window))


def unused_time(preview: TableSample, columns: Columns, given: int | None) -> str | None:
    """Return a note on a column of times that has no role. ``given`` was called ``time``."""
    if preview.options.window or len(columns.roles) == preview.width or not preview.rows:
        return None
    found = [given] if given is not None else named_times(preview, columns.roles)
    if not (found or preview.header):
        found = [at for at in possible_times(preview, columns.roles) if holds_times(preview, at)]
    if not found or not (clock := likely_clock(preview, at := found[0])):
        return None
    options = _windowing(preview, at, clock)
    is_found = preview.header and len(found) == 1 and not preview.options.columns
    if given is None and not is_found:
        options = {"columns": replace(columns, time=at).in_order(preview.width), **options}
    fact = f"the time column ({preview.called(at)}) is not used"
    if columns.has_layers or preview.setting.one_layer:
        return f"{fact}; mlcp series with {as_flags(options)} makes periods of it"
    return f"{fact}; {as_flags(options)} makes layers of it, or in a series periods"


def time_as_layer(preview: TableSample, columns: Columns) -> str | None:
    """Warn of a layer column whose times are so fine that few rows share one."""
    at = columns.source_layer
    if at is None or at != columns.target_layer or columns.timing or not preview.options.columns:
        return None
    profile = preview.profiles[at]
    is_named = is_time_name(preview.called(at)) and not profile.is_year
    layers, rows = len(profile.counts), len(profile.values)
    is_fine = layers > max(3, rows / 2) or layers > _MANY_LAYERS
    if not ((profile.is_time or is_named) and is_fine and (clock := likely_clock(preview, at))):
        return None
    each = "each row" if layers == rows else "each distinct time"
    sample = "" if preview.is_whole else "a sample of "
    options = _windowing(preview, at, clock)
    if not profile.is_time:  # by its values alone, it would not be taken for the time
        timed = replace(columns, source_layer=None, target_layer=None, time=at)
        options = {"columns": timed.in_order(preview.width), **options}
    advice = Advice(as_flags(options), f"a layer for each {Window.of(str(options['window'])).unit}")
    return (
        f"{preview.called(at)} is read as the layer, so there is a layer for {each}: {layers:,} in "
        f"{sample}{rows:,} rows. To group the times, add:{as_lines([advice])}"
    )


def _windowing(preview: TableSample, at: int, clock: Clock) -> dict[str, object]:
    if not clock_of(preview, at) and are_steps(preview.profiles[at].values):
        return {"window": 1}
    spelling = {} if clock_of(preview, at) else {"time_format": clock.spelling}
    return {"window": fitting_window(preview, at, clock), **spelling}


def _find_time(preview: TableSample, columns: Columns, spoken: Collection[int]) -> Columns:
    named = named_times(preview, {*columns.roles, *spoken})
    if len(named) == 1:
        return replace(columns, time=named[0])
    if named:
        advice = [advise(preview, replace(columns, time=at)) for at in named[:4]]
        raise MlcpError(
            f"{preview.name}: several columns hold times. Add the line that fits:{as_lines(advice)}"
        )
    at = columns.source_layer
    is_one = at is not None and at == columns.target_layer
    if is_one and at is not None and _is_plainly_time(preview, at):
        return replace(columns, source_layer=None, target_layer=None, time=at)
    raise _no_time(preview, columns)


def _is_plainly_time(preview: TableSample, at: int) -> bool:
    return preview.profiles[at].is_time or is_time_name(preview.called(at))


def _no_time(preview: TableSample, columns: Columns) -> MlcpError:
    problem = f"{preview.name}: --window needs a column of times, and none was found"
    ends = {columns.source: "source", columns.target: "target"}
    advice = []
    for at in possible_times(preview, ends if preview.header or preview.options.columns else ())[
        :2
    ]:
        kept = {} if at in ends else columns.roles
        if preview.windows_are_layers:
            kept = {place: role for place, role in kept.items() if "layer" not in role}
        if likely_clock(preview, at):
            advice += readings_of(preview, kept | {at: "time"})[:1]
    if advice:
        return MlcpError(f"{problem}. Add the line that fits:{as_lines(advice)}")
    if len(columns.roles) == preview.width:
        problem += f": it has only {', '.join(columns.roles.values())}"
    else:
        problem += ". If one holds times, give it the role time in --columns"
    return MlcpError(
        f"{problem}. Without --window, the table is read as one network, and mlcp series takes a "
        "file for each period."
    )


def _layers_too(preview: TableSample, columns: Columns) -> MlcpError:
    flat = replace(columns, source_layer=None, target_layer=None, weights=columns.weights[:1])
    return MlcpError(
        f"{preview.name} has layers already, and --window would make others. To keep them and make "
        "each window a period, use mlcp series with the same options. To give up the table's "
        f"layers, add:{as_lines([advise(preview, replace(flat, weight_layers=()))])}"
    )


def _clock(preview: TableSample, at: int) -> Clock:
    if clock := clock_of(preview, at):
        return clock
    values = preview.profiles[at].values
    if not (clocks := possible_clocks(values)):
        return Clock("iso")  # typed values need no spelling, and others fail with their line
    if preview.options.time_origin and (counts := [c for c in clocks if c.is_count]):
        clocks = [dated(preview, c) for c in counts if c.spelling != "excel"]
    advice = [
        Advice(as_flags({"time_format": c.spelling}), span_of(preview, at, c)) for c in clocks[:4]
    ]
    if are_steps(values) and not preview.options.time_origin:
        advice.insert(0, Advice(as_flags({"window": 1}), "a window for each whole number"))
    first = next(filter(None, values))
    raise MlcpError(
        f"{preview.name}: the time column ({preview.called(at)}) has values such as "
        f"{first[:40]!r}, whose meaning is not certain. Add the line that "
        f"fits:{as_lines(advice)}"
    )
