"""One writer at a time, by a lock that the operating system lifts when its holder dies.

These are POSIX record locks, the kind that NFS, GPFS and Lustre share between machines.
"""

import contextlib
import errno
import glob
import os
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from mlcp_dask.errors import MlcpError, warn

from .paths import ASIDE, LOCK, PathLike, absolute, is_remote, printable

_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)
#: An attempt fails if another run lets go of the file, or of its folder, just then.
_ATTEMPTS = 20
#: The thread that holds each lock of this process, as the system does not tell threads apart.
_holders: dict[Path, int] = {}
_changing = threading.Lock()


@contextlib.contextmanager
def locked(path: PathLike | None, *, is_folder: bool = True) -> Iterator[None]:
    """Hold a local folder or file for writing, or refuse because another run does.

    The holder may lock it again. Folders that are made for the lock go with it, if still empty.
    """
    if path is None or is_remote(url := absolute(path)):
        yield
        return
    target, name = Path(url).resolve(), printable(os.fspath(path))
    file = target / LOCK if is_folder else target.with_name(f".{target.name}{LOCK}")
    with _changing:
        is_new = file not in _holders
        if _holders.setdefault(file, threading.get_ident()) != threading.get_ident():
            raise _in_use(name)
    with contextlib.ExitStack() as release:
        if is_new:
            release.callback(_holders.pop, file)
            for folder in reversed([each for each in file.parents if not each.exists()]):
                release.callback(_quietly, os.rmdir, folder)
            release.callback(_unlock, _lock(file, name), file)
            for stale in _half_written(target, is_folder):
                _quietly(os.unlink, stale)
        yield


def _half_written(target: Path, is_folder: bool) -> Iterator[Path]:
    """Yield what a killed run left beside a file, or beside a folder's summary."""
    folder, name = (target, "summary.json") if is_folder else (target.parent, target.name)
    for file in folder.glob(f".*.{glob.escape(name)}"):
        if (found := ASIDE.fullmatch(file.name)) and found["name"] == name:
            yield file


def _lock(file: Path, name: str) -> int:
    """Return the descriptor of the locked file."""
    for _ in range(_ATTEMPTS):
        with contextlib.suppress(FileNotFoundError), contextlib.ExitStack() as unless_locked:
            file.parent.mkdir(parents=True, exist_ok=True)
            unless_locked.callback(os.close, held := _open(file, name))
            try:
                _try_to_lock(held)
            except OSError as error:
                if error.errno in _TAKEN:
                    raise _in_use(name) from None
                warn(f"{name} cannot be locked ({error.strerror}). Let no other run write to it.")
            if os.path.samestat(os.fstat(held), os.stat(file)):  # else its last holder removed it
                unless_locked.pop_all()
                return held
    raise MlcpError(f"Cannot write {name}: no file can be made there.")


def _open(file: Path, name: str) -> int:
    """Open it so that all who share its folder can take it over if we die."""
    try:
        held = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if sys.platform == "win32" or not file.exists():
            raise
        import fcntl

        with open(file, "rb") as theirs:  # of another user, whose run may have died
            try:
                fcntl.lockf(theirs, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError:
                raise _in_use(name) from None
            file.unlink()
        return _open(file, name)
    with contextlib.suppress(OSError):
        os.chmod(file, 0o666)
    return held


def _try_to_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _unlock(descriptor: int, file: Path) -> None:
    """Remove the file while it is still ours. Windows removes only one that nobody has open."""
    is_removed = _quietly(os.unlink, file)
    os.close(descriptor)
    if not is_removed and sys.platform == "win32":
        _quietly(os.unlink, file)


def _quietly(remove: Callable[[Path], None], path: Path) -> bool:
    with contextlib.suppress(OSError):
        remove(path)
        return True
    return False


def _in_use(name: str) -> MlcpError:
    return MlcpError(
        f"Another run is writing to {name}. Wait for it to end, or give each its own place."
    )
