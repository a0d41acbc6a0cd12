"""What tables share whose columns have types already."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.declared_ids import ROUNDED_IDS
from mlcp_dask.readers.options import Dropping, ReadOptions
from mlcp_dask.readers.parsing.numbers import (
    MISSING_WORDS,
    BadRow,
    BadValue,
    Droppable,
    Refusal,
    first_bad_weight,
    parse_weight,
)
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, EmptyIdError

from .column_roles.table_sample import SAMPLE_ROWS, Rows
from .column_roles.user_columns import named_columns
from .columns import Columns
from .direction import check_direction
from .table import batches_of, empty_ids

#: Arrow writes a time in full. These drop the zeros of its fraction, and the time of midnight.
_SHORTER_TIMES = (
    (r"(\.\d*?)0+(Z|[+-]\d+)?$", r"\1\2"),
    (r"\.(Z|[+-]\d+)?$", r"\1"),
    (r" 00:00:00(Z|[+-]\d+)?$", ""),
)

#: Names a row by its position among the fields.
Where = Callable[[int], str]


def header_of(names: Sequence[str], options: ReadOptions) -> Sequence[str] | None:
    """Columns that are only numbered have no header, unless the user calls them by number."""
    is_numbered = list(names) == [str(at) for at in range(len(names))]
    return None if is_numbered and not named_columns(options.columns) else names


def sample_of(frame: pd.DataFrame, is_whole: bool) -> tuple[Rows, bool]:
    """Return rows from all over a frame, as text."""
    step = -(-len(frame) // SAMPLE_ROWS) or 1
    sample = frame.iloc[::step].astype(object)
    cells = sample.where(sample.notna(), "").to_numpy().tolist()
    return [[cell_text(cell) for cell in row] for row in cells], is_whole and step == 1


def cell_text(cell: object) -> str:
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    if isinstance(cell, list | tuple | set | np.ndarray):
        return str([cell_text(each) for each in cell])
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
    return str(cell).removesuffix(".0") if is_whole else str(cell).strip()


def _to_arrow(series: pd.Series) -> pa.Array:
    """Convert a column. Periods, intervals and other objects become the text that pandas shows."""
    with contextlib.suppress(pa.ArrowException, OverflowError):
        values = pa.array(series)
        if is_plain(values.type):
            return values
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # lists and the like have no hash
        codes, distinct = pd.factorize(series.map(str, na_action="ignore"))
    return pa.array(map(str, distinct), TEXT).take(pa.array(codes, mask=codes < 0))


def to_arrow_as(role: str, series: pd.Series) -> pa.Array:
    """Convert a column for its role, which decides what becomes of periods and lists."""
    if role == "time":
        return _times_to_arrow(series)
    if role == "members" and series.map(pd.api.types.is_list_like).any():
        lists = (cell if pd.api.types.is_list_like(cell) else [cell] for cell in series)
        texts = ([None if pd.isna(m) is True else cell_text(m) for m in each] for each in lists)
        return pa.array(texts, pa.large_list(TEXT))
    return _to_arrow(series)


def _times_to_arrow(series: pd.Series) -> pa.Array:
    """Convert a column of times. A period is its start."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes = series.cat.codes.to_numpy()
        distinct = _times_to_arrow(series.cat.categories.to_series())
        return distinct.take(pa.array(codes, mask=codes < 0))
    if isinstance(series.dtype, pd.PeriodDtype):
        return pa.array(series.dt.start_time)
    # Arrow would give mixed objects the type of the first, and so cut times down to dates.
    return _to_arrow(series.map(str, na_action="ignore") if series.dtype == object else series)


def is_plain(kind: pa.DataType) -> bool:
    """Whether Arrow spells the values of a type as a user would."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    is_foreign = isinstance(kind, pa.BaseExtensionType)
    return not (is_foreign or pa.types.is_nested(kind) or pa.types.is_duration(kind))


def row_in(name: str, first_row: int, row: int) -> str:
    return f"{name}, row {first_row + row}"


@dataclass(frozen=True)
class Converter:
    """Checks typed columns, and makes batches of them."""

    columns: Columns
    layer: str | None
    dropping: Dropping

    def batches(self, fields: Mapping[int, pa.Array], where: Where) -> list[Batch]:
        columns = self.columns
        fields = {**fields, **{at: _dates_as_text(fields[at]) for at in columns.ids}}
        refusal = Refusal()
        weights = [self._weights(fields[at], where, refusal) for at in columns.weights]
        try:
            first, *rest = batches_of(fields, columns, weights, self.layer, self.dropping)
        except BadRow as error:
            raise MlcpError(f"{where(error.row)}: {error}.") from None
        except (EmptyIdError, BadValue):
            self._name_the_fault(fields, where, refusal)
            raise
        except pa.ArrowException as error:
            raise MlcpError(f"{where(0)}: ids must be numbers or text ({error}).") from None
        refusal.raise_if_any()
        rounded = [ROUNDED_IDS for at in columns.ids if _has_lost_digits(fields[at])][:1]
        return [replace(first, warnings=(*first.warnings, *rounded)), *rest]

    def _weights(self, values: pa.Array, where: Where, refusal: Refusal) -> np.ndarray:
        try:
            numbers = _without_missing_words(values).cast(pa.float64(), safe=False)
            weight = numbers.to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            weight = np.empty(len(values))
            for row, cell in enumerate(values.to_pylist()):
                try:
                    text = "" if cell is None else str(cell)
                    weight[row] = parse_weight(text, None, Dropping(negative=True, missing=True))
                except BadValue as error:
                    raise MlcpError(f"{where(row)}: {error}.") from None
        if bad := first_bad_weight(weight, self.dropping):
            row, fault = bad
            if not isinstance(fault, Droppable):
                raise MlcpError(f"{where(row)}: {fault}.")
            if values[row].as_py() in (None, ""):
                fault.fault = "the weight is empty"
            refusal.note(fault, partial(where, row))
        return np.asarray(weight)

    def _name_the_fault(
        self, fields: Mapping[int, pa.Array], where: Where, refusal: Refusal
    ) -> None:
        columns = self.columns
        for at, is_empty in empty_ids(fields, columns).items():
            if is_empty.any() and not self.dropping.missing:
                fault = Droppable(f"the {columns.roles[at].replace('_', ' ')} id is empty")
                refusal.note(fault, partial(where, int(is_empty.argmax())))
        refusal.raise_if_any()
        words = [] if columns.direction is None else fields[columns.direction].to_pylist()
        for row, word in enumerate(words):
            try:
                check_direction("" if word is None else str(word))
            except BadValue as error:
                raise MlcpError(f"{where(row)}: {error}.") from None


def _has_lost_digits(ids: pa.Array) -> bool:
    """Whether floats are past the whole numbers that their type holds exactly."""
    if not (pa.types.is_float32(ids.type) or pa.types.is_float64(ids.type)):
        return False
    return bool((pc.max(pc.abs(ids)).as_py() or 0) > 2 ** (53 if ids.type.bit_width == 64 else 24))


def _without_missing_words(values: pa.Array) -> pa.Array:
    if not (pa.types.is_string(values.type) or pa.types.is_large_string(values.type)):
        return values
    words = pc.utf8_lower(values := pc.utf8_trim_whitespace(values))
    return pc.if_else(pc.is_in(words, pa.array(MISSING_WORDS, values.type)), None, values)


def _dates_as_text(values: pa.Array) -> pa.Array:
    """Spell times as briefly as they allow, whatever their unit: midnight is its date."""
    is_coded = pa.types.is_dictionary(values.type)
    if not pa.types.is_timestamp(values.type.value_type if is_coded else values.type):
        return values
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    coded = values if is_coded else values.dictionary_encode()
    texts = coded.dictionary.cast(TEXT)
    for pattern, shorter in _SHORTER_TIMES:
        texts = pc.replace_substring_regex(texts, pattern, shorter)
    return texts.take(coded.indices)
