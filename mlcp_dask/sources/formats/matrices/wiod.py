"""World input-output tables, as industries (nodes) by countries (layers)."""

import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from ....errors import MlcpError, import_extra
from ....ingest.source import Source
from ....store.batch import Batch
from ....store.ids import TEXT, tidy
from ....store.labels import Labels
from ...parsing.fields import rows_of, split, trimmed
from ...parsing.files import File
from ...parsing.numbers import BadValue, guess_decimal, parse_number
from ...parsing.text import Text
from ...parsing.workbook import is_workbook, sheet_rows
from ...request import Request
from ...tables.columns import is_edge_header
from ...tables.dataframe import is_frame
from ..format import Format, Network, ObjectKind, Sample

_OPTIONS = ("drop_negative", "rest_of_world", "select", "encoding", "delimiter", "decimal")
_SUFFIXES = (".rdata", ".rda", ".rds", ".dta")
_ROW_LABELS = ("industrycode", "country", "rnr")
_COLUMN = re.compile(r"v?([A-Za-z]{3})([0-9]+)")
_HEADER_WITHIN_ROWS = 12

_Key = tuple[str, int | str]  # a country and an industry's number or name


@dataclass
class _Table:
    """Flows from rows to columns. A column without a key is no industry's, nor final demand."""

    kind: str
    rows: Sequence[_Key]
    columns: Sequence[_Key | None]
    industries: dict[int | str, tuple[str, str]]  #: code and description
    cells: Callable[[int], Sequence[object] | np.ndarray]  #: of one row
    where: Callable[[int], str] = lambda row: ""
    decimal: str | None = None


def _has_header(rows: Iterable[Sequence[object]]) -> bool:
    return _header_row(list(itertools.islice(rows, _HEADER_WITHIN_ROWS))) is not None


def _read_file(name: str, file: File, request: Request) -> Source:
    found: list[str] = []
    if is_workbook(file):
        sheet, rows = sheet_rows(file, request, is_edge_header)
        table = _from_rows(name, f"Excel, {sheet}", enumerate(rows, 1), None)
    elif file.suffix in _SUFFIXES:
        table = _from_frame(name, _load_frame(file, request), file.suffix[1:])
    else:
        text = Text.of(file, request.options.encoding)
        head = text.head().data.decode()
        delimiter = request.options.delimiter or max(",;\t", key=head.count)
        sample = split(head.splitlines()[-1], delimiter) if head else []
        decimal = request.options.decimal or guess_decimal(sample, delimiter)
        rows = rows_of((line for _, line in text.lines(found)), delimiter)
        table = _from_rows(name, "delimited text", enumerate(rows, 1), decimal)
    source = _source(name, table, request)
    source.warnings += found
    return source


def _is_table(sample: Sample) -> bool:
    if sample.is_workbook:
        file, request = sample.file, sample.request
        return file.suffix == ".xlsb" or _has_header(sheet_rows(file, request, is_edge_header)[1])
    return any(_has_header(split(line, mark) for line in sample.lines) for mark in ",;\t")


def _is_frame(frame: Network, chosen: str | None) -> bool:
    if not is_frame(frame) or chosen is not None:
        return is_frame(frame) and chosen == "wiod"
    if not hasattr(frame.index, "nlevels"):  # Dask's
        return False
    return frame.index.nlevels == frame.columns.nlevels == 2 or _has_header([list(frame.columns)])


def _read_frame(frame: pd.DataFrame, request: Request) -> Source:
    name = "the DataFrame"
    if frame.index.nlevels != 2 or frame.columns.nlevels != 2:
        return _source(name, _from_frame(name, frame, "DataFrame"), request)
    rows, columns = ([(str(a), str(b)) for a, b in axis] for axis in (frame.index, frame.columns))
    industries: dict[int | str, tuple[str, str]] = {sector: (sector, sector) for _, sector in rows}
    cells = frame.to_numpy().__getitem__
    table = _Table("DataFrame by region and sector", rows, columns, industries, cells)
    return _source(name, table, request)


def _load_frame(file: File, request: Request) -> pd.DataFrame:
    content = file.read_whole(request, growth=4)
    if file.suffix == ".dta":
        with file.parsing("a Stata file"):
            return pd.read_stata(io.BytesIO(content))
    rdata = import_extra("rdata", "r", f"Reading {file.name}")
    with file.parsing("an R file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of R classes that it reads as plain data frames
        extension = ".rds" if file.suffix == ".rds" else ".rda"
        loaded = rdata.conversion.convert(rdata.parser.parse_data(content, extension=extension))
    objects = loaded if isinstance(loaded, dict) else {"": loaded}
    frames = {str(key): value for key, value in objects.items() if isinstance(value, pd.DataFrame)}
    wanted = request.options.select
    if wanted not in frames and (wanted or len(frames) != 1):
        held = ", ".join(frames) or "none"
        raise MlcpError(f"{file.name} holds these data frames: {held}. Pick one with --select.")
    return frames[wanted or next(iter(frames))]


def _from_frame(name: str, frame: pd.DataFrame, kind: str) -> _Table:
    rows = itertools.chain([list(frame.columns)], frame.itertuples(index=False, name=None))
    return _from_rows(name, kind, enumerate(rows), None)


def _words(row: Sequence[object]) -> list[str]:
    return [re.sub(r"[\s_]", "", str(cell)).lower() for cell in row]


def _header_row(rows: Sequence[Sequence[object]]) -> int | None:
    """Find the row that names the columns, or in the sheet layout the row that numbers them."""
    for at, row in enumerate(rows):
        words = _words(row)
        if set(_ROW_LABELS) <= set(words) or (at and words[4:6] == ["c1", "c2"]):
            return at
    return None


def _from_rows(
    name: str, kind: str, numbered: Iterator[tuple[int, Sequence[object]]], decimal: str | None
) -> _Table:
    head = list(itertools.islice(numbered, _HEADER_WITHIN_ROWS))
    at = _header_row([row for _, row in head])
    if at is None:
        raise MlcpError(
            f"{name} is not laid out like a WIOD table: it has neither the columns IndustryCode, "
            "Country and RNr, nor a row that numbers the industries c1, c2, …"
        )
    header = [str(cell).strip() for cell in head[at][1]]
    words = _words(header)
    if "rnr" in words:
        code, country, number = map(words.index, _ROW_LABELS)
        described = words.index("industrydescription") if "industrydescription" in words else code
        labels = header
    else:
        code, described, country, number = range(4)
        labels = [f"{str(c).strip()}{n[1:]}" for c, n in zip(head[at - 1][1], header, strict=False)]
    matches = [_COLUMN.fullmatch(label) for label in labels]
    columns = [(match[1].upper(), int(match[2])) if match else None for match in matches]

    width = len(trimmed(header))
    keys: list[_Key] = []
    lines, cells = [], []
    industries: dict[int | str, tuple[str, str]] = {}
    for line, row in itertools.chain(head[at + 1 :], numbered):
        if not any(cell != "" for cell in row) or str(row[0]).startswith("#"):
            continue
        if len(row) < width:
            raise MlcpError(f"{name}, row {line} is too short: {len(row)} of {len(header)} fields.")
        if (region := str(row[country]).strip().upper()) == "TOT":
            continue
        digits = re.fullmatch(r"[rc]?([0-9]+)([.,]0*)?", str(row[number]).strip())
        if not (digits and region and str(row[code]).strip()):
            raise MlcpError(f"{name}, row {line} lacks an industry's code, country or number.")
        keys.append((region, int(digits[1])))
        industries.setdefault(int(digits[1]), (str(row[code]), str(row[described])))
        lines.append(line)
        cells.append(_compact(row, columns, decimal))
    return _Table(
        kind, keys, columns, industries, cells.__getitem__, lambda r: f", row {lines[r]}", decimal
    )


def _compact(
    row: Sequence[object], columns: Sequence[_Key | None], decimal: str | None
) -> Sequence[object] | np.ndarray:
    """Hold a row as floats if it is plainly numbers, as most are."""
    cells = [cell if key else 0.0 for cell, key in zip(row, columns, strict=False)]
    try:
        return cells if decimal == "," else np.array(cells, float)
    except (ValueError, TypeError):
        return cells


def _source(name: str, table: _Table, request: Request) -> Source:
    options = request.options
    kept = [
        at for at, key in enumerate(table.rows) if options.rest_of_world or key[0].upper() != "ROW"
    ]
    keys = [table.rows[at] for at in kept]
    if not keys:
        raise MlcpError(f"{name} has no rows of industries.")
    column_of = {key: at for at, key in enumerate(table.columns) if key}
    for what, listed in (("row", keys), ("column", [key for key in table.columns if key])):
        if len(set(listed)) < len(listed):
            twice = next(key for key in listed if listed.count(key) > 1)
            raise MlcpError(
                f"{name} has the {what} {twice[0]} {twice[1]} twice. Is it several years?"
            )
    if missing := [key for key in keys if key not in column_of]:
        raise MlcpError(f"{name} has a row for {missing[0][0]} {missing[0][1]} but no such column.")
    columns = np.array([column_of[key] for key in keys])
    countries = {key: at for at, key in enumerate(sorted({country for country, _ in keys}))}
    industries = {key: at for at, key in enumerate(dict.fromkeys(sector for _, sector in keys))}
    node = np.array([industries[sector] for _, sector in keys])
    layer = np.array([countries[country] for country, _ in keys])

    def flows(row: int) -> np.ndarray:
        def refuse(column: int, cause: object) -> MlcpError:
            start, end = (f"{c} {table.industries[s][0]}" for c, s in (keys[row], keys[column]))
            return MlcpError(
                f"{name}{table.where(kept[row])}, the cell from {start} to {end}: {cause}."
            )

        cells = table.cells(kept[row])
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf":
            values = cells[columns].astype(float)
        else:
            values = np.empty(len(columns))
            for at, column in enumerate(columns):
                try:
                    values[at] = parse_number(str(cells[column]), table.decimal)
                except BadValue as error:
                    raise refuse(at, error) from None
        if not np.isfinite(values).all():
            raise refuse(int(np.isfinite(values).argmin()), "the flow is not a finite number")
        if values.min() < 0 and not options.drop_negative:
            cause = f"the flow {values.min():g} is negative. --drop-negative leaves such flows out"
            raise refuse(int(values.argmin()), cause)
        return values

    def read(rows: range, _: None) -> Iterator[Batch]:
        values = np.array([flows(row) for row in rows])
        row, column = np.nonzero(values > 0)
        ends = node[rows.start + row], layer[rows.start + row], node[column], layer[column]
        batch = Batch(*ends, values[row, column])
        batch.counts["negative flows dropped"] = int(np.count_nonzero(values < 0))
        yield batch

    step = max(1, request.batch_rows // len(keys))
    parts = [
        partial(read, range(at, min(at + step, len(keys)))) for at in range(0, len(keys), step)
    ]
    codes, names = zip(*(table.industries[sector] for sector in industries), strict=True)
    source = Source(name, f"input-output table ({table.kind})", parts, in_driver=True)
    if shared := [code for code in codes if codes.count(code) > 1]:
        codes = tuple(
            f"{code} ({number})" if code in shared else code
            for code, number in zip(codes, industries, strict=True)
        )
        source.warnings.append(
            f"{name}: {len(shared)} industries share codes such as {shared[0]!r}. They stay apart, "
            "with their numbers added to their ids."
        )
    source.nodes = Labels(tidy(pa.array(codes, TEXT)), tidy(pa.array(names, TEXT)))
    source.layers = Labels(pa.array(list(countries), TEXT))
    source.columns = "industries as nodes, countries as layers"
    world = " and the rest of the world" if len(kept) < len(table.rows) else ""
    source.notes.append(f"left out: final demand, totals{world}")
    if foreign := sorted({c for c, _ in column_of} - {c for c, _ in table.rows} - {"ROW", "TOT"}):
        source.warnings.append(f"{name}: left out, as they have no rows: {', '.join(foreign)}.")
    return source


FORMAT = Format(
    name="wiod", options=_OPTIONS, suffixes=_SUFFIXES, by_content=_is_table, read_one=_read_file
)
FRAME = ObjectKind(
    called="an input-output table", options=_OPTIONS, recognises=_is_frame, read=_read_frame
)
