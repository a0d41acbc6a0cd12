"""A whole piece of work, as data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

T = TypeVar("T")


class Room(NamedTuple):
    """What a piece takes."""

    size: int  #: in bytes
    width: int = 1  #: the threads or workers that its own jobs could keep busy


@dataclass(frozen=True, eq=False)
class Piece(Generic[T]):
    """``function(runtime, *inputs)``, where an input that is a piece stands for its result.

    An input travels once to each worker, and what is bound into the function with each task.
    """

    name: str  #: of its task, which pieces of one kind share
    function: Callable[..., Any]
    inputs: tuple[object, ...]
    room: Room | None  #: none for a :func:`step`
    seconds: float = 0  #: a rough guess for one thread, so that long pieces start first
    #: Takes what the function returned, in the driver and as soon as it arrives. Gives the result.
    on_arrival: Callable[[Any], T] | None = None

    @property
    def needs(self) -> list["Piece[Any]"]:
        return [each for each in self.inputs if isinstance(each, Piece)]


def step(function: Callable[..., T], *inputs: object) -> Piece[T]:
    """Return ``function(*inputs)`` as light work of the driver, which does one step at a time."""
    return Piece("step", lambda _, *values: function(*values), inputs, None)


class Lendable:
    """An input that lies on disk, and that pieces are given in another form."""

    @property
    def held_bytes(self) -> int:
        raise NotImplementedError

    def lent(self, hold: bool) -> object:
        """With ``hold``, each process keeps what it loads, for all the pieces that it runs."""
        raise NotImplementedError
