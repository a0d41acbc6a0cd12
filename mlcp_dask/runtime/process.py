"""What acts on the whole process, in which a library is a guest."""

import contextlib
import csv
import ctypes
import functools
import mmap
import os
import sys
import threading
from collections.abc import Iterator

#: Set by the command. Otherwise only a budget that the user named allows ``release_idle_code``.
is_ours = False
_LEAST_CODE_BYTES = 10**6


@functools.cache
def reuse_small_blocks() -> None:
    """Let glibc keep a few megabytes of freed memory for the next array.

    Dask starts workers with a setting that hands every array over 128 kB back to the system.
    Faulting the scratch arrays in again then takes as long as the pass itself.
    """
    trim_threshold, mmap_threshold = -1, -3  # the parameters of mallopt
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and sys.platform == "linux":
        with contextlib.suppress(AttributeError):
            ctypes.CDLL(None).mallopt(mmap_threshold, 2**22)
            ctypes.CDLL(None).mallopt(trim_threshold, 2**24)


def release_freed_memory() -> None:
    """Hand back what the allocators kept from one stage, which the next could not reuse."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    with contextlib.suppress(AttributeError, OSError, TypeError):  # glibc only
        ctypes.CDLL(None).malloc_trim(0)


def release_idle_code() -> None:
    """Hand back the pages of shared libraries. Those still in use return from the file cache.

    Reading, compiling and drawing each run through much code that the others do not need.
    """
    import psutil

    if sys.platform != "linux":
        return
    with contextlib.suppress(psutil.Error, OSError):
        for each in psutil.Process().memory_maps(grouped=False):
            # A page that was written to counts as anonymous, and the file could not restore it.
            if ".so" in each.path and "w" not in each.perms and not each.anonymous + each.swap:
                start, stop = (int(address, 16) for address in each.addr.split("-"))
                if each.rss > _LEAST_CODE_BYTES:
                    span = ctypes.c_void_p(start), ctypes.c_size_t(stop - start)
                    ctypes.CDLL(None).madvise(*span, mmap.MADV_DONTNEED)


@contextlib.contextmanager
def frugal_arrow() -> Iterator[None]:
    """Let Arrow use the system's allocator. Its own is faster, but keeps 20 MB for each thread."""
    import pyarrow as pa

    before = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(before)


class _LongFields:
    """Lifts the csv module's limit on a field for as long as any thread reads."""

    def __init__(self) -> None:
        self._lock, self._readers, self._usual = threading.RLock(), 0, 0

    def __enter__(self) -> None:
        with self._lock:
            self._readers += 1
            if self._readers == 1:
                self._usual = csv.field_size_limit(2**31 - 1)  # blocks are bounded already

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._readers -= 1
            if self._readers == 0:
                csv.field_size_limit(self._usual)


LONG_FIELDS = _LongFields()
