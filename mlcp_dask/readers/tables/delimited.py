"""Delimited text, block by block.

Arrow parses a block, after a vectorised clean-up if it needs one. A block that Arrow cannot vouch
for is read again row by row, which either copes with it or names the line at fault.
"""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mlcp_dask.errors import MlcpError, NoEdgesError
from mlcp_dask.files import storage
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.ingest.source import Part, Stream
from mlcp_dask.ingest.spilling.spill_space import or_lost
from mlcp_dask.readers.options import Dropping
from mlcp_dask.readers.parsing.fields import SPACES, rows_of, single_spaces, trimmed
from mlcp_dask.readers.parsing.numbers import (
    MISSING_WORDS,
    BadRow,
    BadValue,
    Droppable,
    Refusal,
    first_bad_weight,
    parse_weight,
)
from mlcp_dask.readers.parsing.text import HEAD_BYTES, Block, Text
from mlcp_dask.readers.request import Request
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, EmptyIdError

from .column_roles.table_sample import TableContext
from .dialect import Dialect, Head, TableLayout, sniff
from .direction import check_direction
from .groups.member_lists import FIELD_MARK
from .plain_rows import plain_fields
from .table import Table, batches_of

_COMMENTS = "comment lines skipped"
_HEADERS = "repeated headers skipped"
_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", SPACES: "spaces"}
_SLOW_BATCH_ROWS = 2**15
#: Parsing holds about six times its text, and the plan allows that for this much of it a row.
_MOST_BYTES_PER_ROW = 36
#: Arrow matches a missing weight exactly.
_MISSING = [
    gap + spelling
    for word in MISSING_WORDS
    for spelling in {word, word.upper(), word.title()}
    for gap in ("", " ")
]


def text_table(head: Block, request: Request, setting: TableContext) -> Table:
    text, is_whole = head.text, head.text.fits_in_head()
    spans_lines = b'"' in head.data and any(line.count('"') % 2 for line in head.lines())
    size = None if spans_lines else text.splittable_size()
    try:
        layout = sniff(Head(head, is_whole, size), request.options, setting)
    except NoEdgesError:
        if is_whole:
            raise
        raise MlcpError(
            f"{text.file.name} has no edge in its first 256 kB. Remove what is there."
        ) from None
    dialect = layout.dialect
    row_bytes = min(len(head.data) / head.data.count(b"\n"), _MOST_BYTES_PER_ROW)
    block_bytes = max(HEAD_BYTES, int(dialect.columns.rows_at_once(request.batch_rows) * row_bytes))

    def parts(layer: str | None) -> list[Part]:
        reader = Reader(dialect, layer, request.options.dropping)
        if size is None:
            whole = partial(reader.read_all, text, block_bytes)
            return [whole if is_whole else Stream(whole, partial(reader.unpack, text, block_bytes))]
        starts = range(0, size, block_bytes)
        return [partial(reader.read_range, text, at, min(at + block_bytes, size)) for at in starts]

    marks = [_NAMES.get(dialect.delimiter, repr(dialect.delimiter)), text.encoding]
    marks += ["decimal commas"] if dialect.decimal == "," else []
    kind = f"delimited text ({', '.join(marks)})"
    return replace(table_of(kind, layout, parts, request), is_small=is_whole)


def table_of(
    kind: str, layout: TableLayout, parts: Callable[[str | None], list[Part]], request: Request
) -> Table:
    columns = layout.dialect.columns
    return Table(kind, layout.preview, columns, parts, request, layout.notes, layout.warnings)


@dataclass(frozen=True)
class Reader:
    dialect: Dialect
    layer: str | None  #: of every row, if there is no column for it
    dropping: Dropping

    def read_all(self, text: Text, block_bytes: int, _: None) -> Iterator[Batch]:
        for block in text.blocks(block_bytes):
            yield from self.read_block(block)

    def unpack(self, text: Text, block_bytes: int, prefix: str) -> list[Part]:
        parts: list[Part] = []
        for block in text.blocks(block_bytes):
            storage.write(url := f"{prefix}-{len(parts)}", [block.data])
            parts.append(partial(self.read_unpacked, replace(block, data=b""), url))
            del block
        return parts

    def read_unpacked(self, block: Block, url: str, _: None) -> Iterator[Batch]:
        with or_lost(url):
            return self.read_block(replace(block, data=storage.read_bytes(url)))

    def read_range(self, text: Text, start: int, stop: int, _: None) -> Iterator[Batch]:
        return self.read_block(text.block_at(start, stop))

    def read_block(self, block: Block) -> Iterator[Batch]:
        if (skip := self.dialect.skipped - block.lines_before) > 0 and block.offset == 0:
            data = [*block.data.split(b"\n", skip), b""][skip]
            block = replace(block, data=data, lines_before=self.dialect.skipped)
        with contextlib.suppress(pa.ArrowInvalid, BadValue, EmptyIdError):
            yield from _reporting(*self._vectorised(block.data), block)
            return
        yield from self._row_by_row(block)

    def _vectorised(self, data: bytes) -> tuple[list[Batch], Counter[str]]:
        dialect = self.dialect
        counts: Counter[str] = Counter()
        if dialect.columns.has_trailing_members:
            raise BadValue
        marks, original = dialect.comments.encode(), data
        if any(mark in data for mark in marks):

            def unless_comment(line: re.Match[bytes]) -> bytes:
                counts[_COMMENTS] += (skip := dialect.is_comment(line[0].decode()))
                return b"" if skip else line[0]

            cleaned = re.sub(rb"(?m)^[ \t]*[%s].*\n" % re.escape(marks), unless_comment, data)
            data = cleaned if len(cleaned) < len(data) else data
        quoted = b'"' in data
        if quoted and (data.count(b'"') % 2 or (dialect.delimiter != SPACES and b' "' in data)):
            self._require_plain_quotes(data)
        if dialect.columns.open_ended and not quoted:
            data = _first_fields(data, dialect.delimiter, dialect.width)
        if dialect.delimiter != SPACES or len(dialect.own_roles) == dialect.width:
            with contextlib.suppress(pa.ArrowInvalid, BadValue, EmptyIdError):
                return self._parse(data, quoted, data is original), counts
        if dialect.delimiter != SPACES:
            data = re.sub(rb"(?m)^[ \t%s]+\n" % re.escape(dialect.delimiter.encode()), b"", data)
        elif not quoted:
            data = single_spaces(data)
        return self._parse(data, quoted, data is original), counts

    def _require_plain_quotes(self, data: bytes) -> None:
        """Arrow takes a quote after a space for text, and lets an open one swallow the rest."""
        mark = re.escape(self.dialect.delimiter.encode())
        after_space = rb'(?m)(^|%s) +"(?!"[^"\s%s])' % (mark, mark)  # but no doubled one in a field
        if data.count(b'"') % 2 or re.search(after_space, data):
            raise BadValue

    def _parse(self, data: bytes, quoted: bool, is_untouched: bool) -> list[Batch]:
        dialect, columns = self.dialect, self.dialect.columns
        fields = None if quoted else plain_fields(data, dialect)
        fields = fields or self._any_fields(data, quoted, is_untouched)
        weights = [fields[at].to_numpy() for at in columns.weights]
        if any(first_bad_weight(weight, self.dropping) for weight in weights):
            raise BadValue
        batches = batches_of(fields, columns, weights, self.layer, self.dropping)
        nodes = batches[0].nodes
        heading = (dialect.header or ())[columns.target : columns.target + 1]
        if heading and nodes and pc.index(nodes.texts, pa.scalar(heading[0], TEXT)).as_py() >= 0:
            raise BadValue  # perhaps a header again, from files joined end to end
        return batches

    def _any_fields(self, data: bytes, quoted: bool, is_untouched: bool) -> dict[int, pa.Array]:
        dialect, columns = self.dialect, self.dialect.columns
        padding = range(dialect.width, dialect.padded_width)
        kinds = {at: pa.float64() if at in columns.weights else TEXT for at in columns.roles}
        types = {str(at): kinds[at] for at in dialect.own_roles} | {str(at): TEXT for at in padding}
        # Between spaces, an empty field is no missing weight but a short row.
        missing = [word for word in _MISSING if word or dialect.delimiter != SPACES]
        table = pa.csv.read_csv(
            pa.py_buffer(data),
            pa.csv.ReadOptions(
                use_threads=False,
                block_size=len(data) + 1 if quoted else 2**20,
                column_names=[str(at) for at in range(dialect.padded_width)],
            ),
            pa.csv.ParseOptions(delimiter=dialect.delimiter, quote_char='"' if quoted else False),
            pa.csv.ConvertOptions(
                check_utf8=False,
                column_types=types,
                null_values=missing if self.dropping.missing else [],
                include_columns=list(types),
                decimal_point=dialect.decimal or ".",
            ),
        )
        fields = {at: table[str(at)] for at in dialect.own_roles}
        for at in kinds.keys() - fields.keys():
            fields[at] = pa.repeat(dialect.beyond[at - dialect.width], len(table)).cast(kinds[at])
        if quoted and len(table) != data.count(b"\n") and len(table) != _count_filled(data):
            # A field spans lines. An unused one may, if no line of it passed for a comment.
            in_ids = (pc.any(pc.match_substring(fields[at], "\n")) for at in columns.ids)
            if not is_untouched or any(found.as_py() for found in in_ids):
                raise BadValue
        if any(pc.max(pc.binary_length(table[str(at)])).as_py() for at in padding):
            raise BadValue
        return fields

    def _row_by_row(self, block: Block) -> Iterator[Batch]:
        dialect, columns = self.dialect, self.dialect.columns
        counts: Counter[str] = Counter()
        fields: dict[int, list[str]] = {at: [] for at in columns.roles if at not in columns.weights}
        weights: list[list[float]] = []
        row_lines: list[int] = []
        first_line = None  # of the row being read
        refusal = Refusal()

        def place() -> str:
            return block.where(first_line or 0)

        def lines() -> Iterator[str]:
            nonlocal first_line
            for index, line in enumerate(block.lines()):
                if first_line is None:
                    first_line = index
                    if dialect.is_comment(line):
                        counts[_COMMENTS] += 1
                        first_line = None
                        continue
                yield line
            if first_line is not None:
                raise BadValue("a quote opens here and is not closed")

        def batches() -> list[Batch]:
            refusal.raise_if_any()
            arrays = {at: pa.array(values, TEXT) for at, values in fields.items()}
            by_column = np.array(weights).reshape(len(weights), len(columns.weights)).T.copy()
            try:
                made = batches_of(arrays, columns, [*by_column], self.layer, self.dropping)
            except BadRow as error:
                raise MlcpError(f"{block.where(row_lines[error.row])}: {error}.") from None
            made = _reporting(made, counts, block)
            for collected in fields.values():
                collected.clear()
            weights.clear()
            row_lines.clear()
            counts.clear()
            return made

        try:
            for row in rows_of(lines(), dialect.delimiter):
                if any(row) and dialect.is_header(trimmed(row)):
                    counts[_HEADERS] += 1
                elif any(row):
                    if columns.has_trailing_members:
                        row[dialect.width - 1 :] = [
                            FIELD_MARK.join(trimmed(row[dialect.width - 1 :]))
                        ]
                    self._require_width(row)
                    if dialect.beyond:
                        row[dialect.width :] = dialect.beyond
                    try:
                        weights.append(self._checked_weights(row))
                    except Droppable as fault:
                        refusal.note(fault, place)
                    row_lines.append(first_line or 0)
                    for at, values in fields.items():
                        values.append(row[at])
                first_line = None
                if len(row_lines) == _SLOW_BATCH_ROWS:
                    yield from batches()
        except BadValue as error:
            refusal.raise_if_any()
            raise MlcpError(f"{place()}: {error}.") from None
        yield from batches()

    def _require_width(self, row: list[str]) -> None:
        dialect, columns = self.dialect, self.dialect.columns
        is_long = len(trimmed(row)) > dialect.width and not columns.open_ended
        if len(row) < dialect.width or is_long:
            fault = "short" if len(row) < dialect.width else "long"
            fault = f"the row is too {fault}: it has {len(row)} of {dialect.width} fields"
            if is_long and not columns.members:
                roles = replace(columns, open_ended=True).in_order(dialect.width)
                fault += f". If the rest can be skipped, add {as_flags({'columns': roles})}"
            raise BadValue(fault)

    def _checked_weights(self, row: list[str]) -> list[float]:
        dialect, columns = self.dialect, self.dialect.columns
        for at in columns.ids:
            if not row[at] and at not in columns.members and not self.dropping.missing:
                raise Droppable(f"the {columns.roles[at].replace('_', ' ')} id is empty")
            if "\n" in row[at]:
                raise BadValue("a quote opens here and is not closed on this line")
        if columns.direction is not None:
            check_direction(row[columns.direction])
        return [parse_weight(row[at], dialect.decimal, self.dropping) for at in columns.weights]


def _reporting(batches: list[Batch], counts: Counter[str], block: Block) -> list[Batch]:
    """Let the first of some batches carry what was noticed in reading them."""
    first, *rest = batches
    warnings = (*block.warnings, *first.warnings)
    return [replace(first, counts=first.counts + counts, warnings=warnings), *rest]


def _first_fields(data: bytes, delimiter: str, count: int) -> bytes:
    """Cut each line after ``count`` fields."""
    data = single_spaces(data) if delimiter == SPACES else data
    mark = re.escape(delimiter.encode())
    field = rb"[^%s\n]*" % mark
    kept = rb"(?m)^(?:%s%s){0,%d}%s" % (field, mark, count - 1, field)
    return b"\n".join(re.findall(kept, data))


def _count_filled(data: bytes) -> int:
    ends = np.frombuffer(b"\n" + data, np.uint8) == ord("\n")
    return int(np.count_nonzero(ends[1:] & ~ends[:-1]))
