"""Parquet files of edges."""

import contextlib
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.files.remote.retrying import RemoteError
from mlcp_dask.ingest.source import Part
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.request import Request
from mlcp_dask.store.batch import Batch

from .column_roles.choosing import choose_columns
from .column_roles.table_sample import SAMPLE_ROWS, Rows, TableContext, TableSample
from .table import Table
from .typed_columns import (
    Converter,
    cell_text,
    header_of,
    is_plain,
    row_in,
    to_arrow_as,
)


def parquet_table(file: File, request: Request, setting: TableContext) -> Table:
    with _parquet(file) as parquet:
        names = parquet.schema_arrow.names
        sizes = [parquet.metadata.row_group(at).num_rows for at in range(parquet.num_row_groups)]
    options = request.options
    beyond = setting.columns_beyond(header_of(names, options))
    constants, names = dict(enumerate(beyond.values(), len(names))), [*names, *beyond]
    fetch = partial(_first_rows, file, sum(sizes) <= SAMPLE_ROWS, [*beyond.values()])
    header = header_of(names, options)
    preview = TableSample(
        file.name, header, len(names), fetch, options, setting, may_be_matrix=False
    )
    columns = choose_columns(preview)
    # A file that is read whole is read once. Otherwise a part takes row groups up to a batch.
    batch_rows = columns.rows_at_once(request.batch_rows)
    step = batch_rows if file.plain_size() is not None else sum(sizes) + 1
    firsts = np.cumsum([0, *sizes])[:-1]
    groups = np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(firsts // step)) + 1)

    def parts(layer: str | None) -> list[Part]:
        converter = Converter(columns, layer, options.dropping)
        used = {at: names[at] for at in columns.roles if at not in constants}
        read = partial(_read_row_groups, file, converter, used, constants, batch_rows)
        return [
            partial(read, group.tolist(), int(firsts[group[0]])) for group in groups if len(group)
        ]

    return Table("Parquet", preview, columns, parts, request)


@contextlib.contextmanager
def _parquet(file: File) -> Iterator["pa.parquet.ParquetFile"]:
    from pyarrow import parquet

    with file.open_seekable() as stream:
        try:
            yield parquet.ParquetFile(
                stream, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True
            )
        except RemoteError:
            raise
        except (pa.ArrowException, OSError) as error:
            raise MlcpError(f"{file.name} is not readable as Parquet: {error}") from None


def _first_rows(file: File, is_whole: bool, beyond: list[str]) -> tuple[Rows, bool]:
    rows: list[tuple[str, ...]] = []
    with _parquet(file) as parquet:
        for batch in parquet.iter_batches(SAMPLE_ROWS, use_threads=False):
            columns = (_shown(batch, at).to_pylist() for at in range(batch.num_columns))
            texts = (["" if c is None else cell_text(c) for c in column] for column in columns)
            rows += ((*row, *beyond) for row in zip(*texts, strict=True))
            if len(rows) >= SAMPLE_ROWS:
                break
    return rows, is_whole


def _read_row_groups(
    file: File,
    converter: Converter,
    names: dict[int, str],
    constants: dict[int, str],
    batch_rows: int,
    groups: list[int],
    row: int,
    _: None,
) -> Iterator[Batch]:
    with _parquet(file) as parquet:
        for rows in parquet.iter_batches(batch_rows, groups, [*names.values()], use_threads=False):
            roles = converter.columns.roles
            fields = {at: _column(rows, name, roles[at]) for at, name in names.items()}
            fields |= {at: pa.repeat(constants[at], len(rows)) for at in roles if at in constants}
            yield from converter.batches(fields, partial(row_in, file.name, row + 1))
            row += len(rows)


def _extension(field: pa.Field) -> str:
    """Name a field's extension type, whether pandas has registered it yet or not."""
    unregistered = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    return getattr(field.type, "extension_name", unregistered)


def _shown(rows: pa.RecordBatch, at: int) -> pa.Array:
    field = rows.schema.field(at)
    return _column(rows, field.name, "_") if _extension(field) == "pandas.period" else rows[at]


def _column(rows: pa.RecordBatch, name: str, role: str) -> pa.Array:
    """Return a column. A period is stored as a count, which only pandas can spell."""
    field = rows.schema.field(name)
    is_list = role == "members" and is_plain(getattr(field.type, "value_type", field.type))
    if (is_list or is_plain(field.type)) and not _extension(field).startswith("pandas."):
        return rows[name]
    series = rows.select([name]).to_pandas().reset_index()[name]
    return to_arrow_as(role, series)
