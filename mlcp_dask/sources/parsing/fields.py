"""From lines to fields."""

import csv
from collections.abc import Iterable, Iterator

SPACES = " "  #: as a delimiter, any run of spaces and tabs


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Split lines at a delimiter, minding quotes."""
    csv.field_size_limit(2**31 - 1)  # blocks are bounded already
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    return ([field.strip() for field in row] for row in reader)


def split(line: str, delimiter: str) -> list[str]:
    return next(rows_of([line], delimiter))


def trimmed(fields: list[str]) -> list[str]:
    while fields and not fields[-1]:
        fields = fields[:-1]
    return fields
