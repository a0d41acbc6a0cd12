"""The format ``matrix``: one file or sheet for the whole network, or one for each layer."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.format import Format, Sample
from mlcp_dask.readers.formats.matrices import matlab, matrix_market, numpy_file, r_stata
from mlcp_dask.readers.formats.matrices.stack import MATRIX, Stack, gathered, read_files
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.parsing.workbook import is_workbook
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.columns import is_edge_header

from .grid import Grid, sheet_grids, text_grid
from .layout import find_layout
from .recognition import is_bare_square, is_labelled_matrix
from .scan import grid_matrix


def _read(name: str, files: Sequence[File], request: Request) -> Source:
    for other in (r_stata.R, r_stata.STATA):
        if files[0].suffix in other.suffixes:
            return other.read(name, files, request)
    return read_files(_load, name, files, request)


def _load(file: File, request: Request) -> Stack:
    for other in (matlab, numpy_file, matrix_market):
        known = other.FORMAT
        if known.is_named(file) or file.head(8).startswith(known.magic):
            return other.load(file, request)
    if is_workbook(file):
        return _load_sheets(file, request)
    if request.options.select is not None:
        raise MlcpError(f"--select does not apply to {file.name}, which is text.")
    grid = text_grid(Text.of(file, request.options.encoding), request)
    return replace(_stack_of(grid, request), origin="dense text")


def _load_sheets(file: File, request: Request) -> Stack:
    grids = {}
    for title, grid in sheet_grids(file, request):
        grids[title] = grid
        request.require_room(sum(g.nbytes for g in grids.values()), f"the sheets of {file.name}")
    used = grids
    if request.options.select is None:
        labelled = {title: grid for title, grid in grids.items() if is_labelled_matrix(grid)}
        numeric = {title: grid for title, grid in grids.items() if _is_bare_matrix(grid)}
        used = {
            title: grid for title, grid in grids.items() if title in labelled | numeric
        } or grids
    stack = gathered(file.name, {title: _stack_of(grid, request) for title, grid in used.items()})
    if others := [title for title in grids if title not in used]:
        names = ", ".join(others)
        text = f"sheets left out, as they hold no matrix: {names}"
        if any(find_layout(grids[title], None) for title in others):  # they do hold numbers
            warning = Fact("sheets", f"{file.name}: {text}. See --select.", names=names)
            stack = replace(stack, warnings=(warning,))
        else:
            stack = replace(stack, notes=(Fact("sheets", text, names=names),))
    return replace(
        stack, origin="Excel" if len(used) > 1 else f"Excel (sheet {next(iter(used))!r})"
    )


def _stack_of(grid: Grid, request: Request) -> Stack:
    layout = find_layout(grid, request.options.header)
    if layout is None:
        raise MlcpError(f"{grid.name} holds no matrix.")
    return Stack.of(grid_matrix(grid, layout, request), base=1)


def _is_bare_matrix(grid: Grid) -> bool:
    layout = find_layout(grid, None)
    if layout is None or layout.header or layout.left:
        return False
    return len(body := layout.body(grid)) > 1 and len(body[-1]) > 1


def _is_matrix(sample: Sample) -> bool:
    options = sample.request.options
    if options.n_layers is not None:
        return True
    if options.columns is not None or options.comments is not None:
        return False
    if sample.is_workbook:
        grids: Iterable[Grid] = (grid for _, grid in sheet_grids(sample.file, sample.request))
    else:
        grids = [text_grid(sample.text, sample.request)]
    has_labels, are_squares = False, []
    for grid in grids:
        if options.header is not False and is_labelled_matrix(grid):
            has_labels = True
        elif any(is_edge_header(row) for _, row in grid.head[:10]):
            return False
        else:
            are_squares.append(not (options.header or options.window) and is_bare_square(grid))
    return has_labels or set(are_squares) == {True}


FORMAT = Format(
    name="matrix",
    options=(*MATRIX, "header", "skip_lines", "delimiter", "decimal", "select"),
    by_content=_is_matrix,
    read_several=_read,
)
