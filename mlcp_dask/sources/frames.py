"""Tables whose columns have types already: Parquet, pandas and Dask DataFrames."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import MlcpError
from ..tensor.ids import TEXT, EmptyIdError, IdSet, encode
from ..tensor.source import Batch, Part
from ..tensor.transforms import SINGLE_LAYER
from .columns import Columns, choose_columns
from .files import File
from .options import Request
from .weights import BadValue, first_bad_weight, parse_weight


@dataclass(frozen=True)
class Table:
    """One table of edges, of any format, whose columns are known."""

    name: str
    kind: str
    columns: Columns
    header: Sequence[str] | None
    width: int
    #: Takes the layer of every row, for a table that has no column for it.
    parts: Callable[[str | None], list[Part]]
    notes: list[str] = field(default_factory=list)
    in_driver: bool = False


def batch_of(
    fields: Mapping[int, Any], columns: Columns, weight: np.ndarray | None, layer: str | None
) -> Batch:
    i, j = fields[columns.source], fields[columns.target]
    weight = np.ones(len(i)) if weight is None else weight
    if columns.source_layer is not None and columns.target_layer is not None:
        k, l = fields[columns.source_layer], fields[columns.target_layer]
        return Batch.of_ids(i, k, j, l, weight)
    nodes, (sources, targets) = encode(i, j)
    layers: IdSet = encode(pa.array([layer or SINGLE_LAYER]))[0]
    zeros = np.zeros(len(weight), np.uint8)
    return Batch(sources, zeros, targets, zeros, weight, nodes, layers)


def parquet_table(file: File, request: Request, usual_columns: dict[int, str]) -> Table:
    with _parquet(file) as parquet:
        names = parquet.schema_arrow.names
        sizes = [parquet.metadata.row_group(at).num_rows for at in range(parquet.num_row_groups)]
    header, columns = _columns(file.name, names, request, usual_columns)
    names = [names[at] for at in columns.roles]
    # A file that is read whole is read once. Otherwise a part takes row groups up to a batch.
    step = request.batch_rows if file.plain_size() is not None else sum(sizes) + 1
    firsts = np.cumsum([0, *sizes])[:-1]
    groups = np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(firsts // step)) + 1)

    def parts(layer: str | None) -> list[Part]:
        read = partial(_read_row_groups, file, columns, names, layer, request.batch_rows)
        return [
            partial(read, group.tolist(), int(firsts[group[0]])) for group in groups if len(group)
        ]

    return Table(file.name, "Parquet", columns, header, len(header or names), parts)


def frame_table(frame: Any, request: Request) -> Table:
    """Take a pandas DataFrame, or a Dask one, whose partitions stay where they are."""
    from dask.delayed import delayed

    lazy = hasattr(frame, "to_delayed")
    name = "the Dask DataFrame" if lazy else "the DataFrame"
    header, columns = _columns(name, [str(column) for column in frame.columns], request, {})

    def parts(layer: str | None) -> list[Part]:
        read = partial(_read_frame, columns, layer, request.batch_rows)
        if lazy:
            return [
                delayed(partial)(read, f"{name}, partition {number}", piece, 0)
                for number, piece in enumerate(frame.to_delayed())
            ]
        starts = range(0, len(frame), step := request.batch_rows)
        return [partial(read, name, frame.iloc[at : at + step], at) for at in starts]

    kind = "Dask DataFrame" if lazy else "pandas DataFrame"
    return Table(name, kind, columns, header, len(frame.columns), parts, in_driver=not lazy)


def _columns(
    name: str, names: list[str], request: Request, usual_columns: dict[int, str]
) -> tuple[list[str] | None, Columns]:
    header = None if names == [str(at) for at in range(len(names))] else names
    given = request.options.columns or (None if header else usual_columns.get(len(names)))
    return header, choose_columns(name, header, len(names), given)


@contextlib.contextmanager
def _parquet(file: File) -> Iterator[Any]:
    from pyarrow import parquet

    with file.open_seekable() as stream:
        try:
            yield parquet.ParquetFile(
                stream, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True
            )
        except (pa.ArrowException, OSError) as error:
            raise MlcpError(f"{file.name} is not readable as Parquet: {error}") from None


def _read_row_groups(
    file: File,
    columns: Columns,
    names: list[str],
    layer: str | None,
    batch_rows: int,
    groups: list[int],
    row: int,
    _: None,
) -> Iterator[Batch]:
    with _parquet(file) as parquet:
        for rows in parquet.iter_batches(batch_rows, groups, names, use_threads=False):
            fields = {at: rows[name] for at, name in zip(columns.roles, names, strict=True)}
            yield _checked_batch(fields, columns, layer, file.name, row + 1)
            row += len(rows)


def _read_frame(
    columns: Columns, layer: str | None, step: int, name: str, frame: Any, first_row: int, _: None
) -> Iterator[Batch]:
    for start in range(0, len(frame), step):
        fields = {at: _to_arrow(frame.iloc[start : start + step, at]) for at in columns.roles}
        yield _checked_batch(fields, columns, layer, name, first_row + start)


def _to_arrow(series: Any) -> pa.Array:
    with contextlib.suppress(pa.ArrowException, OverflowError):
        if not pa.types.is_nested((values := pa.array(series)).type):
            return values
    return pa.array(series.map(str, na_action="ignore").astype(object), TEXT, from_pandas=True)


def _checked_batch(
    fields: dict[int, pa.Array], columns: Columns, layer: str | None, name: str, first_row: int
) -> Batch:
    def refuse(row: int, cause: object) -> MlcpError:
        return MlcpError(f"{name}, row {first_row + row}: {cause}.")

    weight = None
    if columns.weight is not None:
        values = fields[columns.weight]
        try:
            weight = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            weight = np.empty(len(values))
            for row, text in enumerate(values.to_pylist()):
                try:
                    weight[row] = parse_weight("" if text is None else str(text))
                except BadValue as error:
                    raise refuse(row, error) from None
        if bad := first_bad_weight(weight):
            raise refuse(bad[0], bad[1] if values[bad[0]].is_valid else "the weight is empty")
    try:
        return batch_of(fields, columns, weight, layer)
    except EmptyIdError:
        for at in columns.ids:
            blank = pc.equal(pc.utf8_trim_whitespace(fields[at].cast(TEXT)), "")
            empty = pc.or_kleene(pc.is_null(fields[at], nan_is_null=True), blank)
            if (row := pc.index(empty, True).as_py()) >= 0:
                raise refuse(
                    row, f"the {columns.roles[at].replace('_', ' ')} id is empty"
                ) from None
        raise
    except pa.ArrowException as error:
        raise MlcpError(f"{name}: ids must be numbers or text ({error}).") from None
