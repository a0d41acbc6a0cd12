"""Timing work that will be repeated, for which compiling does not count."""

import contextlib
import time
from collections.abc import Callable, Iterator

from numba.core.event import install_timer


@contextlib.contextmanager
def stopwatch() -> Iterator[Callable[[], float]]:
    """Yield a function that afterwards returns the seconds taken."""
    spans = [-time.monotonic()]
    with install_timer("numba:compiler_lock", lambda compiling: spans.append(-compiling)):
        yield lambda: max(0.0, sum(spans))
    spans.append(time.monotonic())
