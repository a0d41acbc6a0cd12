"""Inputs that are open and yet to be stored, so that several can be stored side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from dask.base import is_dask_collection

from mlcp_dask.errors import NoEdgesError
from mlcp_dask.ingest.source import Source
from mlcp_dask.passes.memory_plan import INGEST_BYTES_PER_ENTRY
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.pieces.completion import complete
from mlcp_dask.runtime.pieces.piece import Piece, Room, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor, taken_over

_SECONDS_PER_ROW = 7e-7
Stored = StoredTensor | NoEdgesError


@dataclass(frozen=True)
class Pending:
    store: Callable[[Runtime], StoredTensor]
    rows: int = 0  #: about so many at most
    panel_entries: int = 1
    #: What a worker must see to store it. None if only the driver can.
    files: Sequence[str] | None = None
    start: object = None  #: keeps alive any temporary files that it is read from

    @classmethod
    def of(
        cls,
        start: Source | StoredTensor,
        request: Request,
        store: Callable[[Runtime], StoredTensor],
    ) -> "Pending":
        """``store`` starts from a source or another store."""
        if isinstance(start, StoredTensor):
            return cls(
                store, start.manifest.n_entries, request.panel_entries, [start.marker], start
            )
        stays = start.in_driver or any(map(is_dask_collection, start.parts))
        rows = len(start.parts) * request.batch_rows
        return cls(store, rows, request.panel_entries, None if stays else start.inputs, start)

    @classmethod
    def done(cls, tensor: StoredTensor) -> "Pending":
        return cls(lambda _: tensor, tensor.manifest.n_entries)

    def in_driver(self) -> "Pending":
        return replace(self, files=None)


def stored(name: str, inputs: Sequence[Pending], runtime: Runtime, folder: str) -> list[Stored]:
    """Store some inputs. Temporary stores go into ``folder``."""
    is_shared = any(each.files is not None for each in inputs) and runtime.shares(folder)
    pieces: list[Piece[Stored]] = []
    for each in inputs:
        if each.files is None or not (is_shared and runtime.sees(*each.files)):
            pieces.append(step(lambda tensor: tensor, _tried(each.store, runtime)))
            continue
        panels = max(1, each.rows // each.panel_entries)
        room = Room(2 * each.panel_entries * INGEST_BYTES_PER_ENTRY, panels)
        seconds = each.rows * _SECONDS_PER_ROW
        pieces.append(Piece(name, partial(_in_a_piece, each.store), (), room, seconds, _arrived))
    return complete(pieces, runtime, spill_dir=folder)


def _tried(store: Callable[[Runtime], StoredTensor], runtime: Runtime) -> Stored:
    try:
        return store(runtime)
    except NoEdgesError as error:
        return error


def _in_a_piece(
    store: Callable[[Runtime], StoredTensor], runtime: Runtime
) -> tuple[StoredTensor, bool] | NoEdgesError:
    made = _tried(store, runtime)
    return made if isinstance(made, NoEdgesError) else made.handed_over()


def _arrived(made: tuple[StoredTensor, bool] | NoEdgesError) -> Stored:
    return made if isinstance(made, NoEdgesError) else taken_over(*made)
