"""Room for a large array in huge pages, as faulting in small ones takes longer than a read."""

import numpy as np

_HUGE_PAGE = 2**21
_LEAST_BYTES = 4 * _HUGE_PAGE  # or rounding up would waste too much


def paged_bytes(size: int) -> int:
    """Return the memory that room for ``size`` bytes may take."""
    return size if size < _LEAST_BYTES else size + -size % _HUGE_PAGE


def paged_room(size: int) -> np.ndarray:
    """NumPy asks for huge pages, but gets only those that lie wholly within an array."""
    if size < _LEAST_BYTES:
        return np.empty(size, np.uint8)
    room = np.empty(paged_bytes(size) + _HUGE_PAGE, np.uint8)
    return room[-room.ctypes.data % _HUGE_PAGE :][:size]
