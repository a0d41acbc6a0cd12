"""The tensor that a result was found in, so that ``result.plot()`` can draw its edges.

It is no field of the result, which is saved and pickled without it.
"""

import weakref
from collections.abc import Callable

from ..store.stored import StoredTensor

#: A result keeps a temporary store of up to this many entries on the disk.
_SMALL_ENTRIES = 2**20
_ORIGINS: weakref.WeakKeyDictionary[object, Callable[[], StoredTensor | None]] = (
    weakref.WeakKeyDictionary()
)


def remember_origin(result: object, tensor: StoredTensor) -> None:
    is_burden = tensor.is_temporary and tensor.manifest.n_entries > _SMALL_ENTRIES
    _ORIGINS[result] = weakref.ref(tensor) if is_burden else lambda: tensor


def origin_of(result: object) -> StoredTensor | None:
    return _ORIGINS[result]() if result in _ORIGINS else None
