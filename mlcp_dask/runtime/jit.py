"""How kernels are compiled. Their cache only saves time, so no trouble with it ends a run."""

import contextlib
import hashlib
import inspect
import math
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event, serialize
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from mlcp_dask.files import storage

T = TypeVar("T")

#: A kernel runs as plain Python until it has been given so many rows. That takes about as long as
#: loading its code from the cache, and a twentieth as long as compiling it.
_ROWS_IN_PYTHON = math.inf if vars(numba.config)["DISABLE_JIT"] else 2**13
_ROWS_PER_CALL = 16
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
#: For each kernel and each of their parts, a digest of its file as that was when it was imported.
_SOURCES: dict[Callable[..., object], bytes] = {}


def kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a serial loop that releases the GIL, so that Dask's threads run side by side.

    It must give the same bits as plain Python, where a narrow integer does not widen by itself.
    Call kernels from plain functions and hand those to Dask: a pickled kernel loses its cache.
    A kernel may call other kernels, and what is ``inlined``, by their bare names.
    """
    compiled = _Kernel(function, targetoptions={"nopython": True, "nogil": True, **_OPTIONS})
    compiled.enable_caching()
    return compiled


def inlined(function: Callable[..., T]) -> Callable[..., T]:
    """Let kernels call a function, which is compiled with them. For all others it stays Python."""
    with contextlib.suppress(OSError):
        _note_source(function)
    register_jitable(**_OPTIONS)(function)
    return function


def on_compiling(callback: Callable[[], None]) -> contextlib.AbstractContextManager[None]:
    """Call back whenever a thread is about to compile, inside the block."""

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            if isinstance(started.data["dispatcher"], _Kernel):
                callback()

        def on_end(self, _: object) -> None: ...

    return event.install_listener("numba:compile", Listener())


class _Kernel(CPUDispatcher):
    """What ``numba.njit`` returns, but it waits for enough work, and its cache may fail."""

    rows = 0  #: that it was given as plain Python

    def __call__(self, *arguments: object) -> Any:
        if self.rows < _ROWS_IN_PYTHON:
            self.rows += max(_ROWS_PER_CALL, *(getattr(each, "size", 0) for each in arguments))
        if self.rows < _ROWS_IN_PYTHON:
            return _in_python(self.py_func, *arguments)
        return super().__call__(*arguments)

    def _compilation_chain_init_hook(self) -> None:
        """Import no other package's extensions of numba, which is slow and serves no kernel."""

    def enable_caching(self) -> None:
        with contextlib.suppress(RuntimeError, OSError):  # no source, or no writable cache folder
            _note_source(self.py_func)
            self._cache = _OptionalCache(self.py_func)


def _in_python(function: Callable[..., object], *arguments: object) -> object:
    """As in compiled code, numbers are NumPy's inside and Python's outside, and never warn."""

    def plain(value: object) -> object:
        if isinstance(value, tuple):
            return tuple(map(plain, value))
        return value.item() if isinstance(value, np.generic) else value

    typed = (np.array(each)[()] if isinstance(each, int | float) else each for each in arguments)
    with np.errstate(all="ignore"):
        return plain(function(*typed))


class _OptionalCache(FunctionCache):
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._cache_file = _CodeFiles(Path(self.cache_path, self._impl.filename_base))

    def _index_key(self, sig: object, codegen: object) -> object:
        """Add the files of the kernels that this one calls, whose edits numba would miss."""
        sources = sorted(set(_sources_of(self._py_func)))
        return super()._index_key(sig, codegen), numba.__version__, *sources

    def load_overload(self, sig: object, target_context: object) -> object:
        with contextlib.suppress(Exception):  # unpickling a damaged file can raise anything
            # numba would first import its whole compiler, which takes longer than a small run.
            # Code that is compiled already needs only the runtime.
            rtsys.initialize(target_context)
            if compiled := self._load_overload(sig, target_context):
                return compiled
        return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


@dataclass(frozen=True)
class _CodeFiles:
    """A file for each signature, processor and source, which is named after them and holds them.

    numba numbers its files in a shared index. Two processes that compile at once can take the same
    number, and the code of one signature then runs on the arrays of another.
    """

    prefix: Path

    def load(self, key: object) -> object:
        saved_key, code = pickle.loads(Path(self._path(key)).read_bytes())
        return code if saved_key == key else None

    def save(self, key: object, code: object) -> None:
        storage.write(self._path(key), [serialize.dumps((key, code))])

    def _path(self, key: object) -> str:
        return f"{self.prefix}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"


def _note_source(function: Callable[..., object]) -> None:
    _SOURCES[function] = hashlib.sha256(Path(inspect.getfile(function)).read_bytes()).digest()


def _sources_of(function: Callable[..., object]) -> Iterator[bytes]:
    yield _SOURCES[function]
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        callee = callee.py_func if isinstance(callee, _Kernel) else callee
        if inspect.isfunction(callee) and callee in _SOURCES:
            yield from _sources_of(callee)
