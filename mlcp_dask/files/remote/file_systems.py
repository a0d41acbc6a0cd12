"""The file systems of fsspec, and their files as streams that outlast a failed request."""

import io
from typing import IO, TYPE_CHECKING

from mlcp_dask.errors import MlcpError, missing_extra
from mlcp_dask.files.paths import is_remote, is_web, printable

from .retrying import retried

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer
    from fsspec import AbstractFileSystem

_EXTRAS = {"s3": "s3", "http": "http", "https": "http"}
#: A request asks for as much as was read before it, so that a look at the head costs little.
_FIRST_BLOCK, _LARGEST_BLOCK = 2**18, 2**22


def filesystem(url: str) -> tuple["AbstractFileSystem", str]:
    """Return the fsspec file system of an address, and the path within it."""
    import fsspec

    protocol = url.partition("://")[0]
    try:
        if not is_remote(url):
            return fsspec.filesystem("file"), url
        if is_web(url):  # fsspec would take a :: in it for a chain of file systems
            return fsspec.filesystem(protocol), url
        system, path = fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:
        if protocol in _EXTRAS:
            raise missing_extra(_EXTRAS[protocol], f"Opening {printable(url)}") from None
        raise MlcpError(f"{printable(url)}: {error}") from None
    system.invalidate_cache()
    return system, path


def open_object(url: str) -> io.BufferedReader:
    """Open a file of an object store where it is. Only what is read is fetched."""
    return io.BufferedReader(_Object(url))


class _Object(io.RawIOBase):
    def __init__(self, url: str) -> None:
        system, path = filesystem(url)
        self._url, self._at, self._fetched = url, 0, 0
        self._block_start, self._block = 0, b""
        self._file: IO[bytes] = retried(url, lambda: system.open(path, cache_type="none"))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self._file.seek(0, io.SEEK_END)
            offset += self._file.tell()
        self._at = offset + (self._at if whence == io.SEEK_CUR else 0)
        return self._at

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer).cast("B")
        if not 0 <= self._at - self._block_start < len(self._block):
            size = min(max(len(target), self._fetched, _FIRST_BLOCK), _LARGEST_BLOCK)
            self._block_start, self._block = self._at, retried(self._url, lambda: self._fetch(size))
            self._fetched += size
        piece = memoryview(self._block)[self._at - self._block_start :][: len(target)]
        target[: len(piece)] = piece
        self._at += len(piece)
        return len(piece)

    def _fetch(self, size: int) -> bytes:
        if self._file.tell() != self._at:  # not every file system can seek
            self._file.seek(self._at)
        return self._file.read(size)

    def close(self) -> None:
        if hasattr(self, "_file"):  # not if opening failed
            self._file.close()
        super().close()
