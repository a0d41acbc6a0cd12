"""From an input to the files of an export."""

import contextlib
import gzip
import os
import posixpath
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, cast

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.files import scratch, storage
from mlcp_dask.files.locks import locked
from mlcp_dask.files.paths import is_web
from mlcp_dask.files.remote.retrying import retried
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.inputs.overlap import require_apart
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.readers.input_kinds import input_of
from mlcp_dask.results.folder import own_paths
from mlcp_dask.results.loading import load_one
from mlcp_dask.results.result import Result
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.conversion import require_all_nodes, result_columns
from mlcp_dask.store.stored import StoredTensor

from .core_only import core_of
from .graphs import GEXF, GRAPHML
from .infomap import INFOMAP
from .mpx import MPX
from .options import SUFFIXES, ExportOptions
from .tables import CSV, PARQUET, write_side
from .text_lines import LINE_BREAKS
from .writer import PIECE_BYTES, ExportedNetwork, Writer, columns_of

_WRITERS = {each.called.lower(): each for each in (CSV, PARQUET, GRAPHML, GEXF, MPX, INFOMAP)}
_SIDES = ("node", "layer")


@dataclass(frozen=True)
class Exported:
    tensor: StoredTensor
    format: str
    files: dict[str, str]  #: by what they hold: the network, and perhaps its nodes and its layers
    notes: list[str] = field(default_factory=list)


def export(
    network: object,
    out: str,
    recipe: Recipe,
    options: ExportOptions,
    overwrite: bool,
    runtime: Runtime,
) -> Exported:
    writer, tables = _plan(out, options.to)
    paths = [out, *tables.values()]
    read = [*recipe.paths_read(network), *(own_paths(options.result) if options.result else ())]
    require_apart(read, paths)
    with contextlib.ExitStack() as held:
        for path in paths:
            _require_free(path, overwrite)
            held.enter_context(locked(path, is_folder=False))
            _require_free(path, overwrite)  # again, as another run may just have finished
        result = None if options.result is None else load_one(options.result)
        tensor, side_files = recipe.read_with_side_files(input_of(network), runtime)
        require_apart(side_files, paths)
        return _write(_outgoing(tensor, result, options, runtime), writer, out, tables)


def _write(outgoing: ExportedNetwork, writer: Writer, out: str, tables: dict[str, str]) -> Exported:
    runtime = outgoing.runtime
    with contextlib.ExitStack() as stack:  # no file appears unless all are whole
        writer.write(outgoing, stack.enter_context(_writing(out, runtime)))
        # A table of an earlier export must not stay beside this one.
        needed = {
            side: path
            for side, path in tables.items()
            if _says_more(outgoing, writer, side) or storage.exists(storage.absolute(path))
        }
        for side, path in needed.items():
            file = stack.enter_context(_writing(path, runtime))
            write_side(outgoing.spaced(side, LINE_BREAKS), file)
    needed = {side: storage.printable(path) for side, path in needed.items()}
    if needed:
        flags = as_flags({f"{side}_names": path for side, path in needed.items()})
        outgoing.notes.append(f"to read all of it back, add {flags}")
    for message in dict.fromkeys(outgoing.warnings):
        warn(message)
    files = {"network": storage.printable(out)} | {f"{s}s": path for s, path in needed.items()}
    return Exported(outgoing.tensor, writer.called, files, outgoing.notes)


def _plan(out: str, to: str | None) -> tuple[Writer, dict[str, str]]:
    """Return the format and where tables would go, or refuse before any work is done."""
    name, url = storage.printable(out), storage.absolute(out)
    suffix = posixpath.splitext(out.removesuffix(".gz"))[1]
    if not (to := to or SUFFIXES.get(suffix.lower())):
        raise MlcpError(
            f"{name}: the suffix names no format. Use one of {', '.join(SUFFIXES)}, or give --to."
        )
    if is_web(url):
        raise MlcpError(f"{name}: a file can be read over HTTP, not written.")
    # Other suffixes stay, so that exports of one network to several formats can lie together.
    writer, stem = _WRITERS[to], out[:-4] if out.lower().endswith(".csv") else out
    return writer, {side: f"{stem}.{side}s.csv" for side in writer.holds}


def _require_free(path: str, overwrite: bool) -> None:
    name, url = storage.printable(path), storage.absolute(path)
    if not storage.is_remote(url) and os.path.exists(url) and not os.path.isfile(url):
        raise MlcpError(f"{name} exists and is not a plain file. Pick another name.")
    if not overwrite and storage.exists(url):
        raise MlcpError(f"{name} exists. Add --overwrite to replace it.")
    storage.require_unlocked(url)


def _outgoing(
    tensor: StoredTensor, result: Result | None, options: ExportOptions, runtime: Runtime
) -> ExportedNetwork:
    nodes, layers, warnings = {}, {}, []
    if result is not None:
        folder = storage.printable(str(options.result))
        require_all_nodes(tensor.nodes, result.nodes, f"The result in {folder}")
        if result.fingerprint != tensor.fingerprint:
            warnings.append(
                f"The result in {folder} was found on other edges or weights than these. "
                "Its nodes are matched by id."
            )
        tensor = core_of(tensor, result, runtime) if options.core_only else tensor
        nodes = result_columns(tensor.nodes, result.nodes)
        layers = result_columns(tensor.layers, result.layers)
    _require_room(tensor, result is not None, runtime)
    sides = columns_of(tensor.nodes, nodes), columns_of(tensor.layers, layers)
    return ExportedNetwork(tensor, *sides, runtime, warnings=warnings)


def _require_room(tensor: StoredTensor, with_result: bool, runtime: Runtime) -> None:
    """The labels are held twice, as they are and as written, beside one panel."""
    items = tensor.n_nodes + tensor.n_layers
    labels = 3 * tensor.manifest.label_bytes + items * (150 if with_result else 30)
    panel = max(each.nbytes + 32 * each.n_entries for each in tensor.panels)
    runtime.driver_budget().tasks_at_once(labels, panel + 4 * PIECE_BYTES, "this export")


def _says_more(network: ExportedNetwork, writer: Writer, side: str) -> bool:
    """Whether a side has columns that the file lacks, or members that no edge of it mentions."""
    at = _SIDES.index(side)
    columns = (network.nodes, network.layers)[at]
    unmentioned = not (writer.declares or network.used[at].all())
    return unmentioned or bool(columns.keys() - {*writer.holds[side]})


@contextlib.contextmanager
def _writing(path: str, runtime: Runtime) -> Iterator[IO[bytes]]:
    """Write a file whole or not at all. One for a URL waits on disk, not in memory."""
    url = storage.absolute(path)
    with contextlib.ExitStack() as stack:
        if storage.is_remote(url):
            spill = None if storage.is_remote(runtime.spill_dir or "") else runtime.spill_dir
            local = f"{stack.enter_context(scratch.folder(spill, 'mlcp-export'))}/file"
        else:
            storage.make_folder(os.path.dirname(local := url))
        with storage.writing(local) as file:
            if url.endswith(".gz"):
                with gzip.GzipFile("", "wb", 4, file, mtime=0) as packed:
                    yield cast(IO[bytes], packed)
            else:
                yield file
        if local != url:
            system, inside = storage.filesystem(url)
            retried(url, lambda: system.put_file(local, inside))
