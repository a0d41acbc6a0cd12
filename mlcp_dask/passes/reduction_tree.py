"""The tree in which partial results are combined.

It is the binary tree over the panels. A task combines the whole branches that its panels form, and
so the sums are the same, to the bit, however the panels are divided among tasks.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from dask.sizeof import sizeof

T = TypeVar("T")


@dataclass
class Branch(Generic[T]):
    """The result of ``width`` panels from ``first`` on, or of as many as there are."""

    first: int
    width: int  #: a power of two, which divides ``first``
    result: T

    def __sizeof__(self) -> int:
        return int(sizeof(self.result))


@dataclass(frozen=True)
class Tree(Generic[T]):
    combine: Callable[[Sequence[T]], T]
    n_leaves: int

    def of_leaves(self, first: int, results: Iterable[T]) -> list[Branch[T]]:
        """Combine the results of neighbouring panels, holding few at a time."""
        branches: list[Branch[T]] = []
        for result in results:
            self._graft(branches, Branch(first, 1, result))
            first += 1
            del result
        return branches

    def joined(self, parts: Sequence[list[Branch[T]]]) -> list[Branch[T]]:
        """Combine the branches of neighbouring tasks. Those of all tasks give one."""
        branches: list[Branch[T]] = []
        for part in parts:
            for branch in part:
                self._graft(branches, branch)
        return branches

    def _graft(self, branches: list[Branch[T]], new: Branch[T]) -> None:
        while new.width < self.n_leaves:
            is_right = new.first % (2 * new.width) > 0
            if is_right and branches and branches[-1].width == new.width:
                both = self.combine([branches.pop().result, new.result])
                new = Branch(new.first - new.width, 2 * new.width, both)
            elif not is_right and new.first + new.width >= self.n_leaves:  # it has no sibling
                new = Branch(new.first, 2 * new.width, new.result)
            else:
                break
        branches.append(new)
