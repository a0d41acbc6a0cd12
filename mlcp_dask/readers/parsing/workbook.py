"""Excel workbooks, as rows of cells."""

import contextlib
import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from mlcp_dask.errors import MlcpError, import_extra
from mlcp_dask.facts import Advice, advising
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.readers.request import Request

from .input_file import File

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

#: Memory for each byte of unpacked workbook. The binary form packs cells three times as tightly.
_GROWTH = {"xml": 3, "bin": 7}
#: A sheet is held as a full rectangle, however few of its cells are filled.
SHEET_BYTES_PER_CELL = 32
#: The column and row of a cell that holds more than a format.
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})([0-9]+)"[^>/]*>\s*<[^/]')


@contextlib.contextmanager
def open_workbook(file: File, request: Request) -> Iterator["CalamineWorkbook"]:
    calamine = import_extra("python_calamine", "excel", f"Reading {file.name}")
    content = io.BytesIO(file.read_whole(request))
    try:
        if zipfile.is_zipfile(content):
            book = zipfile.ZipFile(content)
            growth = _GROWTH["bin" if file.suffix == ".xlsb" else "xml"]
            file.require_small(sum(entry.file_size for entry in book.infolist()), request, growth)
            with file.parsing("a workbook"):
                _require_rectangles(file, book, request)
        content.seek(0)
        yield calamine.load_workbook(content)
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise MlcpError(f"{file.name} is not readable as a workbook: {error}") from None


def sheet_rows(
    file: File, request: Request, is_header: Callable[[list[str]], bool]
) -> tuple[str, Iterator[Sequence[object]]]:
    """Pick the sheet with the data, and return its name and its rows from the first on.

    Of several sheets, it is the one that has a header near its top.
    """
    with open_workbook(file, request) as workbook:
        names, wanted = workbook.sheet_names, request.options.select
        if wanted is not None and wanted not in names:
            raise MlcpError(f"{file.name} has no sheet {wanted!r}. It has: {', '.join(names)}.")
        sheets = [workbook.get_sheet_by_name(name) for name in ([wanted] if wanted else names)]
        sheets = likely_sheets(sheets, is_header)
        if not sheets:
            raise MlcpError(f"{file.name} has no edges.")
        if len(sheets) > 1:
            listed = ", ".join(sheet.name for sheet in sheets)
            advice = [
                Advice(as_flags({"select": sheet.name}), "that sheet") for sheet in sheets[:3]
            ]
            if all(any(map(is_header, _top_rows(sheet))) for sheet in sheets):
                advice.insert(0, Advice(as_flags({"format": "layers"}), "a layer for each sheet"))
            raise MlcpError(advising(f"{file.name} has several sheets ({listed}).", advice))
        [sheet] = sheets
        others = f" of {len(names)}" if len(names) > 1 else ""
        return f"sheet {sheet.name!r}{others}", sheet.iter_rows()


def likely_sheets(
    sheets: Sequence["CalamineSheet"], is_header: Callable[[list[str]], bool]
) -> list["CalamineSheet"]:
    """Return the sheets that have a header near their top, or else all that could be tables."""
    filled = [sheet for sheet in sheets if sheet.height]
    wide = [sheet for sheet in filled if sheet.width > 1] or filled
    return [sheet for sheet in wide if any(map(is_header, _top_rows(sheet)))] or wide


def is_workbook(file: File) -> bool:
    return file.head(8).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _require_rectangles(file: File, book: zipfile.ZipFile, request: Request) -> None:
    """Refuse sheets that reach too far for the budget, as one stray cell can make them."""
    select, size = request.options.select, 0
    for sheet, path in _sheet_paths(book).items():
        if select not in (None, sheet) and sheet not in map(str.strip, str(select).split(",")):
            continue
        last_rows, piece = dict[bytes, bytes](), b""  # of each column
        with book.open(path) as stream:
            while more := stream.read(2**20):
                last_rows.update(_FILLED_CELL.findall(piece := piece[-256:] + more))
        if not last_rows:
            continue
        right = max(last_rows, key=_column_number)
        lowest = max(last_rows, key=lambda column: (int(last_rows[column]), column == right))
        size += _column_number(right) * int(last_rows[lowest]) * SHEET_BYTES_PER_CELL
        far = " and ".join(dict.fromkeys((at + last_rows[at]).decode() for at in (lowest, right)))
        request.require_room(
            size, f"{file.name}, whose sheet {sheet!r} reaches to {far} (clear any stray cell)"
        )


def _sheet_paths(book: zipfile.ZipFile) -> dict[str, str]:
    """Return where an ``.xlsx`` file keeps each sheet. Other kinds of workbook give none."""
    indexes = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not set(indexes) <= (members := set(book.namelist())):
        return {}
    sheets, links = (ElementTree.fromstring(book.read(index).strip()) for index in indexes)
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    return {
        sheet.attrib["name"]: paths[value]
        for sheet in sheets.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and paths.get(value) in members
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters)))


def _top_rows(sheet: "CalamineSheet") -> Iterator[list[str]]:
    return ([str(cell) for cell in row] for row in sheet.to_python(nrows=10))
