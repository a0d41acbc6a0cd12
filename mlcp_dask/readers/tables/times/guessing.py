"""Telling from a sample how its times are written."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mlcp_dask.readers.parsing.numbers import MISSING_WORDS
from mlcp_dask.store.ids import TEXT

from .time_formats import USUAL, Clock

_ORDERS = ("day-first", "month-first")
#: Dates that are all digits, by their length. They are also numbers, so they are only offered.
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_PATTERNS = (
    *("%d/%m/%y", "%m/%d/%y", "%d/%m/%y %H:%M", "%m/%d/%y %H:%M", "%d.%m.%y"),
    *("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %Y"),
    *("%a, %d %b %Y %H:%M:%S %z", "%a %b %d %H:%M:%S %z %Y", "%Y%m%dT%H%M%S%z", "%YM%m"),
)


def evident_clock(sample: Sequence[str]) -> Clock | None:
    """Return the one spelling that at least half of a sample has. The rest are then errors."""
    values = _filled(sample)
    if len(values) == 0 or _compact(values):
        return None
    spellings = "iso", "iso-weeks", *USUAL, *_ORDERS
    fits = {each: Clock(each).parse(values)[1].mean() for each in spellings}
    best = max(fits, key=lambda each: fits[each])
    # One date such as 25/04 settles the order, unless another contradicts it.
    if best in _ORDERS and len(_orders_that_fit(values)) != 1:
        return None
    if best == "years" and _is_a_count(values):
        return None
    return Clock(best) if fits[best] >= 0.5 else None


def possible_clocks(sample: Sequence[str]) -> list[Clock]:
    """Return the spellings that a user could choose for a sample that has no evident one."""
    values = _filled(sample)
    if len(values) == 0:
        return []
    if orders := _orders_that_fit(values):
        return orders
    spellings = (*_compact(values), "seconds", "days", "excel", "milliseconds", *_PATTERNS)
    clocks = (Clock(each, chosen=True) for each in spellings)
    return [each for each in clocks if each.parse(values[:1])[1][0] and each.parse(values)[1].all()]


def are_steps(sample: Sequence[str]) -> bool:
    """Whether times are whole numbers that leave out at most every other, as 1, 2, 3 do."""
    steps, good = Clock("steps").parse(_filled(sample))
    return bool(len(steps) and good.all() and np.ptp(steps) < 2 * len(np.unique(steps)))


def _filled(sample: Sequence[str]) -> pa.Array:
    return pa.array([value for value in sample if value.lower() not in MISSING_WORDS], TEXT)


def _is_a_count(values: pa.Array) -> bool:
    """Whether numbers only pass through the range of years, as days since a study began do."""
    are_numbers = Clock("seconds", chosen=True).parse(values)[1]
    return len(values.filter(are_numbers & ~Clock("years").parse(values)[1]).unique()) > 1


def _orders_that_fit(values: pa.Array) -> list[Clock]:
    """Return the orders of day and month that read every date which either of them reads."""
    fits = {order: Clock(order).parse(values)[1] for order in _ORDERS}
    either = fits["day-first"] | fits["month-first"]
    return [Clock(order) for order in _ORDERS if either.any() and (fits[order] == either).all()]


def _compact(values: pa.Array) -> list[str]:
    texts = values.to_pylist()
    pattern = _COMPACT.get(length := len(texts[0]))
    if not pattern or not all(re.fullmatch(rf"(19|20)\d{{{length - 2}}}", t) for t in texts):
        return []
    return [pattern] if Clock(pattern).parse(values)[1].all() else []
