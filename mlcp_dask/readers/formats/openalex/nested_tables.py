"""Work records from tables with nested columns: Parquet files and DataFrames."""

import re
from collections.abc import Collection, Iterator

import pandas as pd

from mlcp_dask.readers.formats.format import Network
from mlcp_dask.readers.parsing.input_file import File

from .json_records import Located
from .website_csv import as_record, check_export

_PIECE_ROWS = 500
_FIELDS = (
    "id|publication_year|updated_date|referenced_works|authors_count|is_authors_truncated|"
    "authorships|author|concepts|topics|primary_topic"
)
#: The columns within those fields that are needed. Affiliations alone outweigh them all.
_NEEDED = re.compile(
    rf"({_FIELDS})(\.(list|bag|array|element|item|array_element|author|field|domain))*"
    r"(\.(au_)?(id|display_name)|\.(level|type|name))?"
)
_FLAT_AUTHORS = "authorships.author.id"


def are_work_columns(columns: Collection[object]) -> bool:
    names = {str(name) for name in columns}
    has_authors = bool(names & {"authorships", "author", _FLAT_AUTHORS})
    is_work = "referenced_works" in names or {"authorships", "publication_year"} <= names
    return "id" in names and has_authors and is_work and not {"source", "target"} <= names


def parquet_columns(file: File) -> list[str]:
    from pyarrow import parquet

    with file.open_seekable() as stream, file.parsing("Parquet"):
        return list(parquet.read_schema(stream).names)


def parquet_records(file: File) -> Iterator[Located]:
    from pyarrow import parquet

    with file.open_seekable() as stream, file.parsing("Parquet"):
        table = parquet.ParquetFile(
            stream, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True
        )
        is_flat = _FLAT_AUTHORS in table.schema_arrow.names
        paths = [column.path for column in table.schema]
        needed = None if is_flat else list(filter(_NEEDED.fullmatch, paths)) or None
        row = 1
        for batch in table.iter_batches(_PIECE_ROWS, columns=needed, use_threads=False):
            if is_flat:
                yield from frame_records(batch.to_pandas(), file.name, row)
            else:
                rows = enumerate(batch.to_pylist(), row)
                yield from ((work, f"{file.name}, row {at}") for at, work in rows)
            row += len(batch)


def frame_records(frame: Network, name: str, first_row: int = 0) -> Iterator[Located]:
    """Take a pandas DataFrame, or a Dask one a partition at a time."""
    if hasattr(frame, "partitions"):
        for number, partition in enumerate(frame.partitions):
            yield from frame_records(partition.compute(), f"{name}, partition {number}")
        return
    is_flat = _FLAT_AUTHORS in frame.columns and "authorships" not in frame.columns
    if is_flat:
        check_export(name, list(frame.columns))
    for start in range(0, len(frame), _PIECE_ROWS):
        piece = frame.iloc[start : start + _PIECE_ROWS]
        piece = piece.reset_index() if piece.index.name == "id" and "id" not in piece else piece
        for at, row in enumerate(piece.to_dict("records"), first_row + start):
            if is_flat:
                row = as_record({k: "" if pd.isna(v) is True else str(v) for k, v in row.items()})
            yield row, f"{name}, row {at}"
