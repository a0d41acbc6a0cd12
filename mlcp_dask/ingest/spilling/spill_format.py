"""A batch on disk: one row of lists in Arrow's stream format, with narrow indices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mlcp_dask.runtime.allocation import paged_room
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, IdSet


def serialised(batch: Batch) -> np.ndarray:
    columns = {"weight": pa.array(batch.weight, pa.float64())}
    for name in "ikjl":
        indices = getattr(batch, name)
        columns[name] = pa.array(indices.astype(np.min_scalar_type(indices.max()), copy=False))
    if hasattr(batch, "window"):
        columns["window"] = pa.array(batch.window)
    if batch.nodes is not None and batch.layers is not None:
        for side, ids in (("node", batch.nodes), ("layer", batch.layers)):
            columns |= {f"{side}_numbers": pa.array(ids.numbers), f"{side}_texts": ids.texts}
    row = pa.record_batch(
        {name: pa.ListArray.from_arrays([0, len(v)], v) for name, v in columns.items()}
    )
    _write_stream(row, measured := pa.MockOutputStream())
    content = paged_room(measured.size())
    _write_stream(row, pa.FixedSizeBufferWriter(pa.py_buffer(content)))
    return content


def fields_in(content: bytes | np.ndarray) -> Iterator[dict[str, Any]]:
    """Yield the fields of each of the batches that were written end to end."""
    reader = pa.BufferReader(pa.py_buffer(content))
    while reader.tell() < reader.size():
        [row] = pa.ipc.open_stream(reader)
        columns = {name: row[name].values for name in row.schema.names}
        ids = {
            f"{side}s": IdSet(columns.pop(f"{side}_numbers").to_numpy(), texts.cast(TEXT))
            for side in ("node", "layer")
            if (texts := columns.pop(f"{side}_texts", None)) is not None
        }
        yield {name: column.to_numpy() for name, column in columns.items()} | ids


def _write_stream(row: pa.RecordBatch, sink: pa.NativeFile) -> None:
    with pa.ipc.new_stream(sink, row.schema) as stream:
        stream.write_batch(row)
