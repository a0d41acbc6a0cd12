"""Parquet files of edges."""

import contextlib
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from ...errors import MlcpError
from ...ingest.source import Part
from ...store.batch import Batch
from ..options import Dropping
from ..parsing.files import File
from ..request import Request
from .columns import Columns
from .table import Table
from .typed import checked_batch, typed_columns


def parquet_table(file: File, request: Request, usual_columns: dict[int, str]) -> Table:
    with _parquet(file) as parquet:
        names = parquet.schema_arrow.names
        sizes = [parquet.metadata.row_group(at).num_rows for at in range(parquet.num_row_groups)]
    header, columns = typed_columns(file.name, names, request, usual_columns)
    names = [names[at] for at in columns.roles]
    # A file that is read whole is read once. Otherwise a part takes row groups up to a batch.
    step = request.batch_rows if file.plain_size() is not None else sum(sizes) + 1
    firsts = np.cumsum([0, *sizes])[:-1]
    groups = np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(firsts // step)) + 1)

    def parts(layer: str | None) -> list[Part]:
        read = partial(
            _read_row_groups,
            file,
            columns,
            names,
            layer,
            request.options.dropping,
            request.batch_rows,
        )
        return [
            partial(read, group.tolist(), int(firsts[group[0]])) for group in groups if len(group)
        ]

    return Table(file.name, "Parquet", columns, header, len(header or names), parts)


@contextlib.contextmanager
def _parquet(file: File) -> Iterator["pa.parquet.ParquetFile"]:
    from pyarrow import parquet

    with file.open_seekable() as stream:
        try:
            yield parquet.ParquetFile(
                stream, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True
            )
        except (pa.ArrowException, OSError) as error:
            raise MlcpError(f"{file.name} is not readable as Parquet: {error}") from None


def _read_row_groups(
    file: File,
    columns: Columns,
    names: list[str],
    layer: str | None,
    dropping: Dropping,
    batch_rows: int,
    groups: list[int],
    row: int,
    _: None,
) -> Iterator[Batch]:
    with _parquet(file) as parquet:
        for rows in parquet.iter_batches(batch_rows, groups, names, use_threads=False):
            fields = {at: rows[name] for at, name in zip(columns.roles, names, strict=True)}
            yield checked_batch(fields, columns, layer, dropping, file.name, row + 1)
            row += len(rows)
