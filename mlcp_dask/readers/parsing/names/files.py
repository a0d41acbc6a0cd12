"""Names files: a table with a header, ``id,name`` lines, one name a line, or all in one row."""

import array
import csv
import itertools
import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.declared_ids import Declared
from mlcp_dask.readers.parsing.fields import SPACES, rows_of, split, trimmed
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.parsing.workbook import is_workbook
from mlcp_dask.runtime.memory import Budget
from mlcp_dask.runtime.process import LONG_FIELDS
from mlcp_dask.store.ids import TEXT, encode
from mlcp_dask.store.labels import Labels

from .columns import as_texts, declared_by, headed_as, is_result, named
from .header import COMMENT_MARKS, DELIMITERS, Header, find_header

_HEADER_WITHIN_LINES = 10
_PIECE_FIELDS = 2**17
#: The pieces, the columns that they make, and those again in id order.
_GROWTH = 3
#: Stands for an escaped quote while a line is split. No text holds it.
_ESCAPED_QUOTE = "\0"

_Lines = Iterator[tuple[int, str]]


def read_names(
    file: File,
    encoding: str | None,
    warnings: list[str],
    budget: Budget | None = None,
    indexed: bool = False,
    are_several: bool = False,
) -> Declared:
    """Read a names file. In an ``indexed`` one, edges use the index even beside an id.

    Only if the names ``are_several`` is a lone line a row of them, and not one with commas in it.
    """
    if is_workbook(file) or file.head(4) == b"PAR1":
        raise MlcpError(f"{file.name}: a file of names must be text. Save it as CSV.")
    lines = Text.of(file, encoding).lines(warnings)
    head = list(itertools.islice(lines, _HEADER_WITHIN_LINES))
    header = find_header([line.replace("\xa0", " ") for _, line in head])
    if are_several and header is None and (names := _in_one_row(file, head)):
        return Declared(file.name, (names,), names)
    lines = itertools.chain(head[header.at + 1 if header else 0 :], lines)
    if header and "\xa0" in head[header.at][1]:  # as in a table copied from a web page
        lines = ((number, line.replace("\xa0", " ")) for number, line in lines)
    if header is None or len(header.headings) == 1:
        return _without_header(file, lines, budget, titled=header is not None)
    indexed = header.headings[0] == "index" and (indexed or head[0][1].startswith("# index"))
    if indexed:
        lines = ((number, _unescaped(line)) for number, line in lines)
    numbers = array.array("q")

    def rows() -> Iterator[list[str]]:
        for number, row in _rows(file, lines, header, warnings):
            numbers.append(number)
            yield row

    columns = [
        _as_meant(each, header) for each in _collect(file, rows(), len(header.headings), budget)
    ]
    # The site draws each network, and gives the positions in that drawing as _pos.
    kept = [at for at, name in enumerate(header.headings) if not (indexed and name == "_pos")]
    return declared_by(
        file.name,
        [header.headings[at] for at in kept],
        [columns[at] for at in kept],
        lambda row: f"{file.name}, line {numbers[row]}",
        indexed,
    )


def _in_one_row(file: File, head: list[tuple[int, str]]) -> Labels | None:
    filled = [(at, line) for at, line in head if line.strip() and line[:2] not in COMMENT_MARKS]
    if len(filled) != 1 or len(head) == _HEADER_WITHIN_LINES:
        return None
    [(number, line)] = filled
    rows = (trimmed(split(line, delimiter)) for delimiter in DELIMITERS)
    names = next((row for row in rows if len(row) > 1), [])
    if not names or (len(names) == 2 and names[0] in ("0", "1")):  # an id and its name
        return None
    if "" in names:
        raise MlcpError(
            f"{file.name}, line {number}: field {names.index('') + 1} is empty, so the names "
            "after it could be off by one. Remove the field, or put a name there."
        )
    return Labels(as_texts(names))


def _rows(
    file: File, lines: _Lines, header: Header, warnings: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Yield rows as wide as the header. Surplus fields are of a name that is not quoted."""
    width, delimiter, warned = len(header.headings), header.delimiter, False
    name = next(iter(headed_as("name", header.headings)), None)
    if name is None and width == 2 and headed_as("id", header.headings) != [1]:
        name = 1
    for number, line, row in _records(lines, delimiter, width):
        if not any(row) or line.startswith(COMMENT_MARKS):
            continue
        surplus = len(trimmed(row)) - width
        if surplus > 0 and name is not None:
            glue = delimiter if delimiter + " " not in line else delimiter + " "
            row[name : name + surplus + 1] = [glue.join(row[name : name + surplus + 1])]
        elif surplus > 0 and not warned:
            warned = True
            warnings.append(
                f"{file.name}, line {number} has more fields than the header, so its attributes "
                "may be in the wrong columns. Put quotes around values that hold the delimiter."
            )
        yield number, row[:width] + [""] * (width - len(row))


def _records(lines: _Lines, delimiter: str, width: int) -> Iterator[tuple[int, str, list[str]]]:
    """Split lines. A quoted field may span several, but a stray quote swallows none."""
    taken: list[tuple[int, str]] = []

    def taking() -> Iterator[str]:
        for each in lines:
            taken.append(each)
            yield each[1]

    for row in rows_of(taking(), delimiter):
        if len(taken) == 1 or (len(row) == width and _is_well_quoted(taken, delimiter)):
            yield *taken[0], row
        else:
            yield from ((number, line, split(line, delimiter)) for number, line in taken)
        taken.clear()


def _is_well_quoted(lines: list[tuple[int, str]], delimiter: str) -> bool:
    try:
        with LONG_FIELDS:
            list(csv.reader((line for _, line in lines), delimiter=delimiter, strict=True))
    except csv.Error:
        return False
    return delimiter != SPACES


def _unescaped(line: str) -> str:
    return re.sub(r'\\(["\\])', lambda found: found[1].replace('"', _ESCAPED_QUOTE), line)


def _as_meant(texts: pa.Array, header: Header) -> pa.Array:
    """Undo what the file's writer did to a column."""
    if is_result(header.headings):  # an apostrophe keeps a spreadsheet from running the text
        return pc.replace_substring_regex(texts, r"^'('*[=+\-@])", r"\1")
    if header.delimiter == ";":
        commas = pc.match_substring_regex(texts, r"^(-?\d+(,\d+)?|NA|)$")
        if pc.all(commas).as_py():
            return pc.replace_substring(texts, ",", ".")
    return pc.replace_substring(texts, _ESCAPED_QUOTE, '"')


def _without_header(file: File, lines: _Lines, budget: Budget | None, titled: bool) -> Declared:
    """Read one name a line, or ``id,name`` lines."""

    def rows() -> Iterator[list[str]]:
        blank, started = None, False
        for number, line in lines:
            if not started and line.startswith(COMMENT_MARKS):
                continue
            if not line.strip():
                blank = blank or number
            elif blank:
                raise MlcpError(
                    f"{file.name}, line {blank} is empty, so the names below it could be off by "
                    "one. Remove the line, or put a name there."
                )
            else:
                started = True
                yield [line]

    [whole] = _collect(file, rows(), 1, budget)
    names = Labels(_unquoted(whole))
    for pattern in (r"\s*\t\s*", r"\s*;\s*", r"\s*,\s*", r" +"):
        halves = pc.extract_regex(whole, rf'^(?P<id>"[^"]+"|[^\s,;"]+){pattern}(?P<name>.*)$')
        if halves.null_count:
            continue
        pairs = named(Labels(_unquoted(halves.field("id")), _unquoted(halves.field("name"))))
        ids = encode(pairs.id)[0]
        if len(ids) < len(pairs):
            continue
        if pattern == " +":  # "1 Lufthansa", but not "10 Downing Street"
            are_ids = not ids.texts and ids.numbers[0] <= 1
        else:
            are_ids = pc.all(pc.match_substring_regex(pairs.id, r"\d")).as_py()
            if not are_ids and _count_rows(pairs.name):  # "Heathrow,1"
                turned = Labels(pairs.name, pairs.id)
                return Declared(file.name, (pairs, turned, names), turned, not titled)
        return Declared(file.name, (pairs, names), pairs if are_ids else names, not titled)
    return Declared(file.name, (names,), names)


def _count_rows(texts: pa.Array) -> bool:
    """Whether texts number the rows from 0 or 1, in any order."""
    ids = encode(texts)[0]
    return len(ids.numbers) == len(texts) and 0 <= ids.numbers[0] <= ids.numbers[-1] <= len(texts)


def _collect(
    file: File, rows: Iterator[list[str]], width: int, budget: Budget | None
) -> list[pa.Array]:
    pieces, size = [], 0
    while piece := list(itertools.islice(rows, 1 + _PIECE_FIELDS // width)):
        pieces.append([as_texts(column) for column in zip(*piece, strict=True)])
        size += _GROWTH * sum(column.nbytes for column in pieces[-1])
        if budget and size > budget.spare(0):
            budget.tasks_at_once(size, 0, f"the columns of {file.name}, as far as they are read")
    if not pieces:
        raise MlcpError(f"{file.name} lists no names.")
    return [pa.concat_arrays([piece[at] for piece in pieces]) for at in range(width)]


def _unquoted(texts: pa.Array) -> pa.Array:
    quoted = pc.match_substring_regex(texts, r'^"([^"]|"")+"$')
    inner = pc.replace_substring(pc.utf8_slice_codeunits(texts, 1, -1), '""', '"')
    return pc.if_else(quoted, inner, texts).cast(TEXT)
