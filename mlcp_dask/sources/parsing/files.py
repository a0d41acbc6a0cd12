"""One input file: local or remote, compressed or not, on its own or in a zip."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import pyarrow as pa

from ...errors import MlcpError
from ...runtime import storage
from ...runtime.memory import format_bytes
from ..request import Request

#: The most that is read whole: a workbook, a matrix file, an R or Stata table, compressed Parquet.
MAX_WHOLE_BYTES = 2 * 10**9
_Decompress = Callable[[IO[bytes]], Any]  # each library has a class of its own
_DECOMPRESSORS: dict[bytes, _Decompress] = {
    rb"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
    rb"\x28\xb5\x2f\xfd": lambda raw: pa.CompressedInputStream(raw, "zstd"),
}
_COMPRESSED_SUFFIX = re.compile(r"\.(gz|bz2|xz|zst|zstd)$", re.IGNORECASE)


@dataclass(frozen=True)
class File:
    url: str
    name: str  #: as the user wrote it, for messages
    member: str | None = None  #: within the zip archive at ``url``

    @property
    def basename(self) -> str:
        """The last part of the name, less a suffix of compression."""
        return _COMPRESSED_SUFFIX.sub("", re.split(r"[/\\]", self.name)[-1])

    @property
    def suffix(self) -> str:
        return posixpath.splitext(self.basename)[1].lower()

    @property
    def stem(self) -> str:
        return posixpath.splitext(self.basename)[0]

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Yield the content as a stream, decompressed."""
        try:
            with self.open_raw() as raw:
                yield decompress(raw) if (decompress := _decompressor(raw)) else raw
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError) as error:
            if getattr(error, "errno", None) or isinstance(error, FileNotFoundError):
                raise
            raise MlcpError(f"{self.name} is truncated or damaged: {error}") from None

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def plain_size(self) -> int | None:
        """Return the size if the file can be read from the middle, and else none."""
        if self.member or self.url.startswith("http"):  # not every server honours ranges
            return None
        with self.open_raw() as raw:
            if _decompressor(raw):
                return None
        system, path = storage.filesystem(self.url)
        return int(system.size(path))

    def read_whole(self, request: Request | None = None, growth: float = 1) -> bytes:
        """Read the content, if it is within the limit and fits the budget ``growth`` times."""
        if (size := self.plain_size()) is not None:
            self.require_small(size, request, growth)
        content = io.BytesIO()
        with self.open() as stream:
            while piece := stream.read(2**24):
                self.require_small(content.tell() + len(piece), request, growth)
                content.write(piece)
        return content.getvalue()

    def require_small(self, size: int, request: Request | None, growth: float) -> None:
        if size > MAX_WHOLE_BYTES:
            raise MlcpError(
                f"{self.name} must be read whole, and holds more than the limit of "
                f"{format_bytes(MAX_WHOLE_BYTES)}. Save it as an edge list in CSV or Parquet."
            )
        if request:
            request.require_room(size * growth, f"reading {self.name} whole")

    @contextlib.contextmanager
    def parsing(self, kind: str) -> Iterator[None]:
        """Name this file in what a library's parser raises, which can be nearly anything."""
        try:
            yield
        except MlcpError:
            raise
        except Exception as error:
            raise MlcpError(f"{self.name} is not readable as {kind}: {error}") from None

    def open_seekable(self) -> IO[bytes]:
        if self.plain_size() is None:
            return io.BytesIO(self.read_whole())
        return _open_seekable(self.url)

    def sibling(self, name: str) -> "File | None":
        """Find a file by its path from this one's folder, compressed like this one or not."""
        packed = _COMPRESSED_SUFFIX.search(self.name)
        for candidate in (name, *([name + packed[0]] if packed else [])):
            shown = posixpath.join(posixpath.dirname(self.name), candidate)
            if self.member:
                member = posixpath.join(posixpath.dirname(self.member), candidate)
                if member in zip_members(self.url):
                    return replace(self, name=shown, member=member)
                continue
            url = f"{posixpath.dirname(self.url)}/{candidate}"
            if storage.exists(url) if storage.is_remote(url) else os.path.isfile(url):
                return File(url, shown)
        return None

    @contextlib.contextmanager
    def open_raw(self) -> Iterator[io.BufferedReader]:
        """Yield the content as it is stored."""
        with contextlib.ExitStack() as stack:
            raw: Any
            if self.member:
                archive = zipfile.ZipFile(stack.enter_context(_open_seekable(self.url)))
                try:
                    raw = archive.open(self.member)
                except (RuntimeError, NotImplementedError) as error:
                    raise MlcpError(f"{self.name}: {error}. Unpack the archive first.") from None
            elif self.url.startswith("http"):
                system, path = storage.filesystem(self.url)
                with storage.reaching(self.url):
                    raw = io.BufferedReader(_Stream(system.open(path, block_size=0), self.url))
            elif storage.is_remote(self.url):
                raw = io.BufferedReader(_Stream(_open_seekable(self.url), self.url))
            else:
                raw = _open_seekable(self.url)
            yield stack.enter_context(raw)


class _Stream(io.RawIOBase):
    """A remote file as a plain stream, whose reads are short only at its end."""

    def __init__(self, remote: IO[bytes], url: str) -> None:
        self._remote, self._url = remote, url

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        filled = 0
        with storage.reaching(self._url):
            while filled < len(buffer) and (data := self._remote.read(len(buffer) - filled)):
                buffer[filled : filled + len(data)] = data
                filled += len(data)
        return filled

    def close(self) -> None:
        self._remote.close()
        super().close()


def zip_members(url: str) -> list[str]:
    with _open_seekable(url) as raw:
        return [entry.filename for entry in zipfile.ZipFile(raw).infolist() if not entry.is_dir()]


def _open_seekable(url: str) -> IO[bytes]:
    if not storage.is_remote(url):
        return open(url, "rb")
    if url.startswith("http"):
        return io.BytesIO(storage.read_bytes(url))
    system, path = storage.filesystem(url)
    with storage.reaching(url):
        stream: IO[bytes] = system.open(path, block_size=2**22)
    return stream


def _decompressor(raw: io.BufferedReader) -> _Decompress | None:
    start = raw.peek(10)
    return next((use for magic, use in _DECOMPRESSORS.items() if re.match(magic, start)), None)
