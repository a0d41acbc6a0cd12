"""The objects in R's files. Nothing in them is evaluated."""

import warnings
from collections.abc import Iterator, Mapping

import pandas as pd

from mlcp_dask.errors import import_extra
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import Array, Unread
from mlcp_dask.readers.request import Request

from .r_data.r_values import Converter

R_SUFFIXES = (".rdata", ".rda", ".rds")
R_MAGIC = (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0\2", b"X\n\0\0\0\3")


def r_content(file: File, request: Request, growth: float = 4) -> dict[str, Array]:
    """Return every object by its name. The one object of an ``.rds`` file has the file's."""
    rdata = import_extra("rdata", "r", f"Reading {file.name}")
    from .r_data.r_parser import parse

    content = file.read_whole(request, growth)
    with file.parsing("an R file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rdata's, of suffixes and encodings that it assumes
        parsed = parse(file.name, content, request)
        converter = Converter(rdata.conversion, parsed.extra.encoding or "utf-8", request)
        if content.startswith(b"RD"):
            return dict(converter.pairs(parsed.object))
        return {file.stem: converter.value(parsed.object)}


def r_objects(file: File, request: Request) -> tuple[dict[str, Array], dict[str, str]]:
    """Return the data frames, arrays and lists of them, and what each other object is.

    Both are under paths such as ``webs$june``.
    """
    objects = r_content(file, request).items()
    found = {path: value for name, each in objects for path, value in _within(name, each)}
    unread = {path: value.kind for path, value in found.items() if isinstance(value, Unread)}
    return {path: value for path, value in found.items() if path not in unread}, unread


def _is_list_of_layers(value: Array) -> bool:
    """Whether a list holds only tables with the same columns, or matrices that can meet."""
    items = list(items_of(value).values())
    if not items or any(len(getattr(item, "shape", ())) != 2 for item in items):
        return False
    frames = [tuple(item.columns) for item in items if isinstance(item, pd.DataFrame)]
    if len(frames) == len(items) and len(set(frames)) == 1:
        return True
    are_labelled = all(len(getattr(item, "indexes", ())) == 2 for item in items)
    return are_labelled or len({item.shape for item in items}) == 1


def items_of(value: Array) -> dict[str, Array]:
    """Return the items of a list by name, or by their number from 1."""
    if isinstance(value, Mapping):
        return {str(name): item for name, item in value.items()}
    return {str(at): item for at, item in enumerate(value, 1)} if isinstance(value, list) else {}


def _within(path: str, value: Array) -> Iterator[tuple[str, Array]]:
    items = items_of(value).items()
    inner = [found for name, item in items for found in _within(f"{path}${name}", item)]
    if len(getattr(value, "shape", ())) > 1 or isinstance(value, Unread):
        yield path, value
    elif all(isinstance(each, Unread) for _, each in inner):
        kinds = ", ".join(dict.fromkeys(each.kind for _, each in inner))
        yield path, Unread(f"list of {kinds}" if kinds else "NULL" if value is None else "vector")
    else:
        yield from [(path, value)] * _is_list_of_layers(value) + inner
