"""Signs that a table is not what it seems: a matrix, lists, or rows below a header or count."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from mlcp_dask.facts import Advice
from mlcp_dask.readers.parsing.numbers import MISSING_WORDS, is_number
from mlcp_dask.readers.tables.columns import Columns

from .advice import as_line, as_matrix
from .table_sample import TableSample

_RARE = 0.01
_COUNT = re.compile(r"[0-9]{1,18}")


def square_matrix(preview: TableSample) -> Advice | None:
    """Advise on a square table of numbers, which may have a column of labels."""
    labels = _labels_of_matrix(preview)
    if labels is None:
        return None
    size, rows = preview.width - labels, len(preview.rows)
    if not (preview.is_whole and rows == size):
        return None
    if size == 2 and any(preview.rows[at][at + labels].strip("0.,") for at in range(2)):
        return None  # any two edges between numbers make a square
    return as_matrix(preview, square=True, labels=labels) if size > 1 else None


def oblong_matrix(preview: TableSample) -> Advice | None:
    """Advise on a table of numbers that is full of zeros, or has names on its rows and columns."""
    labels = _labels_of_matrix(preview)
    if labels is None or preview.width < 3:
        return None
    first = preview.profiles[0]
    # Under a heading, rising integers are labels too, as the reader of matrices takes them.
    rises = [*first.numbers.values()] == sorted(first.numbers.values()) and first.is_unique
    labels |= bool(preview.header and rises and not first.has_fractions)
    is_labelled = labels and preview.header and first.is_unique
    is_matrix = is_labelled or is_sparse(preview, labels)
    return as_matrix(preview, square=False, labels=labels) if is_matrix else None


def is_sparse(preview: TableSample, labels: int = 1) -> bool:
    """Whether three or more columns are as full of zeros as those of an incidence matrix."""
    rows = len(preview.rows)
    zeros = [each.share_of_zeros + each.counts[""] / rows for each in preview.profiles[labels:]]
    are_no_ends = len(zeros) > 2 and min(sum(zeros[:2]), sum(zeros[1:3])) > 0.4
    return are_no_ends and sum(zeros) > 0.3 * len(zeros)


def are_measurements(preview: TableSample) -> bool:
    """Whether rows that have no names hold only numbers, as time series do."""
    first, *others = preview.profiles
    if not (first.numbers or first.is_time) or not all(each.numbers for each in others):
        return False
    is_dated = first.is_unique and (first.is_time or first.is_called("time")) and len(others) > 5
    return is_dated or (all(each.has_fractions for each in others) and not is_sparse(preview))


def lists_of_nodes(preview: TableSample) -> list[Advice]:
    """Advise on rows of differing length that each begin with a new node, or go on with nodes."""
    rows = [[field for field in row if field] for row in preview.lines]
    names = (preview.header or ())[1:]
    is_survey = len(names) > 2 and is_series(names) and "" in preview.profiles[-1].counts
    early, late = ({f for row in rows for f in row[part]} for part in (slice(2), slice(2, None)))
    are_lists = 4 * len(early & late) > len(late) or preview.profiles[0].is_unique
    if not (are_lists and (is_survey or (preview.is_ragged and not names))):
        return []
    neighbours = as_line(preview, {"format": "adjlist"} | ({"header": True} if names else {}))
    advice = [
        Advice(neighbours, "an edge from the first node of each line to each of the others"),
        Advice(as_line(preview, {"columns": "member,..."}), "an edge between any two of a line"),
    ]
    return advice if preview.profiles[0].is_unique else advice[::-1]


def is_series(names: Sequence[str]) -> bool:
    """Whether headings only count the columns, as id1, id2, id3 or A, B, C do."""
    if all(len(name) == 1 for name in names):
        return all(ord(b) - ord(a) == 1 for a, b in pairwise(names))
    return len({re.sub(r"\d+$", "#", name) for name in names}) == 1 and len(set(names)) > 1


def less_first_row(preview: TableSample, ends: Columns) -> TableSample | None:
    """Return the table below its first row, if that is a count of nodes and edges, or a header."""
    if preview.first_line is None or preview.header or len(preview.rows) < 2:
        return None
    (first, *rest), options = preview.rows, preview.options
    below = replace(preview, fetch=lambda: (preview.lines[1:], preview.is_whole))
    if options.skip_lines is None and _are_counts(first, below, ends):
        return replace(below, needs={**preview.needs, "skip_lines": preview.first_line})
    if options.header is None and len(set(first)) == len(first) and _is_header(first, rest, ends):
        return replace(below, header=first, needs={**preview.needs, "header": True})
    return None


def _are_counts(first: Sequence[str], below: TableSample, ends: Columns) -> bool:
    counts, rows = [int(field) for field in first if _COUNT.fullmatch(field)], len(below.rows)
    if not 0 < len(counts) == sum(map(bool, first)) <= 3 <= rows:
        return False
    ids = {row[at] for row in below.rows for at in (ends.source, ends.target)}
    largest = max((int(each) for each in ids if _COUNT.fullmatch(each)), default=0)
    if len(counts) == 1:
        return counts[0] >= min(len(ids), rows)
    # Nodes then edges, or edges then nodes. Matrix Market gives the nodes twice.
    orders = [(max(counts[:-1]), counts[-1]), (max(counts[1:]), counts[0])]
    if below.is_whole:
        return any(m == rows and (n == len(ids) or n >= max(largest, len(ids))) for n, m in orders)
    return any(n >= max(largest, len(ids)) and m > max(rows, 1.1 * n) for n, m in orders)


def _is_header(first: Sequence[str], rest: Sequence[Sequence[str]], columns: Columns) -> bool:
    if list(first) == [str(at) for at in range(len(first))] and len(first) > 2:
        return True  # as pandas writes columns that have no names
    ends = [(row[columns.source], row[columns.target]) for row in rest]
    uses = Counter(each for pair in ends for each in pair)
    top = first[columns.source], first[columns.target]
    if any(each in uses for each in top):
        return False
    if any(map(is_number, first)):
        return all(map(is_number, first)) and not any(map(is_number, uses))
    forms = {_form(each) for each in uses}
    if not any(_form(each) in forms for each in top) and len(uses) > 2 * len(forms):
        return True
    # A pair of ids that no other row uses is telling only where such pairs are rare.
    lone = sum(uses[a] == uses[b] == 1 for a, b in ends)
    return len(rest) >= 3 and lone <= _RARE * len(rest)


def _form(text: str) -> str:
    """Reduce ``Alder`` to ``Aa``, and ``YAL001C`` to ``A0A``."""
    kinds = ("0" if c.isdigit() else "A" if c.isupper() else "a" for c in text if c.isalnum())
    return re.sub(r"(.)\1+", r"\1", "".join(kinds))[:3]


def _labels_of_matrix(preview: TableSample) -> int | None:
    """Return how many columns of labels stand before nothing but numbers: 0, 1 or none at all."""
    if not preview.may_be_matrix or not preview.rows:
        return None
    names = (preview.header or ())[1:]
    if len(set(filter(None, names))) < len(names):
        return None
    cells = {cell for row in preview.rows[:50] for cell in row[1:]}
    if not all(is_number(cell) or cell.lower() in MISSING_WORDS for cell in cells):
        return None
    first = preview.profiles[0]
    if first.numbers and not first.is_row_number:
        return 0
    return 1 if len(first.counts) == len(first.values) else None
