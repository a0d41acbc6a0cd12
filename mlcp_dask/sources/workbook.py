"""Excel workbooks. A sheet of edges becomes lines of text, and is read like any other."""

import contextlib
import csv
import io
import itertools
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ..errors import MlcpError, import_extra
from ..tensor.source import Batch, Part
from .columns import match_header
from .delimited import Reader, table_of
from .dialect import sniff
from .files import File
from .frames import Table
from .options import Request
from .text import Block, Text

_BLOCK_ROWS = 2**15
#: Memory for each byte of unpacked workbook. The binary form packs cells three times as tightly.
_GROWTH = {"xml": 3, "bin": 7}


@contextlib.contextmanager
def open_workbook(file: File, request: Request) -> Iterator[Any]:
    calamine = import_extra("python_calamine", "excel", f"Reading {file.name}")
    content = io.BytesIO(file.read_whole(request))
    try:
        if zipfile.is_zipfile(content):
            entries = zipfile.ZipFile(content).infolist()
            growth = _GROWTH["bin" if file.suffix == ".xlsb" else "xml"]
            file.require_small(sum(entry.file_size for entry in entries), request, growth)
        content.seek(0)
        yield calamine.load_workbook(content)
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise MlcpError(f"{file.name} is not readable as a workbook: {error}") from None


def sheet_rows(file: File, request: Request) -> tuple[str, Iterator[list[Any]]]:
    """Pick the sheet with the data, and return its name and its rows from the first on."""
    with open_workbook(file, request) as workbook:
        names, wanted = workbook.sheet_names, request.options.select
        if wanted is not None and wanted not in names:
            raise MlcpError(f"{file.name} has no sheet {wanted!r}. It has: {', '.join(names)}.")
        sheets = [workbook.get_sheet_by_name(name) for name in ([wanted] if wanted else names)]
        sheets = [sheet for sheet in sheets if sheet.height]
        if not sheets:
            raise MlcpError(f"{file.name} has no edges.")
        if len(sheets) > 1:
            sheets = [sheet for sheet in sheets if sheet.width > 1] or sheets
        if len(sheets) > 1:
            sheets = [sheet for sheet in sheets if _has_known_header(sheet)] or sheets
        if len(sheets) > 1:
            listed = ", ".join(sheet.name for sheet in sheets)
            raise MlcpError(f"{file.name} has several sheets ({listed}). Pick one with --select.")
        [sheet] = sheets
        others = f" of {len(names)}" if len(names) > 1 else ""
        return f"sheet {sheet.name!r}{others}", sheet.iter_rows()


def workbook_table(file: File, request: Request, usual_columns: dict[int, str]) -> Table:
    sheet, rows = sheet_rows(file, request)
    text, blocks = Text(file, "utf-8"), list[Block]()
    while piece := list(itertools.islice(rows, _BLOCK_ROWS)):
        lines = io.StringIO()
        writer = csv.writer(lines, delimiter="\t", lineterminator="\n")
        writer.writerows([_cell_text(cell) for cell in row] for row in piece)
        blocks.append(Block(lines.getvalue().encode(), text, 0, len(blocks) * _BLOCK_ROWS))
    dialect = sniff(blocks[0], replace(request.options, delimiter="\t"), usual_columns)

    def parts(layer: str | None) -> list[Part]:
        return [partial(_read, Reader(dialect, layer), block) for block in blocks]

    return replace(table_of(file, f"Excel ({sheet})", dialect, parts), in_driver=True)


def _read(reader: Reader, block: Block, _: None) -> Iterator[Batch]:
    return reader.read_block(block)


def _has_known_header(sheet: Any) -> bool:
    return any(match_header([str(cell) for cell in row]) for row in sheet.to_python(nrows=10))


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))  # a workbook holds every number as a float
    return " ".join(str(cell).splitlines())
