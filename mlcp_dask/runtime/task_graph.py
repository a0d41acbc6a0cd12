"""The one shape of graph that the package needs: a map, and a tree reduction over it."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from dask.base import is_dask_collection
from dask.delayed import Delayed, delayed

R = TypeVar("R")  #: the result of a task


@dataclass(frozen=True)
class Job(Generic[R]):
    """``function(item, shared)`` for every item, with the results listed or combined.

    The tree depends on the number of items and ``fan_in`` alone, never on the order in which tasks
    finish.
    """

    name: str  #: of the tasks, as the dashboard shows it
    function: Callable[..., R]
    items: Sequence[object]
    shared: object = None  #: travels once to each worker
    combine: Callable[[Sequence[R]], R] | None = None
    fan_in: int = 8
    at_once: int = 1  #: tasks that one process may run at a time
    title: str | None = None  #: of the progress bar, if there is to be one
    #: Its tasks are few and long. Dask would queue them all where a shared value lies.
    is_long: bool = False

    def graph(self, shared: object, is_handle: Callable[[object], bool]) -> list[Delayed]:
        """Return the delayed results: one for each item, or the single combined one.

        ``shared`` stands for the shared value in the graph. With None each task holds it itself.
        """
        # Fresh keys: with keys made from arguments, a rewritten store would meet stale results.
        token = uuid.uuid4().hex

        def task(name: str, number: int, function: Callable[..., R], *inputs: object) -> Delayed:
            key = f"{name}-{token}-{number}"
            return delayed(function, name=key, traverse=False)(*inputs, dask_key_name=key)

        function, more = self.function, [shared]
        if shared is None:
            function, more = partial(_with_shared, self.function, self.shared), []
        tasks = []
        for number, item in enumerate(self.items):
            if is_handle(item) or is_dask_collection(item):
                tasks.append(task(self.name, number, function, item, *more))
            else:  # bound, so that Dask does not take it apart in search of tasks
                tasks.append(task(self.name, number, partial(function, item), *more))

        count = 0
        while self.combine and len(tasks) > 1:
            groups = [tasks[at : at + self.fan_in] for at in range(0, len(tasks), self.fan_in)]
            tasks = [
                task(f"{self.name}-merge", count + number, partial(_apply, self.combine), *group)
                if len(group) > 1
                else group[0]
                for number, group in enumerate(groups)
            ]
            count += len(groups)
        return tasks


class Shared:
    """A value as one node of a graph, which Dask neither hashes nor takes apart."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __call__(self) -> object:
        return self.value

    def node(self) -> Delayed:
        key = f"shared-{uuid.uuid4().hex}"
        return delayed(self, name=key, traverse=False)(dask_key_name=key)


def _with_shared(function: Callable[..., R], shared: object, item: object) -> R:
    return function(item, shared)


def _apply(combine: Callable[[Sequence[R]], R], *results: R) -> R:
    return combine(results)
