"""A result in the making: the core and each addition to it are pieces of work of their own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

from mlcp_dask.results.result import Result
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.store.stored import StoredTensor

#: Adds what a check or an explanation has found to a result.
Addition = Callable[[Result], Result]


@dataclass(frozen=True)
class Answer:
    tensor: StoredTensor | None
    core: Piece[Result] | Result
    #: In the order in which they are made, under the names of the fields that they fill.
    additions: Mapping[str, Piece[Addition]] = field(default_factory=dict)
    _made: dict[tuple[str, ...], Piece[Result]] = field(default_factory=dict, init=False)

    def plus(self, **additions: Piece[Addition]) -> "Answer":
        return replace(self, additions={**self.additions, **additions})

    def having(self, *names: str) -> Piece[Result]:
        """Return the result with some additions, as far as those were asked for."""
        names = tuple(name for name in self.additions if name in names)
        if names not in self._made:  # so that it travels once
            self._made[names] = step(_with, self.core, *(self.additions[name] for name in names))
        return self._made[names]

    @property
    def whole(self) -> Piece[Result]:
        return self.having(*self.additions)


def _with(result: Result, *additions: Addition) -> Result:
    return reduce(lambda so_far, add: add(so_far), additions, result)
