"""A table with a row for each edge, in text, Parquet or a workbook. What no other format claims."""

import re

from ...options import TABLE
from ...tables.columns import match_header
from ...tables.combining import read_tables
from ..format import Format, Sample


def names_every_column(sample: Sample) -> bool:
    """Whether the first line is a header of edges, in words too long to be a matrix's labels."""
    names = re.split(r"[,;|\t]", "".join(sample.lines[:1]))
    if not all(re.fullmatch(r"\w{3,}", name) for name in names):
        return False
    columns = match_header(names)
    return columns is not None and len(columns.roles) == len(names)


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
