"""pandas and Dask DataFrames of edges."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ...ingest.source import Part
from ...store.batch import Batch
from ..request import Request
from .columns import is_edge_header
from .judging.choosing import choose_columns
from .judging.preview import Preview, Rows, Setting
from .table import Table
from .typed import Converter, header_of, row_in, sample_of, to_arrow


def frame_table(
    frame: pd.DataFrame, request: Request, name: str | None = None, setting: Setting | None = None
) -> Table:
    """Take a pandas DataFrame, or a Dask one, whose partitions stay where they are."""
    from dask.delayed import delayed

    lazy = hasattr(frame, "to_delayed")
    called = name or ("the Dask DataFrame" if lazy else "the DataFrame")
    if not lazy and has_ends_in_index(frame):
        frame = frame.reset_index()
    names = [str(column) for column in frame.columns]

    def fetch() -> tuple[Rows, bool]:
        if lazy:
            return delayed(sample_of)(frame.to_delayed()[0], frame.npartitions == 1).compute()
        return sample_of(frame, True)

    options = request.options
    header = header_of(names, options)
    preview = Preview(
        called, header, len(names), fetch, options, setting or Setting(), may_be_matrix=not lazy
    )
    columns = choose_columns(preview)

    def parts(layer: str | None) -> list[Part]:
        read = partial(_read_frame, Converter(columns, layer, options.dropping), request.batch_rows)
        if lazy:
            return [
                delayed(partial)(read, f"{called}, partition {number}", piece, 0)
                for number, piece in enumerate(frame.to_delayed())
            ]
        starts = range(0, len(frame), step := request.batch_rows)
        return [partial(read, called, frame.iloc[at : at + step], at) for at in starts]

    kind = "Dask DataFrame" if lazy else "pandas DataFrame"
    return Table(kind, preview, columns, parts, request, in_driver=not lazy)


def is_frame(network: object) -> bool:
    return hasattr(network, "columns") and hasattr(network, "iloc")


def has_ends_in_index(frame: pd.DataFrame) -> bool:
    """Whether the index names the source and the target, as it does after ``groupby``."""
    levels = [str(level) for level in frame.index.names]
    return is_edge_header(levels) and not is_edge_header([str(each) for each in frame.columns])


def _read_frame(
    converter: Converter, step: int, name: str, frame: pd.DataFrame, first_row: int, _: None
) -> Iterator[Batch]:
    for start in range(0, len(frame), step):
        rows = frame.iloc[start : start + step]
        fields = {at: to_arrow(rows.iloc[:, at]) for at in converter.columns.roles}
        yield from converter.batches(fields, partial(row_in, name, first_row + start))
