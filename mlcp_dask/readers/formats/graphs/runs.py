"""Runs of plain rows or records, as columns of text in which a null stands for a missing field.

A reader takes a run whole, or declines it and changes nothing. It then reads the run row by row,
as it does all other text, which either copes with it or names the line at fault.
"""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.readers.parsing.fields import SPACES, single_spaces
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import HEAD_BYTES, MAX_LINE_BYTES, Block, Text
from mlcp_dask.store.ids import TEXT

K = TypeVar("K")
Columns = dict[str, pa.Array]
NULL = pa.scalar(None, TEXT)
#: Fewer rows are read sooner one by one.
FEWEST_ROWS = 50
#: Every row pays for each field, whether it has it or not.
MOST_FIELDS = 64
#: A name that every format writes as it is.
_NAME = re.compile(r"[\w.:-]+(?: [\w.:-]+)*")
_ODD_SPACE = re.compile(r"[^\S \t\n]")


def require(condition: object) -> None:
    """Decline a run."""
    if not condition:
        raise BadValue


def is_taken(take: Callable[..., None], *run: object) -> bool:
    with contextlib.suppress(BadValue, pa.ArrowInvalid):
        take(*run)
        return True
    return False


def blocks_of(text: Text, warnings: list[str]) -> Iterator[Block]:
    for block in text.blocks(HEAD_BYTES):
        warnings += [each for each in block.warnings if each not in warnings]
        yield block


def lines_left(
    text: Text, warnings: list[str], no_row: bytes, take: Callable[[bytes], None]
) -> Iterator[tuple[int, str]]:
    """Offer the runs between the lines that begin as ``no_row``, and yield what is not taken."""
    between = re.compile(rb"\n(?=%s).*(?=\n)" % no_row)
    for block in blocks_of(text, warnings):
        data, number = block.data, block.lines_before + 1
        cuts = (cut for line in between.finditer(b"\n" + data) for cut in line.span())
        for start, stop in itertools.pairwise([0, *cuts, len(data)]):
            count = (lines := data[start:stop]).count(b"\n")
            if count < FEWEST_ROWS or not is_taken(take, lines):
                yield from enumerate(lines.decode().split("\n")[:-1], number)
            number += count


def split_rows(data: bytes, delimiter: str, quotes: bytes, reserved: bytes = b"") -> list[pa.Array]:
    """Split lines of any widths. Quotes must enclose whole fields, and all ``reserved`` bytes."""
    characters = np.frombuffer(data, np.uint8)
    require(np.all((characters >= ord(" ")) | _is_among(characters, b"\t\n")))
    require(data.isascii() or not _ODD_SPACE.search(data.decode()))
    if is_quoted := any(quote in data for quote in quotes):
        inside = np.logical_xor.accumulate(_is_among(characters, quotes))
        require(not np.any(inside & _is_among(characters, b"\t\n")))
        require(not np.any(~inside & _is_among(characters, reserved)))
        data = (characters * ~(inside & (characters == ord(delimiter)))).tobytes()
    else:
        require(not any(mark in data for mark in reserved))
    if delimiter == SPACES:
        data = single_spaces(data)
    lines = pc.split_pattern(pa.array([data[:-1]], TEXT), "\n").values
    rows = pc.split_pattern(lines, delimiter)
    starts = rows.offsets.to_numpy()
    widths = np.diff(starts)
    require(widths.max() <= MOST_FIELDS)
    columns = [
        rows.values.take(pa.array(starts[:-1] + at, mask=widths <= at))
        for at in range(widths.max())
    ]
    return [_unquoted(each, delimiter, quotes) for each in columns] if is_quoted else columns


def _is_among(characters: np.ndarray, marks: bytes) -> np.ndarray:
    return np.logical_or.reduce([characters == mark for mark in marks])


def _unquoted(column: pa.Array, delimiter: str, quotes: bytes) -> pa.Array:
    marks, content = quotes.decode(), column.buffers()[2].to_pybytes()
    if not any(quote in content for quote in quotes):
        return column
    column = pc.utf8_trim(column, " ")
    field = "|".join(f"{quote}[^{marks}]*{quote}" for quote in ("", *marks))
    require(every(pc.match_substring_regex(column, f"^({field})$")))
    return pc.replace_substring(pc.utf8_trim(column, marks), "\0", delimiter)


class Layout:
    """The fields that records were seen to have, in their order."""

    def __init__(self) -> None:
        self.fields: list[str] = []

    def learn(self, fields: Iterable[str]) -> None:
        before = None
        for field in fields:
            if field not in self.fields:
                if len(self.fields) == MOST_FIELDS or not _NAME.fullmatch(field):
                    return
                self.fields.insert(0 if before is None else self.fields.index(before) + 1, field)
            before = field

    def pattern(self, template: str) -> str:
        """Match any of the fields once, by a template that has ``{}`` for the name."""
        return "".join(f"(?:{template.format(re.escape(field))}|)" for field in self.fields)


def record_runs(text: str, record: str) -> Iterator[tuple[list[str], list[pa.Array]]]:
    """Cut text into runs of records, with a column for each group, and the rest, with none."""
    pattern = re.compile(f"({record})")
    parts, step = pattern.split(text), pattern.groups + 1
    gaps, records = parts[::step], parts[1::step]
    starts = sorted({0, *itertools.compress(itertools.count(), gaps), len(records)})
    rest = []
    for start, stop in itertools.pairwise(starts):
        rest.append(gaps[start])
        if stop - start < FEWEST_ROWS:
            rest += records[start:stop]
            continue
        yield rest, []
        groups = (parts[start * step + at : stop * step : step] for at in range(2, step))
        yield records[start:stop], [pa.array(group, TEXT) for group in groups]
        rest = []
    yield [*rest, gaps[-1]], []


def every(truths: pa.Array) -> bool:
    """Whether none is false."""
    return bool(truths.false_count == 0)


def repeated(text: str, count: int) -> pa.Array:
    return pa.repeat(pa.scalar(text, TEXT), count)


def _texts_of(column: pa.Array) -> list[str]:
    """Much quicker than ``to_pylist``."""
    return list(column.to_numpy(zero_copy_only=False))


def values_in(column: pa.Array) -> list[str]:
    """Return the values in the order in which they first appear."""
    return _texts_of(column.unique().drop_null())


def mapped(column: pa.Array, change: Callable[[str], object], kind: pa.DataType = TEXT) -> pa.Array:
    """Call a function once for each value, in the order in which they first appear."""
    encoded = column.dictionary_encode()
    return pa.array(list(map(change, _texts_of(encoded.dictionary))), kind).take(encoded.indices)


def flags(words: pa.Array | None, meanings: Mapping[str, bool], default: bool) -> bool | np.ndarray:
    """Look up words such as ``True``, and decline an unknown one."""
    if words is None:
        return default
    found = mapped(words, lambda word: meanings.get(word.lower()), pa.bool_())
    require(found.null_count == words.null_count)
    return np.asarray(found.fill_null(default))


def interleaved(first: pa.Array, second: pa.Array) -> pa.Array:
    order = np.arange(2 * len(first)).reshape(2, -1).T.ravel()
    return pa.concat_arrays([first, second]).take(order)


def without_blanks(column: pa.Array) -> pa.Array:
    is_blank = pc.or_(pc.utf8_is_space(column), pc.equal(pc.binary_length(column), 0))
    return pc.if_else(is_blank, NULL, column) if is_blank.true_count else column


def as_met(columns: Mapping[K, pa.Array]) -> dict[K, pa.Array]:
    """Keep the columns that have values, in the order in which reading by rows meets them."""
    first = {name: pc.index(each.is_valid(), True).as_py() for name, each in columns.items()}
    names = sorted((name for name in first if first[name] >= 0), key=first.__getitem__)
    return {name: columns[name] for name in names}


def overlaid(
    defaults: Mapping[str, str], columns: Sequence[tuple[str, pa.Array]], count: int
) -> Columns:
    """Give each row the last value that it has under each name, or else the default."""
    require(count * sum(len(default) + 8 for default in defaults.values()) < MAX_LINE_BYTES)
    values = {name: repeated(default, count) for name, default in defaults.items()}
    for name, column in columns:
        values[name] = pc.coalesce(column, values[name]) if name in values else column
    return values
