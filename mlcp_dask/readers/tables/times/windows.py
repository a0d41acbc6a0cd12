"""Windows of time. They follow the calendar in UTC, and never depend on where the data begin."""

from dataclasses import InitVar, dataclass

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Advice, advising
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.readers.options import parse_window
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, IdSet

from .time_formats import Clock

_DAY = 86400
_SECONDS = {"step": 1, "second": 1, "minute": 60, "hour": 3600, "day": _DAY, "week": 7 * _DAY}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_MONTHS_TO_1970 = 12 * 1970
#: 1970 began on a Thursday, and weeks begin on Mondays.
_MONDAY = -3 * _DAY


@dataclass(frozen=True)
class Window:
    """A length of time. Successive windows have successive numbers."""

    count: int
    unit: str

    @classmethod
    def of(cls, text: str | int, flag: str = "--window") -> "Window":
        return cls(*parse_window(text, flag))

    def __str__(self) -> str:
        return f"{self.count:,} {self.unit}{'s' * (self.count > 1)}"

    @property
    def is_years(self) -> bool:
        return self.unit in _MONTHS and self.length % 12 == 0

    @property
    def in_steps(self) -> bool:
        """Whether the times are plain whole numbers, and no points in the calendar."""
        return self.unit == "step"

    def multiple_of(self, other: "Window") -> int:
        """Return how many of another length make this one, or 0 if no whole number does."""
        kinds = {(each.in_steps, each.unit in _MONTHS) for each in (self, other)}
        count, rest = divmod(self.length, other.length)
        return 0 if rest or len(kinds) > 1 else count

    def holds_whole(self, other: "Window") -> bool:
        """Whether it cuts no window of another length. A week counts as within one month."""
        return bool(self.multiple_of(other)) or (self.unit in _MONTHS and other.unit == "week")

    def numbers(self, seconds: np.ndarray) -> np.ndarray:
        """Return the window that each time falls in."""
        if self.unit in _MONTHS:
            months = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
            return (months + _MONTHS_TO_1970) // self.length
        return (seconds - self._origin) // self.length

    def ids(self, numbers: np.ndarray) -> IdSet:
        """Name ascending windows for their starts, so that id order is time order."""
        if self.is_years or self.in_steps:
            return IdSet(numbers * (self.length // (12 if self.is_years else 1)))
        if self.unit in _MONTHS:
            starts = (numbers * self.length - _MONTHS_TO_1970).astype("datetime64[M]")
        else:
            shown = "D" if self.length % _DAY == 0 else "m" if self.length % 60 == 0 else "s"
            starts = (numbers * self.length + self._origin).astype("datetime64[s]")
            starts = starts.astype(f"datetime64[{shown}]")
        return IdSet(texts=pa.array(starts.astype(str).tolist(), TEXT))

    def numbers_of(self, ids: IdSet) -> np.ndarray:
        """Return the numbers of named windows."""
        if self.in_steps:
            return self.numbers(ids.numbers)
        names = [str(name).zfill(4) for name in ids.to_arrow().to_pylist()]
        return self.numbers(np.array(names, "datetime64[s]").astype(np.int64))

    @property
    def length(self) -> int:
        """In months or in seconds."""
        return self.count * (_MONTHS | _SECONDS)[self.unit]

    @property
    def _origin(self) -> int:
        return _MONDAY if self.unit == "week" else 0


@dataclass(frozen=True)
class Windowing:
    """How a column's values become windows."""

    clock: Clock
    window: Window
    column: InitVar[str] = "The time column"  #: in messages

    def __post_init__(self, column: str) -> None:
        if (grain := self.clock.grain) and not self.window.holds_whole(Window.of(grain)):
            advice = [Advice(as_flags({"window": grain}), f"a window for each {grain}")]
            problem = (
                f"{column} holds {self.clock.called}, which cannot be cut into windows of "
                f"{self.window}. If they are no {grain}s, give --time-format."
            )
            raise MlcpError(advising(problem, advice, "Else use:"))

    def windows(self, values: pa.Array) -> np.ndarray:
        return self.window.numbers(self.clock.seconds(values))


@dataclass(frozen=True, kw_only=True)
class TimedBatch(Batch):
    """Rows that each know the number of their window, which is yet to be a layer or a period."""

    window: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "TimedBatch":
        return TimedBatch(**vars(self.untimed().take(rows)), window=self.window[rows])

    def untimed(self) -> Batch:
        return Batch(**{name: value for name, value in vars(self).items() if name != "window"})
