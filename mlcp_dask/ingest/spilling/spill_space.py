"""Where spill lies: in memory for as long as all of it fits, and from then on in files."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.runtime.memory import resident_bytes
from mlcp_dask.runtime.process import release_freed_memory

_LOCK = threading.Lock()  # not a space's own, as one that holds nothing travels to workers


class LostSpillError(MlcpError):
    """A file that an earlier stage wrote is gone, or is not whole."""


class SpillSpace:
    """Keeps arrays of bytes under the addresses of the files that they would be.

    They stay in memory until the process outgrows ``ceiling``. Its size is measured and not
    reckoned, so that what readers and allocators hold counts too.
    """

    def __init__(self, folder: str, ceiling: int = 0, durable: bool = False) -> None:
        self.folder = folder
        self._ceiling = ceiling
        self._durable = durable  # files reach the disk before their task counts as done
        self._left_free = 0
        self._held: dict[str, np.ndarray] = {}

    def write(self, url: str, content: np.ndarray) -> None:
        """Take over an array, which nobody may change afterwards."""
        with _LOCK:
            if self._still_fits():
                self._held[url] = content
                return
        storage.write(url, [content.data], durable=self._durable)

    def leave_room(self, size: int) -> None:
        """From now on, keep at least so many bytes free below the ceiling."""
        with _LOCK:
            self._left_free = max(self._left_free, size)
            self._still_fits()

    def take(self, url: str) -> np.ndarray | bytes:
        """Return a whole content. Memory lets go of it, as a task on threads runs only once."""
        with _LOCK:
            held = self._held.pop(url, None)
        with or_lost(url):
            return storage.read_bytes(url) if held is None else held

    def read_into(self, url: str, target: np.ndarray, start: int) -> None:
        if (held := self._held.get(url)) is not None:
            target[:] = held[start : start + len(target)]
            return
        with or_lost(url):
            if storage.read_into(url, [target], start) != len(target):
                raise EOFError

    def remove(self, folder: str) -> None:
        storage.remove(folder)  # first, which cuts a move to files short
        with _LOCK:
            for url in [url for url in self._held if url.startswith(f"{folder}/")]:
                del self._held[url]

    def _still_fits(self) -> bool:
        """If not, move all to files. Other tasks wait meanwhile, and so take no more memory."""
        if self._ceiling and resident_bytes() + self._left_free > self._ceiling:
            self._ceiling = 0
            for url in list(self._held):
                storage.write(url, [self._held[url].data])
                del self._held[url]
            release_freed_memory()
        return self._ceiling > 0


@contextmanager
def or_lost(url: str, *faults: type[Exception]) -> Iterator[None]:
    """Report the errors of a spill file that is gone or cut short, and ``faults`` as such."""
    faults = (FileNotFoundError, EOFError, *faults)
    try:
        yield
    except faults:
        name = storage.printable(url)
        raise LostSpillError(f"The spill file {name} is missing or truncated.") from None
