"""Two-mode data, in which a source and a target are different nodes even if they share an id.

Through the shuffle an id carries a mark of its mode. The labels lose it again.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, IdSet, encode
from mlcp_dask.store.labels import Labels, with_mode

from .declared_ids import Declared, resolve

_MARKS = ("a", "b")


def with_modes(batch: Batch) -> Batch:
    """Mark the ids of the sources and of the targets."""
    if batch.nodes is None:
        return batch
    ids, marked, codes = batch.nodes.to_arrow(), [], []
    for mode, ends in enumerate((batch.i, batch.j)):
        used, code = np.unique(ends, return_inverse=True)
        marked.append(_marked(ids.take(used), mode))
        codes.append(code)
    nodes, (sources, targets) = encode(*marked)
    return replace(batch, i=sources[codes[0]], j=targets[codes[1]], nodes=nodes)


def mode_ids(sources: pa.Array, targets: pa.Array) -> IdSet:
    """Return the ``known_nodes`` of a two-mode source."""
    return encode(_marked(sources, 0), _marked(targets, 1))[0]


def resolve_modes(
    found: IdSet, declared: Declared | None, base: int | None, modes: tuple[str, str]
) -> tuple[Labels, np.ndarray, list[str]]:
    """Return the labels of both modes, the position of each marked id among them, and notes."""
    is_second = np.asarray(pc.starts_with(found.texts, _MARKS[1]))
    ids, [code] = encode(pc.utf8_slice_codeunits(found.texts, 1))
    counts = f"{np.count_nonzero(~is_second):,} {modes[0]} and {is_second.sum():,} {modes[1]} nodes"
    if len(ids) == len(found):  # no id is of both modes, so all can stay as they are
        labels, position, notes = resolve(ids, declared, base, "node")
        mode = np.full(len(labels), 2)
        mode[position[code]] = is_second
        labels = replace(labels, mode=pa.array([*modes, ""], TEXT).take(mode))
        return (
            labels,
            position[code],
            [*notes, Fact("two_modes", f"two modes: {counts}", sizes=counts)],
        )
    if declared:
        raise MlcpError(
            f"{declared.origin} cannot name these nodes, since both modes use the same ids. "
            "Read the edges without it, or give each node an id of its own."
        )
    order = np.lexsort((code, is_second))
    names = ids.to_arrow().cast(TEXT).take(code[order])
    mode = pa.array(modes, TEXT).take(is_second[order].astype(np.int8))
    labels = Labels(with_mode(mode, names), names, mode=mode)
    note = f"two modes: {counts}; as they share ids, each id starts with its mode"
    return labels, np.argsort(order), [Fact("two_modes", note, sizes=counts)]


def _marked(ids: pa.Array, mode: int) -> pa.Array:
    mark, nothing = pa.scalar(_MARKS[mode], TEXT), pa.scalar("", TEXT)
    return pc.binary_join_element_wise(mark, ids.cast(TEXT), nothing)
