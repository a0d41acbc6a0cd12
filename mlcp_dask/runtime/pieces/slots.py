"""A slot is the share of a process that one piece gets: some of its threads and of its memory."""

import contextlib
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from mlcp_dask.errors import noting_warnings
from mlcp_dask.progress import Progress
from mlcp_dask.runtime.connection import activated
from mlcp_dask.runtime.memory import LIBRARY_BYTES, Budget, Outlook
from mlcp_dask.runtime.stopwatch import stopwatch
from mlcp_dask.runtime.threaded_scheduler import Runtime

from .graph import Graph, Outcome
from .piece import Piece

#: How much of a thread's time is of use in a job, which ends with a barrier.
_USE_IN_A_JOB = 0.8
_MOSTLY = 0.9
_EXTRAS = Outlook(extras=True)


@dataclass(frozen=True)
class Slots:
    """How each process is divided."""

    count: int
    budget: Budget  #: of each
    hold: bool  #: there is room beside them to keep the lendable inputs loaded
    is_host: bool  #: as the runtime is, or as Dask's workers are with their limit

    @classmethod
    def for_graph(cls, graph: Graph, runtime: Runtime) -> "Slots | None":
        """Return the quickest division, or none if the pieces must or had better take turns.

        They then run in the driver, each with all of the memory, and their jobs on all workers.
        """
        if not (pieces := [piece for piece in graph.left if piece.room]):
            return None
        sizes = [(each.held_bytes(runtime), each.travels(runtime)) for each in graph.lendable()]
        carried, budget = sum(size for size, travels in sizes if travels), runtime.budget()
        budget = replace(budget, others=budget.others + carried)
        largest = max(piece.room.size for piece in pieces if piece.room)
        most = min(budget.threads, budget.spare(0) // max(largest, 1), len(pieces))
        if not most:
            return None
        in_python = sum(piece.seconds for piece in pieces if piece.room and piece.room.holds_gil)
        if in_python > _MOSTLY * sum(piece.seconds for piece in pieces):
            most = 1  # as threads that fight over Python's lock take twice as long as one

        def seconds_with(count: int) -> float:
            return _seconds(pieces, count * budget.processes, budget.threads // count)

        count = min(range(most, 0, -1), key=seconds_with)
        everything = budget.threads * budget.processes
        if runtime.is_cluster and _seconds(pieces, 1, everything) < seconds_with(count):
            return None
        held = sum(size for size, travels in sizes if not travels)
        hold = count * largest <= budget.spare(held)
        others = budget.others + budget.spare(0) - budget.spare(hold * held) // count
        own = Budget(budget.limit, budget.threads // count, 1, budget.held, _EXTRAS, others)
        return cls(count, own, hold, runtime.is_host or runtime.is_cluster)


def _seconds(pieces: Sequence[Piece[object]], slots: int, threads: int) -> float:
    """Guess how long the pieces take in so many slots, each of so many threads."""
    each = [
        piece.seconds / max(1, _USE_IN_A_JOB * min(threads, piece.room.width))
        for piece in pieces
        if piece.room
    ]
    return max(sum(each) / slots, *each)


class Slot(Runtime):
    """The runtime inside a piece, which plans its jobs for its share alone."""

    def __init__(
        self,
        slots: Slots,
        spill_dir: str | None,
        progress: Progress | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self._budget = own = slots.budget
        super().__init__(own.limit, own.threads, spill_dir, progress or Progress(False), stop)
        self.is_host = slots.is_host

    def driver_budget(self) -> Budget:
        if not self._budget.spare(LIBRARY_BYTES):  # or it would cost more than it is worth
            self.tidy()
        return self._budget


def outcome_of(function: Callable[..., object], runtime: Runtime, *inputs: object) -> Outcome:
    with contextlib.ExitStack() as stack:
        stack.enter_context(activated(runtime))
        warnings, seconds = stack.enter_context(noting_warnings()), stack.enter_context(stopwatch())
        value = function(runtime, *inputs)
    return Outcome(value, warnings, seconds())


def arrived(piece: Piece[object], outcome: Outcome) -> Outcome:
    return outcome._replace(value=piece.on_arrival(outcome.value)) if piece.on_arrival else outcome
