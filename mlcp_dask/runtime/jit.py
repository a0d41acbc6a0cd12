"""How kernels are compiled. Their cache only saves time, so no trouble with it ends a run."""

import contextlib
import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from mlcp_dask.files import storage

from .memory import release_freed_memory, release_idle_code

T = TypeVar("T")


def kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a serial loop that releases the GIL, so that Dask's threads run side by side.

    Call kernels from plain functions and hand those to Dask: a pickled kernel loses its cache.
    A kernel may call other kernels by their bare names.
    """
    if vars(numba.config)["DISABLE_JIT"]:  # numba sets it at import, where mypy does not look
        return function
    options = {"nopython": True, "nogil": True, "error_model": "numpy"}
    compiled = _Kernel(function, targetoptions=options)
    compiled.enable_caching()
    return compiled


class _Kernel(CPUDispatcher):
    """What ``numba.njit`` returns, with a cache that may fail."""

    source = b""  #: a digest of its file, as that was when it was imported

    def _compilation_chain_init_hook(self) -> None:
        """Import no other package's extensions of numba, which is slow and serves no kernel."""

    def enable_caching(self) -> None:
        with contextlib.suppress(RuntimeError, OSError):  # no source, or no writable cache folder
            self.source = hashlib.sha256(Path(inspect.getfile(self.py_func)).read_bytes()).digest()
            self._cache = _OptionalCache(self.py_func, self.source)


class _OptionalCache(FunctionCache):
    def __init__(self, function: Callable[..., object], source: bytes) -> None:
        super().__init__(function)
        self._cache_file = _CodeFiles(Path(self.cache_path, self._impl.filename_base))
        self._source = source

    def _index_key(self, sig: object, codegen: object) -> object:
        """Add the files of the kernels that this one calls, whose edits numba would miss."""
        sources = sorted({self._source, *_sources_of_callees(self._py_func)})
        return super()._index_key(sig, codegen), numba.__version__, *sources

    def load_overload(self, sig: object, target_context: object) -> object:
        with contextlib.suppress(Exception):  # unpickling a damaged file can raise anything
            # numba would first import its whole compiler, which takes longer than a small run.
            # Code that is compiled already needs only the runtime.
            rtsys.initialize(target_context)
            if compiled := self._load_overload(sig, target_context):
                return compiled
        release_freed_memory()  # to make room for the compiler
        release_idle_code()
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


def _sources_of_callees(function: Callable[..., object]) -> Iterator[bytes]:
    for name in function.__code__.co_names:
        if isinstance(callee := function.__globals__.get(name), _Kernel):
            yield callee.source
            yield from _sources_of_callees(callee.py_func)
