"""Which format an input is in, and which reader takes it. All detection is here."""

import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ..errors import MlcpError
from ..runtime.threads import Runtime
from ..tensor.source import Source
from . import matrix_files, mpx, pajek, repositories, tables, wiod
from .dialect import split
from .files import File, describe_inputs, find_files, short_names
from .objects import is_frame, object_source
from .openalex import network as openalex
from .openalex.records import is_export_header
from .options import NAMES, TABLE, Request
from .text import Text
from .workbook import sheet_rows

#: Formats of one file, each with its reader and the options that it takes.
_READERS: dict[str, tuple[Callable[[str, File, Request], Source], Sequence[str]]] = {
    "comune": (repositories.read_comune, TABLE),
    "netzschleuder": (repositories.read_netzschleuder, TABLE),
    "muxviz": (repositories.read_muxviz, TABLE),
    "mpx": (mpx.read_mpx, (*NAMES, "weight")),
    "pajek": (pajek.read_pajek, NAMES),
    "mat": (matrix_files.read_mat, (*NAMES, "n_layers", "select")),
    "npz": (matrix_files.read_npz, (*NAMES, "n_layers", "select")),
    "mtx": (matrix_files.read_matrix_market, (*NAMES, "n_layers")),
    "matrix": (
        matrix_files.read_dense_text,
        (*NAMES, "n_layers", "header", "delimiter", "decimal"),
    ),
    "wiod": (wiod.read_wiod_file, wiod.OPTIONS),
}
FORMATS = ("table", "layers", *_READERS, "openalex")
_ALIASES = {
    **dict.fromkeys(("csv", "tsv", "text", "edges", "parquet", "xlsx"), "table"),
    **dict.fromkeys(("infomap", "net"), "pajek"),
}
_BY_MAGIC = {b"PAR1": "table", b"MATLAB": "mat", b"\x93NUMPY": "npz"}
_BY_SUFFIX = {
    **{".mat": "mat", ".npz": "npz", ".mtx": "mtx", ".mpx": "mpx", ".parquet": "table"},
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), "openalex"),
    **dict.fromkeys((".rdata", ".rda", ".rds", ".dta"), "wiod"),
}
_FOR_NETWORKX = (".graphml", ".gml", ".gexf")
_NEVER_OPENED = (".pkl", ".pickle", ".gpickle", ".joblib")


def paths_in(network: Any) -> list[Any]:
    """Return the input as a list of paths, which is empty if it is some other object."""
    items = list(network) if isinstance(network, list | tuple) else [network]
    return items if all(isinstance(item, str | os.PathLike) for item in items) else []


def open_source(network: Any, request: Request, runtime: Runtime) -> Source:
    options = request.options
    if not (paths := paths_in(network)):
        kind = _chosen(options.format) or _object_format(network)
        if kind == "openalex":
            return open_works(network, request, runtime).source(options.until)
        if kind == "wiod" and is_frame(network):
            options.allow_only(wiod.OPTIONS, "an input-output table")
            return wiod.wiod_frame_source(network, request)
        return object_source(network, request)

    kind = _chosen(options.format)
    name, files = describe_inputs(paths), find_files(paths)
    if len(files) > len(paths):  # from a folder or an archive, which may have one main file
        files = _main_files(files, kind) or files
    kind = kind or _file_format(files[0], request)
    if kind == "openalex":
        options.allow_only(openalex.OPTIONS, "OpenAlex works")
        return openalex.network_in_files(name, files, request, runtime).source(options.until)
    if kind in ("table", "layers"):
        options.allow_only(TABLE, "a table of edges")
        if kind == "table":
            return tables.read_tables(name, files, request)
        columns, layers = tables.LAYER_FILE_COLUMNS, short_names(files)
        return tables.read_tables(name, files, request, columns, layers)
    if len(files) > 1:
        raise MlcpError(
            f"{name}: the format {kind} is one file for one network, but here are {len(files)} "
            "files. Name one of them, or use mlcp series for one network for each period."
        )
    reader, allowed = _READERS[kind]
    options.allow_only(allowed, f"the format {kind}")
    return reader(name, files[0], request)


def open_works(works: Any, request: Request, runtime: Runtime) -> openalex.CitationNetwork:
    """Parse OpenAlex works from files, or from records or pages of them."""
    request.options.allow_only(openalex.OPTIONS, "OpenAlex works")
    if paths := paths_in(works):
        return openalex.network_in_files(
            describe_inputs(paths), find_files(paths), request, runtime
        )
    if not isinstance(works, Iterable):
        raise MlcpError(f"Works must be files or an iterable of dicts, not {type(works).__name__}.")
    return openalex.network_of_records([works] if isinstance(works, Mapping) else works, request)


def _chosen(kind: str | None) -> str | None:
    if kind is not None and (kind := _ALIASES.get(kind.lower(), kind.lower())) not in FORMATS:
        raise MlcpError(f"Unknown format {kind!r}. The formats are: {', '.join(FORMATS)}.")
    return kind


def _object_format(network: Any) -> str | None:
    if is_frame(network):
        return "wiod" if hasattr(network.index, "nlevels") and wiod.is_wiod_frame(network) else None
    if isinstance(network, list | tuple) and network and isinstance(network[0], Mapping):
        return "openalex"
    return "openalex" if hasattr(network, "__next__") else None


def _main_files(files: Sequence[File], kind: str | None) -> list[File]:
    """Pick the file that the others of a folder go with."""

    def is_main(file: File) -> bool:
        if kind in (None, "muxviz") and "config" in file.basename.lower():
            return repositories.is_muxviz_config(file, _first_lines(file, None))
        return (named := _named_format(file)) is not None and kind in (None, named)

    return [file for file in files if is_main(file)]


def _named_format(file: File) -> str | None:
    if repositories.COMUNE_SUFFIX.search(file.basename):
        return "comune"
    if file.basename == "edges.csv" and file.sibling("gprops.csv"):
        return "netzschleuder"
    if file.basename == "edges.csv" and (nodes := file.sibling("nodes.csv")):
        return "netzschleuder" if nodes.head(7) == b"# index" else None
    return None


def _file_format(file: File, request: Request) -> str:
    if file.suffix in _NEVER_OPENED:
        raise MlcpError(f"{file.name} is a pickle, which can run code and so is never opened.")
    if file.suffix in _FOR_NETWORKX:
        raise MlcpError(f"{file.name}: load this format with NetworkX, and pass read() the graph.")
    start = file.head(8)
    magic = next((kind for mark, kind in _BY_MAGIC.items() if start.startswith(mark)), None)
    if kind := magic or _BY_SUFFIX.get(file.suffix) or _named_format(file):
        return kind
    if tables.is_workbook(file):
        is_wiod = file.suffix == ".xlsb" or wiod.is_wiod_header(sheet_rows(file, request)[1])
        return "wiod" if is_wiod else "table"
    first = next(Text.of(file, request.options.encoding).pieces(64), "") if start else ""
    if "".join(first.split()).startswith(('{"', "[{")):
        return "openalex"
    lines = _first_lines(file, request.options.encoding)
    if lines and lines[0].lower().startswith("%%matrixmarket"):
        return "mtx"
    if any(pajek.SECTION.match(line) for line in lines):
        return "pajek"
    if sum(bool(mpx.SECTION.fullmatch(line.strip() + " ")) for line in lines if "#" in line) > 1:
        return "mpx"
    if any(map(is_export_header, lines[:5])):
        return "openalex"
    if any(wiod.is_wiod_header(split(line, mark) for line in lines) for mark in ",;\t"):
        return "wiod"
    if repositories.is_muxviz_config(file, lines):
        return "muxviz"
    return "table" if request.options.n_layers is None else "matrix"


def _first_lines(file: File, encoding: str | None) -> list[str]:
    return list(itertools.islice(Text.of(file, encoding).head().lines(), 200))
