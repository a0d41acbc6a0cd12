"""The tensor that a result was found in, so that ``result.plot()`` can draw its edges.

It is no field of the result, which is saved and pickled without it.
"""

import weakref
from collections.abc import Callable

from mlcp_dask.store.stored import StoredTensor

#: A result keeps a temporary store of up to this many entries on the disk.
_SMALL_ENTRIES = 2**20
_Change = Callable[[StoredTensor], StoredTensor]
_Origin = tuple[Callable[[], StoredTensor | None], _Change | None]
_ORIGINS: weakref.WeakKeyDictionary[object, _Origin] = weakref.WeakKeyDictionary()


def remember_origin(result: object, tensor: StoredTensor, change: _Change | None = None) -> None:
    """``change`` makes the result's own tensor from this one, if that was never stored."""
    tensor = tensor.on_disk  # so that dropping a persisted tensor frees its panels
    is_burden = tensor.is_temporary and tensor.manifest.n_entries > _SMALL_ENTRIES
    _ORIGINS[result] = weakref.ref(tensor) if is_burden else lambda: tensor, change


def origin_of(result: object) -> StoredTensor | None:
    if result not in _ORIGINS:
        return None
    held, change = _ORIGINS[result]
    tensor = held()
    return change(tensor) if tensor and change else tensor
