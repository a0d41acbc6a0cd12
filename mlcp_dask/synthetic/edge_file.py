"""Generated networks as edge lists, in the paper's order of columns."""

import contextlib
import os

import pyarrow as pa
import pyarrow.csv

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.files.locks import locked
from mlcp_dask.ingest.source import Source
from mlcp_dask.progress import Progress
from mlcp_dask.store.labels import Labels

SUFFIXES = (".csv", ".txt", ".gz", ".bz2", ".zst", ".parquet")
BATCH_ROWS = 2**18
_IDS = ("source", "source_layer", "target", "target_layer")
_SCHEMA = pa.schema({**dict.fromkeys(_IDS, pa.int64()), "weight": pa.float64()})


def write_edges(source: Source, path: str, overwrite: bool, progress: Progress) -> int:
    """Stream a source with integer ids to a CSV or Parquet file. Returns the number of rows."""
    if storage.is_remote(path):
        raise MlcpError(f"{path}: edge lists are written to local files only.")
    assert isinstance(source.nodes, Labels) and isinstance(source.layers, Labels)
    nodes, layers, rows = source.nodes.id, source.layers.id, 0
    if os.path.isdir(path):
        raise MlcpError(f"{path} exists. Pick another name.")
    with locked(path, is_folder=False), contextlib.ExitStack() as stack:
        if os.path.exists(path) and not overwrite:
            raise MlcpError(f"{path} exists. Add --overwrite to replace it.")
        storage.require_unlocked(path)
        writer = _writer(stack.enter_context(storage.replacing(path)), stack)
        update = stack.enter_context(progress.stage("Writing"))
        for done, part in enumerate(source.parts):
            for batch in part(source.shared):
                ends = (
                    nodes.take(batch.i),
                    layers.take(batch.k),
                    nodes.take(batch.j),
                    layers.take(batch.l),
                )
                writer.write_table(pa.table([*ends, batch.weight], schema=_SCHEMA))
                rows += len(batch)
            update(done / len(source.parts), "")
    return rows


def _writer(
    path: str, stack: contextlib.ExitStack
) -> "pa.csv.CSVWriter | pa.parquet.ParquetWriter":
    if path.endswith(".parquet"):
        from pyarrow import parquet

        return stack.enter_context(parquet.ParquetWriter(path, _SCHEMA))
    stream = stack.enter_context(pa.output_stream(path))  # compressed as its suffix says
    stream.write(",".join(_SCHEMA.names).encode() + b"\n")
    options = pa.csv.WriteOptions(include_header=False)
    return stack.enter_context(pa.csv.CSVWriter(stream, _SCHEMA, write_options=options))
