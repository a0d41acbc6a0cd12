"""How kernels are compiled. Their cache only saves time, so no trouble with it ends a run."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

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

    def _compilation_chain_init_hook(self) -> None:
        """Import no other package's extensions of numba, which is slow and serves no kernel."""

    def enable_caching(self) -> None:
        with contextlib.suppress(RuntimeError, OSError):  # no writable cache folder
            self._cache = _OptionalCache(self.py_func)


class _OptionalCache(FunctionCache):
    def _index_key(self, sig: object, codegen: object) -> object:
        """Add the files of the kernels that this one calls, whose edits numba would miss."""
        files = sorted(set(_files_of_callees(self._py_func)))
        digests = (hashlib.sha256(Path(file).read_bytes()).digest() for file in files)
        return super()._index_key(sig, codegen), *digests

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            # numba would first import its whole compiler, which takes longer than a small run.
            # Code that is compiled already needs only the runtime.
            rtsys.initialize(target_context)
            if compiled := self._load_overload(sig, target_context):
                return compiled
        except Exception:  # unpickling a damaged file can raise anything
            self._drop_index()
        release_freed_memory()  # to make room for the compiler
        release_idle_code()
        return None

    def save_overload(self, sig: object, data: object) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # The index is written first, and could now point at the code of an older version.
            self._drop_index()

    def _drop_index(self) -> None:
        """Start this kernel's cache afresh, in a way that needs no room on the disk."""
        with contextlib.suppress(OSError):
            Path(self.cache_path, f"{self._impl.filename_base}.nbi").unlink()


def _files_of_callees(function: Callable[..., object]) -> Iterator[str]:
    for name in function.__code__.co_names:
        if isinstance(callee := function.__globals__.get(name), _Kernel):
            yield callee.py_func.__code__.co_filename
            yield from _files_of_callees(callee.py_func)
