"""Folders for spill and temporary stores, which belong on a disk."""

import contextlib
import math
import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterator
from pathlib import Path

import dask
import psutil

from . import paths, storage


def is_ram_backed(url: str) -> bool:
    if storage.is_remote(url):
        return False
    path = Path(url).resolve()
    mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    # Of two mounts on one point, the later hides the earlier.
    nearest = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    return nearest is not None and nearest.fstype in ("tmpfs", "ramfs")


def default_parent() -> str:
    """Pick the first of the usual temporary folders that is writable and not kept in RAM."""
    usual = [dask.config.get("temporary-directory", None), tempfile.gettempdir(), "/var/tmp"]
    for folder in filter(None, [*usual, os.path.expanduser("~"), os.getcwd()]):
        if os.access(folder, os.W_OK) and not is_ram_backed(folder):
            return storage.absolute(folder)
    return storage.absolute(tempfile.gettempdir())


def new_folder(parent: str | None, prefix: str, *, temporary: bool = True) -> str:
    parent = parent or default_parent()
    url = paths.inside(parent, f"{prefix}-{uuid.uuid4().hex[:12]}")
    storage.make_folder(parent)
    if not storage.is_remote(url):
        # Like any temporary folder it is private, unless it lies where the user chose to share.
        # Windows calls every folder writable by all, and there the parent's rights are the choice.
        private = temporary and not paths.on_windows() and os.stat(parent).st_mode & 0o002
        os.mkdir(url, 0o700 if private else 0o777)
    return url


@contextlib.contextmanager
def folder(parent: str | None, prefix: str) -> Iterator[str]:
    """Yield a new folder, and remove it after success, failure or Ctrl-C."""
    url = new_folder(parent, prefix)
    try:
        yield url
    finally:
        storage.remove(url)


@contextlib.contextmanager
def marker_in(folder: str) -> Iterator[str]:
    """Yield a file that no other folder has."""
    storage.write(marker := f"{folder}/.marker-{uuid.uuid4().hex[:12]}", [b"marker"])
    try:
        yield marker
    finally:
        system, path = storage.filesystem(marker)
        with contextlib.suppress(OSError):
            system.rm_file(path)


def remove_with(holder: object, url: str) -> weakref.finalize:
    """Remove a folder when nothing refers to ``holder`` any more, or else at exit."""
    return weakref.finalize(holder, _remove_own, url, os.getpid())


def free_bytes(url: str) -> float:
    """Return the room on the disk of a folder that may be yet to be made. A URL has no limit."""
    if storage.is_remote(url):
        return math.inf
    return shutil.disk_usage(next(p for p in Path(url, "_").parents if p.exists())).free


def _remove_own(url: str, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked process that lets go of its copy
        storage.remove(url)
