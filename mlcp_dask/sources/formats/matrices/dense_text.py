"""A square table of numbers, as text."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ....errors import MlcpError
from ....ingest.source import Source
from ....store.batch import Batch
from ...options import NAMES, Dropping
from ...parsing.cells import cell_batch, from_supra, nodes_per_layer, numbered_source
from ...parsing.fields import split, trimmed
from ...parsing.files import File
from ...parsing.numbers import BadValue, guess_decimal, is_number, parse_weight
from ...parsing.text import Text
from ...request import Request
from ...tables.dialect import guess_delimiter
from ..format import Format, Sample

_DENSE_BATCH_CELLS = 2**18


def _read(name: str, file: File, request: Request) -> Source:
    """Stream a square table of numbers, which may have labels above and to the left."""
    options = request.options
    text = Text.of(file, options.encoding)
    lines = [(at, line) for at, line in enumerate(text.head().lines(), 1) if _is_filled(line)][:20]
    delimiter = options.delimiter or guess_delimiter([line for _, line in lines])
    rows = [(at, row) for at, line in lines if len(row := trimmed(split(line, delimiter))) > 1]
    if not rows:
        raise MlcpError(f"{file.name} holds no matrix.")
    (first_line, first), last = rows[0], rows[-1][1]
    has_header = options.header
    if has_header is None:
        has_header = not first[0] or not any(map(is_number, first[1:]))
    labelled = (has_header and (not first[0] or len(first) < len(last))) or not is_number(last[0])
    size = len(last if has_header else first) - labelled
    n = nodes_per_layer(name, size, options.n_layers)
    decimal = options.decimal or guess_decimal([f for _, row in rows for f in row], delimiter)
    layout = first_line + has_header, delimiter, int(labelled), decimal
    part = partial(_read_dense_rows, text, layout, size, n, options.dropping)
    source = numbered_source(name, "dense supra-adjacency matrix", [part], n, size // n, base=1)
    source.warnings += text.warnings
    if has_header or labelled:
        source.notes.append("labels of rows and columns are not used; see --node-names")
    return source


def _read_dense_rows(
    text: Text,
    layout: tuple[int, str, int, str | None],
    size: int,
    n: int,
    dropping: Dropping,
    _: None,
) -> Iterator[Batch]:
    first_line, delimiter, labels, decimal = layout
    name, count, pending = text.file.name, 0, list[np.ndarray]()
    for number, line in text.lines([]):
        if number < first_line or not _is_filled(line):
            continue
        row = trimmed(split(line, delimiter))[labels:]
        try:
            if len(row) != size or count == size:
                raise BadValue(f"row {count + 1} has {len(row)} numbers in a matrix of size {size}")
            pending.append(
                np.array([0 if f == "0" else parse_weight(f, decimal, dropping) for f in row])
            )
        except BadValue as error:
            raise MlcpError(f"{name}, line {number}: {error}.") from None
        count += 1
        if count == size or len(pending) * size > _DENSE_BATCH_CELLS:
            rows, columns = np.nonzero(values := np.array(pending))
            cells = rows + count - len(pending), columns
            yield cell_batch(
                name, cells, values[rows, columns], partial(from_supra, n), 1, dropping
            )
            pending.clear()
    if count < size:
        raise MlcpError(
            f"{name} has {count:,} rows of {size:,} numbers, so it is no square matrix. "
            "For an edge list, leave out --n-layers."
        )


def _is_filled(line: str) -> bool:
    return bool(line.strip(" \t,;")) and line.lstrip()[0] not in "#%"


def _is_announced(sample: Sample) -> bool:
    return sample.request.options.n_layers is not None and not sample.is_workbook


FORMAT = Format(
    name="matrix",
    options=(*NAMES, "n_layers", "header", "delimiter", "decimal"),
    by_content=_is_announced,
    read_one=_read,
)
