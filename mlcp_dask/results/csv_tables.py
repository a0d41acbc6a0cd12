"""Tables as CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..display import to_frame
from ..errors import MlcpError
from ..store.ids import TEXT

# A spreadsheet runs text that starts like this. An apostrophe disarms it, and comes off on load.
_FORMULA = r"'*[=+\-@\t\r]"
_TYPES = {
    "rank": pa.int64(),
    "name": TEXT,
    "mode": TEXT,
    "core": pa.bool_(),
    **dict.fromkeys(("coreness", "core_frequency", "score", "latitude", "longitude"), pa.float64()),
}


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    def disarmed(column: pa.Array) -> pa.Array:
        if pa.types.is_primitive(column.type):
            return column
        return pc.replace_substring_regex(column, f"^({_FORMULA})", r"'\1", max_replacements=1)

    with open(path, "wb") as file:
        file.write(",".join(frame.columns).encode() + b"\n")
        for start in range(0, len(frame), step := 2**17):
            rows = frame.iloc[start : start + step]
            table = pa.table({name: disarmed(pa.array(rows[name])) for name in rows})
            pa.csv.write_csv(table, file, pa.csv.WriteOptions(include_header=False))


def read_csv(path: Path, rows: int, text_ids: bool) -> pd.DataFrame:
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
