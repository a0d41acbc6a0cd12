"""Which format an input is in. Each format says how it is recognised."""

import itertools
from collections.abc import Sequence

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.files.paths import PathLike
from mlcp_dask.ingest.declared_ids import Declared
from mlcp_dask.ingest.source import Source

from .formats import FORMATS
from .formats.edges import adjacency_list, table
from .formats.format import Format, Sample
from .input_kinds import Files, PythonObject
from .objects import KINDS
from .parsing.file_listing import describe_inputs, find_files
from .parsing.input_file import File
from .parsing.names import with_names
from .request import Request

_NEVER_OPENED = (".pkl", ".pickle", ".gpickle", ".joblib")
_ARCHIVES = (".tar", ".tgz", ".7z", ".rar")
#: Formats of graphs whose lines could pass for a table of edges.
_NOT_READ = {".tgf": "TGF", ".lgl": "LGL", ".dot": "DOT", ".gv": "DOT", ".xgmml": "XGMML"}


def open_source(
    network: Files | PythonObject, request: Request, found: list[File] | None = None
) -> Source:
    """Hand an input to its reader, and add the names that the user gave.

    ``found`` are its files, if they are listed already.
    """
    chosen = _format_named(request.options.format)
    if isinstance(network, Files):
        source = _open_files(network.paths, found or find_files(network.paths), chosen, request)
    else:
        source = _open_object(network.value, chosen, request)
    if request.options.two_mode and not _has_modes(source):
        source.modes = "source", "target"
    return with_names(source, request.options, request.budget)


def _has_modes(source: Source) -> bool:
    """Whether the reader keeps two modes apart, through ingest or with ids of its own."""
    declared = source.nodes.keyed if isinstance(source.nodes, Declared) else ()
    return bool(source.modes) or any(labels.mode is not None for labels in declared)


def _format_named(name: str | None) -> Format | None:
    if name is None:
        return None
    for each in FORMATS:
        if name.lower() in (each.name, *each.aliases):
            return each
    names = ", ".join(sorted(each.name for each in FORMATS))
    raise MlcpError(f"Unknown format {name.lower()!r}. The formats are: {names}.")


def _open_files(
    paths: Sequence[PathLike], files: list[File], chosen: Format | None, request: Request
) -> Source:
    name, notes = describe_inputs(paths), list[str]()
    if len(files) > len(paths):
        files, notes = _picked(name, files, chosen, request)
    chosen = chosen or _format_of(Sample(files[0], request))
    source = chosen.read(name, files, request)
    source.notes += notes
    return source


def _picked(
    name: str, files: list[File], chosen: Format | None, request: Request
) -> tuple[list[File], list[str]]:
    """Return the files of a folder or an archive that hold the network, and notes."""
    formats = [chosen] if chosen else FORMATS
    samples = (Sample(file, request) for file in files)
    if main := [s.file for s in samples if any(f.leads_folder(s) for f in formats)]:
        return main, []
    for each in (each for each in formats if each.stands_alone):
        if not any(file.suffix == f".{each.name}" and each.is_named(file) for file in files):
            continue
        belongs = [_is_in(each, Sample(file, request)) for file in files]
        if all(belongs):
            break
        other = files[belongs.index(False)].name
        if not chosen:
            raise MlcpError(
                f"{name} holds files in the format {each.name}, and others such as {other}. "
                f"To read only the former, add --format {each.name}."
            )
        amount = f"{belongs.count(False):,}, such as {other}"
        note = Fact("dropped", f"files left out: {amount}", what="files", why="", amount=amount)
        return list(itertools.compress(files, belongs)), [note]
    return files, []


def _is_in(known: Format, sample: Sample) -> bool:
    try:
        return known.is_named(sample.file) or known.by_content(sample)
    except MlcpError:  # it is not even text
        return False


def _require_readable(file: File) -> None:
    if file.suffix in _NEVER_OPENED:
        raise MlcpError(f"{file.name} is a pickle, which can run code and so is never opened.")
    if file.suffix in _NOT_READ:
        raise MlcpError(
            f"{file.name}: the format {_NOT_READ[file.suffix]} is not read. Save the graph as "
            "GraphML or GML. If the file is a plain list of edges, add --format table."
        )
    if file.suffix in _ARCHIVES:
        raise MlcpError(
            f"{file.name}: of archives, only zip is read. Unpack it, and give the folder."
        )


def _format_of(sample: Sample) -> Format:
    _require_readable(file := sample.file)
    suffix = None if adjacency_list.is_misnamed(sample) else file.suffix
    by_strength = itertools.chain(
        (each for each in FORMATS if each.claims(sample)),
        (each for each in FORMATS if sample.start.startswith(each.magic)),
        (each for each in FORMATS if suffix in each.suffixes),
        (each for each in FORMATS if each.by_name(file)),
        (each for each in [table.FORMAT] if table.names_every_column(sample)),
        (each for each in FORMATS if each.by_content(sample)),
    )
    return next(by_strength)


def _open_object(network: object, chosen: Format | None, request: Request) -> Source:
    options = request.options
    implied = (
        "matrix" if options.n_layers else "table" if options.columns or options.window else None
    )
    named = chosen.name if chosen else implied
    for kind in KINDS:
        if kind.recognises(network, named):
            options.allow_only(kind.options, kind.called)
            return kind.read(network, request)
    raise MlcpError(
        f"Cannot read a network from this {type(network).__name__}: see docs/formats.md."
    )
