"""Several computations that share each read of the panels, where those are not cached.

Each runs unchanged, as a *lane*: a thread that pauses whenever it asks for a pass. Only one lane
goes on at a time. When all have asked, a single job loads each panel once and serves them all.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic

from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.panel import Panel

from .passes import Passes, Read, load
from .reduction_tree import T


class _Abandoned(Exception):
    """Ends a lane, when another has failed or the user has interrupted."""


class _Lane(Generic[T]):
    outcome: T

    def __init__(self, work: Callable[[Passes], T], passes: Passes) -> None:
        self._asked: SimpleQueue[Read | BaseException | None] = SimpleQueue()
        self._answers: SimpleQueue[object] = SimpleQueue()
        own = replace(passes, lane=self._ask, memo={})
        self._thread = threading.Thread(target=self._run, args=(work, own), daemon=True)
        self._thread.start()

    def advance(self, answer: object) -> Read | None:
        """Let it go on until it asks for a pass, or else has its outcome."""
        self._answers.put(answer)
        if isinstance(asked := self._asked.get(), BaseException):
            raise asked
        return asked

    def close(self) -> None:
        self._answers.put(_Abandoned)
        self._thread.join()

    def _run(self, work: Callable[[Passes], T], passes: Passes) -> None:
        try:
            self._answer()
            self.outcome = work(passes)
            self._asked.put(None)
        except BaseException as error:
            self._asked.put(error)

    def _ask(self, read: Read) -> object:
        self._asked.put(read)
        return self._answer()

    def _answer(self) -> object:
        if (answer := self._answers.get()) is _Abandoned:
            raise _Abandoned
        return answer


def in_lanes(passes: Passes, works: Sequence[Callable[[Passes], T]]) -> list[T]:
    """Return ``work(passes)`` of each, to the bit, in as many reads as the longest takes."""
    lanes = [_Lane(work, passes) for work in works]
    try:
        answers: dict[_Lane[T], object] = dict.fromkeys(lanes)
        while asked := {lane: read for lane in answers if (read := lane.advance(answers[lane]))}:
            answers = dict(zip(asked, _read_once(passes, [*asked.values()]), strict=True))
        return [lane.outcome for lane in lanes]
    finally:
        for lane in lanes:
            lane.close()


def _read_once(passes: Passes, reads: Sequence[Read]) -> Any:
    _, functions, combines, shared, sizes = zip(*reads, strict=True)
    tasks = partial(_on_panel, functions), partial(_combined, combines)
    return passes.read(Read("lanes", *tasks, shared, sum(sizes)))


def _on_panel(
    functions: Sequence[Callable[..., object]], panel: Panel | StoredPanel, shared: Sequence[object]
) -> list[object]:
    panel = load(panel)
    return [function(panel, own) for function, own in zip(functions, shared, strict=True)]


def _combined(
    combines: Sequence[Callable[..., object]], parts: Sequence[list[object]]
) -> list[object]:
    return [combine(own) for combine, own in zip(combines, zip(*parts, strict=True), strict=True)]
