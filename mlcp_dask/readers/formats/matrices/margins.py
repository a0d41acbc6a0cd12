"""Rows and columns of a matrix that are no nodes, such as totals or final demand."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.parsing.matrix_cells import Axis, Matrix
from mlcp_dask.store.provenance import left_out_note

_TOTAL = re.compile(r"((grand|row|col|column)\W?)?(totals?|sums?)|all", re.IGNORECASE)
_MOST_NAMED = 5


def without_margins(matrix: Matrix, options: ReadOptions) -> Matrix:
    """Leave out totals, and other margins if the user says so. Else only name those."""
    matrix = _without_totals(matrix)
    shared = None if options.two_mode else _shared(matrix)
    if shared is None and options.drop_margins:
        raise MlcpError(
            f"{matrix.name}: --drop-margins needs labels that are on both rows and columns, as "
            "the same nodes."
        )
    if shared is None or all(mask.all() for mask in shared):
        return matrix
    sides = zip(("row", "column"), (matrix.rows, matrix.columns), shared, strict=True)
    named = " and ".join(_named(what, a, mask) for what, a, mask in sides if a and not mask.all())
    if options.drop_margins:
        return matrix.keeping(*shared).noting(left_out_note(named))
    return replace(matrix, margins=named)


def spelled_plainly(label: str, are_words: bool = True) -> str:
    """Undo what R and pandas do to the name of a column."""
    label = re.sub(r"^[Xx_](?=\d)|(?<=\d)\.0+$", "", label)
    return re.sub(r"\W", "_", label.casefold() if are_words else label)


def _shared(matrix: Matrix) -> tuple[np.ndarray, np.ndarray] | None:
    """Mark the rows and the columns whose label is on both sides, if any is."""
    if not (matrix.rows and matrix.columns):
        return None
    has_levels = bool(matrix.rows.layers and matrix.columns.layers)
    are_words = any(len(label) > 2 for label in matrix.rows.nodes)
    rows, columns = (
        [spelled_plainly(label, are_words) for label in _labels(axis, has_levels)]
        for axis in (matrix.rows, matrix.columns)
    )
    if not (both := set(rows) & set(columns)):
        return None
    return np.array([each in both for each in rows]), np.array([each in both for each in columns])


def _labels(axis: Axis, has_levels: bool) -> Sequence[str]:
    if not (has_levels and axis.layers):
        return axis.nodes
    return [f"{layer} {node}" for layer, node in zip(axis.layers, axis.nodes, strict=True)]


def _named(what: str, axis: Axis, is_shared: np.ndarray) -> str:
    labels, others = _labels(axis, True), np.flatnonzero(~is_shared)
    shown = ", ".join(repr(labels[at][:40]) for at in others[:_MOST_NAMED])
    more = f" and {len(others) - _MOST_NAMED:,} more" * (len(others) > _MOST_NAMED)
    return f"the {what}{'s' * (len(others) > 1)} {shown}{more}"


def _without_totals(matrix: Matrix) -> Matrix:
    """Leave out a last row or column that is called a total and does add up the others."""
    axes = matrix.rows, matrix.columns
    called = [axis and len(axis.nodes) > 2 and _TOTAL.fullmatch(axis.nodes[-1]) for axis in axes]
    if not any(called):
        return matrix
    kept = [np.ones(size, bool) for size in matrix.shape]
    for side, label in enumerate(called):
        if not label:
            continue
        sums = np.zeros((2, matrix.shape[1 - side]))
        for cells in matrix.cells():
            along, across = (cells.rows, cells.columns)[:: -1 if side else 1]
            is_last = (along == matrix.shape[side] - 1).astype(int)
            np.add.at(sums, (is_last, across), cells.finite_weights)
        what = f"the last {('row', 'column')[side]}, {label[0]!r}"
        compared = slice(-1 if called[1 - side] else None)  # the grand total may be left blank
        if np.allclose(sums[0, compared], sums[1, compared], rtol=0.02):
            kept[side][-1] = False
            text = f"{what}, is left out, as it adds up the others"
            matrix = matrix.noting(Fact("sum_left_out", text, what=what))
        else:
            matrix = matrix.warning(f"{what}, is not the sum of the others, so it is a node.")
    return matrix.keeping(*kept)
