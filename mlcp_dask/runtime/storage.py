"""Bytes in and out of local paths and fsspec URLs."""

import contextlib
import io
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any

from ..errors import MlcpError, missing_extra
from .options import PathLike

if TYPE_CHECKING:
    import numpy as np
    from fsspec import AbstractFileSystem

#: An object as a JSON file holds it.
Json = dict[str, Any]
_EXTRAS = {"s3": "s3", "http": "http", "https": "http"}


def absolute(path: PathLike) -> str:
    """Return an address that means the same in every process, whatever its working folder."""
    text = os.fspath(path).removeprefix("file://")
    return text.rstrip("/") if is_remote(text) else os.path.abspath(os.path.expanduser(text))


def is_remote(url: str) -> bool:
    return "://" in url


def printable(url: str) -> str:
    """Drop the password and the signed query of a URL, for messages and records."""
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", url) if is_remote(url) else url


def filesystem(url: str) -> tuple["AbstractFileSystem", str]:
    """Return the fsspec file system of an address, and the path within it."""
    import fsspec

    protocol = url.partition("://")[0]
    try:
        if not is_remote(url):
            return fsspec.filesystem("file"), url
        system, path = fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:
        if protocol in _EXTRAS:
            raise missing_extra(_EXTRAS[protocol], f"Opening {printable(url)}") from None
        raise MlcpError(f"{printable(url)}: {error}") from None
    system.invalidate_cache()
    return system, path


@contextlib.contextmanager
def reaching(url: str) -> Iterator[None]:
    """Turn what a remote file system's client raises into an ``OSError`` that names the URL."""
    try:
        yield
    except (FileNotFoundError, MlcpError):
        raise
    except Exception as error:
        raise OSError(f"cannot reach {printable(url)}: {error}") from error


def exists(url: str) -> bool:
    system, path = filesystem(url)
    with reaching(url):
        return bool(system.exists(path))


def children(url: str) -> list[str]:
    """List the names in a folder: none if it is missing, and its own name if it is a file."""
    system, path = filesystem(url)
    try:
        with reaching(url):
            return [name.rstrip("/").rpartition("/")[2] for name in system.ls(path, detail=False)]
    except FileNotFoundError:
        return []


def stamp(url: str) -> str | None:
    """Return a token that changes when a file does, or none if there is no telling."""
    system, path = filesystem(url)
    with contextlib.suppress(OSError), reaching(url):
        info = system.info(path)
        if marks := [info[key] for key in ("mtime", "ETag", "LastModified") if key in info]:
            return repr([info["size"], *marks])
    return None


def make_folder(url: str) -> None:
    if not is_remote(url):
        os.makedirs(url, exist_ok=True)


def read_bytes(url: str, start: int | None = None, stop: int | None = None) -> bytes:
    if not is_remote(url):
        with open(url, "rb") as file:
            file.seek(start or 0)
            return file.read(-1 if stop is None else stop - (start or 0))
    system, path = filesystem(url)
    with reaching(url):
        return bytes(system.cat_file(path, start=start, end=stop))


def read_into(url: str, buffers: Sequence["np.ndarray"], start: int = 0) -> int:
    """Fill byte arrays in turn, without a copy if the file is local. Returns the bytes read."""
    if is_remote(url):
        stop = start + sum(len(buffer) for buffer in buffers)
        data = read_bytes(url, start, stop) if start else read_bytes(url)
        source = io.BytesIO(data)
        return sum(source.readinto(buffer.data) for buffer in buffers)
    with open(url, "rb") as file:
        file.seek(start)
        return sum(file.readinto(buffer.data) for buffer in buffers)


def write(url: str, pieces: Iterable["bytes | memoryview"], *, durable: bool = False) -> None:
    with writing(url, durable=durable) as file:
        file.writelines(pieces)


@contextlib.contextmanager
def writing(url: str, *, durable: bool = False) -> Iterator[IO[bytes]]:
    """Write a whole file or nothing, so that a kill or a task that runs twice does no harm."""
    if is_remote(url):
        yield (content := io.BytesIO())
        system, path = filesystem(url)
        with reaching(url):
            system.pipe_file(path, content.getvalue())
        return
    with replacing(url) as aside, open(aside, "wb") as file:
        yield file
        if durable:
            file.flush()
            os.fsync(file.fileno())


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[str]:
    """Yield a local path to write to, which takes the place of ``path`` if the block succeeds."""
    folder, name = os.path.split(os.fspath(path))
    aside = os.path.join(folder, f".{uuid.uuid4().hex[:12]}.{name}")
    try:
        yield aside
        os.replace(aside, path)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.unlink(aside)
        if isinstance(error, OSError) and error.errno:
            error.filename = os.fspath(path)
        raise


def remove(url: str) -> None:
    """Remove a folder of ours, even while interrupted tasks still write to it."""
    if is_remote(url):
        system, path = filesystem(url)
        with contextlib.suppress(OSError), reaching(url):
            system.rm(path, recursive=True)
        return
    doomed = f"{url}.removed"
    try:
        os.rename(url, doomed)  # from here on, those tasks fail at their next file
    except OSError:
        doomed = url
    for _ in range(20):
        shutil.rmtree(doomed, ignore_errors=True)
        if not os.path.exists(doomed):
            break
        time.sleep(0.05)
