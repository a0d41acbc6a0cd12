"""The fine grain of work: a map, and a tree reduction over it."""

import contextlib
import itertools
import sys
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import dask
from dask.base import is_dask_collection
from dask.delayed import Delayed, delayed

R = TypeVar("R")  #: the result of a task


@dataclass(frozen=True)
class Job(Generic[R]):
    """``function(item, shared)`` for every item, with the results listed or combined.

    The tree never depends on the order in which tasks finish. Unless the job is ``pinned``, it
    follows from the number of items and ``fan_in`` alone.
    """

    name: str  #: of the tasks, as the dashboard shows it
    function: Callable[..., R]
    items: Sequence[object]
    shared: object = None  #: travels once to each worker
    combine: Callable[[Sequence[R]], R] | None = None
    fan_in: int = 8
    at_once: int = 1  #: tasks that one process may run at a time
    title: str | None = None  #: of the progress bar, if there is to be one
    #: Divide the items among so many workers, the same way each time, so that what they keep stays
    #: with them. Each worker then combines its own results first.
    pinned: int = 0

    def graph(self, shared: object = None, workers: Sequence[str] = ()) -> list[Delayed]:
        """Return the delayed results: one for each item, or the single combined one.

        ``shared`` stands for the shared value in the graph. With None each task holds it itself.
        Each of ``workers`` gets a run of neighbouring items.
        """
        function, more = self.function, [shared]
        if shared is None:
            function, more = partial(_with_shared, self.function, self.shared), []
        level = []
        for number, item in enumerate(self.items):
            worker = self.home_of(number, workers)
            if is_node(item):
                own = task(self.name, function, item, *more, worker=worker)
            else:  # bound, so that Dask does not take it apart in search of tasks
                own = task(self.name, partial(function, item), *more, worker=worker)
            level.append(_Placed(own, worker))
        if self.combine and self.pinned:
            by_worker = itertools.groupby(level, lambda each: each.worker)
            level = [self._merged([*own]) for _, own in by_worker]
        return [self._merged(level).task] if self.combine else [each.task for each in level]

    def home_of(self, number: int, workers: Sequence[str]) -> str | None:
        return workers[number * len(workers) // len(self.items)] if workers else None

    def _merged(self, level: list["_Placed"]) -> "_Placed":
        while len(level) > 1:
            starts = range(0, len(level), self.fan_in)
            level = [self._merge(level[at : at + self.fan_in]) for at in starts]
        return level[0]

    def _merge(self, group: list["_Placed"]) -> "_Placed":
        if len(group) == 1:
            return group[0]
        assert self.combine
        combine, worker = partial(_apply, self.combine), group[0].worker
        parts = (each.task for each in group)
        return _Placed(task(f"{self.name}-merge", combine, *parts, worker=worker), worker)


class _Placed(NamedTuple):
    task: Delayed
    worker: str | None


def task(
    name: str,
    function: Callable[..., object],
    *inputs: object,
    worker: str | None = None,
    priority: float = 0,
) -> Delayed:
    """Delay a call. ``worker`` is where it starts out: Dask may move it to one that is idle."""
    # A fresh key: with keys made from arguments, a rewritten store would meet stale results.
    key = f"{name}-{uuid.uuid4().hex}"
    place = {"workers": [worker], "allow_other_workers": True, "priority": priority}
    with dask.annotate(**place) if worker else contextlib.nullcontext():
        return delayed(function, name=key, traverse=False)(*inputs, dask_key_name=key)


def bound(function: Callable[..., object], part: object, *more: object) -> Any:
    """Return ``partial(function, part, *more)``, which is delayed if the part is."""
    if not is_node(part):
        return partial(function, part, *more)
    return task("take-part", partial(partial, function), part, *more)


def is_node(item: object) -> bool:
    """Whether something is delayed, or a future."""
    distributed = sys.modules.get("distributed")
    return is_dask_collection(item) or bool(distributed and isinstance(item, distributed.Future))


class Shared:
    """A value as one node of a graph, which Dask neither hashes nor takes apart."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> object:
        return self.value

    def node(self) -> Delayed:
        return task("shared", self)


def _with_shared(function: Callable[..., R], shared: object, item: object) -> R:
    return function(item, shared)


def _apply(combine: Callable[[Sequence[R]], R], *results: R) -> R:
    return combine(results)
