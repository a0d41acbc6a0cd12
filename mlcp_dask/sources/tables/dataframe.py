"""pandas and Dask DataFrames of edges."""

import contextlib
from collections.abc import Iterator
from functools import partial

import pandas as pd
import pyarrow as pa

from ...ingest.source import Part
from ...store.batch import Batch
from ...store.ids import TEXT
from ..options import Dropping
from ..request import Request
from .columns import Columns
from .table import Table
from .typed import checked_batch, typed_columns


def frame_table(frame: pd.DataFrame, request: Request) -> Table:
    """Take a pandas DataFrame, or a Dask one, whose partitions stay where they are."""
    from dask.delayed import delayed

    lazy = hasattr(frame, "to_delayed")
    name = "the Dask DataFrame" if lazy else "the DataFrame"
    header, columns = typed_columns(name, [str(column) for column in frame.columns], request, {})

    def parts(layer: str | None) -> list[Part]:
        read = partial(_read_frame, columns, layer, request.options.dropping, request.batch_rows)
        if lazy:
            return [
                delayed(partial)(read, f"{name}, partition {number}", piece, 0)
                for number, piece in enumerate(frame.to_delayed())
            ]
        starts = range(0, len(frame), step := request.batch_rows)
        return [partial(read, name, frame.iloc[at : at + step], at) for at in starts]

    kind = "Dask DataFrame" if lazy else "pandas DataFrame"
    return Table(name, kind, columns, header, len(frame.columns), parts, in_driver=not lazy)


def _read_frame(
    columns: Columns,
    layer: str | None,
    dropping: Dropping,
    step: int,
    name: str,
    frame: pd.DataFrame,
    first_row: int,
    _: None,
) -> Iterator[Batch]:
    for start in range(0, len(frame), step):
        fields = {at: _to_arrow(frame.iloc[start : start + step, at]) for at in columns.roles}
        yield checked_batch(fields, columns, layer, dropping, name, first_row + start)


def _to_arrow(series: pd.Series) -> pa.Array:
    with contextlib.suppress(pa.ArrowException, OverflowError):
        if not pa.types.is_nested((values := pa.array(series)).type):
            return values
    return pa.array(series.map(str, na_action="ignore").astype(object), TEXT, from_pandas=True)


def is_frame(network: object) -> bool:
    return hasattr(network, "columns") and hasattr(network, "iloc")
