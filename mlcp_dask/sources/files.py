"""Input files: local or remote, compressed or not, on their own or in a folder or zip."""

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
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import pyarrow as pa

from ..errors import MlcpError
from ..runtime import storage
from ..runtime.memory import format_bytes
from .options import Request

#: The most that is read whole: a workbook, a matrix file, an R or Stata table, compressed Parquet.
MAX_WHOLE_BYTES = 2 * 10**9
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
    rb"\x28\xb5\x2f\xfd": lambda raw: pa.CompressedInputStream(raw, "zstd"),
}
_COMPRESSED_SUFFIX = re.compile(r"\.(gz|bz2|xz|zst|zstd)$", re.IGNORECASE)
_NOT_DATA = re.compile(r"^[._]|^(readme|license|licence|manifest)\b|\.(crc|md|pdf)$", re.IGNORECASE)
_ZIPPED_DOCUMENT = re.compile(r"\[Content_Types\]\.xml|xl/workbook\.(xml|bin)|[^/]*\.npy")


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
            with self._open_raw() as raw:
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
        with self._open_raw() as raw:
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
                if member in _members(self.url):
                    return replace(self, name=shown, member=member)
                continue
            url = f"{posixpath.dirname(self.url)}/{candidate}"
            if storage.exists(url) if storage.is_remote(url) else os.path.isfile(url):
                return File(url, shown)
        return None

    @contextlib.contextmanager
    def _open_raw(self) -> Iterator[Any]:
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

    def __init__(self, remote: Any, url: str) -> None:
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


def find_files(inputs: Sequence[storage.PathLike]) -> list[File]:
    """List the files behind paths, URLs, patterns, folders and zip archives."""
    files = [found for given in inputs for file in _listed(given) for found in _unzipped(file)]
    if not files:
        raise MlcpError(f"{describe_inputs(inputs)} holds no data files.")
    if len({(file.url, file.member) for file in files}) < len(files):
        raise MlcpError(f"{describe_inputs(inputs)}: a file is given twice, so would count twice.")
    return files


def describe_inputs(inputs: Sequence[storage.PathLike]) -> str:
    names = [storage.printable(os.fspath(given)) for given in inputs]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more"


def short_names(files: Sequence[File]) -> list[str]:
    """Name each file by its stem, or by its path where files share a stem."""
    stems = [file.stem for file in files]
    return stems if len(set(stems)) == len(stems) else [file.name for file in files]


def natural_order(text: str) -> list[Any]:
    """A sort key that puts ``layer2`` before ``layer10``."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split(r"([0-9]+)", text))]


def _listed(given: storage.PathLike) -> list[File]:
    url, name = storage.absolute(given), storage.printable(os.fspath(given))
    system, path = storage.filesystem(url)
    is_web = url.startswith("http")
    with storage.reaching(url):
        if system.isfile(path):
            return [File(url, name)]
        if not is_web and system.isdir(path):
            inside = {found: posixpath.relpath(found, path) for found in system.find(path)}
            shown = {f: posixpath.join(name, rest) for f, rest in inside.items() if _is_data(rest)}
        elif not is_web and (matches := system.glob(path) if re.search(r"[*?[]", url) else []):
            shown = {found: found for found in matches if system.isfile(found)}
        elif not storage.is_remote(url) and os.path.exists(url):
            raise MlcpError(f"{name} is a pipe or device, and input is read twice. Save it first.")
        else:
            raise MlcpError(f"{name}: no such file or folder.")
    address = system.unstrip_protocol if storage.is_remote(url) else str
    return [File(address(found), shown[found]) for found in sorted(shown, key=natural_order)]


def _unzipped(file: File) -> list[File]:
    with file._open_raw() as raw:
        if not raw.peek(4).startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return [file]
    try:
        members = _members(file.url)
    except zipfile.BadZipFile as error:
        raise MlcpError(f"{file.name} is truncated or damaged: {error}") from None
    if any(_ZIPPED_DOCUMENT.fullmatch(member) for member in members):
        return [file]
    wanted = sorted(filter(_is_data, members), key=natural_order)
    return [File(file.url, f"{file.name}/{member}", member) for member in wanted]


def _is_data(path: str) -> bool:
    return not any(_NOT_DATA.search(part) for part in path.split("/"))


def _members(url: str) -> list[str]:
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


def _decompressor(raw: Any) -> Callable[[Any], Any] | None:
    start = raw.peek(10)
    return next((use for magic, use in _DECOMPRESSORS.items() if re.match(magic, start)), None)
