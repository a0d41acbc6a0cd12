"""A graph of pieces on a cluster.

Each result comes to the driver, which saves it and hands on the pieces that it makes ready. So a
lost worker costs only the pieces that it was running.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from graphlib import TopologicalSorter
from queue import Empty, SimpleQueue

from distributed import Future

from mlcp_dask.files.remote import downloads
from mlcp_dask.runtime.cluster_scheduler import ClusterRuntime, LostError, gated, give_up_after
from mlcp_dask.runtime.task_graph import Shared, task
from mlcp_dask.runtime.threaded_scheduler import Runtime

from .graph import Estimate, Graph, Outcome
from .piece import Lendable, Piece
from .slots import Slot, Slots, arrived, outcome_of

#: Of the outcomes that have arrived, the driver holds this many at a time.
_FETCHED_AT_ONCE = 8


def on_workers(
    graph: Graph, estimate: Estimate, runtime: Runtime, slots: Slots, spill_dir: str | None
) -> None:
    assert isinstance(runtime, ClusterRuntime)
    order = TopologicalSorter({p: [n for n in p.needs if n in graph.left] for p in graph.left})
    order.prepare()

    def finish(piece: Piece[object], outcome: Outcome) -> None:
        graph.finish(piece, outcome)
        order.done(piece)

    with runtime.connected(), contextlib.closing(_Tasks(graph, runtime, slots, spill_dir)) as tasks:
        while order.is_active():
            ready = order.get_ready()
            tasks.start([piece for piece in ready if piece.room])
            if steps := [piece for piece in ready if not piece.room]:
                for piece in steps:
                    finish(piece, outcome_of(piece.function, runtime, *graph.inputs_of(piece)))
                continue
            for piece, outcome in tasks.next_outcomes():
                finish(piece, arrived(piece, outcome))
                estimate.note(piece, outcome, slots.count * len(runtime.await_workers()))


class _Tasks:
    """The pieces that the scheduler has been given, and their inputs."""

    def __init__(
        self, graph: Graph, runtime: ClusterRuntime, slots: Slots, spill_dir: str | None
    ) -> None:
        self._graph, self._runtime, self._slots, self._spill_dir = graph, runtime, slots, spill_dir
        self._running: dict[Future, Piece[object]] = {}
        self._ended: SimpleQueue[Future] = SimpleQueue()
        self._sent: dict[int, Future] = {}  #: by the ``id`` of a piece's input
        self._users = Counter(id(each) for p in graph.left if p.room for each in p.inputs)
        self._losses: Counter[Piece[object]] = Counter()
        self._homes: dict[Piece[object], str] = {}

    def start(self, pieces: Sequence[Piece[object]]) -> None:
        """Give each to the least busy worker. Dask would queue all where their inputs lie."""
        if not pieces:
            return
        pieces = sorted(pieces, key=self._graph.priority.__getitem__, reverse=True)
        self._runtime.despite_losses(pieces[0].name, lambda _: self._send_inputs(pieces))
        loads, tasks = self._loads(), []
        for piece in pieces:
            in_slot = partial(_in_slot, piece.function, self._slots, self._spill_dir)
            function, priority = gated(self._slots.count, in_slot), self._graph.priority[piece]
            inputs = (self._sent[id(each)] for each in piece.inputs)
            worker = self._homes[piece] = min(loads, key=loads.__getitem__)
            loads[worker] += piece.seconds
            tasks.append(task(piece.name, function, *inputs, worker=worker, priority=priority))
        for future, piece in zip(self._runtime.submit("pieces", tasks), pieces, strict=True):
            self._running[future] = piece
            future.add_done_callback(self._ended.put)

    def next_outcomes(self) -> list[tuple[Piece[object], Outcome]]:
        """Wait for some pieces to end. Those that were lost start again."""
        try:
            ended = next(filter(None, self._runtime.watching(self._running, self._ended_within)))
        except LostError:  # workers that are paused or gone hold them up, or their inputs
            self._sent = {key: f for key, f in self._sent.items() if f.status == "finished"}
            self._start_again(list(self._running))
            return []
        if lost := [future for future in ended if future.cancelled()]:
            self._start_again(lost)
        ended = [future for future in ended if future in self._running]
        try:
            outcomes = self._runtime.collect(ended)
        except (CancelledError, LostError):
            self._start_again(ended)
            return []
        pieces = [self._running.pop(future) for future in ended]
        for key in (id(each) for piece in pieces for each in piece.inputs):
            self._users[key] -= 1
            if not self._users[key]:
                self._sent.pop(key).release()
        return list(zip(pieces, outcomes, strict=True))

    def close(self) -> None:
        for future in (*self._running, *self._sent.values()):
            future.release()

    def _loads(self) -> dict[str, float]:
        loads = {worker.address: 0.0 for worker in self._runtime.await_workers()}
        for piece in self._running.values():
            if self._homes[piece] in loads:
                loads[self._homes[piece]] += piece.seconds
        return loads

    def _ended_within(self, seconds: float) -> list[Future]:
        ended = []
        with contextlib.suppress(Empty):
            ended.append(self._ended.get(timeout=seconds))
            while len(ended) < _FETCHED_AT_ONCE:
                ended.append(self._ended.get_nowait())
        return [future for future in ended if future in self._running]

    def _start_again(self, futures: Sequence[Future]) -> None:
        pieces = [self._running.pop(future) for future in futures]
        for future, piece in zip(futures, pieces, strict=True):
            future.release()
            self._losses[piece] += 1
            give_up_after(self._losses[piece], piece.name)
        self._runtime.await_news()
        self.start(pieces)

    def _send_inputs(self, pieces: Sequence[Piece[object]]) -> None:
        values = {}
        for key, value in dict(self._unsent(pieces)).items():
            if isinstance(value, Lendable):
                value = value.lent_to(self._runtime, self._slots.hold)
            if isinstance(value, Future):
                self._sent[key] = value
            else:
                values[key] = Shared(value)
        self._sent.update(zip(values, self._runtime.scatter([*values.values()]), strict=True))

    def _unsent(self, pieces: Sequence[Piece[object]]) -> Iterator[tuple[int, object]]:
        for piece in pieces:
            for given, value in zip(piece.inputs, self._graph.inputs_of(piece), strict=True):
                sent = self._sent.get(id(given))
                if sent is None or sent.status not in ("finished", "pending"):
                    yield id(given), value


def _in_slot(
    function: Callable[..., object], slots: Slots, spill_dir: str | None, *inputs: Shared
) -> Outcome:
    slot = Slot(slots, spill_dir)
    with contextlib.closing(slot), downloads.session(spill_dir, slot.progress):
        return outcome_of(function, slot, *(each.value for each in inputs))
