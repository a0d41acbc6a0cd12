"""The lines above the first edge of a delimited file: titles, and a header of some kind."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.fields import SPACES, split, trimmed
from mlcp_dask.readers.parsing.numbers import is_number

from .column_roles.time_candidates import is_time_name
from .column_roles.user_columns import named_columns, roles_in
from .columns import ANY_MORE, match_header

DEFAULT_COMMENTS = "#%"
_NO_HEADINGS = ("na", "nan", "null", "none")
_MOST_TITLE_LINES = 30

#: The index of a line, and its fields.
Row = tuple[int, list[str]]


def starts_with(line: str, comments: str) -> bool:
    return line.lstrip()[:1] in tuple(comments)


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def usual_header(lines: Sequence[str], delimiter: str) -> Row | None:
    """Find a row of usual column names above the data, also behind a comment mark."""
    rows = ((at, trimmed(split(line.lstrip("#% "), delimiter))) for at, line in enumerate(lines))
    rows = (each for each in rows if each[1])
    last = [split(line, delimiter) for line in lines[-20:]]
    width, padded_width = usual_width([trimmed(row) for row in last]), usual_width(last)
    titles = 0
    for at, row in rows:
        is_comment = starts_with(lines[at], DEFAULT_COMMENTS)
        below = [split(line, delimiter) for line in itertools.islice(lines, at + 1, at + 6)]
        if columns := match_header(row):
            # Single letters are also ids, and a comment may only mention the columns.
            letters = len(row[columns.source]) == len(row[columns.target]) == 1
            letters &= not any(len(name) > 1 and is_time_name(name) for name in row)
            numeric = any(is_number(field) for fields in below for field in fields)
            plausible = not any(map(is_number, row)) and (numeric or not letters)
            if plausible and (width <= len(row) <= padded_width or not is_comment):
                return at, row
        titles += not is_comment
        looks_like_data = len(row) >= width > 1 and (is_number(row[0]) or is_number(row[-1]))
        if titles > _MOST_TITLE_LINES or (
            looks_like_data and not is_comment and delimiter != SPACES
        ):
            break
        if not is_comment and len(row) > 1 and all(map(is_number, row)):
            break
    return None


def unknown_header(rows: Sequence[Row], delimiter: str, options: ReadOptions) -> Row | None:
    """Find a row of words above a column of numbers, or the header that the user announced."""
    rows = rows[count_titles(rows, delimiter, options) :]
    if not rows or options.header is False:
        return None
    at, first = rows[0][0], trimmed(rows[0][1])
    below = ([row[at] for _, row in rows[1:] if len(row) > at] for at in range(len(first)))
    numeric = [bool(column) and all(map(is_number, column)) for column in below]
    announced = options.header or named_columns(options.columns)
    is_header = any(numeric) and not any(is_number(f) or f.lower() in _NO_HEADINGS for f in first)
    return (at, first) if announced or is_header else None


def remark_above(lines: Sequence[str], delimiter: str, width: int) -> list[str] | None:
    """Return the last of some lines, if it is a comment with a name for each column."""
    if not lines or delimiter == SPACES or not starts_with(lines[-1], DEFAULT_COMMENTS):
        return None
    names = trimmed(split(lines[-1].lstrip("#% "), delimiter))
    return names if len(names) == width and not any(map(is_number, names)) else None


def lists_members(options: ReadOptions) -> bool:
    """Whether each line is a group, so that its length tells nothing."""
    return roles_in(options.columns) == ["member", ANY_MORE]


def count_titles(rows: Sequence[Row], delimiter: str, options: ReadOptions) -> int:
    if lists_members(options):
        return 0
    width = usual_width([trimmed(row) for _, row in rows])
    padded_width = usual_width([row for _, row in rows])
    even = [row for _, row in rows if len(trimmed(row)) == width]
    numeric_ids = all(is_number(row[0]) for row in even[1:])
    for count, (_, row) in enumerate(rows):
        fields = trimmed(row)
        one_cell = sum(map(bool, fields)) == 1 and (delimiter != SPACES or width > 2)
        # The rows below a full one may end in empty cells.
        is_full = len(fields) == padded_width and all(fields)
        if len(fields) == width or is_full or is_number(fields[0]) or not (one_cell or numeric_ids):
            return count
    return 0


def named_header(lines: Sequence[str], delimiter: str, options: ReadOptions) -> Row | None:
    """Find the line that has all the names in ``--columns``, also behind a comment mark."""
    wanted = {column.casefold() for _, column in named_columns(options.columns)}
    for at, line in enumerate(lines if wanted else ()):
        row = trimmed(split(line.lstrip("#% "), delimiter))
        is_comment = starts_with(line, DEFAULT_COMMENTS)
        below = (each for each in lines[at:] if each and not starts_with(each, DEFAULT_COMMENTS))
        if wanted <= {field.casefold() for field in row} and (
            not is_comment or len(trimmed(split(next(below, ""), delimiter))) == len(row)
        ):
            return at, row
    return None


def above_row_names(
    lines: Sequence[str], rows: Sequence[Row], found: Row | None
) -> tuple[Row, bool] | None:
    """Find a header that has no cell for a first column of row names, as R writes it.

    Also return whether it is surely that, and not a header that lacks its last name.
    """
    at, header = found or (rows[0] if rows else (0, []))
    body = [row for line, row in rows if line > at]
    if len(header) < 2 or not body or any(len(row) != len(header) + 1 for row in body):
        return None
    if not any(row[-1] for row in body) or len({row[0] for row in body}) < len(body):
        return None
    is_quoted = all(re.match(r'\s*"', lines[line]) for line, _ in rows if line >= at)
    is_counted = [row[0] for row in body] == [str(number + 1) for number in range(len(body))]
    if not (is_quoted or (found and is_counted)):
        return None
    return (at, ["", *header]), is_quoted or len(body) > 20
