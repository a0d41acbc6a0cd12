"""A table with a row for each edge, in text, Parquet or a workbook. What no other format claims."""

from ...options import TABLE
from ...tables.combining import read_tables
from ..format import Format

FORMAT = Format(
    name="table",
    aliases=("csv", "tsv", "text", "edges", "parquet", "xlsx"),
    options=TABLE,
    called="a table of edges",
    magic=(b"PAR1",),
    suffixes=(".parquet",),
    by_content=lambda sample: True,
    read_several=read_tables,
)
