"""Pieces of batches on disk, each with the ids that it uses and no others."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mlcp_dask.readers.tables.times.windows import TimedBatch
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, IdSet, encode

_ID_TYPES = {"numbers": pa.int64(), "texts": TEXT}
_TYPES = {
    **dict.fromkeys("ikjl", pa.uint32()),
    "weight": pa.float64(),
    "window": pa.int64(),
    **{f"{side}_{name}": kind for side in ("node", "layer") for name, kind in _ID_TYPES.items()},
}
#: A piece is one row of lists, since its columns differ in length.
_SCHEMA = pa.schema({name: pa.large_list(kind) for name, kind in _TYPES.items()})


def packed(batch: Batch) -> pa.Buffer:
    batch = batch.with_own_ids()
    assert batch.nodes is not None and batch.layers is not None
    window = batch.window if isinstance(batch, TimedBatch) else np.empty(0, np.int64)
    columns = [batch.i, batch.k, batch.j, batch.l, batch.weight, window]
    columns += [batch.nodes.numbers, batch.nodes.texts, batch.layers.numbers, batch.layers.texts]
    lists = [
        pa.LargeListArray.from_arrays([0, len(values)], pa.array(values, kind))
        for values, kind in zip(columns, _TYPES.values(), strict=True)
    ]
    return pa.record_batch(lists, schema=_SCHEMA).serialize()


def unpacked(stretches: Sequence[bytes]) -> Batch:
    """Join pieces into one batch. Each stretch holds some that were written end to end."""
    messages = (message for data in stretches for message in pa.ipc.MessageReader.open_stream(data))
    pieces = pa.Table.from_batches([pa.ipc.read_record_batch(each, _SCHEMA) for each in messages])
    lists = {name: pieces[name].combine_chunks() for name in _TYPES}
    nodes, i, j = _joined(lists, "node", "ij")
    layers, k, l = _joined(lists, "layer", "kl")
    weight, window = (lists[name].flatten().to_numpy() for name in ("weight", "window"))
    batch = Batch(i, k, j, l, weight, nodes, layers)
    return TimedBatch(**vars(batch), window=window) if len(window) else batch


def _joined(
    lists: dict[str, pa.Array], side: str, ends: str
) -> tuple[IdSet, np.ndarray, np.ndarray]:
    """Return all pieces' ids of one side, and both of its columns as positions among them."""
    numbers, texts = (lists[f"{side}_{name}"] for name in _ID_TYPES)
    by_number, [number_at] = encode(numbers.flatten())
    by_text, [text_at] = encode(texts.flatten())
    # Lay the positions out piece by piece, as each counts its numbers first and then its texts.
    owners = np.concatenate([numbers.value_parent_indices(), texts.value_parent_indices()])
    position = np.concatenate([number_at, text_at + len(by_number)])
    position = position[np.argsort(owners, kind="stable")]
    starts = (numbers.offsets.to_numpy() + texts.offsets.to_numpy())[:-1]
    shift = np.repeat(starts, lists["weight"].value_lengths())
    first, second = (position[lists[end].flatten().to_numpy() + shift] for end in ends)
    return IdSet(by_number.numbers, by_text.texts), first, second
