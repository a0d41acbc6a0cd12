"""From a column of times to whole seconds since 1970, in UTC."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.parsing.numbers import MISSING_WORDS, BadRow
from mlcp_dask.store.ids import TEXT

#: Seconds, and whether each value was a time.
Parsed = tuple[np.ndarray, np.ndarray]

#: A unit of time is the first number of seconds, divided by the second.
_UNITS = {
    "excel": (86400, 1),
    "days": (86400, 1),
    "hours": (3600, 1),
    "minutes": (60, 1),
    "seconds": (1, 1),
    "milliseconds": (1, 10**3),
    "microseconds": (1, 10**6),
    "nanoseconds": (1, 10**9),
}
#: The numbers that are taken for each unit unasked. No two ranges meet, so none passes for another.
USUAL = {
    "years": (1000, 2200),
    "seconds": (1e8, 4.2e9),
    "milliseconds": (3.2e11, 4.2e12),
    "microseconds": (3.2e14, 4.2e15),
    "nanoseconds": (3.2e17, 4.2e18),
}
#: The years 1 to 9999, whose dates sort as text.
_FIRST, _LAST = -62_135_596_800, 253_402_300_799
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NUMBER = r"^-?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?$"
_TIME_OF_DAY = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT|(?P<sign>[+-])(?P<ahead>\d\d)(?::?(?P<more>\d\d))?)?)?"
)
_DATES = {
    "iso": r"(?P<year>\d{4})(?:-?Q(?P<quarter>[1-4])|-?W(?P<week>\d\d)-?(?P<weekday>[1-7])"
    rf"|[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?){_TIME_OF_DAY})?)",
    "iso-weeks": r"(?P<year>\d{4})[- ]?W(?P<week>\d\d?)",
    "day-first": r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4})" + _TIME_OF_DAY,
    "month-first": r"(?P<month>\d\d?)[-/.](?P<day>\d\d?)[-/.](?P<year>\d{4})" + _TIME_OF_DAY,
}
_CALLED = {
    "iso": "ISO dates",
    "iso-weeks": "ISO weeks",
    "day-first": "dates with the day first",
    "month-first": "dates with the month first",
    "years": "years",
    "excel": "Excel's serial days",
    "steps": "whole-number steps",
}
_EXCEL_DAYS_TO_1970 = 25569
#: An ISO week belongs to the year and the month of this day, on which 1970 also began.
_THURSDAY = 4


@dataclass(frozen=True)
class Clock:
    """One way to write times, which every row of a column must keep to."""

    spelling: str  #: as ``--time-format`` takes it, or "steps", which pass for seconds
    chosen: bool = False  #: by the user, so that numbers may lie outside their usual range
    origin: int = 0  #: the second from which a count starts

    def starting(self, date: object) -> "Clock":
        """Let a count start at a date."""
        if not self.is_count or self.spelling == "excel":
            raise MlcpError(f"--time-origin is for counts from zero, and not for {self.called}.")
        seconds, good = Clock("iso").parse(pa.array([str(date)]))
        if not good[0]:
            raise MlcpError(
                f"Cannot follow {date!r} in --time-origin. Write it as 2010-12-06T13:00."
            )
        return replace(self, origin=int(seconds[0]))

    @property
    def is_count(self) -> bool:
        return self.spelling in _UNITS

    @property
    def grain(self) -> str | None:
        """The window that each time stands for, if it is no moment."""
        return {"years": "year", "iso-weeks": "week"}.get(self.spelling)

    @property
    def called(self) -> str:
        start = np.datetime64(self.origin, "s") if self.origin else 1970
        other = f"{self.spelling} since {start}" if self.is_count else f"dates like {self.spelling}"
        return _CALLED.get(self.spelling, other)

    def seconds(self, values: pa.Array) -> np.ndarray:
        """Read a column, or raise for its first value that is no time."""
        seconds, good = self.parse(values)
        if not good.all():
            row = int(good.argmin())
            raise BadRow(self._fault(values[row]), row)
        return seconds

    def parse(self, values: pa.Array) -> Parsed:
        if isinstance(values, pa.ChunkedArray):
            values = values.combine_chunks()
        if pa.types.is_dictionary(values.type):
            values = values.dictionary_decode()
        if pa.types.is_timestamp(values.type) or pa.types.is_date(values.type):
            seconds, good = _typed(values)
            good = good & (self.spelling != "steps")
        elif self.spelling in (*_UNITS, "years", "steps"):
            seconds, good = self._counted(values)
        elif self.spelling in _DATES:
            seconds, good = _dated(_as_text(values), self.spelling)
        else:
            seconds, good = _by_pattern(_as_text(values), self.spelling)
        return seconds, good & (seconds >= _FIRST) & (seconds <= _LAST)

    def _counted(self, values: pa.Array) -> Parsed:
        numbers, good = _numbers(values)
        if self.spelling == "steps":
            good &= (numbers % 1 == 0) & (np.abs(numbers.astype(float)) <= _LAST)
            return np.where(good, numbers, 0).astype(np.int64), good
        if not self.chosen:
            low, high = USUAL[self.spelling]
            good &= (numbers >= low) & (numbers <= high)
        if self.spelling == "years":
            good &= (numbers >= 1) & (numbers <= 9999) & (numbers % 1 == 0)
            return _first_days(12 * np.where(good, numbers, 1).astype(np.int64)) * 86400, good
        if self.spelling == "excel":  # 8 o'clock is 0.33333, and must not fall just short
            numbers = numbers.astype(float) - _EXCEL_DAYS_TO_1970 + 0.5 / 86400
        times, per = _UNITS[self.spelling]
        good &= np.abs(numbers.astype(float)) * times / per <= _LAST
        return (np.where(good, numbers, 0) * times // per).astype(np.int64) + self.origin, good

    def _fault(self, value: pa.Scalar) -> str:
        text = (value.cast(TEXT).as_py() or "").strip()
        if text.lower() in (*MISSING_WORDS, "nat"):
            return f"the time is empty ({text})" if text else "the time is empty"
        fault = f"the time {text[:40]!r} does not fit a column of {self.called}"
        if self.spelling == "steps":
            return f"{fault}. For other times, give the window a unit, as in --window day"
        if self.spelling in USUAL and not self.chosen and re.match(_NUMBER, text):
            return (
                f"{fault}, as it is far from the others. If it is right, name the unit of all in "
                "--time-format"
            )
        return f"{fault}. If the column is written in another way, give --time-format"


def _typed(values: pa.Array) -> Parsed:
    if pa.types.is_date(values.type):
        values = values.cast(pa.timestamp("ms"))
    ticks = values.cast(pa.int64()).fill_null(0).to_numpy()
    return ticks // _TICKS[values.type.unit], np.asarray(values.is_valid())


def _as_text(values: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(values.cast(TEXT)).fill_null("")


def _numbers(values: pa.Array) -> Parsed:
    """Keep to integers where possible: a float cannot hold nanoseconds since 1970."""
    try:
        numbers = values.cast(pa.int64())
    except pa.ArrowException:
        if not pa.types.is_floating(values.type):
            values = _as_text(values)
            values = pc.if_else(pc.match_substring_regex(values, _NUMBER), values, None)
        numbers = values.cast(pa.float64())
    good = pc.is_finite(numbers).fill_null(False)
    return pc.if_else(good, numbers, 0).to_numpy(), np.array(good)


def _dated(texts: pa.Array, spelling: str) -> Parsed:
    if spelling == "iso":  # Arrow is many times faster, if all have an offset or none has
        for zone in (None, "UTC"):
            with contextlib.suppress(pa.ArrowInvalid):
                kind = pa.timestamp("us", zone)
                texts[:1].cast(kind)  # to fail early
                return _typed(texts.cast(kind))
    coded = texts.dictionary_encode()
    found = pc.extract_regex(coded.dictionary, f"(?i)^{_DATES[spelling]}$")
    fields = defaultdict[str, pa.Array](lambda: pa.repeat("", len(found)))
    for field, values in zip(found.type, found.flatten(), strict=True):
        fields[field.name] = values.fill_null("")
    seconds, good = _from_fields(fields)
    rows = coded.indices.to_numpy()
    return seconds[rows], (good & np.asarray(found.is_valid()))[rows]


def _from_fields(fields: Mapping[str, pa.Array]) -> Parsed:
    def number(name: str, absent: int = 0) -> np.ndarray:
        filled = pc.if_else(pc.equal(fields[name], ""), str(absent), fields[name])
        return np.asarray(filled.cast(pa.int64()))

    def says(name: str, word: str) -> np.ndarray:
        return np.asarray(pc.equal(pc.utf8_upper(fields[name]), word))

    month, day, hour = number("month", 1), number("day", 1), number("hour")
    month = month + 3 * (number("quarter", 1) - 1)
    months = 12 * number("year") + month - 1
    days = _first_days(months) + day - 1
    good = (month >= 1) & (month <= 12) & (day >= 1) & (days < _first_days(months + 1))
    if (in_weeks := ~says("week", "")).any():
        thursday = days + -days % 7 + 7 * (number("week") - 1)
        good &= ~in_weeks | (thursday >= days) & (thursday < _first_days(months + 12))
        days = np.where(in_weeks, thursday + number("weekday", _THURSDAY) - _THURSDAY, days)
    on_twelve = ~says("half", "")
    good &= np.where(on_twelve, (hour >= 1) & (hour <= 12), hour < 24)
    hour = np.where(on_twelve, hour % 12 + 12 * says("half", "PM"), hour)
    minute, second, ahead, more = map(number, ("minute", "second", "ahead", "more"))
    good &= (minute < 60) & (second <= 60) & (ahead < 24) & (more < 60)
    offset = np.where(says("sign", "-"), -1, 1) * (60 * ahead + more)
    # A leap second stays in its minute.
    return 60 * (1440 * days + 60 * hour + minute - offset) + second.clip(max=59), good


def _first_days(months: np.ndarray) -> np.ndarray:
    """Return the days since 1970 on which months begin, which count from the year 0."""
    return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _by_pattern(texts: pa.Array, pattern: str) -> Parsed:
    coded = texts.dictionary_encode()
    # pandas would read the words "now" and "today" in any pattern.
    distinct = pc.if_else(pc.match_substring_regex(coded.dictionary, r"\d"), coded.dictionary, "")
    try:
        times = pd.to_datetime(distinct.to_pandas(), format=pattern, utc=True, errors="coerce")
    except (ValueError, re.error) as error:
        raise MlcpError(f"Cannot follow the pattern in --time-format: {error}.") from None
    return _typed(pa.array(times).take(coded.indices))
