"""Coupling: a node's copies are joined in the layers in which it has an edge."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.facts import Fact
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.sorting import distinct
from mlcp_dask.store.stored import StoredTensor

from .components import largest_component, to_largest_component
from .coupling_panels import Copies
from .node_survey import presence_bytes, survey_nodes
from .panel_rewriting import Rewrite, rewritten
from .tensor_as_source import following, source_of
from .transforms import with_panels_of

#: For each entry of a panel, the bytes that a table of all nodes' layers may take in a task.
_PRESENCE_BYTES_PER_ENTRY = 16


@dataclass(frozen=True)
class Census:
    """A tensor's entries between layers. A coupling is one that joins two copies of a node."""

    couplings: int
    lightest: float
    heaviest: float
    others: int


def take_census(passes: Passes, dual: bool = False) -> Census:
    return passes.reduce("count-couplings", _census, _add_censuses, dual, 32)


def without_couplings(batch: Batch, _: None = None) -> Batch:
    return batch.take((batch.i != batch.j) | (batch.k == batch.l))


def presence(batch: Batch, _: None = None) -> Batch:
    """Return an entry (i, k, i, k) for each node i that has an edge in layer k."""
    nodes = np.concatenate([batch.i, batch.j], dtype=np.int64)
    copies = distinct(nodes << 32 | np.concatenate([batch.k, batch.l]))[0]
    node, layer = copies >> 32, copies & 0xFFFFFFFF
    return Batch(node, layer, node, layer, np.ones(len(copies)))


def couplings(present: Batch, weight: float, rows: int, adjacent: bool = False) -> Iterator[Batch]:
    """Yield the couplings of the nodes whose presence is given, at most ``rows`` at a time."""
    return (_of_successive_layers if adjacent else _of_all_layers)(present, weight, rows)


def _of_successive_layers(present: Batch, weight: float, rows: int) -> Iterator[Batch]:
    present = present.take(np.lexsort((present.k, present.i)))
    first = np.flatnonzero((present.i[1:] == present.i[:-1]) & (np.diff(present.k) == 1))
    i, k = present.i[first], present.k[first]
    onward = Batch(i, k, i, k + 1, np.full(len(i), weight))
    both = onward.joined(onward.mirrored())
    return (both.take(slice(at, at + rows)) for at in range(0, max(len(both), 1), rows))


def _of_all_layers(present: Batch, weight: float, rows: int) -> Iterator[Batch]:
    present = present.take(np.argsort(present.i, kind="stable"))
    firsts, counts = np.unique(present.i, return_index=True, return_counts=True)[1:]
    stops = np.cumsum(counts**2)
    # Walk through all nodes' squares of layers at once: one square can outgrow a batch.
    for start in range(0, int(stops[-1]), rows):
        cell = np.arange(start, min(start + rows, stops[-1]))
        node = np.searchsorted(stops, cell, "right")
        row, column = np.divmod(cell - (stops[node] - counts[node] ** 2), counts[node])
        apart = row != column
        row, column = (firsts[node] + row)[apart], (firsts[node] + column)[apart]
        i = present.i[row]
        yield Batch(i, present.k[row], i, present.k[column], np.full(len(i), weight))


def _census(panel: Panel, dual: bool) -> Census:
    entries = panel.entries().dual() if dual else panel.entries()
    between = entries.k != entries.l
    weights = entries.weight[between & (entries.i == entries.j)]
    ends = float(weights.min(initial=np.inf)), float(weights.max(initial=0))
    return Census(len(weights), *ends, int(np.count_nonzero(between)) - len(weights))


def _add_censuses(parts: Sequence[Census]) -> Census:
    return Census(
        sum(part.couplings for part in parts),
        min(part.lightest for part in parts),
        max(part.heaviest for part in parts),
        sum(part.others for part in parts),
    )


def couple(
    tensor: StoredTensor,
    target: Target,
    runtime: Runtime,
    *,
    weight: float,
    adjacent: bool = False,
    connected: bool = False,
) -> StoredTensor:
    """Join a node's copies in all pairs of layers in which it has an edge, or successive ones.

    With ``connected``, keep only the largest component, which the same pass finds.
    """
    text = (
        f"copies of each node coupled with weight {weight:g}" + " in successive layers" * adjacent
    )
    note = Fact("coupled_adjacent" if adjacent else "coupled", text, weight=f"{weight:g}")
    warnings = partial(_warnings, tensor.reading.source, tensor.layers.id, adjacent)
    if presence_bytes(tensor) <= _PRESENCE_BYTES_PER_ENTRY * target.panel_entries:
        tensor = with_panels_of(tensor, target, runtime)
        outline = survey_nodes(tensor, runtime, target.journal, components=connected, presence=True)
        everything = Rewrite(outline, np.arange(tensor.n_nodes), [])
        rewrite = to_largest_component(outline) if connected else everything
        copies = Copies(outline.present, weight, adjacent)
        # Only the shuffle can spread one node's couplings over several panels.
        is_split = any(i == j for i, j in tensor.manifest.split_pairs)
        if not is_split and 4 * copies.counts(rewrite.kept).max() <= target.panel_entries:
            notes = [*rewrite.notes, note]
            rewrite = replace(rewrite, notes=notes, copies=copies, warnings=warnings)
            return rewritten(tensor, rewrite, target, runtime)
    if connected:
        tensor = largest_component(tensor, target.aside("connected"), runtime)
    whole_nodes = replace(target.aside("presence"), split_pairs=False)
    present = ingest(source_of(tensor, presence), whole_nodes, runtime)
    source = source_of(tensor)
    rows = max(1, target.panel_entries // 4)
    added = [partial(_couplings, panel, weight, rows, adjacent) for panel in present.panels]
    source.parts, source.inputs = [*source.parts, *added], [tensor.marker, present.marker]
    source.warnings += warnings(take_census(Passes.over(tensor, runtime, cache=False)).couplings)
    return ingest(source, following(tensor, target, note), runtime)


def _warnings(name: str, layers: pa.Array, adjacent: bool, existing: int) -> list[str]:
    flag = "--couple-adjacent" if adjacent else "--couple"
    twice = f"{name} already has {existing:,} couplings. {flag} adds to their weight."
    return ([twice] if existing else []) + (_order_warnings(name, layers) if adjacent else [])


def _couplings(
    panel: StoredPanel, weight: float, rows: int, adjacent: bool, _: None
) -> Iterator[Batch]:
    return couplings(panel.load().entries(), weight, rows, adjacent)


def _order_warnings(name: str, layers: pa.Array) -> list[str]:
    """Text ids go in the alphabet's order, which may not be that of the numbers in them."""
    ids = layers.to_pylist() if layers.type == TEXT else []
    padded = [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), each) for each in ids]
    for at in range(1, len(ids)):
        if ids[at - 1] < ids[at] and padded[at - 1] > padded[at]:
            return [
                f"{name}: the layer {ids[at]!r} follows {ids[at - 1]!r}, as text goes in "
                "alphabetical order, and so they are coupled. If that is wrong, number the layers."
            ]
    return []
