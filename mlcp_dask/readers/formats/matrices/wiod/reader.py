"""Recognising and opening input-output tables: WIOD's, the OECD's, and pymrio's ``Z``."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Format, Network, ObjectKind, Sample
from mlcp_dask.readers.formats.matrices.axis_labels import layer_level, levels_note
from mlcp_dask.readers.formats.matrices.grids.grid import sheet_grids, text_grid
from mlcp_dask.readers.formats.matrices.grids.layout import find_layout
from mlcp_dask.readers.formats.matrices.grids.scan import grid_matrix
from mlcp_dask.readers.formats.matrices.named_arrays import select_variables
from mlcp_dask.readers.formats.matrices.r_stata_objects import R_SUFFIXES, r_objects
from mlcp_dask.readers.formats.matrices.stack import Stack, source_of
from mlcp_dask.readers.formats.matrices.stata import STATA_SUFFIXES, stata_frame
from mlcp_dask.readers.parsing.fields import rows_of, split
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import Axis, Matrix
from mlcp_dask.readers.parsing.numbers import guess_decimal
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.parsing.workbook import is_workbook, sheet_rows
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.columns import is_edge_header
from mlcp_dask.store.provenance import left_out_note, roles_note

from .flows import flows_source
from .layouts import FlowTable, from_frame, from_rows, has_header

#: It leaves out the margins in any case.
_OPTIONS = ("drop_margins", "rest_of_world", "select", "encoding", "delimiter", "decimal")
_OECD_LABEL = re.compile(r"[A-Z][A-Z0-9]{2}_\w+")
_NETWORK_LEVEL = re.compile(r"layer|relation|node|vert(ex|ices)|actor", re.IGNORECASE)


def is_table(frame: Network) -> bool:
    """Whether an object is a DataFrame with WIOD's columns."""
    return isinstance(frame, pd.DataFrame) and has_header([list(frame.columns)])


def frame_source(name: str, kind: str, frame: pd.DataFrame, request: Request) -> Source:
    return flows_source(name, from_frame(name, frame, kind), request)


def _read_file(name: str, file: File, request: Request) -> Source:
    if is_workbook(file):
        sheet, rows = sheet_rows(file, request, is_edge_header)
        return flows_source(
            name, from_rows(name, f"Excel, {sheet}", enumerate(rows, 1), None), request
        )
    if file.suffix in (*R_SUFFIXES, *STATA_SUFFIXES):
        return frame_source(name, file.suffix[1:], _load_frame(file, request), request)
    text = Text.of(file, request.options.encoding)
    grid = text_grid(text, request)
    if (layout := find_layout(grid, None)) and layout.upper:
        return _by_levels(grid_matrix(grid, layout, request), request)
    if layout and _is_oecd(layout.header):
        return _read_oecd(grid_matrix(grid, layout, request), request)
    head, found = text.head().data.decode(), list[str]()
    delimiter = request.options.delimiter or max(",;\t", key=head.count)
    sample = split(head.splitlines()[-1], delimiter) if head else []
    decimal = request.options.decimal or guess_decimal(sample, delimiter)
    rows = rows_of((line for _, line in text.lines(found)), delimiter)
    source = flows_source(
        name, from_rows(name, "delimited text", enumerate(rows, 1), decimal), request
    )
    source.warnings += found
    return source


def _is_oecd(header: Sequence[str]) -> bool:
    """Each country has columns such as AUS_A01 for its industries, and AUS_HFCE for households."""
    has_households = any("HFCE" in label.split("_") for label in header)  # first, in 2016
    return has_households and 2 * sum(map(bool, map(_OECD_LABEL.fullmatch, header))) > len(header)


def _read_oecd(matrix: Matrix, request: Request) -> Source:
    if not (matrix.rows and matrix.columns):
        raise MlcpError(f"{matrix.name} has no labels on its rows, such as AUS_A01.")
    both = {*filter(_OECD_LABEL.fullmatch, matrix.rows.nodes)} & {*matrix.columns.nodes}
    kept = ([label in both for label in axis.nodes] for axis in (matrix.rows, matrix.columns))
    matrix = matrix.keeping(*map(np.array, kept))
    rows, columns = (
        Axis([label[4:] for label in axis.nodes], [label[:3] for label in axis.nodes])
        for axis in (matrix.rows, matrix.columns)
        if axis
    )
    note = left_out_note("final demand, taxes, value added and totals")
    source = _by_levels(replace(matrix, rows=rows, columns=columns).noting(note), request)
    source.columns = roles_note("industries", "countries")
    return source


def _by_levels(matrix: Matrix, request: Request) -> Source:
    """Stream a matrix that is labelled by region and sector, which can be very large."""
    regions = [axis.layers or () for axis in (matrix.rows, matrix.columns) if axis]
    rows, columns = (np.array([region.upper() != "ROW" for region in each]) for each in regions)
    if not (request.options.rest_of_world or rows.all()):
        matrix = matrix.keeping(rows, columns).noting(left_out_note("the rest of the world"))
    source = source_of(replace(Stack.of(matrix, base=1), origin="input-output table"), request)
    if source.modes:
        raise MlcpError(
            f"{matrix.name} has no flows between sectors. Of pymrio's files, give Z.txt."
        )
    return source


def _load_frame(file: File, request: Request) -> pd.DataFrame:
    if file.suffix in STATA_SUFFIXES:
        return stata_frame(file, request)
    objects, _ = r_objects(file, request)
    frames = {k: v for k, v in objects.items() if isinstance(v, pd.DataFrame)}
    shapes = dict.fromkeys(frames, ())
    wanted, _ = select_variables(file, shapes, request, "data frames")
    if len(wanted) > 1:
        raise MlcpError(f"{file.name}: each input-output table is a network, so pick only one.")
    return frames[wanted[0]]


def _is_table(sample: Sample) -> bool:
    if sample.is_workbook:
        grids = (grid for _, grid in sheet_grids(sample.file, sample.request))
        return sample.file.suffix == ".xlsb" or any(has_header(r for _, r in g.head) for g in grids)
    for mark in ",;\t":
        corners = {split(line, mark)[0].lower() for line in sample.lines[:2] if line.strip()}
        if corners == {"region", "sector"} or any(
            _is_oecd(split(x, mark)) for x in sample.lines[:1]
        ):
            return True
        if has_header(split(line, mark) for line in sample.lines):
            return True
    return False


def _is_saved_by_pymrio(file: File) -> bool:
    return file.basename == "Z.txt" and file.sibling("file_parameters.json") is not None


def _is_frame(frame: Network, chosen: str | None) -> bool:
    if not isinstance(frame, pd.DataFrame) or chosen is not None:
        return isinstance(frame, pd.DataFrame) and chosen == "wiod"
    if frame.index.nlevels == frame.columns.nlevels == 2:
        return not any(_NETWORK_LEVEL.search(str(name)) for name in _level_names(frame))
    return is_table(frame)


def _level_names(frame: pd.DataFrame) -> Sequence[object]:
    return list(frame.index.names if any(frame.index.names) else frame.columns.names)


def _read_frame(frame: pd.DataFrame, request: Request) -> Source:
    name = "the DataFrame"
    if frame.index.nlevels != 2 or frame.columns.nlevels != 2:
        return frame_source(name, "DataFrame", frame, request)

    def keys(index: pd.MultiIndex) -> list[tuple[str, str]]:
        at = layer_level(index.names if any(index.names) else _level_names(frame))
        return [(str(key[at]), str(key[1 - at])) for key in index]

    rows, columns = keys(frame.index), keys(frame.columns)
    industries: dict[int | str, tuple[str, str]] = {sector: (sector, sector) for _, sector in rows}
    cells = frame.to_numpy().__getitem__
    table = FlowTable("DataFrame by region and sector", rows, columns, industries, cells)
    source = flows_source(name, table, request)
    source.notes.append(levels_note(_level_names(frame)))
    return source


FORMAT = Format(
    name="wiod",
    aliases=("pymrio",),
    options=_OPTIONS,
    by_name=_is_saved_by_pymrio,
    by_content=_is_table,
    read_one=_read_file,
)
FRAME = ObjectKind(
    called="an input-output table", options=_OPTIONS, recognises=_is_frame, read=_read_frame
)
