"""How a delimited file is laid out, judged from its first lines."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...errors import MlcpError, NoEdgesError
from ..options import ReadOptions
from ..parsing.fields import SPACES, split, trimmed
from ..parsing.numbers import BadValue, guess_decimal, is_number
from ..parsing.text import Block
from .columns import Columns, choose_columns, match_header

_HARD = "\t;|,"
_DEFAULT_COMMENTS = "#%"
_SPACED_NUMBERS = re.compile(r"[0-9]+\s+[0-9]+\s+[0-9]")
_NO_HEADINGS = ("na", "nan", "null", "none")
_SAMPLE_LINES = 300
_MOST_TITLE_LINES = 30

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    skipped: int  #: lines before the first row
    header: tuple[str, ...] | None
    width: int  #: of a row, less empty fields at its end
    padded_width: int
    columns: Columns
    decimal: str | None
    comments: str  #: characters that begin a comment line
    comments_chosen: bool
    titles: tuple[str, ...] = ()

    def is_comment(self, line: str) -> bool:
        """Tell a comment from a row whose id is a hashtag, or refuse to."""
        line = line.lstrip()
        if not line or line[0] not in self.comments:
            return False
        if not self.comments_chosen and self._could_be_row(line):
            raise BadValue(
                f"it starts with {line[0]!r} but looks like an edge. Add --comments '{line[0]}' to "
                "skip such lines, or --comments none to read them"
            )
        return True

    def _could_be_row(self, line: str) -> bool:
        fields, weight = trimmed(split(line, self.delimiter)), self.columns.weight
        if not line[1:2].isalpha() or len(fields) != self.width or self.is_header(fields):
            return False
        return self.delimiter != SPACES if weight is None else is_number(fields[weight])

    def is_header(self, fields: Sequence[str]) -> bool:
        return (fields[0].lstrip("#% "), *fields[1:]) == self.header


def guess_delimiter(lines: Sequence[str]) -> str:
    """Pick the delimiter that gives a known header, or else the most even and clean rows."""
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?', lines[0])):  # as Excel writes it
        return hint[1]
    data = [line for line in lines if line.strip() and not re.match(r"\s*[#%](\s|$)", line)]

    def merit(delimiter: str) -> tuple[float, ...]:
        rows = [trimmed(split(line, delimiter)) for line in data]
        width = _usual_width(rows)
        even = [row for row in rows if len(row) == width]
        if width < 2:
            return (False, -1)
        texts = [field for row in even for field in row if not is_number(field)]
        header = _find_header(lines, delimiter)
        return (
            header is not None and len(header[1]) >= width,
            len(even) >= 0.7 * len(rows),
            sum(any(mark in text for mark in _HARD) for text in texts) <= len(even) / 2,
            all(is_number(field) for row in even[1:] or even for field in row),
            # Spaces beat commas only where those are decimal commas, which the above has settled.
            (_HARD + SPACES)[::-1].index(delimiter) + 1.5 * (delimiter == SPACES and width > 2),
        )

    return max(_HARD + SPACES, key=merit)


def sniff(head: Block, options: ReadOptions, usual_columns: dict[int, str]) -> Dialect:
    """Find the layout. ``usual_columns`` gives the format's order for a number of columns."""
    name = head.text.file.name
    everything = list(head.lines())
    first = next((at for at, line in enumerate(everything) if line[:1] not in "#%"), 0)
    lines = everything[: first + _SAMPLE_LINES]
    delimiter = options.delimiter or guess_delimiter(lines[max(0, first - 3) :])
    comments = _DEFAULT_COMMENTS if options.comments is None else options.comments
    comments = "" if comments == "none" else comments
    rows = [(at, split(line, delimiter)) for at, line in enumerate(lines)]
    if options.comments is None and _has_hashtags(rows):
        comments = comments.replace("#", "")
    rows = [(at, row) for at, row in rows if any(row) and not _starts(lines[at], comments)]

    found = None if options.header is False else _find_header(lines, delimiter)
    if found is None:
        found = _unknown_header(rows, delimiter, options)
    body = [(at, row) for at, row in rows if found is None or at > found[0]]
    if found is None:
        body = body[_count_titles(body, delimiter) :]
    if not body:
        raise NoEdgesError(f"{name} has no edges.")
    titles = [lines[at].strip(delimiter) for at, _ in rows if at < (found or body[0])[0]]
    header = tuple(found[1]) if found else None
    width = len(header) if header else _usual_width([trimmed(row) for _, row in body])
    if not header and delimiter != SPACES and width in (1, 4) and len(body[0][1]) == width + 1:
        width += 1  # the last field is missing, which is to be reported by its line
    given = options.columns
    if given is None and header is None:
        given = usual_columns.get(width)
    columns = choose_columns(name, header, width, given)
    if not (header or options.delimiter) and all(_SPACED_NUMBERS.match(row[0]) for _, row in body):
        raise MlcpError(f"{name} mixes spaces and {delimiter!r} between fields. Give --delimiter.")

    dialect = Dialect(
        delimiter,
        # Comments stay, so that they are counted and checked like any others.
        skipped=1 + (found[0] if found else max([-1, *(at for at, _ in rows if at < body[0][0])])),
        header=header,
        width=width,
        padded_width=max(width, _usual_width([row for _, row in body])),
        columns=columns,
        decimal=options.decimal,
        comments=comments,
        comments_chosen=options.comments is not None,
        titles=tuple(titles),
    )
    if options.decimal is None and columns.weight is not None:
        weights = [row[columns.weight] for _, row in body if len(row) > columns.weight]
        return replace(dialect, decimal=guess_decimal(weights, delimiter))
    return dialect


def _starts(line: str, comments: str) -> bool:
    return line.lstrip()[:1] in tuple(comments)


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def _has_hashtags(rows: Sequence[_Row]) -> bool:
    """Whether ids begin with ``#``, as seen in a column that no comment can begin in."""
    width = _usual_width([row for _, row in rows])
    return any(re.match(r"#\w", field) for _, row in rows if len(row) == width for field in row[1:])


def _find_header(lines: Sequence[str], delimiter: str) -> _Row | None:
    """Find a row of usual column names above the data, also behind a comment mark."""
    rows = ((at, trimmed(split(line.lstrip("#% "), delimiter))) for at, line in enumerate(lines))
    rows = (each for each in rows if each[1])
    width = _usual_width([trimmed(split(line, delimiter)) for line in lines[-20:]])
    titles = 0
    for at, row in rows:
        is_comment = _starts(lines[at], _DEFAULT_COMMENTS)
        below = [split(line, delimiter) for line in itertools.islice(lines, at + 1, at + 6)]
        if columns := match_header(row):
            # Single letters are also ids, and a comment may only mention the columns.
            letters = len(row[columns.source]) == len(row[columns.target]) == 1
            numeric = any(is_number(field) for fields in below for field in fields)
            plausible = not any(map(is_number, row)) and (numeric or not letters)
            if plausible and (len(row) == width or not is_comment):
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


def _unknown_header(rows: Sequence[_Row], delimiter: str, options: ReadOptions) -> _Row | None:
    """Find a row of words above a column of numbers, or the header that the user announced."""
    rows = rows[_count_titles(rows, delimiter) :]
    if not rows or options.header is False:
        return None
    at, first = rows[0][0], trimmed(rows[0][1])
    numeric = [
        len(rows) > 1 and all(is_number(row[column]) for _, row in rows[1:] if len(row) > column)
        for column in range(len(first))
    ]
    announced = options.header or "=" in "".join(options.columns or "")
    is_header = any(numeric) and not any(is_number(f) or f.lower() in _NO_HEADINGS for f in first)
    return (at, first) if announced or is_header else None


def _count_titles(rows: Sequence[_Row], delimiter: str) -> int:
    width = _usual_width([trimmed(row) for _, row in rows])
    even = [row for _, row in rows if len(trimmed(row)) == width]
    numeric_ids = all(is_number(row[0]) for row in even[1:])
    for count, (_, row) in enumerate(rows):
        fields = trimmed(row)
        one_cell = sum(map(bool, fields)) == 1 and (delimiter != SPACES or width > 2)
        if len(fields) == width or is_number(fields[0]) or not (one_cell or numeric_ids):
            return count
    return 0
