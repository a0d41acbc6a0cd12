"""From a grid to a matrix: one pass finds its rows and its shape, and another streams its cells."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.formats.matrices.axis_labels import levels_note, tidied, two_levels
from mlcp_dask.readers.parsing.fields import trimmed
from mlcp_dask.readers.parsing.matrix_cells import BLANK, Axis, Cells, Matrix
from mlcp_dask.readers.parsing.numbers import BadValue, parse_cell
from mlcp_dask.readers.request import Request

from .grid import BLANKS, TRUTHS, Grid, is_cell
from .layout import GridLayout, filled_down

_BATCH_CELLS = 2**18
_BYTES_PER_ROW = 400
#: With fewer rows, a directed network may fill one triangle by chance.
_SURE_TRIANGLE = 5


class _Row(NamedTuple):
    line: int
    upper: str  #: the first of two levels of labels
    label: str
    fields: int  #: past the labels
    first: int  #: the first cell that is not empty
    end: int  #: one past the last such cell
    filled: int
    last: str  #: what that cell holds


def grid_matrix(grid: Grid, layout: GridLayout, request: Request) -> Matrix:
    rows, skipped = _rows(grid, layout, request)
    if not rows:
        raise MlcpError(f"{grid.name} holds no matrix.")
    is_half = _is_triangle(rows, layout)
    width = len(layout.header) or _width(rows, is_half)
    _check(grid.name, rows, layout, width, is_half)
    reader = _Reader(grid, layout.left, width, is_half)
    matrix = Matrix(
        grid.name,
        (len(rows), width),
        [partial(reader.cells, np.array([row.line for row in rows]))],
        *_axes(rows, layout, is_half),
        is_half=is_half,
        nbytes=grid.nbytes,
        warnings=tuple(grid.warnings),
    )
    if layout.upper:
        matrix = matrix.noting(levels_note(layout.row_levels))
    elif matrix.rows and matrix.rows.layers:
        matrix = matrix.noting("the first column names the layer of each row")
    elif layout.left > 1 and _by_first_column(rows, layout):
        matrix = matrix.noting(f"rows are labelled by column 1, and not by column {layout.left}")
    elif layout.left > 1:
        matrix = matrix.noting(
            f"rows are labelled by column {layout.left}; those before it are not used"
        )
    above = [row for line, row in grid.head if line < layout.start]
    titles = [] if layout.upper else above[: -1 if layout.header else None]
    if skipped := [*(next(filter(None, row)) for row in titles), *skipped]:
        listed = ", ".join(repr(text[:40]) for text in skipped[:3])
        matrix = matrix.noting(
            f"lines skipped as titles or notes: {listed}{', …' * (len(skipped) > 3)}"
        )
    if is_half and len(rows) < _SURE_TRIANGLE and rows[0].fields >= width:
        matrix = matrix.warning(
            "one triangle is blank, so the other holds both ways. If the network is directed, "
            "write 0 in the blank cells."
        )
    is_bare = is_half and not (layout.header or layout.left)
    if is_bare and rows[0].end == 1 and len({row.last for row in rows}) > 1:
        matrix = matrix.warning(
            "the last cell of each row is taken for the diagonal. If the triangle has none, "
            "begin the file with a row 0, and end each other row with one."
        )
    return matrix.warning(layout.warning) if layout.warning else matrix


def _rows(grid: Grid, layout: GridLayout, request: Request) -> tuple[list[_Row], list[str]]:
    """Survey the rows of the matrix, and return them with the notes that stand among them."""
    rows, notes, left, header = list[_Row](), [], layout.left, list(layout.header)
    for line, fields in grid.rows():
        if line < layout.start:
            continue
        at = 1 if layout.upper else left - 1
        label = "".join(fields[at : at + 1]) if left else ""
        cells = trimmed(fields[left:])
        if header and _repeats(cells, header, label):
            continue
        if header and len(cells) > len(header) and cells[-1] == label:  # repeated at the right
            cells = trimmed(cells[:-1])
        words = [field for field in fields[: left + 1] if not is_cell(field)]
        if words and not label and len(cells) <= 1:
            notes.append(words[0])
            continue
        first = next((at for at, cell in enumerate(cells) if cell), len(cells))
        filled, last = len(cells) - cells.count(""), "".join(cells[-1:])
        rows.append(
            _Row(line, fields[0], label, len(fields) - left, first, len(cells), filled, last)
        )
        if len(rows) % 2**16 == 0:
            request.require_room(2 * len(rows) * _BYTES_PER_ROW, f"the rows of {grid.name}")
    has_gaps = any(row.filled < row.end for row in rows)
    if not left:  # an empty row is a node only if blanks stand for zeros, and the size says so
        has_blanks = has_gaps or any(0 < row.filled < row.fields - 1 for row in rows)
        is_square = has_blanks and all(row.fields == len(rows) for row in rows)
        return [row for row in rows if row.filled or is_square], notes
    known = set(header)
    is_one_mode = 2 * sum(row.label in known for row in rows if row.filled) > len(rows)

    def is_note(row: _Row) -> bool:
        if row.filled or row.label in known or (row is rows[0] and not header):
            return False
        return not row.label or row.fields <= 0 or is_one_mode or not has_gaps

    notes += [row.label for row in rows if row.label and is_note(row)]
    return [row for row in rows if not is_note(row)], notes


def _repeats(cells: Sequence[str], header: Sequence[str], label: str) -> bool:
    """Whether a row repeats the labels of the columns, as large sheets do under their last row."""
    if len(cells) != len(header) or (label and cells != header):
        return False
    return not all(map(is_cell, header)) and (
        cells == header or not any(map(is_cell, filter(None, cells)))
    )


def _is_triangle(rows: Sequence[_Row], layout: GridLayout) -> bool:
    """Whether one triangle is full, with its diagonal or not, and the other is empty."""
    size, header = len(rows), list(layout.header)
    labels = [row.label for row in rows]
    in_step = labels == header or labels[:-1] == header[1:] or labels[1:] == header[:-1]
    if size < 3 or (header and layout.left and not in_step):
        return False
    if any(row.filled != row.end - row.first for row in rows):
        return False
    lower = any(
        all((row.first, row.end) == (0, at + diagonal) for at, row in enumerate(rows))
        for diagonal in (0, 1)
    )
    upper = any(
        all(row.filled == size - at - gap and row.end in (0, size) for at, row in enumerate(rows))
        for gap in (0, 1)
    )
    return lower or upper


def _width(rows: Sequence[_Row], is_half: bool) -> int:
    """Count the columns of a matrix that has no header. Its last ones may be blank throughout."""
    end = max(row.end for row in rows)
    if is_half or (end <= len(rows) and all(row.fields == len(rows) for row in rows)):
        return len(rows)
    has_gaps = any(row.filled < row.end for row in rows)
    return end if has_gaps else Counter(row.end for row in rows).most_common(1)[0][0]


def _check(name: str, rows: Sequence[_Row], layout: GridLayout, width: int, is_half: bool) -> None:
    if "" in layout.header:
        column = layout.left + list(layout.header).index("") + 1
        raise MlcpError(f"{name}: column {column} has no label.")
    for count, row in enumerate(rows, 1):
        if layout.left and not row.label:
            raise MlcpError(f"{name}, line {row.line}: the row has no label.")
        if row.end > width or (row.fields < width and not is_half):
            found = row.end if row.end > width else max(row.fields, 0)
            raise MlcpError(
                f"{name}, line {row.line}: row {count} has {found} numbers in a matrix of "
                f"{width} columns."
            )


def _axes(
    rows: Sequence[_Row], layout: GridLayout, is_half: bool
) -> tuple[Axis | None, Axis | None]:
    labels, header = tidied(row.label for row in rows), tidied(layout.header)
    upper = tidied(filled_down(row.upper for row in rows))
    if layout.upper:
        return (
            two_levels(upper, labels, layout.row_levels),
            two_levels(tidied(layout.upper), header, layout.column_levels),
        )
    if layout.left == 2 and _are_layers(upper, labels, header):
        return Axis(labels, upper), Axis(header)
    if layout.left > 1 and _by_first_column(rows, layout):
        return Axis(upper), Axis(header)
    if is_half and not layout.left and len(rows) == len(header) - 1:  # it has no diagonal
        return Axis(header[1:] if rows[0].end == 1 else header[:-1]), Axis(header)
    return Axis(labels) if layout.left else None, Axis(header) if header else None


def _by_first_column(rows: Sequence[_Row], layout: GridLayout) -> bool:
    """Whether the header repeats the rows' ids, and not the names that stand beside those."""
    header = sorted(layout.header)
    return header == sorted(row.upper for row in rows) != sorted(row.label for row in rows)


def _are_layers(groups: Sequence[str], labels: Sequence[str], header: Sequence[str]) -> bool:
    """Whether each group of rows is a matrix over the same columns, and not a group of nodes."""
    pairs, nodes = set(zip(groups, labels, strict=True)), set(labels)
    come_again = len(nodes) < len(pairs) == len(labels) and len(set(header)) == len(header)
    return come_again and all(groups) and 2 * len(nodes.intersection(header)) > len(nodes)


@dataclass(frozen=True)
class _Reader:
    grid: Grid
    left: int
    width: int
    is_half: bool

    def cells(self, lines: np.ndarray) -> Iterator[Cells]:
        """Stream the cells of the rows on some lines."""
        done, blanks, pending = 0, 0, list[np.ndarray]()
        faults: dict[str, str] = {}
        for line, fields in self.grid.rows():
            if done == len(lines) or line != lines[done]:
                continue
            texts = fields[self.left : self.left + self.width]
            texts += [""] * (self.width - len(texts))
            pending.append(self._weights(texts, line, faults))
            blanks += 0 if self.is_half else sum(map(texts.count, BLANKS))
            done += 1
            if done == len(lines) or len(pending) * self.width > _BATCH_CELLS:
                rows, columns = np.nonzero(values := np.array(pending))
                weights, rows = values[rows, columns], rows + done - len(pending)
                where = partial(self._where, lines[rows], columns)
                yield Cells(rows, columns, weights, where, +Counter({BLANK: blanks}), (), faults)
                blanks, pending, faults = 0, [], {}

    def _where(self, lines: np.ndarray, columns: np.ndarray, at: int) -> str:
        return self._place(lines[at], columns[at])

    def _place(self, line: int, column: int) -> str:
        return f"{self.grid.name}, line {line}, column {column + self.left + 1}"

    def _weights(self, texts: Sequence[str], line: int, faults: dict[str, str]) -> np.ndarray:
        if self.grid.decimal != "," and "_" not in "".join(texts):  # Python reads 1_0 as 10
            with contextlib.suppress(ValueError):
                return np.array([text or "0" for text in texts], float)
        known = dict.fromkeys(BLANKS, 0.0)
        for column, text in enumerate(texts):
            if text in known:
                continue
            try:
                truth = TRUTHS.get(text.lower())
                known[text] = parse_cell(text, self.grid.decimal) if truth is None else truth
            except BadValue as error:
                faults[self._place(line, column)] = str(error)
        return np.array([known.get(text, np.inf) for text in texts])
