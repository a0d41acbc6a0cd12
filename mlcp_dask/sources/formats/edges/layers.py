"""One table of edges for each layer, which is named for its file."""

from collections.abc import Sequence

from ....ingest.source import Source
from ...options import TABLE
from ...parsing.files import File
from ...parsing.listing import short_names
from ...request import Request
from ...tables.combining import LAYER_FILE_COLUMNS, read_tables
from ..format import Format


def _read(name: str, files: Sequence[File], request: Request) -> Source:
    return read_tables(name, files, request, LAYER_FILE_COLUMNS, short_names(files))


FORMAT = Format(name="layers", options=TABLE, called="a table of edges", read_several=_read)
