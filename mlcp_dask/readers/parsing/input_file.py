"""One input file: local or remote, compressed or not, on its own or in a zip."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import posixpath
import re
import socket
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import IO, Any

import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import paths, storage
from mlcp_dask.files.remote import downloads
from mlcp_dask.files.remote.file_systems import open_object
from mlcp_dask.files.remote.retrying import RefusedError, RemoteError
from mlcp_dask.flag_spelling import verbatim
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.memory import format_bytes
from mlcp_dask.store.zipped import zipped_files

#: The most that is read whole: a workbook, a matrix file, an R or Stata table, compressed Parquet.
MAX_WHOLE_BYTES = 2 * 10**9
#: An object store's files are copied to disk if they hold no more in all, or else read in place.
MAX_COPIED_BYTES = 16 * 10**6
_WEB_PAGE = re.compile(rb"\s*<(!doctype html|html)", re.IGNORECASE)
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
    #: What is read in place of a remote ``url``.
    copy: downloads.Download | None = field(default=None, compare=False)
    #: The size and time of a local file when it was listed. Each read holds it to them.
    stamp: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        verbatim(self.name)
        if self.stamp is None and not paths.is_remote(self.url):
            object.__setattr__(self, "stamp", storage.stamp(self.url))

    def fetched(self) -> "File":
        """Return this remote file with a copy on disk, which all reads then go to."""
        return self if self.copy else replace(self, copy=downloads.fetch(self.url))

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
            if getattr(error, "errno", None) or isinstance(error, FileNotFoundError | RemoteError):
                raise
            raise MlcpError(f"{self.name} is truncated or damaged: {error}") from None

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def plain_size(self) -> int | None:
        """Return the size if tasks can each read a range of the file, and else none."""
        # Each worker that cannot see the copy of a file on the web would fetch all of it.
        if paths.is_web(self.url) or not self._is_plain():
            return None
        with self._open_stored() as stored:
            return stored.seek(0, io.SEEK_END)

    def read_range(self, start: int, stop: int) -> bytes:
        """Read some bytes of a file that has a ``plain_size``."""
        if not self.copy:
            self._require_same()
            return storage.read_bytes(self.url, start, stop)
        with self.copy.open() as stored:
            stored.seek(start)
            return stored.read(stop - start)

    def _is_plain(self) -> bool:
        if self.member:
            return False
        with self.open_raw() as raw:
            return not _decompressor(raw)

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
        except (MlcpError, RemoteError):
            raise
        except Exception as error:
            raise MlcpError(f"{self.name} is not readable as {kind}: {error}") from None

    def open_seekable(self) -> IO[bytes]:
        return self._open_stored() if self._is_plain() else io.BytesIO(self.read_whole())

    def sibling(self, name: str) -> "File | None":
        """Find a file by its path from this one's folder, compressed like this one or not."""
        packed = _COMPRESSED_SUFFIX.search(self.name)
        members = self.members() if self.member else []
        for candidate in (name, *([name + packed[0]] if packed else [])):
            shown = re.sub(r"[^/\\]*$", "", self.name) + candidate
            if self.member:
                if (member := paths.beside(self.member, candidate)) in members:
                    return replace(self, name=shown, member=member)
            elif found := self._if_there(File(paths.beside(self.url, candidate), shown)):
                return found
        return None

    def _if_there(self, other: "File") -> "File | None":
        if not paths.is_remote(other.url):
            return other if os.path.isfile(other.url) else None
        if not paths.is_web(other.url):
            found = storage.entry(other.url)
            if not found or found.is_folder:
                return None
            return other.fetched() if found.size <= MAX_COPIED_BYTES else other
        try:
            copy = downloads.fetch(other.url)
        except (FileNotFoundError, RefusedError):  # buckets say 403 of what they do not have
            return None
        # Some servers answer every address: with a page, or with the one file that they serve.
        is_echo = self.copy and other.url != self.url and self.copy.digest == copy.digest
        other = replace(other, copy=copy)
        return None if is_echo or _WEB_PAGE.match(other.head(256)) else other

    def members(self) -> list[str]:
        """List the files in the zip archive at ``url``."""
        with self._open_stored() as stored:
            return list(zipped_files(zipfile.ZipFile(stored)))

    @contextlib.contextmanager
    def open_raw(self) -> Iterator[io.BufferedReader]:
        """Yield the content as it is stored."""
        with contextlib.ExitStack() as stack:
            raw: Any = stack.enter_context(self._open_stored())
            if self.member:
                archive = zipfile.ZipFile(raw)
                try:
                    raw = stack.enter_context(archive.open(zipped_files(archive)[self.member]))
                except (RuntimeError, NotImplementedError) as error:
                    raise MlcpError(f"{self.name}: {error}. Unpack the archive first.") from None
            yield raw

    def _open_stored(self) -> IO[bytes]:
        if self.copy or paths.is_web(self.url):
            return (self.copy or downloads.fetch(self.url)).open()
        self._require_same()
        return open_object(self.url) if paths.is_remote(self.url) else open(self.url, "rb")

    def _require_same(self) -> None:
        if self.stamp and storage.stamp(self.url) not in (self.stamp, None):
            raise MlcpError(
                f"{self.name} differs in size or time, on the host {socket.gethostname()}, from "
                "the file that this run began with. Either it has changed since, or a worker has "
                "another copy at that path. Share one file, or copy it with its time (rsync -t)."
            )


def _decompressor(raw: io.BufferedReader) -> _Decompress | None:
    start = raw.peek(10)
    return next((use for magic, use in _DECOMPRESSORS.items() if re.match(magic, start)), None)
