"""Sorting of integer keys.

NumPy takes long to find the order of many keys. So each key carries its position in its low bits,
and a radix sort orders them by the rest. NumPy's own sort of such values would be as quick on some
processors, but takes five times as long on AMD's Zen 4.
"""

import math

import numpy as np

from mlcp_dask.runtime.jit import inlined, kernel

#: NumPy sorts fewer keys in less time than it takes to load a kernel.
_MANY = 2**16
_MOST_DIGIT_BITS = 11  # so that the places being written to stay in the cache


def stable_order(keys: np.ndarray) -> np.ndarray:
    """Return the positions that sort fewer than 2³² integer keys."""
    if len(keys) < _MANY:
        return np.argsort(keys, kind="stable")
    low, span = _range_of(keys)
    key_bits, row_bits = max(1, (span - 1).bit_length()), (len(keys) - 1).bit_length()
    order = None
    # A key that is too wide for that takes a second round, for its high bits.
    for shift in range(0, key_bits, 64 - row_bits):
        tagged = np.subtract(keys if order is None else keys[order], low, dtype=np.int64)
        tagged = tagged.view(np.uint64)
        _tag(tagged, shift, row_bits)
        tagged = _sorted_by_bits(tagged, row_bits, min(key_bits - shift, 64 - row_bits))
        tagged &= 2**row_bits - 1
        order = tagged.view(np.int64) if order is None else order[tagged.view(np.int64)]
    return np.asarray(order)


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct integer keys in order, and each key's position among them."""
    codes = np.empty(len(keys), np.uint32)
    if len(keys) >= _MANY:
        low, span = _range_of(keys)
        if span <= 2 * len(keys):
            is_there = np.zeros(span, bool)
            _number_by_table(keys, low, is_there, np.empty(span, np.uint32), codes)
            return np.flatnonzero(is_there) + low, codes
    order = stable_order(keys)
    values, codes[order] = _runs_of(keys[order])
    return values, codes


def _runs_of(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for keys that are in order."""
    is_new = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
    codes = is_new.astype(np.uint32)
    codes[:1] = 0
    return keys[np.flatnonzero(is_new)], np.cumsum(codes, out=codes, dtype=np.uint32)


def _range_of(keys: np.ndarray) -> tuple[int, int]:
    low = int(keys.min())
    return low, int(keys.max()) - low + 1


def _sorted_by_bits(values: np.ndarray, first: int, count: int) -> np.ndarray:
    """Sort stably by ``count`` bits from ``first`` on. The input is overwritten."""
    width, other = math.ceil(count / math.ceil(count / _MOST_DIGIT_BITS)), np.empty_like(values)
    for shift in range(first, first + count, width):
        _by_digit(values, shift, np.zeros(2**width, np.uint32), other)
        values, other = other, values
    return values


@inlined
def to_first_slots(counts: np.ndarray) -> None:
    """Turn how many rows each key has into where they would begin, if they were in order."""
    total = 0
    for key in range(len(counts)):
        counts[key], total = total, total + counts[key]


@kernel
def _tag(keys: np.ndarray, shift: int, row_bits: int) -> None:
    for row in range(len(keys)):
        keys[row] = keys[row] >> np.uint64(shift) << np.uint64(row_bits) | np.uint64(row)


@kernel
def _by_digit(values: np.ndarray, shift: int, slot: np.ndarray, out: np.ndarray) -> None:
    low, mask = np.uint64(shift), np.uint64(len(slot) - 1)
    for row in range(len(values)):
        slot[values[row] >> low & mask] += 1
    to_first_slots(slot)
    for row in range(len(values)):
        own = values[row] >> low & mask
        out[slot[own]] = values[row]
        slot[own] += 1


@kernel
def _number_by_table(
    keys: np.ndarray, low: int, is_there: np.ndarray, table: np.ndarray, codes: np.ndarray
) -> None:
    for row in range(len(keys)):
        is_there[np.uint64(keys[row] - low)] = True
    count = 0
    for offset in range(len(table)):
        table[offset] = count
        count += is_there[offset]
    for row in range(len(keys)):
        codes[row] = table[np.uint64(keys[row] - low)]
