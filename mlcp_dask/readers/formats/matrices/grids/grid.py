"""Rows of text cells, from a delimited file or from a sheet."""

import datetime
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.parsing.fields import SPACES, joined_lines, split
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.numbers import (
    INFINITE_WORDS,
    MISSING_WORDS,
    BadValue,
    guess_decimal,
    is_number,
    parse_number,
)
from mlcp_dask.readers.parsing.text import HEAD_BYTES, Text
from mlcp_dask.readers.parsing.workbook import SHEET_BYTES_PER_CELL, open_workbook
from mlcp_dask.readers.request import Request

#: What people type for "no edge" in place of a number.
BLANKS = frozenset(("", "-", "–", "—", "."))
TRUTHS = {"true": 1.0, "false": 0.0}
_WORDS = {*BLANKS, *TRUTHS, *MISSING_WORDS, *INFINITE_WORDS}
_SPACED_NUMBERS = re.compile(r"[0-9.]+\s+[0-9.]+(\s|$)")
_HEAD_ROWS = 40

#: The number of a line, and its fields.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    name: str
    rows: Callable[[], Iterator[Row]]  #: less comments and empty lines
    decimal: str | None = None
    height: int | None = None  #: if it is known without reading
    nbytes: int = 0
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that hold anything."""
        return list(itertools.islice((row for row in self.rows() if any(row[1])), _HEAD_ROWS))

    def count(self, start: int, most: int) -> int:
        """Count the rows from the line ``start`` on, but not much beyond ``most``."""
        if self.height is not None:
            return self.height + 1 - start
        rows = self.head if len(self.head) < _HEAD_ROWS else self.rows()
        filled = (1 for line, row in rows if line >= start and any(row))
        return sum(itertools.islice(filled, most + 2))


def is_cell(text: str) -> bool:
    """Whether text can be the value of a cell, and so is not plainly a label."""
    if is_number(text) or text.lower() in _WORDS:
        return True
    try:
        return text[0].isdigit() and parse_number(text) >= 0  # with marks for thousands
    except BadValue:
        return False


def cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell == cell and cell.time() == datetime.time():
        return str(cell.date())
    return " ".join(str(cell).splitlines()).strip()


def text_grid(text: Text, request: Request) -> Grid:
    options = request.options
    skipped = options.skip_lines or 0
    head = itertools.islice(text.head().lines(), skipped, None)
    lines = (line for line in head if line.strip() and line.lstrip()[0] not in "#%")
    sample = list(itertools.islice(lines, 12))
    delimiter = options.delimiter or max(f"\t;|,{SPACES}", key=partial(_merit, sample[-8:]))
    fields = [field for line in sample for field in split(line, delimiter)[1:]]
    decimal = options.decimal or guess_decimal(list(filter(is_number, fields)), delimiter)
    warnings = list(text.warnings)
    rows = partial(_text_rows, text, delimiter, skipped, warnings)
    return Grid(text.file.name, rows, decimal, warnings=warnings)


def sheet_grids(file: File, request: Request) -> Iterator[tuple[str, Grid]]:
    """Yield each sheet that holds anything, or those that the user picked, with its name."""
    with open_workbook(file, request) as workbook:
        names = workbook.sheet_names
        wanted = picked(request.options.select, names) or names
        if missing := [sheet for sheet in wanted if sheet not in names]:
            raise MlcpError(f"{file.name} has no sheet {missing[0]!r}. It has: {', '.join(names)}.")
        for title in wanted:
            sheet = workbook.get_sheet_by_name(title)
            if not (sheet.height and sheet.start):
                continue
            name = f"{file.name}, sheet {title!r}" if len(names) > 1 else file.name
            size = sheet.height * sheet.width * SHEET_BYTES_PER_CELL
            rows = partial(_sheet_rows, sheet.iter_rows, request.options.skip_lines or 0)
            yield title, Grid(name, rows, request.options.decimal, nbytes=size)


def picked(select: str | None, names: Sequence[str]) -> list[str]:
    """Return what ``--select`` names: one thing, or several with commas between them."""
    if select is None:
        return []
    return [select] if select in names else [name.strip() for name in select.split(",")]


def _merit(lines: Sequence[str], delimiter: str) -> tuple[int, float]:
    """Judge a delimiter by the lines that it leaves as a label and values, or by the values."""
    rows = [split(line, delimiter)[:200] for line in lines]
    values = [[is_cell(field) for field in row[1:]] for row in rows if len(row) > 1]
    has_numbers_left = any(_SPACED_NUMBERS.match(row[0]) for row in rows if row)
    if clean := sum(map(all, values)) * (not has_numbers_left):
        return clean, 0
    return 0, sum(map(sum, values)) / sum(map(len, values)) if values else -1


def _text_rows(text: Text, delimiter: str, skipped: int, warnings: list[str]) -> Iterator[Row]:
    for block in text.blocks(HEAD_BYTES):
        warnings += [warning for warning in block.warnings if warning not in warnings]
        lines, _ = joined_lines(list(block.lines()))
        for number, line in enumerate(lines, block.lines_before + 1):
            row = split(line, delimiter) if number > skipped and line.strip(" ") else []
            if row and not (line.lstrip()[:1] in ("#", "%") and _is_comment(row, delimiter)):
                yield number, row


def _is_comment(row: Sequence[str], delimiter: str) -> bool:
    """Tell a comment from a row whose label is a hashtag, and from a corner that reads ``#``."""
    if len(row) < 3:
        return True
    if len(row[0]) == 1:
        return delimiter == SPACES or not all(row[1:3])
    is_row = not row[0][1].isspace() and any(row[1:]) and all(map(is_cell, row[1:]))
    return not is_row


def _sheet_rows(rows: Callable[[], Iterator[Sequence[object]]], skipped: int) -> Iterator[Row]:
    for number, row in itertools.islice(enumerate(rows(), 1), skipped, None):
        yield number, [cell_text(cell) if cell != "" else "" for cell in row]
