"""Whole pieces of work that make passes over a tensor."""

from collections.abc import Callable

from mlcp_dask.runtime.pieces.piece import Piece, T
from mlcp_dask.store.stored import StoredTensor

from .memory_plan import room_for_passes

#: A pass takes about so long for each entry, and so long whatever their number.
_SECONDS_PER_ENTRY, _SECONDS_PER_PASS = 1e-8, 3e-4
#: What a detection takes, in passes, if its optimum is global.
DETECTION_PASSES = 10


def seconds_of(passes: float, tensor: StoredTensor) -> float:
    return passes * (_SECONDS_PER_PASS + _SECONDS_PER_ENTRY * tensor.manifest.n_entries)


def piece_over(
    tensor: StoredTensor,
    name: str,
    function: Callable[..., T],
    *inputs: object,
    passes: float,
    cache: bool = True,
    varied: bool = False,
) -> Piece[T]:
    """Return ``function(runtime, tensor, *inputs)``, which takes about so many ``passes``.

    ``cache`` and ``varied`` say how it will call ``Passes.over``.
    """
    room = room_for_passes(tensor, cache=cache, varied=varied)
    room = room._replace(
        holds_gil=_SECONDS_PER_ENTRY * tensor.manifest.n_entries < _SECONDS_PER_PASS
    )
    return Piece(name, function, (tensor, *inputs), room, seconds_of(passes, tensor))
