"""Results as folders of CSV and JSON. docs/results.md specifies the format."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..errors import MlcpError
from ..method.parameters import Parameters
from ..runtime import storage
from ..tensor.display import to_frame
from ..tensor.ids import TEXT
from ..tensor.source import Reading
from .result import Bootstrap, NullTest, Result, Series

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
_RESULT, _SERIES = "mlcp_dask result", "mlcp_dask series"
_STAGING = ".mlcp-writing"
_TABLES = ("nodes", "layers", "node_curve", "layer_curve", "convergence", "coordinates", "periods")
#: What a result may consist of. Anything else in its folder is the user's, and stays.
_OWN = (
    REPORT,
    *(f"{table}.csv" for table in _TABLES),
    *(f"figures/{figure}.{kind}" for figure in FIGURES for kind in FIGURE_FORMATS),
)
# A spreadsheet runs text that starts like this. An apostrophe disarms it, and comes off on load.
_FORMULA = r"'*[=+\-@\t\r]"
_TYPES = {
    "rank": pa.int64(),
    "name": TEXT,
    "core": pa.bool_(),
    **dict.fromkeys(("coreness", "core_frequency", "score", "latitude", "longitude"), pa.float64()),
}


def check_folder(folder: storage.PathLike, overwrite: bool) -> Path:
    """Refuse a folder that must not be written, before any work is done for it."""
    if storage.is_remote(os.fspath(folder)):
        raise MlcpError(f"{folder}: results are written to local folders only.")
    path = Path(folder).expanduser()
    if summary := _summary(path):
        if summary.get("complete") and not overwrite:
            raise MlcpError(f"{folder} already holds a result. Add --overwrite to replace it.")
    elif path.exists() and (not path.is_dir() or set(os.listdir(path)) - {_STAGING}):
        raise MlcpError(f"{folder} exists and is not a result, so it is never replaced.")
    parent = next(each for each in (path, *path.absolute().parents) if each.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise MlcpError(f"Cannot write {folder}: {parent} is not a writable folder.")
    return path


def save_result(result: Result, folder: storage.PathLike, overwrite: bool) -> None:
    summary = result.summary() | {"text_ids": _text_ids(result)}
    with _writing(folder, overwrite, _RESULT, summary) as staging:
        for side in ("node", "layer"):
            _write_csv(staging / f"{side}s.csv", getattr(result, f"{side}s"))
            curve = getattr(result, f"{side}_curve")
            sizes = np.arange(1, len(curve) + 1)
            _write_csv(
                staging / f"{side}_curve.csv", to_frame({"core_size": sizes, "score": curve})
            )
        changes = pd.DataFrame(result.changes, columns=["node_change", "layer_change"])
        changes.insert(0, "iteration", np.arange(1, len(changes) + 1))
        _write_csv(staging / "convergence.csv", changes)
        if result.coordinates is not None:
            _write_csv(staging / "coordinates.csv", result.coordinates)


def save_series(series: Series, folder: storage.PathLike, overwrite: bool) -> None:
    with _writing(folder, overwrite, _SERIES, series.summary()) as staging:
        for name in ("nodes", "layers", "periods"):
            _write_csv(staging / f"{name}.csv", getattr(series, name))
        for number, result in enumerate(series.results.values()):
            if result:
                save_result(result, staging / "periods" / str(number), overwrite=False)


def load_result(folder: storage.PathLike) -> Any:
    """Load the :class:`Result` or :class:`Series` that ``save`` or ``--out`` wrote to a folder.

    >>> import mlcp_dask, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1)).save(folder)
    ...     mlcp_dask.load_result(folder)
    <Result: 5 of 25 nodes and 1 of 4 layers in the core>
    """
    path = Path(folder).expanduser()
    summary = _summary(path)
    if summary is None:
        raise MlcpError(f"{folder} holds no result: {SUMMARY} is missing or is not ours.")
    try:
        if summary["format_version"] > FORMAT_VERSION:
            raise MlcpError(f"{folder} has a newer format version. Upgrade mlcp_dask.")
        if not summary["complete"]:
            raise MlcpError(f"{folder} is incomplete: writing it did not finish.")
        if summary["format"] == _RESULT:
            return _load(path, summary)
        return Series(
            {
                each["period"]: each["result"] and load_result(path / "periods" / str(number))
                for number, each in enumerate(summary["periods"])
            }
        )
    except (KeyError, TypeError) as error:
        raise MlcpError(f"{path / SUMMARY} is damaged: {error!r}") from None


def _load(path: Path, summary: dict[str, Any]) -> Result:
    def table(name: str, rows: int, side: str = "node") -> pd.DataFrame:
        return _read_csv(path / f"{name}.csv", rows, summary["text_ids"][side])

    sides: dict[str, Any] = {}
    for side in ("node", "layer"):
        count, null = summary[f"n_{side}s"], summary[f"{side}_null"]
        sides |= {
            f"{side}s": table(f"{side}s", count, side),
            f"{side}_curve": table(f"{side}_curve", count if count > 1 else 0)["score"].to_numpy(),
            f"{side}_null": null and NullTest(**null),
            **{name: summary[name] for name in (f"{side}_core_size", f"{side}_score")},
        }
    has_coordinates = (path / "coordinates.csv").exists()
    if bootstrap := summary["bootstrap"]:
        sizes = tuple(bootstrap["node_core_size"]), tuple(bootstrap["layer_core_size"])
        bootstrap = Bootstrap(bootstrap["replicates"], *sizes)
    plain = ("converged", "n_entries", "total_weight", "fingerprint", "seed")
    return Result(
        **sides,
        **{name: summary[name] for name in plain},
        changes=table("convergence", summary["iterations"]).to_numpy(float)[:, 1:],
        parameters=Parameters(**summary["parameters"]),
        reading=Reading.from_json(summary["reading"]),
        coordinates=table("coordinates", summary["n_nodes"]) if has_coordinates else None,
        bootstrap=bootstrap,
        warnings=tuple(summary["warnings"]),
    )


@contextlib.contextmanager
def _writing(
    folder: storage.PathLike, overwrite: bool, kind: str, summary: dict[str, Any]
) -> Iterator[Path]:
    """Yield a folder to write into. An earlier result stays whole until all of it is written."""
    path = check_folder(folder, overwrite)

    def mark(record: dict[str, Any]) -> None:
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
        if _summary(period):
            _remove_own_files(period)
            (period / SUMMARY).unlink()
            with contextlib.suppress(OSError):
                period.rmdir()


def _summary(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(OSError, ValueError):
        summary = json.loads((path / SUMMARY).read_bytes())
        if isinstance(summary, dict) and summary.get("format") in (_RESULT, _SERIES):
            return summary
    return None


def _text_ids(result: Result) -> dict[str, bool]:
    tables = {"node": result.nodes, "layer": result.layers}
    return {side: table["id"].dtype.kind != "i" for side, table in tables.items()}


def _write_csv(path: Path, frame: pd.DataFrame) -> None:
    def disarmed(column: Any) -> Any:
        if pa.types.is_primitive(column.type):
            return column
        return pc.replace_substring_regex(column, f"^({_FORMULA})", r"'\1", max_replacements=1)

    with open(path, "wb") as file:
        file.write(",".join(frame.columns).encode() + b"\n")
        for start in range(0, len(frame), step := 2**17):
            rows = frame.iloc[start : start + step]
            table = pa.table({name: disarmed(pa.array(rows[name])) for name in rows})
            pa.csv.write_csv(table, file, pa.csv.WriteOptions(include_header=False))


def _read_csv(path: Path, rows: int, text_ids: bool) -> pd.DataFrame:
    types = _TYPES | {"id": TEXT if text_ids else pa.int64()}
    try:
        table = pa.csv.read_csv(
            path,
            parse_options=pa.csv.ParseOptions(newlines_in_values=True),
            convert_options=pa.csv.ConvertOptions(column_types=types),
        )
    except (OSError, pa.ArrowInvalid) as error:
        raise MlcpError(f"{path} is missing or damaged: {error}") from None
    if len(table) != rows:
        raise MlcpError(f"{path} has {len(table):,} rows, but the summary counts {rows:,}.")
    return to_frame(
        {
            name: pc.replace_substring_regex(column, f"^'({_FORMULA})", r"\1", max_replacements=1)
            if column.type == TEXT
            else column
            for name, column in zip(table.column_names, table.columns, strict=True)
        }
    )
