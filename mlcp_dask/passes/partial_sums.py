"""Partial sums whose size follows the panels that went into them, not n or L."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mlcp_dask.runtime.allocation import zeros_to_add_to
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.runtime.memory import MB
from mlcp_dask.runtime.process import release_freed_memory

from .reduction_tree import T

_LARGE_BYTES = 32 * MB


@dataclass(frozen=True)
class VectorSum:
    """A sum over nodes or layers: a dense vector, or loose terms while those are fewer."""

    size: int
    values: np.ndarray
    #: Unless dense, where each value belongs: at one position, or at both ends of a pair.
    at: np.ndarray | None = None

    def __sizeof__(self) -> int:
        return self.values.nbytes

    @classmethod
    def empty(cls, size: int, at: np.ndarray) -> "VectorSum":
        """Make room for terms that belong at the given positions."""
        if _fill(size, [at]):
            return cls(size, zeros_to_add_to(size))
        return cls(size, np.empty(len(at)), at)

    def put(self, start: int, at: np.ndarray, terms: np.ndarray) -> None:
        """Fill in the terms from number ``start`` on."""
        if self.at is None:
            _add_at(self.values, at, terms)
        else:
            self.values[start : start + len(terms)] = terms

    @classmethod
    def of_terms(cls, size: int, at: np.ndarray, values: np.ndarray) -> "VectorSum":
        terms = cls(size, values, at)
        return cls(size, terms.dense()) if _fill(size, [at]) else terms

    def dense(self) -> np.ndarray:
        return self.values if self.at is None else _added([self])


def add(sums: Sequence[VectorSum]) -> VectorSum:
    size = sums[0].size
    loose = [part.at for part in sums if part.at is not None]
    if len(loose) < len(sums) or _fill(size, loose):
        return VectorSum(size, _added(sums))
    return VectorSum(size, np.concatenate([part.values for part in sums]), np.concatenate(loose))


def add_arrays(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.asarray(np.sum(parts, axis=0))


def _fill(size: int, positions: Sequence[np.ndarray]) -> bool:
    """Whether loose terms would take as much room as a dense vector."""
    return 8 * size <= sum(8 * len(at) + 4 * at.size for at in positions)


@dataclass(frozen=True)
class KeyedSum:
    """Sums by ascending ``int64`` key, for keys that are too many to number."""

    keys: np.ndarray
    values: np.ndarray

    def __sizeof__(self) -> int:
        return 2 * self.values.nbytes

    def lookup(self, keys: np.ndarray, default: np.ndarray | float) -> np.ndarray:
        if len(self.keys) == 0:
            return np.broadcast_to(default, len(keys))
        at = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[at] == keys, self.values[at], default)


def add_keyed(sums: Sequence[KeyedSum], limit: int | None = None) -> KeyedSum:
    """Add by key, and keep the ``limit`` lowest keys.

    Those are complete even if the parts were cut the same way, since a key that is among the
    lowest overall is among the lowest of every part that has it.
    """
    keys = np.concatenate([part.keys for part in sums])
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], np.concatenate([part.values for part in sums])[order]
    del order
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return KeyedSum(keys[firsts[:limit]], np.add.reduceat(values, firsts)[:limit].copy())


def _added(sums: Sequence[VectorSum]) -> np.ndarray:
    if 8 * sums[0].size > _LARGE_BYTES:
        release_freed_memory()  # of loose terms, which a vector of this size would not reuse
    if len(sums) == 2 and sums[0].at is None and sums[1].at is None:
        return np.asarray(sums[0].values + sums[1].values)
    total = zeros_to_add_to(sums[0].size)
    for part in sums:
        if part.at is None:
            total += part.values
        else:
            _add_at(total, part.at, part.values)
    return total


def _add_at(total: np.ndarray, at: np.ndarray, values: np.ndarray) -> None:
    (_add_each if at.ndim == 1 else add_to_both_ends)(total, at, values)


@kernel
def _add_each(total: np.ndarray, at: np.ndarray, values: np.ndarray) -> None:
    for term in range(len(at)):
        total[at[term]] += values[term]


@kernel
def add_to_both_ends(total: np.ndarray, ends: np.ndarray, values: np.ndarray) -> None:
    # A panel's node pairs come in runs with one lower end, whose sum can stay in a register.
    current, run = np.uint32(0), 0.0
    for row in range(len(ends)):
        low, high = min(ends[row, 0], ends[row, 1]), max(ends[row, 0], ends[row, 1])
        if low != current:
            total[current] += run
            current, run = low, 0.0
        run += values[row]
        total[high] += values[row]
    total[current] += run


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Multiply without BLAS, whose last bit depends on how many threads it has."""
    return float(np.einsum("i,i", a, b, dtype=float))


def keys_of(ends: np.ndarray) -> np.ndarray:
    """Return a key for each row of two indices."""
    return np.asarray(ends[:, 0].astype(np.int64) << 32 | ends[:, 1])


def ends_of(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return keys >> 32, keys & 0xFFFFFFFF


def add_with_keys(
    combine: Callable[[Sequence[T]], T], parts: Sequence[tuple[T, np.ndarray]]
) -> tuple[T, np.ndarray]:
    """Combine totals that each left out the node pairs which lie in several panels."""
    totals, keys = zip(*parts, strict=True)
    return combine(totals), np.unique(np.concatenate(keys))
