"""Tables as a source: the parts of one table, or one table for each layer."""

import re
from collections.abc import Sequence

import pyarrow as pa

from ...errors import MlcpError, NoEdgesError
from ...ingest.source import Source
from ...store.ids import encode
from ..parsing.files import File
from ..parsing.listing import short_names
from ..parsing.workbook import is_workbook
from ..request import Request
from .columns import unused_notes
from .delimited import text_table
from .excel import workbook_table
from .parquet import parquet_table
from .table import Table

#: Without a header, the order of the columns in a file that holds one layer.
LAYER_FILE_COLUMNS = {3: "source,target,weight"}
_SHARD = re.compile(r"(part|chunk|shard|data|edges)[-._]?[0-9]", re.IGNORECASE)


def open_table(file: File, request: Request, usual_columns: dict[int, str]) -> Table:
    if file.head(4) == b"PAR1":
        return parquet_table(file, request, usual_columns)
    return (workbook_table if is_workbook(file) else text_table)(file, request, usual_columns)


def read_tables(
    name: str,
    files: Sequence[File],
    request: Request,
    usual_columns: dict[int, str] | None = None,
    layers: Sequence[str] | None = None,
) -> Source:
    """Read files as one network. ``layers`` gives each file's layer."""
    tables, notes = {}, []
    for at, file in enumerate(files):
        try:
            tables[at] = open_table(file, request, usual_columns or {})
        except NoEdgesError:
            if len(files) == 1:
                raise
            notes.append(f"{file.name} has no edges")
    if not tables:
        raise NoEdgesError(f"{name} has no edges.")
    layered = {table.columns.source_layer is not None: table for table in tables.values()}
    if len(layered) > 1 or (layers and True in layered):
        other = layered[False].name if False in layered else "a file of one layer"
        raise MlcpError(f"{layered[True].name} has a layer column, unlike {other}.")
    shards = all(_SHARD.match(file.basename) for file in files)
    if not layers and len(files) > 1 and False in layered:
        if request.options.format is None and not shards:
            layers = short_names(files)
        else:
            notes.append("the files are parts of one layer; --format layers makes each a layer")
    source = source_of_tables(name, tables, layers)
    source.inputs = [] if source.in_driver else [file.url for file in files]
    source.notes += notes
    if layers:
        source.format = f"one file for each layer, as {source.format}"
        source.known_layers = encode(pa.array(layers))[0]
    elif len(files) > 1:
        source.format += f", {len(files):,} files"
    return source


def source_of_tables(name: str, tables: dict[int, Table], layers: Sequence[str] | None) -> Source:
    source = Source(name, "; ".join(dict.fromkeys(table.kind for table in tables.values())), [])
    described = []
    for at, table in tables.items():
        source.parts = [*source.parts, *table.parts(layers[at] if layers else None)]
        source.in_driver |= table.in_driver
        described.append(table.columns.describe(table.header, table.width))
        unused = table.columns.unused(table.header, table.width)
        notes, warnings = unused_notes(name, table.columns, unused)
        source.notes += [text for text in (*table.notes, *notes) if text not in source.notes]
        source.warnings += [text for text in warnings if text not in source.warnings]
    source.columns = "; ".join(dict.fromkeys(described))
    return source
