"""pandas and Dask DataFrames of edges."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import cast

import pandas as pd

from mlcp_dask.ingest.source import Part
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.interop.partitions import share_work
from mlcp_dask.runtime.task_graph import Job, bound
from mlcp_dask.store.batch import Batch

from .column_roles.choosing import choose_columns
from .column_roles.table_sample import Rows, TableContext, TableSample
from .column_roles.time_candidates import is_time_name
from .columns import is_edge_header
from .table import Table
from .typed_columns import Converter, header_of, row_in, sample_of, to_arrow_as


def frame_table(
    frame: pd.DataFrame,
    request: Request,
    name: str | None = None,
    setting: TableContext | None = None,
) -> Table:
    """Take a pandas DataFrame, or a Dask one, whose partitions stay where they are."""
    lazy = hasattr(frame, "to_delayed")
    called = name or ("the Dask DataFrame" if lazy else "the DataFrame")
    if has_ends_in_index(outline := _outline(frame)):
        frame = frame.reset_index()
    elif request.options.window and _has_time_in_index(outline):
        frame = frame.assign(**{str(frame.index.name or "time"): frame.index})
    names = [str(column) for column in frame.columns]

    @cache
    def partitions() -> Sequence[object]:
        """The sample needs the first, whose work is then not to be done again."""
        delayed = frame.to_delayed()
        count = len(delayed) if share_work(delayed) else 1
        return [*request.runtime.computed(delayed[:count]), *delayed[count:]]

    def fetch() -> tuple[Rows, bool]:
        if not lazy:
            return sample_of(frame, True)
        job = Job("sample-rows", sample_of, partitions()[:1], frame.npartitions == 1)
        return request.runtime.run(job)[0]

    options = request.options
    header = header_of(names, options)
    setting = replace(setting or TableContext(), by_period=request.by_period)
    preview = TableSample(
        called, header, len(names), fetch, options, setting, may_be_matrix=not lazy
    )
    columns = choose_columns(preview)

    def parts(layer: str | None) -> list[Part]:
        step = columns.rows_at_once(request.batch_rows)
        read = partial(_read_frame, Converter(columns, layer, options.dropping), step)
        if lazy:
            return [
                bound(partial(read, f"{called}, partition {number}"), piece, 0)
                for number, piece in enumerate(partitions())
            ]
        starts = range(0, len(frame), step)
        return [partial(read, called, frame.iloc[at : at + step], at) for at in starts]

    kind = "Dask DataFrame" if lazy else "pandas DataFrame"
    return Table(kind, preview, columns, parts, request, in_driver=not lazy)


def is_frame(network: object) -> bool:
    return hasattr(network, "columns") and hasattr(network, "iloc")


def has_ends_in_index(frame: pd.DataFrame) -> bool:
    """Whether the index names the source and the target, as it does after ``groupby``."""
    levels = [str(level) for level in frame.index.names]
    return is_edge_header(levels) and not is_edge_header([str(each) for each in frame.columns])


def _outline(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a pandas frame with the same columns and kind of index."""
    if not hasattr(frame, "to_delayed"):
        return frame
    from dask.dataframe.utils import make_meta

    return cast(pd.DataFrame, make_meta(frame))


def _has_time_in_index(frame: pd.DataFrame) -> bool:
    index, names = frame.index, [str(column) for column in frame.columns]
    is_typed = index.dtype.kind == "M" or isinstance(index.dtype, pd.PeriodDtype)
    is_elsewhere = str(index.name) in names or any(map(is_time_name, names))
    return (is_typed or is_time_name(str(index.name))) and not is_elsewhere


def _read_frame(
    converter: Converter, step: int, name: str, frame: pd.DataFrame, first_row: int, _: None
) -> Iterator[Batch]:
    for start in range(0, len(frame), step):
        rows = frame.iloc[start : start + step]
        fields = {
            at: to_arrow_as(role, rows.iloc[:, at]) for at, role in converter.columns.roles.items()
        }
        yield from converter.batches(fields, partial(row_in, name, first_row + start))
