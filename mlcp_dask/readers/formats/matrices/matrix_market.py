"""Matrix Market's ``.mtx`` files, as a stream.

SciPy's reader holds the whole file, and reads ``1.5D+02`` as 1.5 and ``0,5`` as 0 without a word.
"""

import contextlib
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.formats.format import Format, Sample
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import Cells, Matrix
from mlcp_dask.readers.parsing.numbers import BadValue, parse_cell
from mlcp_dask.readers.parsing.text import Block, Text
from mlcp_dask.readers.request import Request

from .stack import MATRIX, Stack, read_files

_BANNER = re.compile(r"\s*%+\s*matrixmarket\b(.*)", re.IGNORECASE)
_QUALIFIERS = (
    ("matrix",),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern"),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)")
_BLOCK_BYTES = 2**20


@dataclass(frozen=True)
class _Header:
    is_array: bool  #: every cell is listed, column by column, and with no indices
    field: str
    symmetry: str
    shape: tuple[int, int]
    entries: int
    lines: int  #: that it takes up

    @property
    def width(self) -> int:
        return 1 if self.is_array else 2 if self.field == "pattern" else 3


def load(file: File, request: Request) -> Stack:
    text = Text.of(file, request.options.encoding)
    header = _header(text)
    part = _Reader(text, header, request.options.drop_negative).cells
    matrix = Matrix(file.name, header.shape, [part], is_sparse=True, warnings=text.warnings)
    return replace(Stack.of(matrix, base=1), origin="Matrix Market")


def _header(text: Text) -> _Header:
    name = text.file.name
    lines = ((number, line) for number, line in text.lines([]) if line.strip())
    number, line = next(lines, (1, ""))
    if not (banner := _BANNER.match(line)) or len(words := banner[1].lower().split()) < 4:
        raise MlcpError(
            f"{name}, line {number}: Matrix Market begins with a line such as '%%MatrixMarket "
            "matrix coordinate real general'. For a list of edges, add --format table."
        )
    for word, allowed in zip(words, _QUALIFIERS, strict=False):
        if word not in allowed:
            raise MlcpError(
                f"{name}, line {number}: a network cannot be {word!r}, only {' or '.join(allowed)}."
            )
    is_array, comment = words[1] == "array", ""
    while (found := next(lines, None)) and found[1].lstrip().startswith("%"):
        comment = found[1].lstrip("% \t")
    number, line = found or (number, "")
    sizes, hidden = (_sizes(each, 2 if is_array else 3) for each in (line, comment))
    # Some collections put the sizes behind a comment mark, so that the file is an edge list too.
    if (
        hidden
        and not is_array
        and (not sizes or hidden[0] == hidden[1] >= max(sizes[:2]) > min(sizes[:2]))
    ):
        sizes, number = hidden, number - 1
    if not sizes:
        counted = "rows and columns" if is_array else "rows, columns and entries"
        raise MlcpError(f"{name}, line {number} should give the numbers of {counted}.")
    rows, columns = sizes[:2]
    if words[3] != "general" and rows != columns:
        raise MlcpError(f"{name}, line {number}: a {words[3]} matrix must be square.")
    half = rows * (rows + (-1 if words[3] == "skew-symmetric" else 1)) // 2
    entries = sizes[2] if not is_array else rows * columns if words[3] == "general" else half
    return _Header(is_array, words[2], words[3], (rows, columns), entries, number)


def _sizes(line: str, count: int) -> list[int]:
    fields = line.split()
    fits = len(fields) == count and all(field.isdecimal() and len(field) < 19 for field in fields)
    return [int(field) for field in fields] if fits else []


@dataclass(frozen=True)
class _Reader:
    text: Text
    header: _Header
    drops_negative: bool

    def cells(self) -> Iterator[Cells]:
        header, done, halves = self.header, 0, set[int]()
        for block in self.text.blocks(_BLOCK_BYTES):
            table = self._table(block)
            if done + len(table) > header.entries:
                where = self._where(block, header.entries - done)
                raise MlcpError(f"{where} is past the {header.entries:,} entries that it declares.")
            rows, columns = self._positions(block, table, done)
            weights = np.ones(len(table)) if header.width == 2 else table[:, -1]
            self._check(block, weights)
            done += len(table)
            cells = Cells(rows, columns, weights, partial(self._where, block))
            cells = cells.take(weights != 0) if header.is_array else cells
            if header.symmetry == "general":
                yield cells
                continue
            off = cells.take(cells.rows != cells.columns)
            halves |= set(np.unique(np.sign(off.rows - off.columns)).tolist())
            mirrored = -off.weights if header.symmetry == "skew-symmetric" else off.weights
            if (mirrored < 0).any() and not self.drops_negative:
                raise MlcpError(
                    f"{self.text.file.name} is skew-symmetric, so half of its weights are "
                    "negative. To leave such edges out, add --drop-negative."
                )
            doubled = (
                f"{self.text.file.name} is {header.symmetry}, yet has entries on both sides of "
                "the diagonal. Each holds both ways, so an edge listed twice weighs double."
            )
            yield replace(
                cells,  # a bad weight is met before its mirror image, so its place is still right
                rows=np.append(cells.rows, off.columns),
                columns=np.append(cells.columns, off.rows),
                weights=np.append(cells.weights, mirrored),
                warnings=(doubled,) * (len(halves) - 1),
            )
        if done < header.entries:
            raise MlcpError(
                f"{self.text.file.name} declares {header.entries:,} entries, but has {done:,}."
            )

    def _entries(self, block: Block) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(block.lines(), block.lines_before + 1):
            if number > self.header.lines and (fields := line.partition("%")[0].split()):
                yield number, fields

    def _where(self, block: Block, entry: int) -> str:
        number, _ = next(itertools.islice(self._entries(block), entry, None))
        return f"{self.text.file.name}, line {number}"

    def _table(self, block: Block) -> np.ndarray:
        """Return a row of numbers for each entry: at once if all is plain, or line by line."""
        width = self.header.width
        if next(self._entries(block), None) is None:
            return np.empty((0, width))
        skipped = max(0, self.header.lines - block.lines_before)
        with contextlib.suppress(ValueError):
            table = np.loadtxt(io.BytesIO(block.data), comments="%", skiprows=skipped, ndmin=2)
            if table.shape[1] == width:
                return table
        rows = []
        for number, fields in self._entries(block):
            try:
                if any("," in field for field in fields):
                    raise BadValue("Matrix Market allows no commas")
                if len(fields) != width:
                    raise BadValue(
                        f"it has {len(fields)} fields, where the first line calls for {width}"
                    )
                plain = (_FORTRAN_EXPONENT.sub("e", field) for field in fields)
                rows.append([parse_cell(each, ".") for each in plain])
            except BadValue as error:
                raise MlcpError(f"{self.text.file.name}, line {number}: {error}.") from None
        return np.array(rows)

    def _positions(
        self, block: Block, table: np.ndarray, done: int
    ) -> tuple[np.ndarray, np.ndarray]:
        height, width = self.header.shape
        if not self.header.is_array:
            ends = table[:, :2]
            fits = ((ends >= 1) & (ends <= (height, width)) & (ends == np.floor(ends))).all(axis=1)
            if not fits.all():
                row, column = ends[bad := int(fits.argmin())]
                raise MlcpError(
                    f"{self._where(block, bad)}: a {height:,} × {width:,} matrix has no cell "
                    f"({row:.15g}, {column:.15g}). Rows and columns count from 1."
                )
            return ends[:, 0].astype(np.int64) - 1, ends[:, 1].astype(np.int64) - 1
        at = np.arange(done, done + len(table))
        if self.header.symmetry == "general":
            return at % height, at // height
        gap = int(self.header.symmetry == "skew-symmetric")
        starts = np.append(0, np.cumsum(np.arange(height - gap, 0, -1)))
        columns = np.searchsorted(starts, at, side="right") - 1
        return columns + gap + at - starts[columns], columns

    def _check(self, block: Block, weights: np.ndarray) -> None:
        if (
            self.header.field.endswith("integer")
            and (broken := np.abs(np.modf(weights)[0]) > 0).any()
        ):
            at = int(broken.argmax())
            raise MlcpError(
                f"{self._where(block, at)}: {weights[at]:.15g} is no integer. If it is meant, "
                "change 'integer' to 'real' in the first line."
            )


def _has_banner(sample: Sample) -> bool:
    return any(_BANNER.match(line) for line in sample.lines[:1])


FORMAT = Format(
    name="mtx",
    options=MATRIX,
    suffixes=(".mtx",),
    by_content=_has_banner,
    read_several=partial(read_files, load),
)
