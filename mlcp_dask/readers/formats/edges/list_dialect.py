"""How the lines of an adjacency list are parted into cells, judged from its first lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.fields import SPACES, rows_of, trimmed
from mlcp_dask.readers.parsing.numbers import MISSING_WORDS
from mlcp_dask.readers.parsing.text import Block
from mlcp_dask.store.ids import TEXT

_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", SPACES: "spaces"}
#: Ids may begin with %, as in URLs. Excel's line about the delimiter is no node either.
_USUAL_COMMENT = r'#|%(\s|$)|"?sep=."?$'
#: SIF has no comments, but a remark is no interaction either.
_REMARK = r'[#%](\s|$)|"?sep=."?$'
_SPACED_COLON = r":(\s+|$)"
_QUOTED = re.compile(r'"[^"]*"')
#: In neighbours alone, these are signs of weights, attributes or a second delimiter.
_MARKS = "{[),;: "


@dataclass(frozen=True)
class ListDialect:
    delimiter: str = SPACES
    comments: str | None = None  #: as the user gave them
    skipped: int = 0  #: lines at the start
    is_sif: bool = False
    colon: str = ""  #: the pattern of one that follows each line's node
    gaps: tuple[str, ...] = ("",)  #: the cells that are no neighbour

    def describe(self) -> str:
        return "a colon, then " * bool(self.colon) + _NAMES.get(self.delimiter, self.delimiter)

    def lines(self, block: Block) -> tuple[pa.Array, int]:
        """Return the lines, with those that hold no data left empty, and a count of comments."""
        lines = pc.split_pattern(pa.array([block.data], TEXT), "\n").values
        if (skip := self.skipped - block.lines_before) > 0 and block.offset == 0:
            lines = pa.concat_arrays([pa.array([""] * min(skip, len(lines)), TEXT), lines[skip:]])
        if self.comments in ("none", ""):
            return lines, 0
        if self.comments is None and not self.is_sif and b"#" in block.data:
            self._refuse_hashtags(lines, block)
        usual = _REMARK if self.is_sif else _USUAL_COMMENT
        start = f"[{re.escape(self.comments)}]" if self.comments else usual
        is_comment = pc.match_substring_regex(lines, rf"^\s*({start})")
        lines = pc.if_else(is_comment, "", lines)
        marks = self.comments or "#"
        if self.delimiter == SPACES and any(mark.encode() in block.data for mark in marks):
            rest = ".*" if self.comments else r"(\s.*|$)"
            lines = pc.replace_substring_regex(lines, rf"\s[{re.escape(marks)}]{rest}", "")
        return lines, is_comment.true_count

    def cells(self, lines: pa.Array, block: Block) -> pa.Array:
        """Return a list for each line, of one cell at least. Cells may have spaces around them."""
        if self.colon:
            lines = pc.replace_substring_regex(lines, f"^(.*?){self.colon}", rf"\1{self.delimiter}")
        if b'"' in block.data:
            rows = (self._unquoted(line, at, block) for at, line in enumerate(lines.to_pylist()))
            return pa.array(rows, pa.list_(TEXT))
        if self.delimiter == SPACES:
            return pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
        return pc.split_pattern(lines, self.delimiter)

    def rows(self, block: Block) -> dict[int, list[str]]:
        """Return the cells of each line that has any, by its index."""
        cells = self.cells(self.lines(block)[0], block).to_pylist()
        rows = (trimmed([cell.strip() for cell in row]) for row in cells)
        return {at: row for at, row in enumerate(rows) if row}

    def _unquoted(self, line: str, index: int, block: Block) -> list[str]:
        row, *after = rows_of([line, ""], self.delimiter)
        if not after:
            raise MlcpError(f"{block.where(index)}: a quote opens here and is not closed.")
        return row or [""]

    def _refuse_hashtags(self, lines: pa.Array, block: Block) -> None:
        gap = r"\s" if self.delimiter == SPACES else f"{re.escape(self.delimiter)} *"
        has_one = pc.match_substring_regex(lines, rf"^ *#?[^\s#%][^#]*{gap}#\w|^ *#\w+{gap}")
        if (at := pc.index(has_one, True).as_py()) >= 0:
            raise MlcpError(
                f"{block.where(at)}: a word starts with '#'. Add --comments none if that is an "
                "id, or --comments '#' if it begins a comment."
            )


def sniff(
    head: Block, options: ReadOptions, is_sif: bool
) -> tuple[ListDialect, list[str], list[str]]:
    """Return the dialect, notes and warnings."""
    # Until the delimiter is known, nothing but a line's start can tell a comment.
    dialect = ListDialect("\n", options.comments, options.skip_lines or 0, is_sif)
    notes = [f"lines skipped at the start: {dialect.skipped:,}"] if dialect.skipped else []
    lines = dict(enumerate(map(str.strip, dialect.lines(head)[0].to_pylist())))
    lines = {at: line for at, line in lines.items() if line.strip(",;")}
    if options.header and lines:
        dialect = replace(dialect, skipped=min(lines) + 1)
        notes.append(f"header skipped: {lines.pop(min(lines))[:60]!r}")
    bare = [_QUOTED.sub("_", line).split(" # ")[0] for line in lines.values()]
    if is_sif:
        delimiter = "\t" if any("\t" in line for line in bare) else SPACES
    else:
        dialect = replace(dialect, colon=_colon(bare))
        delimiter = _delimiter(bare, dialect.colon)
    dialect = replace(dialect, delimiter=options.delimiter or delimiter)
    rows = dialect.rows(head)
    if not (is_sif or options.delimiter):
        _require_plain_ids(rows, dialect, head)
    if options.header and not is_sif:  # a survey, in which R writes NA for an empty cell
        nodes = {row[0].lower() for row in rows.values()}
        dialect = replace(dialect, gaps=("", *sorted(set(MISSING_WORDS) - nodes - {""})))
    if options.header is False or not _starts_with_header(list(rows.values())):
        return dialect, notes, []
    cure = f"--skip-lines {min(rows)}" if options.header else "--header"
    doubt = f"is read as edges, but no other line has its ids. If it is a header, add {cure}."
    return dialect, notes, [f"{head.where(min(rows))} {doubt}"]


def _colon(lines: Sequence[str]) -> str:
    """Tell the colon of ``a: b c`` or ``a:b,c`` from one within ids such as ``GO:0001``."""
    if 2 * sum(bool(re.search(_SPACED_COLON, line)) for line in lines) > len(lines):
        return _SPACED_COLON
    nodes = {line.split(":")[0] for line in lines if line.count(":") == 1}
    return ":" if len(nodes) == len(lines) > 1 else ""


def _delimiter(lines: Sequence[str], colon: str) -> str:
    """Pick the first that half of the lines with several words have."""
    lists = [re.split(colon, line, maxsplit=1)[-1] if colon else line for line in lines]
    parted = [each for each in lists if re.search(r"[\s,;]", each.strip())]
    for mark in "\t;,":
        if parted and 2 * sum(mark in each for each in parted) >= len(parted):
            return mark
    has_long_names = colon and any(" " in line.split(":")[0].strip() for line in lines)
    return "," if has_long_names else SPACES


def _require_plain_ids(rows: dict[int, list[str]], dialect: ListDialect, head: Block) -> None:
    """Refuse neighbours that, on many lines, have a mark that no line's own node has."""
    in_nodes = {character for row in rows.values() for character in row[0]}
    for mark in (mark for mark in _MARKS if mark not in in_nodes and mark != dialect.delimiter):
        odd = {at: cell for at, row in rows.items() for cell in row[:0:-1] if mark in cell}
        if len(odd) > max(1, len(rows) / 3):
            raise MlcpError(
                f"{head.where(min(odd))}: parted by {dialect.describe()}, it has the neighbour "
                f"{odd[min(odd)][:40]!r}. An adjacency list holds ids only, without weights or "
                "attributes. If these are ids, say what parts them with --delimiter."
            )


def _starts_with_header(rows: Sequence[list[str]]) -> bool:
    if len(rows) < 3 or len(rows[0]) < max(3, *map(len, rows)):
        return False
    return set(rows[0]).isdisjoint(cell for row in rows[1:] for cell in row)
