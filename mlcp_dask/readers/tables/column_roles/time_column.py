"""Settling the time column for ``--window``, or telling of that option where it is not given."""

from collections.abc import Collection
from dataclasses import replace

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Advice, advising
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.readers.tables.columns import Columns
from mlcp_dask.readers.tables.times.guessing import are_steps, possible_clocks
from mlcp_dask.readers.tables.times.time_formats import Clock
from mlcp_dask.readers.tables.times.windows import Window, Windowing

from . import time_candidates as times
from .advice import advise
from .readings import readings_of
from .table_sample import TableSample
from .user_columns import given_for

_MANY = 200  #: layers


def with_time(preview: TableSample, columns: Columns, spoken: Collection[int]) -> Columns:
    """Add how the times are read. ``spoken`` are the columns that the user gave some role."""
    if preview.options.window is None:
        return replace(columns, time=None)
    if columns.time is None:
        columns = _find_time(preview, columns, spoken)
    assert columns.time is not None
    if columns.has_layers and preview.windows_are_layers:
        raise _layers_too(preview, columns)
    window = Window.of(preview.options.window)
    clock = times.dated(preview, _clock(preview, columns.time))
    column = f"{preview.name}: {preview.called(columns.time)}"
    return replace(columns, timing=Windowing(clock, window, column))


def note_on_time(preview: TableSample, columns: Columns) -> str | None:
    """Say how the times are read, or that a column of them has no role."""
    if columns.timing and columns.time is not None:
        column, clock = preview.called(columns.time), columns.timing.clock
        return f"the time column ({column}) is read as {clock.called}"
    if len(columns.roles) == preview.width or not preview.rows:
        return None
    roles = given.roles if (given := given_for(preview)) else {}
    told = [at for at in roles if roles[at] == "time"]
    found = told or times.named_times(preview, columns.roles)
    if not (found or preview.header):
        found = [at for at in preview.free(columns.roles) if times.holds_times(preview, at)]
    if not found or not (options := times.usual_window(preview, at := found[0])):
        return None
    if not (told or (preview.header and len(found) == 1 and not preview.options.columns)):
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
    profile, layers = preview.profiles[at], len(preview.profiles[at].counts)
    is_named = times.is_time_name(preview.called(at)) and not profile.is_year
    is_fine = (profile.is_time or is_named) and layers > min(max(3, len(preview.rows) / 2), _MANY)
    if not is_fine or not (window := times.usual_window(preview, at)):
        return None
    advice = advise(preview, replace(columns.without_layers(), time=at), "", **window)
    problem = (
        f"{preview.called(at)} is read as the layer, so there is a layer for each "
        f"{'row' if profile.is_unique else 'distinct time'}: {layers:,}{preview.scope}."
    )
    return advising(problem, [advice], "To group the times, add:")


def _find_time(preview: TableSample, columns: Columns, spoken: Collection[int]) -> Columns:
    named = times.named_times(preview, {*columns.roles, *spoken})
    if len(named) == 1:
        return replace(columns, time=named[0])
    layer = [at for at, role in columns.roles.items() if role == "layer"]
    for at in () if named else layer:
        if preview.profiles[at].is_time or times.is_time_name(preview.called(at)):
            return replace(columns.without_layers(), time=at)
    ends = columns.source, columns.target
    found = times.possible_times(preview, ends if preview.header or preview.options.columns else ())
    kept = (columns.without_layers() if preview.windows_are_layers else columns).roles
    advice = [
        each
        for at in (named or found or layer)[:4]
        if times.likely_clock(preview, at)
        for each in readings_of(preview, ({} if at in ends else kept) | {at: "time"})[:1]
    ]
    problem = f"{preview.name}: --window needs a column of times, and none was found"
    if advice:
        problem = f"{preview.name}: several columns hold times" if named else problem
        raise MlcpError(advising(f"{problem}.", advice))
    if len(columns.roles) == preview.width:
        problem += f": it has only {', '.join(columns.roles.values())}"
    else:
        problem += ". If one holds times, give it the role time in --columns"
    raise MlcpError(
        f"{problem}. Without --window, the table is read as one network, and mlcp series takes a "
        "file for each period."
    )


def _layers_too(preview: TableSample, columns: Columns) -> MlcpError:
    problem = (
        f"{preview.name} has layers already, and --window would make others. To keep them and make "
        "each window a period, use mlcp series with the same options."
    )
    advice = advise(preview, columns.without_layers())
    return MlcpError(advising(problem, [advice], "To give up the table's layers, add:"))


def _clock(preview: TableSample, at: int) -> Clock:
    if clock := times.clock_of(preview, at):
        return clock
    values = preview.profiles[at].values
    if not (clocks := possible_clocks(values)):
        return Clock("iso")  # typed values need no spelling, and others fail with their line
    if preview.options.time_origin and (counts := [c for c in clocks if c.is_count]):
        clocks = [times.dated(preview, c) for c in counts if c.spelling != "excel"]
    advice = [
        Advice(as_flags({"time_format": c.spelling}), times.span_of(preview, at, c))
        for c in clocks[:4]
    ]
    if are_steps(values) and not preview.options.time_origin:
        advice.insert(0, Advice(as_flags({"window": 1}), "a window for each whole number"))
    first = next(filter(None, values))
    origin = ""
    if not preview.options.time_origin and any(c.is_count for c in clocks):
        origin = " If they count from the start of a study, give its date with --time-origin."
    problem = (
        f"{preview.name}: the time column ({preview.called(at)}) has values such as "
        f"{first[:40]!r}, whose meaning is not certain.{origin}"
    )
    raise MlcpError(advising(problem, advice))
