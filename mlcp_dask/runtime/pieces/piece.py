"""A whole piece of work, as data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from mlcp_dask.runtime.threaded_scheduler import Runtime

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


class Room(NamedTuple):
    """What a piece takes."""

    size: int  #: in bytes
    width: int = 1  #: the threads or workers that its own jobs could keep busy
    holds_gil: bool = False  #: most of its time is Python's, so threads gain nothing


@dataclass(frozen=True, eq=False)
class Piece(Generic[T_co]):
    """``function(runtime, *inputs)``, where an input that is a piece stands for its result.

    An input travels once to each worker, and what is bound into the function with each task.
    """

    name: str  #: of its task, which pieces of one kind share
    function: Callable[..., Any]
    inputs: tuple[object, ...]
    room: Room | None  #: none for a :func:`step`
    seconds: float = 0  #: a rough guess for one thread, so that long pieces start first
    #: Takes what the function returned, in the driver and as soon as it arrives. Gives the result.
    on_arrival: Callable[[Any], T_co] | None = None

    @property
    def needs(self) -> list["Piece[object]"]:
        return [each for each in self.inputs if isinstance(each, Piece)]


def step(function: Callable[..., T], *inputs: object) -> Piece[T]:
    """Return ``function(*inputs)`` as light work of the driver, which does one step at a time."""
    return Piece("step", lambda _, *values: function(*values), inputs, None)


class Lendable:
    """An input that lies on disk, and that pieces are given in another form."""

    def held_bytes(self, runtime: Runtime) -> int:
        """What a process takes to keep it loaded."""
        raise NotImplementedError

    def travels(self, runtime: Runtime) -> bool:
        """Whether a worker gets it whole from the others, and so must keep it."""
        raise NotImplementedError

    def lent_to(self, runtime: Runtime, hold: bool) -> object:
        """With ``hold``, each process keeps what it loads, for all the pieces that it runs.

        What travels comes as a future of a ``Shared``.
        """
        raise NotImplementedError
