"""DataFrames of edges."""

from ...ingest.source import Source
from ..formats.format import Network, ObjectKind
from ..options import NAMES
from ..request import Request
from ..tables.combining import source_of_tables
from ..tables.dataframe import frame_table, is_frame


def _read(frame: Network, request: Request) -> Source:
    table = frame_table(frame, request)
    return source_of_tables(table.name, {0: table}, None)


KINDS = (
    ObjectKind(
        called="a DataFrame",
        options=(*NAMES, "columns"),
        recognises=lambda network, _: is_frame(network),
        read=_read,
    ),
)
