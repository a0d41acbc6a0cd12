"""A sample of a table, and what is known of the table besides."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from mlcp_dask.facts import Advice
from mlcp_dask.readers.options import ReadOptions

from .column_profile import ColumnProfile

Rows = Sequence[Sequence[str]]
#: Of a table that is not seen whole.
SAMPLE_ROWS = 4000
_MOST_COLUMNS = 60
_MOST_NAMED = 10


@dataclass(frozen=True)
class TableContext:
    """What the format, or the other inputs, say of a table."""

    #: For ``--columns``, by the number of columns, where there is no header.
    usual_columns: Mapping[int, str] = field(default_factory=dict)
    one_layer: bool = False  #: the table is a layer, so it can have no column for that
    several: bool = False  #: it is one of several
    by_period: bool = False  #: its windows are periods, and not layers
    #: Further columns, which the names of its folders hold, and the value of all its rows in each.
    folders: Mapping[str, str] = field(default_factory=dict)

    def columns_beyond(self, header: Sequence[str] | None) -> dict[str, str]:
        """Return those of them that follow a header. Some writers leave them in the file too."""
        return {k: value for k, value in self.folders.items() if header and k not in header}


@dataclass(frozen=True)
class TableSample:
    """The rows are fetched only if something is to be judged by them."""

    name: str
    header: Sequence[str] | None
    width: int
    #: Returns rows as text, the table's first ones first, and whether they are all.
    fetch: Callable[[], tuple[Rows, bool]]
    options: ReadOptions
    setting: TableContext
    #: In text, where the first row may be a header or a count, the line of that row.
    first_line: int | None = None
    may_be_matrix: bool = True  #: its container is one that matrices are read from
    row_names: bool = False  #: the first column holds them, and the header had no cell for it
    remark: Sequence[str] | None = None  #: the last comment above the rows, if it may name them
    #: Returns the readings with another delimiter, if that of a text is in doubt.
    other_delimiter: Callable[[], list[Advice]] = list
    #: Options without which no reading would run.
    needs: Mapping[str, object] = field(default_factory=dict)

    @cached_property
    def _fetched(self) -> tuple[Rows, bool]:
        return self.fetch()

    @property
    def lines(self) -> Rows:
        """The rows at their own lengths."""
        return self._fetched[0]

    @cached_property
    def rows(self) -> Rows:
        """Cut or filled to the table's width."""
        width, blanks = self.width, [""] * self.width
        return [row if len(row) == width else [*row, *blanks][:width] for row in self.lines]

    @cached_property
    def _odd_widths(self) -> list[int]:
        """The widths of the rows that are too short or long, if that is more than an accident."""
        rows, width = self.lines[1:], self.width
        odd = [len(row) for row in rows if len(row) < width or any(row[width:])]
        return odd if len(odd) > max(1, len(rows) / 100) else []

    @property
    def is_ragged(self) -> bool:
        return bool(self._odd_widths)

    @property
    def is_whole(self) -> bool:
        return self._fetched[1]

    @cached_property
    def profiles(self) -> list[ColumnProfile]:
        columns = zip(*self.rows, strict=True) if self.rows else [()] * self.width
        names: Sequence[str | None] = self.header or [None for _ in range(self.width)]
        decimal = self.options.decimal
        return [ColumnProfile(*each, decimal) for each in zip(names, columns, strict=True)]

    @property
    def windows_are_layers(self) -> bool:
        return self.options.window is not None and not self.setting.by_period

    @property
    def may_have_layers(self) -> bool:
        return not (self.setting.one_layer or self.windows_are_layers)

    @property
    def scope(self) -> str:
        """What a count in these rows is a count of."""
        sample = "" if self.is_whole else f" in a sample of {len(self.rows):,} rows"
        return sample + (f" from {self.name}" if self.setting.several else "")

    def free(self, taken: Collection[int]) -> list[int]:
        """Return the columns that every row has, and that have no role yet."""
        return [
            at for at in range(min(self.width, _MOST_COLUMNS, *self._odd_widths)) if at not in taken
        ]

    def called(self, at: int) -> str:
        return self.header[at] if self.header else f"column {at + 1}"

    def shown(self, at: int) -> str:
        """Name a column with its first few values."""
        values = [each[:20] + "…" * (len(each) > 20) for each in self.profiles[at].counts if each]
        shown = ", ".join(values[:3] + ["…"] * (len(values) > 3))
        return " ".join(f"{self.called(at)} ({shown})".split())

    def unused(self, taken: Collection[int]) -> str:
        """List the columns that have no role, apart from those that only number the rows."""
        names = [name for at in range(self.width) if at not in taken and (name := self.called(at))]
        more = len(names) - _MOST_NAMED
        return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
