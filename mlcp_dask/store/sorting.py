"""Sorting of integer keys.

NumPy sorts plain integers with vector instructions, many times faster than it finds the order of
them. So each key carries its position in its low bits, which also makes the sort stable.
"""

import numpy as np

from mlcp_dask.runtime.jit import kernel

#: Keys that span no more values are counted, as a table of them stays in the cache.
_MOST_COUNTED = 2**12


def stable_order(keys: np.ndarray) -> np.ndarray:
    """Return the positions that sort fewer than 2³² ``int64`` keys."""
    if len(keys) < 2:
        return np.arange(len(keys), dtype=np.uint32)
    low, span = _range_of(keys)
    if span <= _MOST_COUNTED:
        return order_by_count(keys, low, span)
    order, row_bits = None, len(keys).bit_length()
    # A key that is too wide for that takes a second round, for its high bits.
    for shift in range(0, (span - 1).bit_length(), 64 - row_bits):
        tagged = _tagged(keys if order is None else keys.take(order), low, shift, row_bits)
        tagged.sort()
        rows = tagged.astype(np.uint32)
        rows &= 2**row_bits - 1
        order = rows if order is None else order.take(rows)
    return np.asarray(order)


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct ``int64`` keys in order, and each key's position among them."""
    if len(keys) == 0:
        return keys, np.empty(0, np.uint32)
    low, span = _range_of(keys)
    if span <= 2 * len(keys):
        return _distinct_by_table(keys, low, span)
    return _distinct_by_order(keys, stable_order(keys))


def _range_of(keys: np.ndarray) -> tuple[int, int]:
    low = int(keys.min())
    return low, int(keys.max()) - low + 1


@kernel
def _tagged(keys: np.ndarray, low: int, shift: int, row_bits: int) -> np.ndarray:
    tagged = np.empty(len(keys), np.uint64)
    for row in range(len(keys)):
        digit = np.uint64(keys[row] - low) >> np.uint64(shift)
        tagged[row] = digit << np.uint64(row_bits) | np.uint64(row)
    return tagged


@kernel
def first_slots(keys: np.ndarray, low: int, span: int) -> np.ndarray:
    """Return where the rows of each key would begin, if they were in order."""
    slot = np.zeros(span + 1, np.uint32)
    for row in range(len(keys)):
        slot[np.uint64(keys[row] - low + 1)] += 1
    for offset in range(span):
        slot[offset + 1] += slot[offset]
    return slot[:span]


@kernel
def order_by_count(keys: np.ndarray, low: int, span: int) -> np.ndarray:
    """Sort keys that span few values beside their number."""
    slot = first_slots(keys, low, span)
    order = np.empty(len(keys), np.uint32)
    for row in range(len(keys)):
        own = np.uint64(keys[row] - low)
        order[slot[own]] = row
        slot[own] += 1
    return order


@kernel
def _distinct_by_table(keys: np.ndarray, low: int, span: int) -> tuple[np.ndarray, np.ndarray]:
    table = np.zeros(span, np.uint32)
    for at in range(len(keys)):
        table[np.uint64(keys[at] - low)] = 1
    values = np.empty(span, np.int64)
    count = 0
    for offset in range(span):
        if table[offset]:
            values[count] = offset + low
            table[offset] = count
            count += 1
    codes = np.empty(len(keys), np.uint32)
    for at in range(len(keys)):
        codes[at] = table[np.uint64(keys[at] - low)]
    return values[:count].copy(), codes


@kernel
def _distinct_by_order(keys: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, codes = np.empty(len(keys), np.int64), np.empty(len(keys), np.uint32)
    last, previous = 0, keys[order[0]]
    for at in order:
        last += keys[at] != previous
        previous = values[last] = keys[at]
        codes[at] = last
    return values[: last + 1].copy(), codes
