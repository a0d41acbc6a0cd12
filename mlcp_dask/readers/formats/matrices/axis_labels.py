"""How the labels of a matrix's rows meet those of its columns."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.matrix_cells import Axis, Matrix
from mlcp_dask.store.ids import TEXT, tidy

from .margins import spelled_plainly, without_margins

#: A list of edges seldom has more columns of numbers than this.
EDGE_LIST_WIDTH = 5
_FIRST_OF_A_COUNT = re.compile(r"(|[VvXx]|Var|Unnamed: )([01])")
_LAYER_LEVEL = re.compile(r"layer|relation|region|countr", re.IGNORECASE)
_NODE_LEVEL = re.compile(r"node|vert(ex|ices)|actor|sector|industr|product", re.IGNORECASE)
_SEPARATORS = "_.-:|/@, "
#: A table with more rows is seldom square by chance.
_SMALL = 50


def tidied(labels: Iterable[str]) -> list[str]:
    return list(tidy(pa.array(list(labels), TEXT)).to_pylist())


def is_count(labels: Sequence[str]) -> bool:
    """Whether labels only count, as those do that pandas and R make up: 0, 1, … or V1, V2, …"""
    first = _FIRST_OF_A_COUNT.fullmatch(labels[0]) if labels else None
    if first is None:
        return False
    return all(label == f"{first[1]}{at}" for at, label in enumerate(labels, int(first[2])))


def layer_level(names: Sequence[object]) -> int:
    """Say which of two levels holds the layers. It is the first, unless their names differ."""
    first, second = (str(name or "") for name in names)
    if _LAYER_LEVEL.search(first) or (_NODE_LEVEL.search(second) and not _NODE_LEVEL.search(first)):
        return 0
    return int(bool(_LAYER_LEVEL.search(second) or _NODE_LEVEL.search(first)))


def two_levels(first: Sequence[str], second: Sequence[str], names: Sequence[object]) -> Axis:
    return Axis(first, second) if layer_level(names) else Axis(second, first)


def levels_note(names: Sequence[object]) -> str:
    called = [f"the level {name!r}" if name else None for name in names]
    levels = [called[0] or "the first level", called[1] or "the second level"]
    return f"layers are {levels.pop(layer_level(names))}, nodes {levels[0]}"


def aligned(matrix: Matrix, options: ReadOptions) -> Matrix:
    """Give rows and columns the same labels wherever they are the same nodes."""
    matrix = without_margins(matrix, options)
    rows, columns = (axis.nodes if axis else [] for axis in (matrix.rows, matrix.columns))
    has_levels = any(axis and axis.layers for axis in (matrix.rows, matrix.columns))
    if has_levels or options.two_mode or set(rows) == set(columns):
        return matrix
    if rows and columns and (respelled := _respelled(columns, rows)):
        was, now = next(pair for pair in zip(columns, respelled, strict=True) if pair[0] != pair[1])
        matrix = matrix.noting(f"columns meet rows that are spelled otherwise: {was!r} is {now!r}")
        return replace(matrix, columns=Axis(respelled), margins="")
    if matrix.shape[0] != matrix.shape[1]:
        return matrix
    named = [labels for labels in (rows, columns) if labels and not is_count(labels)]
    if not named:
        return replace(matrix, rows=None, columns=None)
    if shared := set(rows) & set(columns):
        odd = [(row, column) for row, column in zip(rows, columns, strict=True) if row != column]
        if not options.n_layers or any(shared.intersection(pair) for pair in odd):
            return matrix
        warning = f"the column {odd[0][1]!r} is taken for the row {odd[0][0]!r}, in the same place."
        return replace(matrix.warning(warning), columns=matrix.rows, margins="")
    if len(named) == 1:
        other = "columns" if named[0] is rows else "rows"
        note = f"the {other} have no labels of their own, and are the same nodes in the same order"
        if not options.n_layers and may_be_square_by_chance(matrix):
            matrix = matrix.warning(
                f"the {other} are taken for the same nodes, as it is square. If so, add "
                "--n-layers 1. If rows and columns are different nodes, add --two-mode. For a "
                "list of edges, give --columns."
            )
        return replace(matrix.noting(note), rows=Axis(named[0]), columns=Axis(named[0]))
    unlike = "rows and columns share no label"
    if options.n_layers:
        matrix = matrix.warning(
            f"{unlike}, and are taken for the same nodes in the same order. If they are different "
            "nodes, add --two-mode."
        )
        return replace(matrix, columns=matrix.rows)
    if len(rows) > 3 and not any((c.rows == c.columns).any() for c in matrix.cells()):
        return matrix.warning(
            f"{unlike}, so they are two modes. But the diagonal is empty: if they are the same "
            "nodes in the same order, add --n-layers 1."
        )
    return matrix


def may_be_square_by_chance(matrix: Matrix) -> bool:
    """Whether a small matrix has loops and is not symmetric, like any other table of numbers."""
    if matrix.shape[0] > _SMALL:
        return False
    values = np.zeros(matrix.shape)
    for cells in matrix.cells():
        values[cells.rows, cells.columns] = cells.finite_weights
    return bool(values.diagonal().any()) and not np.allclose(values, values.T, atol=0)


def repeats(labels: Sequence[str]) -> int | None:
    """Return how often each label occurs, if all occur equally often."""
    counts = set(Counter(labels).values())
    return counts.pop() if len(counts) == 1 else None


def occurrences(labels: Sequence[str]) -> list[int]:
    """Count for each label how often it has occurred before."""
    seen, before = Counter[str](), []
    for label in labels:
        before.append(seen[label])
        seen[label] += 1
    return before


def split_labels(labels: Sequence[str], n_layers: int) -> Axis | None:
    """Split labels such as ``Ada_rail`` or ``rail.Ada``, if that gives each node in each layer."""
    found = []
    for mark in _SEPARATORS:
        for cut in (str.rpartition, str.partition):
            first, _, second = zip(*(cut(label, mark) for label in labels), strict=True)
            for nodes, layers in ((first, second), (second, first)):
                fits = len(set(layers)) == repeats(nodes) == n_layers
                if fits and all(first) and all(second):
                    found.append(Axis(nodes, layers))
    # With as many nodes as layers either half fits. The layer is the one that changes slowly.
    return max(found, key=lambda axis: axis.nodes[0] != axis.nodes[1], default=None)


def with_distinct_labels(matrix: Matrix) -> Matrix:
    """Keep rows apart that share a label, and columns too, by a number after it."""

    _require_one(matrix)

    def numbered(axis: Axis | None) -> Axis | None:
        if axis is None:
            return None
        pairs = zip(axis.nodes, occurrences(axis.nodes), strict=True)
        return Axis([f"{label} ({before + 1})" if before else label for label, before in pairs])

    for axis in (matrix.rows, matrix.columns):
        if axis and len(set(axis.nodes)) < len(axis.nodes):
            label = Counter(axis.nodes).most_common(1)[0][0]
            matrix = matrix.warning(
                f"the label {label!r} is used more than once. The nodes stay apart, and the "
                f"second is {label + ' (2)'!r}."
            )
            return replace(matrix, rows=numbered(matrix.rows), columns=numbered(matrix.columns))
    return matrix


def _require_one(matrix: Matrix) -> None:
    """Refuse matrices that stand below one another, with nothing to name their layers."""
    if not (matrix.rows and matrix.columns) or repeats(matrix.columns.nodes) != 1:
        return
    counts, columns = Counter(matrix.rows.nodes), matrix.columns.nodes
    again = [label for label in columns if counts[label] > 1]
    if 2 * len(again) > len(columns):
        raise MlcpError(
            f"{matrix.name} seems to hold several matrices, since most rows come again, such as "
            f"{again[0]!r}. Give each a file or a sheet of its own, or put a column before the "
            "labels that names each row's layer."
        )


def _respelled(columns: Sequence[str], rows: Sequence[str]) -> Sequence[str] | None:
    """Undo what R and pandas do to column names: ``X701``, ``Ada.Lovelace``, ``Ada.1``."""
    are_words = any(len(row) > 2 for row in rows)  # a, b, c and A, B, C may well be two modes

    plain = partial(spelled_plainly, are_words=are_words)
    if len(rows) == len(columns) and all(
        plain(column) in (plain(row), plain(f"{row}.{before}"))
        for row, column, before in zip(rows, columns, occurrences(rows), strict=True)
    ):
        return None if is_count(rows) and is_count(columns) else rows
    by_plain = {plain(row): row for row in rows}
    if is_count(rows) or not len(by_plain) == len(rows) == len(columns):
        return None
    wanted = [plain(column) for column in columns]
    return [by_plain[key] for key in wanted] if set(wanted) == by_plain.keys() else None
