"""How a delimited file is laid out, judged from its first lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from mlcp_dask.errors import MlcpError, NoEdgesError
from mlcp_dask.facts import Advice, Fact, advice_of, advising
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.fields import SPACES, joined_lines, rows_of, split, trimmed
from mlcp_dask.readers.parsing.numbers import (
    MISSING_WORDS,
    BadValue,
    guess_decimal,
    is_dynamic,
    is_number,
)
from mlcp_dask.readers.parsing.text import Block

from . import headers
from .column_roles.advice import as_line
from .column_roles.choosing import choose_columns, refusal
from .column_roles.lookalikes import less_first_row
from .column_roles.table_sample import SAMPLE_ROWS, Rows, TableContext, TableSample
from .column_roles.user_columns import named_columns, roles_in
from .columns import ANY_MORE, Columns
from .headers import DEFAULT_COMMENTS, Row, starts_with, usual_width

_HARD = "\t;|,"
_SPACED_NUMBERS = re.compile(r"[0-9]+\s+[0-9]+\s+[0-9]")
_LIKE_A_NUMBER = re.compile(r"[-+.,\d\s'’eE]+")
_DECIMAL = re.compile(r"[-+]?[\d.]+,\d+([eE][-+]?\d+)?")
_SAMPLE_LINES = 300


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
    has_numbers: bool  #: in its first column
    #: The columns from ``width`` on, which are not in the file, and their value in every row.
    beyond: tuple[str, ...] = ()

    @property
    def own_roles(self) -> list[int]:
        """The columns that have a role, and are in the file."""
        return [at for at in self.columns.roles if not (self.beyond and at >= self.width)]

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
        fields, weights = trimmed(split(line, self.delimiter)), self.columns.weights
        if not line[1:2].strip() or len(fields) != self.width or self.is_header(fields):
            return False
        if weights:
            return is_number([*fields, *self.beyond][weights[0]])
        # Between spaces, any two words fit. But a remark is no row of numbers.
        is_remark = self.delimiter == SPACES and self.has_numbers and not is_number(fields[0][1:])
        return not is_remark

    def is_header(self, fields: Sequence[str]) -> bool:
        return (fields[0].lstrip("#% "), *fields[1:]) == self.header


@dataclass(frozen=True)
class Head:
    """The start of a table."""

    block: Block
    is_whole: bool
    size: int | None = None  #: of the file, if lines can be taken from anywhere in it
    delimiter: str | None = None  #: if the lines were not written by the user


@dataclass(frozen=True)
class TableLayout:
    dialect: Dialect
    preview: TableSample
    notes: list[str]
    warnings: list[str]


def guess_delimiter(lines: Sequence[str], options: ReadOptions) -> str:
    """Pick the delimiter that gives a known header, or else the most even and clean rows."""
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?', lines[0])):  # as Excel writes it
        return hint[1]
    data = [line for line in lines if line.strip() and not re.match(r"\s*[#%](\s|$)", line)]

    def merit(delimiter: str) -> tuple[float, ...]:
        if delimiter != SPACES and not any(delimiter in line for line in data):
            return (False, -1)
        padded = [split(line, delimiter) for line in data]
        rows = list(map(trimmed, padded))
        width = usual_width(rows)
        even = [row for row in rows if len(row) == width]
        if width < 2:
            return (False, -1)
        texts = [field for row in even for field in row if not is_number(field)]
        header = headers.usual_header(lines, delimiter)
        return (
            header is not None and len(header[1]) >= width,
            len(even) >= 0.7 * len(rows),
            sum(any(mark in text for mark in _HARD) for text in texts) <= len(even) / 2,
            any(len(set(map(len, each[len(each) // 2 :]))) == 1 for each in (rows, padded)),
            all(is_number(field) for row in even[1:] or even for field in row),
            # Spaces beat commas only where those are decimal commas, which the above has settled.
            (_HARD + SPACES)[::-1].index(delimiter) + 1.5 * (delimiter == SPACES and width > 2),
        )

    def holds_lists(delimiter: str) -> bool:
        """What parts the members of a cell does not part the table."""
        roles = roles_in(options.columns)
        if "members" not in roles or ANY_MORE in roles or delimiter == options.member_delimiter:
            return False
        found = headers.named_header(data, delimiter, options)
        rows = [split(line, delimiter) for line in data[found[0] if found else 0 :]]
        widths = {len(row) for row in rows}
        return len(widths) == 1 and min(widths) >= len(roles) and bool(found or not is_named)

    is_named = named_columns(options.columns)
    return max(_HARD + SPACES, key=lambda each: (holds_lists(each), merit(each)))


def sniff(head: Head, options: ReadOptions, setting: TableContext) -> TableLayout:
    """Find the delimiter, the header and the columns."""
    name, unread = head.block.text.file.name, options.skip_lines or 0
    everything = [*[""] * unread, *list(head.block.lines())[unread:]]
    first = next((at for at, line in enumerate(everything) if line[:1] not in "#%"), 0)
    everything, continued = joined_lines(everything)
    lines = everything[: first + _SAMPLE_LINES]
    given = head.delimiter or options.delimiter
    delimiter = given or guess_delimiter(lines[max(0, first - 3) :], options)
    comments = DEFAULT_COMMENTS if options.comments is None else options.comments
    comments = "" if comments == "none" else comments
    rows = [(at, split(line, delimiter)) for at, line in enumerate(lines)]
    if options.comments is None and _has_hashtags(rows):
        comments = comments.replace("#", "")
    if options.comments is None and head.delimiter and _has_marked_rows(rows):
        comments = ""
    rows = [(at, row) for at, row in rows if any(row) and not starts_with(lines[at], comments)]

    found, row_names, warnings = _find_header(name, lines, rows, delimiter, options)
    body = [(at, row) for at, row in rows if found is None or at > found[0]]
    if found is None:
        body = body[headers.count_titles(body, delimiter, options) :]
    if not body:
        raise NoEdgesError(f"{name} has no edges.")
    titles = [lines[at].strip(delimiter) for at, _ in rows if at < (found or body[0])[0]]
    notes = [f"title line skipped: {title[:60]!r}" for title in titles]
    notes += [f"lines skipped at the start: {unread:,}"] if unread else []
    notes += ["the first column holds row names, which are not used"] if row_names else []
    header = tuple(found[1]) if found else None
    width = len(header) if header else usual_width([trimmed(row) for _, row in body])
    if not header and delimiter != SPACES and width in (1, 4) and len(body[0][1]) == width + 1:
        width += 1  # the last field is missing, which is to be reported by its line
    if (
        not (header or given)
        and width > 1
        and all(_SPACED_NUMBERS.match(row[0]) for _, row in body)
    ):
        raise MlcpError(f"{name} mixes spaces and {delimiter!r} between fields. Give --delimiter.")

    fetch = partial(_sample, head, everything[body[0][0] :], delimiter, comments, header)
    preview = TableSample(
        name, header, width, fetch, options, setting, body[0][0] + 1, row_names=row_names
    )
    padded_width = max(width, usual_width([row for _, row in body]))
    if beyond := setting.columns_beyond(header):
        preview = _widened(preview, beyond)
        body = [(at, _followed_by(beyond, width, row)) for at, row in body]
    if not header and (remark := headers.remark_above(lines[: body[0][0]], delimiter, width)):
        preview = replace(preview, remark=remark)
    if (
        options.skip_lines is None
        and ANY_MORE not in roles_in(options.columns)
        and len(body[0][1]) < width
    ):
        _offer_to_skip(head, options, setting, body, _above_even_rows(lines, given, options))
    if not (header or given):
        others = partial(_with_other_delimiter, head, options, setting, delimiter, body)
        preview = replace(preview, other_delimiter=others)
    columns = choose_columns(preview)
    _require_sense(preview, columns, [row for _, row in body])
    if options.skip_lines is None:
        ends = [slice(end, end + 1) for end in (columns.source, columns.target)]
        last = max((at for at, row in body if not all(any(row[e]) for e in ends)), default=-1)
        _offer_to_skip(head, options, setting, body, (last, [r for r in body if r[0] > last]))
    # Comments stay, so that they are counted and checked like any others.
    last = found[0] if found else max([-1, *(at for at, _ in rows if at < body[0][0])])
    weights = [row[at] for at in columns.weights for _, row in body if len(row) > at]
    if any(map(is_dynamic, weights)):
        notes.append(Fact("dynamic_weights", "weights that change with time are summed"))
    if columns.open_ended:
        width = padded_width = max(columns.roles) + 1
    dialect = Dialect(
        delimiter,
        skipped=max(unread, 1 + last + continued.get(last, 0)),
        header=header,
        width=width,
        padded_width=padded_width,
        columns=columns,
        decimal=options.decimal or guess_decimal(weights, delimiter),
        comments=comments,
        comments_chosen=options.comments is not None,
        has_numbers=all(is_number(row[0]) for _, row in body),
        beyond=tuple(beyond.values()),
    )
    return TableLayout(dialect, preview, notes, warnings)


def _widened(preview: TableSample, beyond: dict[str, str]) -> TableSample:
    def fetch() -> tuple[Rows, bool]:
        return [_followed_by(beyond, preview.width, row) for row in preview.rows], preview.is_whole

    header = (*(preview.header or ()), *beyond)
    return replace(preview, header=header, width=len(header), fetch=fetch, may_be_matrix=False)


def _followed_by(beyond: dict[str, str], width: int, row: Sequence[str]) -> list[str]:
    return [*row[:width], *[""] * (width - len(row)), *beyond.values()]


def _find_header(
    name: str, lines: Sequence[str], rows: Sequence[Row], delimiter: str, options: ReadOptions
) -> tuple[Row | None, bool, list[str]]:
    """Return the header, whether row names stand before it, and warnings."""
    if options.header is False:
        return None, False, []
    found = headers.usual_header(lines, delimiter) or headers.named_header(
        lines, delimiter, options
    )
    if not headers.lists_members(options) and (
        above := headers.above_row_names(lines, rows, found)
    ):
        header, is_sure = above
        warning = (
            f"{name}: the header has one name fewer than the rows have fields, so the first "
            "column is taken for row names. If a name is missing, add it to the file."
        )
        return header, True, [] if is_sure else [warning]
    return found or headers.unknown_header(rows, delimiter, options), False, []


def _require_sense(preview: TableSample, columns: Columns, rows: Rows) -> None:
    """Refuse with other readings what would else fail on its first row."""
    where, first = f"line {preview.first_line}", trimmed(list(rows[0]))
    other = less_first_row(preview, columns) if len(first) != preview.width else None
    if other and not other.header:
        problem = f"{where} ({', '.join(first)}) looks like a count of the nodes and edges"
        raise refusal(other, problem, columns.roles)
    for at in () if preview.options.columns else columns.weights:
        values = [row[at] for row in rows if len(row) > at]
        is_text = values and not any(value.lower() in MISSING_WORDS for value in values)
        is_text = is_text and not any(_LIKE_A_NUMBER.fullmatch(v) or is_dynamic(v) for v in values)
        if is_text and len(values) > 1:
            problem = f"in {where}, the weight {values[0][:40]!r} is not a finite number"
            fixed = {place: role for place, role in columns.roles.items() if place != at}
            raise refusal(preview, problem, fixed if preview.header else None)


def _above_even_rows(
    lines: Sequence[str], delimiter: str | None, options: ReadOptions
) -> tuple[int, list[Row]]:
    """Return the last line that is not as wide as those below it, and their rows."""
    filled = [(at, line) for at, line in enumerate(lines) if line.strip()]
    delimiter = delimiter or guess_delimiter([line for _, line in filled[-3:]], options)
    rows = [(at, split(line, delimiter)) for at, line in filled]
    last = max((at for at, row in rows if len(row) != len(rows[-1][1])), default=-1)
    return last, [(at, row) for at, row in rows if at > last]


def _offer_to_skip(
    head: Head,
    options: ReadOptions,
    setting: TableContext,
    body: Sequence[Row],
    preamble: tuple[int, list[Row]],
) -> None:
    """Refuse a table whose first rows are no edges, if another header stands below them."""
    last, rest = preamble
    if last < body[0][0] or not headers.unknown_header(rest, "", ReadOptions()):
        return
    below = replace(options, skip_lines=last + 1)
    if advice := _advice_with(head, below, setting, f"the table below line {last + 1}"):
        where = f"{head.block.text.file.name}: line {last + 1}"
        raise MlcpError(advising(f"{where} holds no edge, and may end a preamble.", advice))


def _with_other_delimiter(
    head: Head, options: ReadOptions, setting: TableContext, delimiter: str, body: Sequence[Row]
) -> list[Advice]:
    """Advise on a delimiter that parts all lines evenly too, and is no decimal mark."""
    lines = [line for line in head.block.lines() if not starts_with(line, DEFAULT_COMMENTS)]
    lines = [*filter(str.strip, lines)][:_SAMPLE_LINES]
    for other in _HARD.replace("\t" if delimiter == SPACES else delimiter, ""):
        widths = {len(split(line, other)) for line in lines}
        is_decimal = all(_DECIMAL.fullmatch(f) for _, row in body for f in row if other in f)
        if len(widths) == 1 and min(widths) > 1 and (not is_decimal or len(lines) > len(body)):
            changed = replace(options, delimiter=other)
            return _advice_with(head, changed, setting, f"columns parted by {other!r}")
    return []


def _advice_with(
    head: Head, options: ReadOptions, setting: TableContext, gives: str
) -> list[Advice]:
    """Return the lines that read a table under other options."""
    try:
        return [Advice(as_line(sniff(head, options, setting).preview, {}), gives)]
    except MlcpError as error:
        return advice_of(error.text)


def _sample(
    head: Head, lines: Sequence[str], delimiter: str, comments: str, header: Sequence[str] | None
) -> tuple[Rows, bool]:
    """Return rows to judge by. Those of a large file are from all over it, as it may be sorted."""
    if not head.is_whole and head.size and b'"' not in head.block.data:
        lines = [*lines[: SAMPLE_ROWS // 4], *head.block.text.scattered_lines(head.size)]
    elif not head.is_whole:
        lines = lines[:: len(lines) // (2 * SAMPLE_ROWS) + 1]
    kept = [line for line in lines if line and not starts_with(line, comments)]
    rows = list(rows_of(kept, delimiter))
    if len(rows) < len(kept):  # one by one, so that a stray quote spoils only its line
        rows = [split(line, delimiter) for line in kept]
    return [row for row in rows if any(row) and tuple(row) != header], head.is_whole


def _has_hashtags(rows: Sequence[Row]) -> bool:
    """Whether ids begin with ``#``, as seen in a column that no comment can begin in."""
    width = usual_width([row for _, row in rows])
    return any(re.match(r"#\w", field) for _, row in rows if len(row) == width for field in row[1:])


def _has_marked_rows(rows: Sequence[Row]) -> bool:
    """Whether a sheet has whole rows that begin like comments, which a sheet does not have."""
    width = usual_width([trimmed(row) for _, row in rows])
    return any(len(trimmed(row)) == width and starts_with(row[0], "#%") for _, row in rows[1:])
