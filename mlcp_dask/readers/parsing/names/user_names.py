"""The names that a user gives: a file, or in Python a list, a dict, a Series or a DataFrame."""

import os
from collections.abc import Collection, Iterable

import pandas as pd
import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.declared_ids import Declared
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.options import Names, ReadOptions
from mlcp_dask.readers.parsing.file_listing import find_files
from mlcp_dask.runtime.memory import Budget
from mlcp_dask.store.labels import Labels

from .columns import as_texts, declared_by, headed_as, named
from .files import read_names


def with_names(source: Source, options: ReadOptions, budget: Budget | None = None) -> Source:
    """Let the names that the user gave take the place of the input's own."""
    how = options.encoding, source.warnings, budget
    if options.node_names is not None:
        source.nodes = declare(options.node_names, "node_names", *how)
    if options.layer_names is not None:
        source.layers = declare(options.layer_names, "layer_names", *how)
    if options.index_base is not None:
        source.index_base = options.index_bases
    return source


def declare(
    names: Names,
    what: str,
    encoding: str | None,
    warnings: list[str],
    budget: Budget | None = None,
) -> Declared:
    if isinstance(names, str | os.PathLike):
        files = find_files([names])
        if len(files) > 1:
            raise MlcpError(f"{what} must be one file, but {names} holds {len(files)}.")
        return read_names(files[0], encoding, warnings, budget, are_several=what == "node_names")
    return _of_object(names.compute() if hasattr(names, "compute") else names, what)


def _of_object(names: Collection[object], what: str) -> Declared:
    if len(names) == 0:
        raise MlcpError(f"{what} is empty.")
    if isinstance(names, pd.DataFrame):
        return _of_frame(names, what)
    if isinstance(names, pd.Series):
        return _of_frame(pd.DataFrame({"id": list(names.index), "name": names.array}), what)
    if hasattr(names, "items"):
        ids, values = zip(*names.items(), strict=True)
        return Declared(what, (named(Labels(as_texts(ids), _with_gaps(values))),))
    labels = Labels(as_texts(names))
    return Declared(what, (labels,), labels)


def _of_frame(frame: pd.DataFrame, what: str) -> Declared:
    headings = [str(heading) for heading in frame.columns]
    columns = [_column(frame.iloc[:, at]) for at in range(len(headings))]
    index = frame.index
    is_meant = index.name is not None or not index.equals(pd.RangeIndex(len(frame)))
    if not columns or (is_meant and not headed_as("id", headings)):
        headings, columns = ["id", *headings], [_with_gaps(index), *columns]
    elif index.name is not None and index.name not in headings:
        headings, columns = [str(index.name), *headings], [_column(index.to_series()), *columns]
    return declared_by(what, headings, columns, lambda row: f"{what}, row {row}")


def _column(series: pd.Series) -> pa.Array:
    if series.dtype.kind == "f" or (series.dtype.kind == "i" and series.hasnans):
        return pa.array(series.to_numpy(float, na_value=float("nan")))
    if series.dtype.kind == "i":
        return pa.array(series.to_numpy("int64"))
    return _with_gaps(series)


def _with_gaps(values: Iterable[object]) -> pa.Array:
    return as_texts("" if pd.isna(value) is True else value for value in values)
