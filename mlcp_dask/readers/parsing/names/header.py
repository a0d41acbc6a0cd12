"""Whether a names file has a header, and where."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mlcp_dask.readers.parsing.fields import SPACES, split, trimmed
from mlcp_dask.readers.parsing.numbers import is_number
from mlcp_dask.store.labels import GAPS

from .columns import HEADINGS, ends_like, headed_as

DELIMITERS = f"\t;,{SPACES}"
COMMENT_MARKS = ("# ", "% ")


@dataclass(frozen=True)
class Header:
    at: int  #: among the lines
    delimiter: str
    headings: list[str]


def find_header(lines: Sequence[str]) -> Header | None:
    """Look for the usual headings, below a title too, and then for others above the first row."""
    candidates = [
        Header(at, delimiter, trimmed(split(line.lstrip("#% "), delimiter)))
        for at, line in enumerate(lines)
        for delimiter in DELIMITERS
    ]
    found = next(filter(_is_usual, candidates), None) or next(
        (each for each in candidates if _fits_the_rows(each, lines)), None
    )
    if found and _lacks_row_names(found, lines):
        return Header(found.at, found.delimiter, ["", *found.headings])
    return found


def _is_usual(header: Header) -> bool:
    roles = {role for role in HEADINGS if headed_as(role, header.headings)}
    if not roles & {"id", "name"}:
        return False
    # "Layer 1" is a name, and a lone known word in a sentence is no header.
    alone = len(header.headings) == 1 or header.headings[0].lower().endswith("id")
    return len(roles) > 1 or (alone and header.at == 0)


def _fits_the_rows(header: Header, lines: Sequence[str]) -> bool:
    headings, rows = header.headings, _rows_below(header, lines)
    if not all(_is_preamble(line, header.delimiter) for line in lines[: header.at]):
        return False
    if rows and len(headings) == 2 and not headings[0] and header.delimiter != SPACES:
        return all(len(row) == 2 and row[0] for row in rows)  # a saved vector or Series
    if len(headings) < 2 or not rows or any(map(is_number, headings)):
        return False
    if header.delimiter == SPACES and not lines[header.at].startswith('"'):
        return all(re.fullmatch(r"(node|layer)[A-Z_]\w*", heading) for heading in headings)
    if len(rows[0]) < len(headings):
        return False
    if headed_as("id", headings) or headed_as("name", headings):
        return True
    if ends_like("id", headings[0]) or ends_like("name", headings[0]):
        return True
    if lines[header.at].startswith(COMMENT_MARKS) or len(rows) < 2:
        return False
    if any(len(trimmed(row)) > len(headings) for row in rows):
        return False
    columns = zip(headings, *rows, strict=False)
    return any(heading not in GAPS and _are_numbers(cells) for heading, *cells in columns)


def _is_preamble(line: str, delimiter: str) -> bool:
    """Whether a line is blank, a comment, or a title or hint that a spreadsheet put on top."""
    if not line.strip() or line.startswith((*COMMENT_MARKS, "sep=")):
        return True
    return line.endswith(delimiter) and len(trimmed(split(line, delimiter))) < 2


def _are_numbers(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell not in GAPS]
    return len(filled) > 1 and all(map(is_number, filled))


def _lacks_row_names(header: Header, lines: Sequence[str]) -> bool:
    """R's write.table starts each row with a quoted name, for which the header has no place."""
    quoted = all(line.startswith('"') for line in lines[header.at :] if line.strip())
    widths = {len(row) for row in _rows_below(header, lines)}
    return quoted and widths == {len(header.headings) + 1}


def _rows_below(header: Header, lines: Sequence[str]) -> list[list[str]]:
    below = (line for line in lines[header.at + 1 :] if not line.startswith(COMMENT_MARKS))
    return [row for line in below if any(row := split(line, header.delimiter))]
