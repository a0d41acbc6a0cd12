"""Saved results, read back."""

import contextlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.storage import Json
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.store.provenance import Reading

from .csv_tables import read_csv
from .explanation import Explanation
from .folder import CHANGE, FORMAT_VERSION, RESULT, SUMMARY, read_summary
from .moves import Change
from .result import OPTIONAL, Bootstrap, Result, fields_of, with_facts
from .series import Series
from .side import NullTest, Side


def load_result(folder: PathLike) -> Result | Series:
    """Load the :class:`Result` or :class:`Series` that ``save`` or ``--out`` wrote to a folder.

    >>> import mlcp_dask, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     mlcp_dask.detect(mlcp_dask.generate.planted(core_layers=1)).save(folder)
    ...     mlcp_dask.load_result(folder)
    <Result: 5 of 25 nodes and 1 of 4 layers in the core>
    """
    path = Path(folder).expanduser()
    summary = read_summary(path)
    if summary is None:
        raise MlcpError(f"{folder} holds no result: {SUMMARY} is missing or is not ours.")
    try:
        if summary["format_version"] > FORMAT_VERSION:
            raise MlcpError(f"{folder} has a newer format version. Upgrade mlcp_dask.")
        if not summary["complete"]:
            raise MlcpError(f"{folder} is incomplete: writing it did not finish.")
        if summary["format"] == RESULT:
            return _load(path, summary)
        return _load_series(path, summary)
    except (KeyError, TypeError) as error:
        raise MlcpError(f"{path / SUMMARY} is damaged: {error!r}") from None


def load_one(folder: PathLike) -> Result:
    if not isinstance(result := load_result(folder), Result):
        raise MlcpError(f"{folder} holds a series, not the result of one detection.")
    return result


def saved_sizes(folders: Iterable[PathLike]) -> tuple[int, int, int]:
    """Add up the nodes, layers and bytes of labels of saved results, without loading them."""
    nodes = layers = label_bytes = 0
    for path in (Path(folder).expanduser() for folder in folders):
        for each in (path, *path.glob("periods/*")):
            with contextlib.suppress(OSError, KeyError, TypeError):  # loading says what is wrong
                summary = read_summary(each) or {}
                nodes, layers = nodes + summary["n_nodes"], layers + summary["n_layers"]
                label_bytes += (each / "nodes.csv").stat().st_size // 3  # most of it is numbers
    return nodes, layers, label_bytes


def _load_series(path: Path, summary: Json) -> Series:
    results, changes = {}, {}
    for number, each in enumerate(summary["periods"]):
        own = path / "periods" / str(number)
        results[each["period"]] = each["result"] and load_one(own)
        if each.get("change"):
            changes[each["period"]] = load_change(str(own / CHANGE))
    return Series(results, changes, summary.get("input"))


def load_change(url: str) -> Change:
    try:
        return Change(**json.loads(storage.read_bytes(url)))
    except (OSError, ValueError, TypeError) as error:
        raise MlcpError(f"{url} is missing or damaged: {error}") from None


def _load(path: Path, summary: Json) -> Result:
    ids = {noun: "text" if is_text else "integer" for noun, is_text in summary["text_ids"].items()}

    def table(name: str, rows: int, kinds: Mapping[str, str] | None = None) -> pd.DataFrame:
        return read_csv(path / f"{name}.csv", rows, kinds or {"id": ids["node"]})

    def side(noun: str) -> Side:
        count, null = summary[f"n_{noun}s"], summary[f"{noun}_null"]
        attributes = summary.get("attributes", {}).get(noun, {})
        return Side(
            noun,
            table(f"{noun}s", count, {"id": ids[noun], **attributes}),
            summary[f"{noun}_core_size"],
            summary[f"{noun}_score"],
            table(f"{noun}_curve", count if count > 1 else 0)["score"].to_numpy(),
            null and NullTest(**null),
            attributes=tuple(attributes),
        )

    has_coordinates = (path / "coordinates.csv").exists()
    if bootstrap := summary["bootstrap"]:
        sizes = tuple(bootstrap["node_core_size"]), tuple(bootstrap["layer_core_size"])
        bootstrap = Bootstrap(bootstrap["replicates"], *sizes, bootstrap.get("resample", "entries"))
    why, grid = summary.get("explanation"), summary.get("sensitivity")
    plain = ("converged", "n_entries", "total_weight", "fingerprint", "seed")
    values = fields_of(side("node"), side("layer"))
    values.update({name: summary[name] for name in plain})
    values.update({name: summary[name] for name in OPTIONAL if name in summary})
    result = Result(
        **values,
        changes=table("convergence", summary["iterations"]).to_numpy(float)[:, 1:],
        parameters=Parameters(**summary["parameters"]),
        reading=Reading.from_json(summary["reading"], summary.get("steps")),
        input=summary.get("input"),
        coordinates=table("coordinates", summary["n_nodes"]) if has_coordinates else None,
        bootstrap=bootstrap,
        explanation=_load_explanation(path, why, ids) if why else None,
        sensitivity=table("sensitivity", grid["settings"]) if grid else None,
        rules=table("rules", len(summary["rules"])) if summary.get("rules") else None,
        warnings=tuple(summary["warnings"]),
    )
    return with_facts(result, summary.get("facts"))


def _load_explanation(path: Path, summary: Json, ids: Mapping[str, str]) -> Explanation:
    def table(name: str, noun: str) -> pd.DataFrame:
        kinds = dict.fromkeys(("layer", "source_layer", "target_layer"), ids["layer"])
        return read_csv(
            path / f"explain_{name}.csv", summary["rows"][name], kinds | {"id": ids[noun]}
        )

    return Explanation(
        nodes=table("nodes", "node"),
        shares=table("shares", "node"),
        layers=table("layers", "layer"),
        layer_pairs=table("layer_pairs", "layer"),
        rank_correlation=summary["rank_correlation"],
        core_by_strength=summary["core_by_strength"],
        notes=tuple(summary["notes"]),
    )
