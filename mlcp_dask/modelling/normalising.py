"""Each block divided by its total."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.facts import Fact
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.ingest.journal import recorded
from mlcp_dask.passes.memory_plan import ingest_tasks_at_once
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.sorting import distinct
from mlcp_dask.store.stored import StoredTensor

from .tensor_as_source import following, in_pieces, source_of
from .transforms import dual

#: A table of totals may have one row for this many entries of a panel.
_ENTRIES_PER_TOTAL = 4


@recorded("_Totals")
@dataclass(frozen=True)
class _Totals:
    """Sums in twice the precision, so that neither the panels nor their order shows in a bit."""

    blocks: np.ndarray
    sums: np.ndarray
    errors: np.ndarray

    def __sizeof__(self) -> int:
        return 3 * self.blocks.nbytes


def per_layer(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    """Divide each entry by the total of its block.

    That takes a table of the blocks that lie in several panels. Where it would be too large, go
    by way of the dual, whose panels hold whole blocks, all but the few that fill much of one.
    """
    n_blocks = min(tensor.n_layers**2, sum(panel.n_blocks for panel in tensor.panels))
    turned = len(tensor.panels) > 1 and n_blocks * _ENTRIES_PER_TOTAL > target.panel_entries
    held, shared = tensor, None
    if turned:
        held = dual(tensor, target.aside("dual"), runtime)
        shared = _keys(*np.array(held.manifest.split_pairs, np.int64).reshape(-1, 2).T)
    runtime = runtime.seeing(held.marker)
    at_once = ingest_tasks_at_once(runtime.budget(), held.manifest.panel_entries)
    task = partial(_panel_totals, turned)
    job = Job("block-totals", task, held.panels, shared, _added, 2, at_once)
    [totals] = target.journal.run(job, runtime.run)
    parts = [partial(_divided, panel, turned) for panel in held.panels]
    source = replace(source_of(tensor), parts=parts, shared=totals)
    note = Fact("per_layer", "weights: each block divided by its total")
    directed = not tensor.manifest.symmetric
    return ingest(source, following(tensor, target, note, redirects=directed), runtime)


def _keys(k: np.ndarray, l: np.ndarray) -> np.ndarray:
    return np.asarray(k.astype(np.int64) << 32 | l)


def _entries(panel: StoredPanel, turned: bool) -> Batch:
    entries = panel.load().entries()
    return entries.dual() if turned else entries


def _summed(keys: np.ndarray, values: np.ndarray) -> tuple[_Totals, np.ndarray]:
    """Return the total of each key, and each value's row among them."""
    blocks, rows = distinct(keys)
    return _Totals(blocks, *_sum_by(rows, np.ascontiguousarray(values), len(blocks))), rows


def _panel_totals(turned: bool, panel: StoredPanel, only: np.ndarray | None) -> _Totals:
    entries = _entries(panel, turned)
    keys = _keys(entries.k, entries.l)
    wanted = slice(None) if only is None else np.isin(keys, only)
    return _summed(keys[wanted], entries.weight[wanted])[0]


def _added(parts: Sequence[_Totals]) -> _Totals:
    keys = np.concatenate([part.blocks for part in parts for _ in range(2)])
    return _summed(keys, np.concatenate([v for part in parts for v in (part.sums, part.errors)]))[0]


def _divided(panel: StoredPanel, turned: bool, across: _Totals) -> Iterator[Batch]:
    entries = _entries(panel, turned)
    own, rows = _summed(_keys(entries.k, entries.l), entries.weight)
    totals = own.sums + own.errors
    _, here, there = np.intersect1d(own.blocks, across.blocks, True, return_indices=True)
    totals[here] = across.sums[there] + across.errors[there]
    shares = np.maximum(entries.weight / totals[rows], np.finfo(float).tiny)  # none becomes zero
    return in_pieces(replace(entries, weight=shares))


@kernel
def _sum_by(rows: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    sums, errors = np.zeros(count), np.zeros(count)
    for at in range(len(rows)):
        row, value = rows[at], values[at]
        total = sums[row] + value
        taken = total - sums[row]
        errors[row] += (sums[row] - (total - taken)) + (value - taken)
        sums[row] = total
    return sums, errors
