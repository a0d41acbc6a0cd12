"""Bytes in and out of local paths and fsspec URLs."""

import contextlib
import io
import os
import shutil
import stat
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from .paths import PathLike, is_litter, is_web, on_windows, split_at_zip
from .paths import absolute as absolute
from .paths import is_remote as is_remote
from .paths import printable as printable
from .remote import web
from .remote.file_systems import filesystem as filesystem
from .remote.retrying import retried

if TYPE_CHECKING:
    import numpy as np

#: An object as a JSON file holds it.
Json = dict[str, Any]
#: Seconds to wait for a file that Windows calls busy. A virus scanner lets go within them.
BUSY_PAUSES = (0.05, 0.2, 0.75)
#: What file systems call the marks of a version. The second are Azure's.
_STAMPS = ("mtime", "ETag", "LastModified"), ("etag", "last_modified")


class Entry(NamedTuple):
    """A file or a folder."""

    name: str
    is_folder: bool
    size: int


def entry(url: str) -> Entry | None:
    """Describe what is at an address. A server that fails raises, where fsspec would say no."""
    if not is_remote(url) and not os.path.exists(url):  # to Windows, a pattern is an invalid name
        return None
    try:
        return _entry(url, _info(url))
    except (FileNotFoundError, NotADirectoryError):
        return None


def exists(url: str) -> bool:
    """Whether something is at an address. For one inside a zip archive, whether that is there."""
    if (split := split_at_zip(url)) and (archive := entry(split[0])) and not archive.is_folder:
        return True
    return entry(url) is not None


def entries(url: str) -> list[Entry]:
    """List a folder, less litter such as ``.DS_Store``. A file lists itself."""
    system, path = filesystem(url)
    try:
        if is_remote(url):
            found = retried(url, lambda: system.ls(path, detail=True))
        else:
            found = system.ls(path, detail=True)
    except (FileNotFoundError, NotADirectoryError):
        return []
    # An object store may mark a folder by an empty object of its name.
    listed = [_entry(each["name"], each) for each in found if each["name"] != f"{path}/"]
    return [each for each in listed if not is_litter(each.name)]


def children(url: str) -> list[str]:
    """Return the names of a folder's ``entries``: none if it is missing or as good as empty."""
    return [each.name for each in entries(url)]


def stamp(url: str) -> str | None:
    """Return a token that changes when a file does, or none if there is no telling."""
    with contextlib.suppress(OSError):
        if is_web(url):
            return web.describe(url).stamp
        info = _info(url)
        for keys in _STAMPS:
            if marks := [info[key] for key in keys if key in info]:
                return repr([info["size"], *marks])
    return None


def _info(url: str) -> Json:
    if is_web(url):
        return {"type": "file", "size": web.describe(url).size}
    system, path = filesystem(url)
    return dict(retried(url, lambda: system.info(path)) if is_remote(url) else system.info(path))


def _entry(path: str, info: Json) -> Entry:
    name = path.rstrip("/").rpartition("/")[2]
    return Entry(name, info["type"] == "directory", info.get("size") or 0)


def make_folder(url: str) -> None:
    if not is_remote(url):
        os.makedirs(url, exist_ok=True)


def read_bytes(url: str, start: int | None = None, stop: int | None = None) -> bytes:
    if not is_remote(url):
        with open(url, "rb") as file:
            file.seek(start or 0)
            return file.read(-1 if stop is None else stop - (start or 0))
    if is_web(url):  # not every server honours ranges
        return web.read(url, stop)[start:]
    system, path = filesystem(url)
    return bytes(retried(url, lambda: system.cat_file(path, start=start, end=stop)))


def read_into(url: str, buffers: Sequence["np.ndarray"], start: int = 0) -> int:
    """Fill byte arrays in turn, without a copy if the file is local. Returns the bytes read."""
    if is_remote(url):
        stop = start + sum(len(buffer) for buffer in buffers)
        data = read_bytes(url, start, stop) if start else read_bytes(url)
        source = io.BytesIO(data)
        return sum(source.readinto(buffer.data) for buffer in buffers)
    total = 0
    with open(url, "rb", buffering=0) as file:  # with fewer calls, which each wait for the GIL
        file.seek(start)
        for rest in (buffer.data for buffer in buffers):
            while len(rest) and (count := file.readinto(rest)):
                rest, total = rest[count:], total + count
    return total


def write(url: str, pieces: Iterable["bytes | memoryview"], *, durable: bool = False) -> None:
    with writing(url, durable=durable) as file:
        file.writelines(pieces)


@contextlib.contextmanager
def writing(url: str, *, durable: bool = False) -> Iterator[IO[bytes]]:
    """Write a whole file or nothing, so that a kill or a task that runs twice does no harm."""
    if is_remote(url):
        yield (content := io.BytesIO())
        system, path = filesystem(url)
        retried(url, lambda: system.pipe_file(path, content.getvalue()))
        return
    with replacing(url) as aside, open(aside, "wb") as file:
        yield file
        if durable:
            file.flush()
            os.fsync(file.fileno())


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[str]:
    """Yield a local path to write to, which takes the place of ``path`` if the block succeeds.

    A symbolic link stays one, and a file keeps its permissions.
    """
    target = os.path.realpath(path) if os.path.islink(path) else os.fspath(path)
    folder, name = os.path.split(target)
    aside = os.path.join(folder, f".{uuid.uuid4().hex[:12]}.{name}")
    try:
        if is_there := os.path.isfile(target):  # private text must not be open to all meanwhile
            os.close(os.open(aside, os.O_CREAT, os.stat(target).st_mode | stat.S_IWUSR))
        yield aside
        if is_there:
            keep_mode(target, aside)
        move(aside, target, blame=path)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.unlink(aside)
        if isinstance(error, OSError) and error.errno:
            error.filename = os.fspath(path)
        raise


def keep_mode(old: PathLike, new: PathLike) -> None:
    with contextlib.suppress(OSError):  # some file systems have no modes
        shutil.copymode(old, new)


def move(source: PathLike, target: PathLike, *, blame: PathLike) -> None:
    """Rename a local file, over another if need be. ``blame`` is the one that may be locked."""
    for pause in BUSY_PAUSES if on_windows() else ():
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    with _naming_lock(blame):
        os.replace(source, target)


def require_unlocked(path: PathLike) -> None:
    """Refuse a file that another program holds, so that no work is done in vain to replace it."""
    if on_windows() and os.access(path, os.W_OK):
        with _naming_lock(path):
            open(path, "r+b").close()


@contextlib.contextmanager
def _naming_lock(path: PathLike) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        cause = (
            f"locked or protected, so it cannot be replaced ({error.strerror}). "
            "If it is open in another program, such as Excel, close it"
        )
        raise PermissionError(error.errno, cause, os.fspath(path)) from None


def remove(url: str) -> None:
    """Remove a folder of ours, even while interrupted tasks still write to it."""
    if is_remote(url):
        system, path = filesystem(url)
        with contextlib.suppress(OSError):
            retried(url, lambda: system.rm(path, recursive=True))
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
