"""How far a graph of pieces has come."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from mlcp_dask.progress import Progress, Update, duration

from .piece import Lendable, Piece

_WORTH_TELLING_SECONDS = 60


class Outcome(NamedTuple):
    value: object
    warnings: list[str]
    seconds: float  #: without compiling


class Graph:
    """Some pieces and all that they need. It holds each result for as long as that is needed."""

    def __init__(self, wanted: Sequence[Piece[object]]) -> None:
        needs: dict[Piece[object], list[Piece[object]]] = {}
        unseen = list(reversed(wanted))
        while unseen:
            if (piece := unseen.pop()) not in needs:
                needs[piece] = piece.needs
                unseen += reversed(piece.needs)
        #: Those not done yet, each after all that it needs.
        self.left = dict.fromkeys(TopologicalSorter(needs).static_order())
        self.warnings: dict[Piece[object], list[str]] = {piece: [] for piece in needs}
        self.results: dict[Piece[object], object] = {}
        self._users = Counter([*wanted, *(need for own in needs.values() for need in own)])

        #: The longest way to the end. A step comes first, as it is quick and may save results.
        self.priority: dict[Piece[object], float] = defaultdict(float)
        for piece in reversed(self.left):
            self.priority[piece] += piece.seconds
            for need in piece.needs:
                self.priority[need] = max(self.priority[need], self.priority[piece])
        self.priority.update({piece: float("inf") for piece in self.left if not piece.room})

    def inputs_of(self, piece: Piece[object]) -> list[object]:
        return [self.results[each] if isinstance(each, Piece) else each for each in piece.inputs]

    def finish(self, piece: Piece[object], outcome: Outcome) -> None:
        del self.left[piece]
        self.results[piece], self.warnings[piece] = outcome.value, outcome.warnings
        for need in piece.needs:
            self._users[need] -= 1
            if not self._users[need]:
                del self.results[need]

    def lendable(self) -> list[Lendable]:
        inputs = (each for piece in self.left if piece.room for each in piece.inputs)
        return list({id(each): each for each in inputs if isinstance(each, Lendable)}.values())


class Estimate:
    """The time that is left, from how long pieces of each kind have taken against their guess."""

    def __init__(self, graph: Graph, title: str | None, progress: Progress, update: Update) -> None:
        self._title, self._progress, self._update = title, progress, update
        self._left: dict[str, float] = defaultdict(float)
        for piece in graph.left:
            self._left[piece.name] += piece.seconds
        self._guessed: dict[str, float] = defaultdict(float)
        self._taken: dict[str, float] = defaultdict(float)
        self._longest_kind = max(self._left, key=self._left.__getitem__)
        self._count, self._done = sum(piece.seconds > 0 for piece in graph.left), 0
        self._has_told = False

    def note(self, piece: Piece[object], outcome: Outcome, slots: int) -> None:
        if not piece.seconds:
            return
        self._done += 1
        self._left[piece.name] -= piece.seconds
        self._guessed[piece.name] += piece.seconds
        self._taken[piece.name] += outcome.seconds
        guessed, detail = sum(self._guessed.values()), f"{self._done} of {self._count}"
        if self._longest_kind in self._taken:
            paces = {name: self._taken[name] / self._guessed[name] for name in self._taken}
            usual = paces[self._longest_kind]
            left = sum(own * paces.get(name, usual) for name, own in self._left.items()) / slots
            detail += f", {duration(max(left, 0))} left"
            if self._title and not self._has_told and left > _WORTH_TELLING_SECONDS:
                self._progress.tell(f"{self._title} will take {duration(left)} more.")
                self._has_told = True
        self._update(guessed / (guessed + sum(self._left.values())), detail)
