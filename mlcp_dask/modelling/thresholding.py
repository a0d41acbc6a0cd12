"""The proportional threshold: each layer keeps its heaviest edges, up to one density."""

from dataclasses import replace

import numpy as np

from mlcp_dask.errors import NoEdgesError
from mlcp_dask.facts import Fact
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.ingest.modelling_steps import EntryRules, InlineSteps
from mlcp_dask.passes.partial_sums import add_arrays
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .tensor_as_source import following, source_of

#: A histogram for all layers has at most two to the power of this many bins.
_BINS_BITS = 18


def keep_strongest(
    tensor: StoredTensor, target: Target, runtime: Runtime, *, share: float, weights: str | None
) -> StoredTensor:
    """Threshold each layer, and then apply the rule ``weights`` to what is left."""
    passes, ways = Passes.over(tensor, runtime, cache=False), 1 + tensor.manifest.symmetric
    edges = int(share * PossiblePairs.of(tensor.nodes, passes).count / ways + 0.5)
    if edges == 0:
        raise NoEdgesError(f"--keep-strongest {share:g} leaves {tensor.reading.source} no edge.")
    least, kept = _thresholds(passes, edges * ways)
    percent = f"{100 * share:.6g}"
    text = f"strongest {percent}% of the possible pairs kept: {edges:,} edges a layer"
    for odd, what in (
        (kept < edges * ways, "have fewer"),
        (kept > edges * ways, "keep more, because of ties"),
    ):
        text += f"; layers that {what}: {odd.sum():,}" if odd.any() else ""
    note = Fact("strongest", text, percent=percent)
    source = source_of(tensor, _strongest, least)
    source = replace(source, shaping=InlineSteps(rules=EntryRules(True, weights=weights)))
    return ingest(source, following(tensor, target, note, redirects=ways == 1), runtime)


def _thresholds(passes: Passes, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each layer's ``count``-th largest weight or 0, and how many entries reach it.

    Positive floats sort as their bits do, so each pass settles the next few bits of all layers.
    """
    n_layers = passes.n_layers
    known, above = np.zeros(n_layers, np.int64), np.zeros(n_layers, np.int64)
    layers, step = np.arange(n_layers), max(1, _BINS_BITS - n_layers.bit_length())
    for high in range(63, 0, -step):
        low = max(high - step, 0)
        size = 8 * n_layers << step
        bins = passes.reduce("weight-bits", _histogram, add_arrays, (known, high, low), size)
        reached = above[:, None] + bins[:, ::-1].cumsum(axis=1)[:, ::-1]  # from each bin upwards
        digit = np.maximum((reached >= count).sum(axis=1) - 1, 0)
        known |= digit << low
        above = reached[layers, digit] - bins[layers, digit]
    return known.view(float), reached[layers, digit]


def _histogram(panel: Panel, shared: tuple[np.ndarray, int, int]) -> np.ndarray:
    """Count by their bits ``low:high`` the weights whose higher bits are a layer's known ones."""
    (known, high, low), entries = shared, panel.entries()
    entries = entries.take((entries.k == entries.l) & (entries.i != entries.j))
    digits = (entries.weight.view(np.int64) ^ known[entries.k]) >> low
    width = 1 << (high - low)
    bins = (entries.k * np.int64(width) + digits)[digits < width]
    return np.bincount(bins, minlength=len(known) * width).reshape(-1, width)


def _strongest(batch: Batch, least: np.ndarray) -> Batch:
    """Self-loops pass, for the ingest to drop and count."""
    is_edge = (batch.k == batch.l) & (batch.i != batch.j)
    return batch.take(~is_edge | (batch.weight >= least[batch.k]))
