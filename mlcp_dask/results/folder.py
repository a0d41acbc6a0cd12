"""The folder that holds a result. docs/results.md specifies the format."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ..errors import MlcpError
from ..runtime import storage
from ..runtime.options import PathLike
from ..runtime.storage import Json

FORMAT_VERSION = 1
SUMMARY, REPORT = "summary.json", "report.html"
FIGURES = (
    "matrix",
    "zoom",
    "sweeps",
    "profiles",
    "convergence",
    "map",
    "node_ranks",
    "layer_ranks",
)
FIGURE_FORMATS = ("png", "svg", "pdf")
RESULT, SERIES = "mlcp_dask result", "mlcp_dask series"
_STAGING = ".mlcp-writing"
_TABLES = (
    *("nodes", "layers", "node_curve", "layer_curve", "convergence", "coordinates", "periods"),
    *("explain_nodes", "explain_shares", "explain_layers", "explain_layer_pairs", "sensitivity"),
)
#: What a result may consist of. Anything else in its folder is the user's, and stays.
_OWN = (
    REPORT,
    *(f"{table}.csv" for table in _TABLES),
    *(f"figures/{figure}.{kind}" for figure in FIGURES for kind in FIGURE_FORMATS),
)


def check_folder(folder: PathLike, overwrite: bool) -> Path:
    """Refuse a folder that must not be written, before any work is done for it."""
    if storage.is_remote(os.fspath(folder)):
        raise MlcpError(f"{folder}: results are written to local folders only.")
    path = Path(folder).expanduser()
    if summary := read_summary(path):
        if summary.get("complete") and not overwrite:
            raise MlcpError(f"{folder} already holds a result. Add --overwrite to replace it.")
    elif path.exists() and (not path.is_dir() or set(os.listdir(path)) - {_STAGING}):
        raise MlcpError(f"{folder} exists and is not a result, so it is never replaced.")
    parent = next(each for each in (path, *path.absolute().parents) if each.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise MlcpError(f"Cannot write {folder}: {parent} is not a writable folder.")
    return path


@contextlib.contextmanager
def writing(folder: PathLike, overwrite: bool, kind: str, summary: Json) -> Iterator[Path]:
    """Yield a folder to write into. An earlier result stays whole until all of it is written."""
    path = check_folder(folder, overwrite)

    def mark(record: Json) -> None:
        record = {"format": kind, "format_version": FORMAT_VERSION, **record}
        text = json.dumps(record, indent=2, allow_nan=False) + "\n"
        storage.write(str(path / SUMMARY), [text.encode()], durable=True)

    staging = path / _STAGING
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        yield staging
        mark({"complete": False})
        _remove_own_files(path)
        for file in [file for file in staging.rglob("*") if file.is_file()]:
            (target := path / file.relative_to(staging)).parent.mkdir(parents=True, exist_ok=True)
            os.replace(file, target)
        mark({"complete": True, **summary})
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _remove_own_files(folder: Path) -> None:
    for name in _OWN:
        (folder / name).unlink(missing_ok=True)
    for period in folder.glob("periods/*"):
        if read_summary(period):
            _remove_own_files(period)
            (period / SUMMARY).unlink()
            with contextlib.suppress(OSError):
                period.rmdir()


def read_summary(path: Path) -> Json | None:
    with contextlib.suppress(OSError, ValueError):
        summary = json.loads((path / SUMMARY).read_bytes())
        if isinstance(summary, dict) and summary.get("format") in (RESULT, SERIES):
            return summary
    return None
