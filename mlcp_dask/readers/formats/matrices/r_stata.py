"""The files of R and Stata: tables of edges, matrices, and input-output tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Format
from mlcp_dask.readers.options import FRAME
from mlcp_dask.readers.parsing.file_listing import short_names
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import Array, Unread
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.column_roles.table_sample import TableContext
from mlcp_dask.readers.tables.columns import is_edge_header
from mlcp_dask.readers.tables.dataframe import frame_table
from mlcp_dask.readers.tables.table_source import LAYER_FILE_COLUMNS, source_of_tables
from mlcp_dask.store.provenance import unread_notes

from . import wiod
from .axis_labels import EDGE_LIST_WIDTH
from .grids.grid import picked
from .labelled_arrays import data_array_stack, frame_matrix, is_matrix_frame
from .named_arrays import array_stack, select_variables
from .r_data.r_values import doubts_about
from .r_stata_objects import R_MAGIC, R_SUFFIXES, items_of, r_objects
from .stack import MATRIX, Stack, gathered, source_of
from .stata import STATA_SUFFIXES, stata_frame

#: The objects that are read from a file, by name, and notes.
_Loaded = tuple[dict[str, Array], tuple[str, ...]]


def _load_r(file: File, request: Request) -> _Loaded:
    objects, unread = r_objects(file, request)
    select = request.options.select
    named = {path: f"{path} ({kind})" for path, kind in unread.items()}
    asked = [path for path in picked(select, [*objects, *unread]) if path in unread]
    if asked or (unread and not objects):
        raise MlcpError(
            f"{file.name}: cannot read {', '.join(named[path] for path in asked or unread)}. "
            "Save a data frame of edges or a matrix of numbers from R."
        )
    skipped = [] if select else list(named.values())
    # The items of a list of layers are not rivals of the list.
    offered = {p: v for p, v in objects.items() if select or p.rpartition("$")[0] not in objects}
    tables = [
        path for path, value in offered.items() if _names_edges(value) or wiod.is_table(value)
    ]
    if select is None and len(tables) == 1:
        wanted, notes = tables, tuple[str, ...]()
        skipped = [path for path in offered if path not in tables] + skipped
    else:
        shapes = {path: _shape(value) for path, value in offered.items()}
        wanted, notes = select_variables(file, shapes, request, "data frames and matrices")
    notes += unread_notes(skipped)
    if len(wanted) == 1 and (layers := items_of(offered[wanted[0]])):
        return layers, notes
    return {path: offered[path] for path in wanted}, notes


def _load_stata(file: File, request: Request) -> _Loaded:
    return {file.stem: stata_frame(file, request)}, ()


def _read(
    kind: str,
    load: Callable[[File, Request], _Loaded],
    name: str,
    files: Sequence[File],
    request: Request,
) -> Source:
    """Read one object as the network, or several objects or files as a layer each."""
    layers: dict[str, tuple[str, Array]] = {}
    notes, doubts, held = list[str](), list[str](), 0
    for stem, file in zip(short_names(files), files, strict=True):
        objects, said = load(file, request)
        if len(files) > 1 and len(objects) > 1:
            raise MlcpError(f"{file.name} has layers of its own, so it cannot be one layer.")
        for path, value in objects.items():
            called = f"{file.name}, {path}" if len(objects) > 1 else file.name
            layers[stem if len(files) > 1 else path] = called, _as_edges(value)
            held += _bytes_of(value)
            doubts += [f"{called} {doubt}." for doubt in doubts_about(value)]
        request.require_room(held, f"the contents of {name}")
        notes += said
    origin = f"{kind} ({', '.join(layers)})" if kind == "R" and len(files) == 1 else kind
    source = _source(name, origin, layers, request)
    source.notes += notes
    source.warnings += doubts
    return source


def _source(
    name: str, origin: str, layers: Mapping[str, tuple[str, Array]], request: Request
) -> Source:
    options, (_, first) = request.options, next(iter(layers.values()))
    if wiod.is_table(first):
        if len(layers) > 1:
            raise MlcpError(f"{name}: each input-output table is a network. See mlcp series.")
        wiod.FORMAT.check(options)
        return wiod.frame_source(name, origin, first, request)
    are_frames = all(isinstance(value, pd.DataFrame) for _, value in layers.values())
    is_announced = options.n_layers is not None or options.format == "matrix"
    if are_frames and not is_announced and (options.columns or not is_matrix_frame(first)):
        options.allow_only((*FRAME, "select"), "a table of edges")
        several = len(layers) > 1
        setting = (
            TableContext(LAYER_FILE_COLUMNS, one_layer=True, several=True) if several else None
        )
        tables = {
            at: frame_table(frame, request, called, setting)
            for at, (called, frame) in enumerate(layers.values())
        }
        for (called, frame), table in zip(layers.values(), tables.values(), strict=True):
            _require_read(called, frame.iloc[:1, list(table.columns.roles)])
        source = source_of_tables(name, tables, list(layers) if several else None)
        source.format = f"{origin}: table of edges"
        return source
    options.allow_only((*MATRIX, "select"), "a matrix")
    stacks = {layer: _stack(called, value, request) for layer, (called, value) in layers.items()}
    return source_of(replace(gathered(name, stacks), origin=origin), request, from_file=True)


def _require_read(name: str, first_row: pd.DataFrame) -> None:
    for heading, column in first_row.items():
        for cell in column:
            if isinstance(cell, Unread):
                raise MlcpError(
                    f"{name}: cannot read the column {heading} ({cell.kind}). "
                    "Make numbers, text, a Date or a POSIXct of it in R."
                )


def _stack(name: str, value: Array, request: Request) -> Stack:
    if isinstance(value, pd.DataFrame):
        return Stack.of(frame_matrix(name, value, request, 1, nan_is_blank=False), base=1)
    if hasattr(value, "dims"):
        return data_array_stack(name, value, request, base=1)
    if np.ma.is_masked(value):  # NA among integers
        value = value.astype(float).filled(np.nan)
    return array_stack(name, value, request, base=1, layer_axis=2)


def _bytes_of(value: Array) -> int:
    return int(value.memory_usage().sum() if isinstance(value, pd.DataFrame) else value.nbytes)


def _shape(value: Array) -> tuple[int, ...]:
    items = list(items_of(value).values())
    return (*items[0].shape, len(items)) if items else tuple(value.shape)


def _names_edges(value: Array) -> bool:
    frame = _as_edges(value)
    return isinstance(frame, pd.DataFrame) and is_edge_header(list(map(str, frame.columns)))


def _as_edges(value: Array) -> Array:
    """Make a data frame of a matrix whose columns are named like those of a table of edges."""
    if len(getattr(value, "shape", ())) != 2 or isinstance(value, pd.DataFrame):
        return value
    header = [str(label) for label in getattr(value, "indexes", {}).get("dim_1", ())]
    rows, columns = value.shape
    if rows != columns and columns <= EDGE_LIST_WIDTH and is_edge_header(header):
        return pd.DataFrame(np.asarray(value), columns=header)
    return value


_OPTIONS = (*MATRIX, *FRAME, "rest_of_world")
R = Format(
    name="r",
    aliases=("rdata", "rda", "rds"),
    options=(*_OPTIONS, "select"),
    magic=R_MAGIC,
    suffixes=R_SUFFIXES,
    read_several=partial(_read, "R", _load_r),
)
STATA = Format(
    name="stata",
    aliases=("dta",),
    options=_OPTIONS,
    suffixes=STATA_SUFFIXES,
    read_several=partial(_read, "Stata", _load_stata),
)
