"""Panels in groups, of which a task takes one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from dask.sizeof import sizeof

T = TypeVar("T")


@dataclass(frozen=True)
class Group(Generic[T]):
    """One task's share of a pass: neighbouring panels, or something for each of them."""

    first: int  #: the number of its first panel
    members: Sequence[T]

    def __sizeof__(self) -> int:
        return int(sizeof(self.members))


def grouped(members: Sequence[T], step: int) -> list[Group[T]]:
    return [Group(at, members[at : at + step]) for at in range(0, len(members), step)]
