"""Whether a grid is a matrix, and not a table of edges."""

from collections.abc import Sequence

from mlcp_dask.readers.formats.matrices.axis_labels import EDGE_LIST_WIDTH, is_count
from mlcp_dask.readers.parsing.fields import trimmed
from mlcp_dask.readers.parsing.numbers import is_number
from mlcp_dask.readers.tables.columns import is_edge_header

from .grid import BLANKS, Grid, is_cell
from .layout import GridLayout, are_integers, find_layout, is_symmetric

#: The share of zeros and blanks at which numbers are more likely cells than ids and weights.
_SPARSE = 0.2


def is_labelled_matrix(grid: Grid) -> bool:
    layout = find_layout(grid, None)
    if layout is None or not (layout.header or layout.left):
        return False
    if layout.upper:
        return True
    body = [row for row in layout.body(grid) if len(trimmed(row)) > 1 or layout.header]
    cells = [row[layout.left :][: len(layout.header) or None] for row in body]
    labels = ["".join(row[layout.left - 1 : layout.left]) for row in body] if layout.left else []
    shared = len(set(labels) & set(layout.header))
    if shared > 1 and 2 * shared >= len(set(labels)) and not are_integers(labels):
        return True
    # A few words are mistakes, for the reader to point out. A column of them is no matrix's.
    if len(body) < 2 or 2 * sum(not all(map(is_cell, row[:200])) for row in cells) >= len(body):
        return False
    if shared > 1 and shared == len(set(labels)):
        return True
    if len(set(labels)) < 0.9 * len(labels) or (layout.left > 1 and layout.corner):
        return False
    width = len(layout.header) or max(map(len, map(trimmed, cells)))
    above = [row for line, row in grid.head if line < layout.start]
    names_edges = bool(layout.header) and is_edge_header(above[-1])
    if (names_edges and (width <= EDGE_LIST_WIDTH or layout.left > 1)) or "" in layout.header:
        return False
    if layout.header and labels and not are_integers(labels):
        return _has_two_modes(layout, cells, names_edges)
    if layout.left <= 1 and width > 2 and grid.count(layout.start, width) == width:
        is_numbered = not labels and is_count(layout.header) and width <= EDGE_LIST_WIDTH
        if _is_adjacency(cells) or (_is_wide(cells, width) and not names_edges):
            return not is_numbered
    if not (layout.header and labels) or width <= EDGE_LIST_WIDTH or names_edges:
        return False
    # Rows that are only numbered are also what the index of a table of edges looks like.
    is_index = (is_count(labels) and not layout.corner) or _begins_with_ids(cells)
    return _share_empty(cells) >= _SPARSE and not (is_index or _lists_neighbours(cells))


def is_bare_square(grid: Grid) -> bool:
    """Whether a grid is a square of numbers without labels, and hardly a list of edges."""
    layout = find_layout(grid, None)
    if layout is None or layout.header or layout.left:
        return False
    cells = layout.body(grid)
    filled, width = max(len(trimmed(row)) for row in cells), min(map(len, cells))
    # Two or five columns without a header are the usual lists of edges.
    if filled in (1, 2, 5) or not all(is_cell(cell) for row in cells for cell in row[:200]):
        return False
    if not filled <= (size := grid.count(layout.start, width)) <= width:
        return False
    has_ids = sum(map(_are_whole, zip(*cells, strict=False))) > 1
    return _is_adjacency(cells) or _is_wide(cells, size) or not has_ids


def _is_wide(cells: Sequence[Sequence[str]], width: int) -> bool:
    return width > EDGE_LIST_WIDTH * (1 if _share_empty(cells) >= _SPARSE else 2)


def _are_whole(cells: Sequence[str]) -> bool:
    return all(is_number(cell) and float(cell.replace(",", ".")).is_integer() for cell in cells)


def _has_two_modes(layout: GridLayout, cells: Sequence[Sequence[str]], names_edges: bool) -> bool:
    """Judge a table of numbers that has names on its rows, and other names on its columns."""
    is_sparse = _share_empty(cells) >= _SPARSE
    if names_edges:
        return is_sparse and not layout.corner
    if not layout.corner:
        return len(layout.header) > 1
    if len(layout.header) > EDGE_LIST_WIDTH:
        return True
    return is_sparse and len(layout.header) > 2 and not are_integers(layout.header)


def _is_empty(cell: str) -> bool:
    return cell in BLANKS or (is_number(cell) and not cell.strip("0.,eE+-"))


def _share_empty(cells: Sequence[Sequence[str]]) -> float:
    sample = [cell for row in cells for cell in row[:200]]
    return sum(map(_is_empty, sample)) / max(len(sample), 1)


def _is_adjacency(cells: Sequence[Sequence[str]]) -> bool:
    """Whether the top left corner has an empty diagonal, or is symmetric."""
    size = len(cells)
    corner = [[*row[:size], *[""] * (size - len(row))] for row in cells]
    no_loops = all(_is_empty(row[at]) or not is_number(row[at]) for at, row in enumerate(corner))
    return no_loops or is_symmetric(corner)


def _begins_with_ids(cells: Sequence[Sequence[str]]) -> bool:
    ends = [row[:2] for row in cells]
    return _share_empty(ends) < _SPARSE and are_integers(cell for row in ends for cell in row)


def _lists_neighbours(cells: Sequence[Sequence[str]]) -> bool:
    """Whether each row is filled from the left, as a survey's lists of nominations are."""
    patterns = ([_is_empty(cell) or not is_number(cell) for cell in row] for row in cells)
    return all(pattern == sorted(pattern) for pattern in patterns)
