"""From lines to fields."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mlcp_dask.runtime.process import LONG_FIELDS

SPACES = " "  #: as a delimiter, any run of spaces and tabs
_OPENS_QUOTE = re.compile(r'(^|[,;|\t ])"([^"]|"")*$')
_CLOSES_QUOTE = re.compile(r'([^"]|"")*"($|[,;|\t ])')


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Split lines at a delimiter, minding quotes."""
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    ended = (line + "\n" for line in lines)
    with LONG_FIELDS:
        for row in csv.reader(ended, delimiter=delimiter, skipinitialspace=True):
            yield [field.strip() for field in row]


def joined_lines(lines: Sequence[str]) -> tuple[list[str], dict[int, int]]:
    """Put a row whose quoted field spans lines on its first line, and leave the others blank.

    Also return, for each such row, how many more lines it had.
    """
    joined, continued, start = list(lines), dict[int, int](), None
    for at, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        if start is not None and _CLOSES_QUOTE.match(line):
            continued[start] = at - start
            joined[start : at + 1] = [" ".join(lines[start : at + 1]), *[""] * (at - start)]
            start = None
        elif line[0] not in "#%" and _OPENS_QUOTE.search(line):
            start = at
    return joined, continued


def split(line: str, delimiter: str) -> list[str]:
    return next(rows_of([line], delimiter))


def trimmed(fields: list[str]) -> list[str]:
    return fields[: next((at for at in range(len(fields), 0, -1) if fields[at - 1]), 0)]


def single_spaces(data: bytes) -> bytes:
    """Leave one space between fields, and none around them."""
    characters = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    is_space = characters == ord(" ")
    after_gap = is_space[:-1] | (characters[:-1] == ord("\n"))
    return characters[1:][~(is_space[1:] & after_gap)].tobytes().replace(b" \n", b"\n")
