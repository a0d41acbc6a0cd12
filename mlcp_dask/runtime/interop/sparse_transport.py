"""Sparse arrays between the processes of a cluster.

distributed sends a ``sparse.COO`` without its fill value. That is where a total is kept, so
``array.sum().compute()`` would give 0. A pickle has all of it, and copies no more.
"""

import functools
import sys
from typing import NoReturn


def send_fill_values() -> None:
    """Have this process pickle its sparse arrays, if it can be part of a cluster."""
    if "distributed" in sys.modules:
        _register()


@functools.cache
def _register() -> None:
    import sparse
    from distributed.protocol import dask_serialize

    dask_serialize.dispatch(sparse.COO)  # its own way is loaded late, and would replace ours
    dask_serialize.register(sparse.COO, _decline)


def _decline(_: object) -> NoReturn:
    raise NotImplementedError
