"""Sheets of edges. A sheet becomes lines of text, and is read like any other."""

import csv
import datetime
import io
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from mlcp_dask.ingest.source import Part
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.text import Block, Text
from mlcp_dask.readers.parsing.workbook import sheet_rows
from mlcp_dask.readers.request import Request
from mlcp_dask.store.batch import Batch

from .column_roles.table_sample import TableContext
from .columns import is_edge_header
from .delimited import Reader, table_of
from .dialect import Head, sniff
from .table import Table

_BLOCK_ROWS = 2**15


def workbook_table(file: File, request: Request, setting: TableContext) -> Table:
    sheet, rows = sheet_rows(file, request, is_edge_header)
    return sheet_table(file, sheet, rows, request, setting)


def sheet_table(
    file: File,
    sheet: str,
    rows: Iterator[Sequence[object]],
    request: Request,
    setting: TableContext,
) -> Table:
    text, blocks = Text(file, "utf-8"), list[Block]()
    for first in rows:
        piece = itertools.chain([first], itertools.islice(rows, _BLOCK_ROWS - 1))
        lines = io.StringIO()
        writer = csv.writer(lines, delimiter="\t", lineterminator="\n")
        writer.writerows([_cell_text(cell) for cell in row] for row in piece)
        blocks.append(Block(lines.getvalue().encode(), text, 0, len(blocks) * _BLOCK_ROWS))
    layout = sniff(Head(blocks[0], len(blocks) == 1, delimiter="\t"), request.options, setting)

    def parts(layer: str | None) -> list[Part]:
        reader = Reader(layout.dialect, layer, request.options.dropping)
        return [partial(_read, reader, block) for block in blocks]

    return replace(table_of(f"Excel ({sheet})", layout, parts, request), in_driver=True)


def _read(reader: Reader, block: Block, _: None) -> Iterator[Batch]:
    return reader.read_block(block)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))  # a workbook holds every number as a float
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return " ".join(str(cell).splitlines())
