"""The folder that holds a result. docs/results.md specifies the format."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.files.locks import locked
from mlcp_dask.files.paths import ASIDE, PathLike, is_litter
from mlcp_dask.files.storage import Json

FORMAT_VERSION = 1
SUMMARY, REPORT, CHANGE = "summary.json", "report.html", "change.json"
FIGURES = (
    *("stacked_layers", "layer_matrices", "matrix", "zoom", "map", "network", "densities"),
    *("layer_shares", "strength", "membership", "sensitivity", "profiles", "sweeps", "convergence"),
    *("node_members", "layer_members", "node_ranks", "layer_ranks", "directed_cores", "core_sizes"),
)
FIGURE_FORMATS = ("png", "svg", "pdf")
RESULT, SERIES = "mlcp_dask result", "mlcp_dask series"
_STAGING = ".mlcp-writing"
_TABLES = (
    *("nodes", "layers", "node_curve", "layer_curve", "convergence", "coordinates", "periods"),
    *("explain_nodes", "explain_shares", "explain_layers", "explain_layer_pairs", "sensitivity"),
    *("moves", "rules"),
)
#: What a result may consist of. Anything else in its folder is the user's, and stays.
_OWN = (
    REPORT,
    CHANGE,
    *(f"{table}.csv" for table in _TABLES),
    *(f"figures/{figure}.{kind}" for figure in FIGURES for kind in FIGURE_FORMATS),
)


def own_paths(folder: PathLike) -> list[Path]:
    """List all that a result may write in its folder."""
    return [Path(folder, name) for name in (SUMMARY, "periods", *_OWN)]


@contextlib.contextmanager
def claimed(folder: PathLike, overwrite: bool) -> Iterator[Path]:
    """Keep other runs out of a folder, or refuse one that must not be written."""
    _check(folder, overwrite)
    with locked(folder):
        yield _check(folder, overwrite)  # again, as another run may just have finished


def _check(folder: PathLike, overwrite: bool) -> Path:
    if storage.is_remote(os.fspath(folder)):
        raise MlcpError(f"{folder}: results are written to local folders only.")
    path = Path(folder).expanduser()
    if summary := read_summary(path):
        if summary.get("complete") and not overwrite:
            raise MlcpError(f"{folder} already holds a result. Add --overwrite to replace it.")
    elif path.exists() and (not path.is_dir() or set(_names_in(path)) - {_STAGING}):
        raise MlcpError(f"{folder} exists and is not a result, so it is never replaced.")
    parent = next(each for each in (path, *path.absolute().parents) if each.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise MlcpError(f"Cannot write {folder}: {parent} is not a writable folder.")
    for file in _own_files(path):
        storage.require_unlocked(file)
    return path


@contextlib.contextmanager
def writing(folder: PathLike, overwrite: bool, kind: str, summary: Json) -> Iterator[Path]:
    """Yield a folder to write into. An earlier result stays whole unless all of it is replaced."""
    with claimed(folder, overwrite) as path:
        yield from _staged(path, kind, summary)


def _staged(path: Path, kind: str, summary: Json) -> Iterator[Path]:
    def mark(record: Json) -> None:
        record = {"format": kind, "format_version": FORMAT_VERSION, **record}
        text = json.dumps(record, indent=2, allow_nan=False) + "\n"
        storage.write(str(path / SUMMARY), [text.encode()], durable=True)

    staging = path / _STAGING
    shutil.rmtree(staging, ignore_errors=True)
    (new := staging / "new").mkdir(parents=True, exist_ok=True)
    (old := staging / "old").mkdir(exist_ok=True)
    undo: list[tuple[Path, Path]] = []
    try:
        yield new
        if (path / SUMMARY).exists():
            shutil.copy2(path / SUMMARY, old / SUMMARY)
            undo.append((old / SUMMARY, path / SUMMARY))
        mark({"complete": False})
        _exchange(path, new, old, undo)
        mark({"complete": True, **summary})
        undo.clear()
    finally:
        _take_back(undo, old)
        shutil.rmtree(staging, ignore_errors=True)
        for period in path.glob("periods/*"):
            with contextlib.suppress(OSError):
                period.rmdir()  # if nothing is left in it


def _exchange(folder: Path, new: Path, old: Path, undo: list[tuple[Path, Path]]) -> None:
    """Move the earlier files aside and then the new ones in, and note how to undo each move."""
    arriving = [file.relative_to(new) for file in new.rglob("*") if file.is_file()]
    in_the_way = [name for name in arriving if (folder / name).is_file()]
    leaving = dict.fromkeys([*(f.relative_to(folder) for f in _own_files(folder)), *in_the_way])
    linked = [name for name in in_the_way if (folder / name).is_symlink()]
    for name in in_the_way:
        storage.keep_mode(folder / name, new / name)
    for names, source, target in ((leaving, folder, old), (arriving, new, folder)):
        for name in names:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            if name not in linked or target == old:
                undo.append((target / name, source / name))  # first, as Ctrl-C may come any time
            if name in linked:
                _copy(source / name, target / name)
            else:
                storage.move(source / name, target / name, blame=folder / name)


def _copy(source: Path, target: Path) -> None:
    """Write through a link, which may lead to another disk."""
    with storage.replacing(target) as aside:
        shutil.copyfile(source, aside)


def _take_back(undo: list[tuple[Path, Path]], old: Path) -> None:
    try:
        for source, target in reversed(undo):
            if source.is_file() and not (target.is_file() and _are_equal(source, target)):
                if target.is_symlink():
                    _copy(source, target)
                else:
                    storage.move(source, target, blame=source)
    except OSError as error:
        raise MlcpError(
            f"{error.filename}: {error.strerror}. Nor could the earlier result be put back: its "
            f"missing files are in {old}, until this folder is written again."
        ) from error


def _are_equal(a: Path, b: Path) -> bool:
    return a.read_bytes() == b.read_bytes()


def _own_files(folder: Path) -> Iterator[Path]:
    """List a result's files, all but its summary."""
    yield from (folder / name for name in _OWN if (folder / name).is_file())
    for period in folder.glob("periods/*"):
        if read_summary(period):
            yield from (*_own_files(period), period / SUMMARY)


def _names_in(folder: Path) -> list[str]:
    """Leave out a summary that a killed run had begun to write."""
    names = (name for name in os.listdir(folder) if not is_litter(name))
    return [name for name in names if not (ASIDE.fullmatch(name) and name.endswith(SUMMARY))]


def read_summary(path: Path) -> Json | None:
    with contextlib.suppress(OSError, ValueError):
        summary = json.loads((path / SUMMARY).read_bytes())
        if isinstance(summary, dict) and summary.get("format") in (RESULT, SERIES):
            return summary
    return None
