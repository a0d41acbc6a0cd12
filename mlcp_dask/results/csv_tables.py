"""Tables as CSV files that are safe to open in a spreadsheet."""

import csv
import io
import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mlcp_dask.errors import MlcpError
from mlcp_dask.method.density import CLASSES
from mlcp_dask.notebook_display import to_frame
from mlcp_dask.store.ids import TEXT

# A spreadsheet runs text that starts like this. An apostrophe disarms it, and comes off on load.
_FORMULA = r"'*[=+\-@\t\r]"
_KINDS = {"text": TEXT, "integer": pa.int64(), "real": pa.float64(), "boolean": pa.bool_()}
#: The columns whose values may not show their type.
_COLUMNS = {
    "text": ("name", "mode", "layer_name", "source_name", "target_name", "rule"),
    "integer": ("rank", "entries"),
    "boolean": ("core", "in_layer_core", "out_core", "in_core"),
    "real": (
        *("coreness", "core_frequency", "core_probability", "evidence", "score", "share"),
        *(
            "out_coreness",
            "in_coreness",
            "strength",
            "out_strength",
            "in_strength",
            "tiering_error",
        ),
        *("latitude", "longitude", "weight", "alpha", "beta", "p", "q", *CLASSES),
    ),
}


def kinds_of(frame: pd.DataFrame, columns: Iterable[str]) -> dict[str, str]:
    """Name the types of some columns, for :func:`read_csv`."""
    return {
        name: {"i": "integer", "f": "real"}.get(frame[name].dtype.kind, "text") for name in columns
    }


def write_csv(path: Path, frame: pd.DataFrame, more: Iterable[pd.DataFrame] = ()) -> None:
    """Write a table, and then ``more`` rows with the same columns."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(
        _disarmed(pa.array(list(frame.columns), TEXT)).to_pylist()
    )
    with open(path, "wb") as file:
        file.write(header.getvalue().encode())
        for part in itertools.chain([frame], more):
            for start in range(0, len(part), step := 2**17):
                rows = part.iloc[start : start + step]
                table = pa.table({name: _disarmed(pa.array(rows[name])) for name in rows})
                pa.csv.write_csv(table, file, pa.csv.WriteOptions(include_header=False))


def read_csv(path: Path, rows: int, kinds: Mapping[str, str]) -> pd.DataFrame:
    """Read a table of ``rows`` rows. ``kinds`` types the columns that differ between results."""
    kinds = {name: kind for kind, names in _COLUMNS.items() for name in names} | dict(kinds)
    written = _disarmed(pa.array(list(kinds), TEXT)).to_pylist()
    types = {name: _KINDS[kind] for name, kind in zip(written, kinds.values(), strict=True)}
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
    names = _restored(pa.array(table.column_names, TEXT)).to_pylist()
    return to_frame(dict(zip(names, map(_restored, table.columns), strict=True)))


def _disarmed(column: pa.Array) -> pa.Array:
    if pa.types.is_primitive(column.type):
        return column
    return pc.replace_substring_regex(column, f"^({_FORMULA})", r"'\1", max_replacements=1)


def _restored(column: pa.Array) -> pa.Array:
    if column.type != TEXT:
        return column
    return pc.replace_substring_regex(column, f"^'({_FORMULA})", r"\1", max_replacements=1)
