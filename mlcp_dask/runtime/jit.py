"""How kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar

import numba

T = TypeVar("T")


def kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a serial loop that releases the GIL, so that Dask's threads run side by side.

    Call kernels from plain functions and hand those to Dask: a pickled kernel loses its cache.
    A kernel may call kernels of its own file only, as the cache misses edits to other files.
    """
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # no writable cache folder
        return numba.njit(function, nogil=True, error_model="numpy")
