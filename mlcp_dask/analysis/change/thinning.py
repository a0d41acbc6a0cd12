"""Making two periods equally large, so that only a real change can tell them apart.

A shorter record has fewer links and lighter ones, and loses most among the rare. No scaling undoes
that, so the period with more links is sampled down, as ecologists rarefy a sample of species.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mlcp_dask.modelling.coupling import take_census, without_couplings
from mlcp_dask.passes.partial_sums import add_arrays
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.hashing import binomials, derive_key, uniforms
from mlcp_dask.store.panel import Panel, link_keys
from mlcp_dask.store.sorting import distinct
from mlcp_dask.store.stored import StoredTensor

#: The shares of its events that a period may keep.
_SHARES = np.geomspace(1, 1e-3, 256)
#: A link with this many events is as good as sure to keep one.
_MANY_EVENTS = 2**12


@dataclass(frozen=True)
class Thinning:
    """What is kept of one period, and how its weights are scaled to a total of about 1."""

    coupled: bool  #: its couplings follow from its edges, and are left out
    symmetric: bool
    seed: int
    counts: bool = False  #: a weight counts events. Else each entry is one.
    scale: float = 1
    events: float = 1  #: the share that is kept, each by itself
    pairs: float = 1  #: the share that is kept, each with all that is left on it

    def edges(self, batch: Batch) -> Batch:
        return without_couplings(batch) if self.coupled else batch

    def __call__(self, batch: Batch) -> Batch:
        batch = self.edges(batch)
        if self.pairs < 1:
            draws = uniforms(link_keys(batch.i, batch.j), derive_key(self.seed, 4))
            batch = batch.take(draws < self.pairs)
        weight = batch.weight * self.scale
        if self.events < 1:
            had = batch.weight if self.counts else np.ones(len(batch))
            edges = batch.folded() if self.symmetric else batch
            weight *= binomials(edges, had, self.events, derive_key(self.seed, 5)) / had
        return replace(batch, weight=weight).take(weight > 0)


def thinnings(
    periods: tuple[StoredTensor, StoredTensor], seed: int, runtime: Runtime
) -> list[Thinning]:
    """Give both periods as many links and, as nearly as that allows, as many events."""
    symmetric = all(tensor.manifest.symmetric for tensor in periods)
    plans, sizes = [], []
    for tensor in periods:
        census = take_census(passes := Passes.over(tensor, runtime, cache=False))
        coupled = census.lightest == census.heaviest and census.couplings < passes.n_entries
        plans.append(plan := Thinning(coupled, symmetric, seed))
        sizes.append(passes.reduce("period-size", _Size.of, _Size.added, plan, 2 * _SHARES.nbytes))
    counts = all(size.is_whole for size in sizes)
    at = int(sizes[1].links[0, 0] > sizes[0].links[0, 0])
    large, small, kind = sizes[at], sizes[1 - at], int(counts)
    pairs = small.links[0, 0] / large.links[kind]  # to keep, for each share of the events
    misfit = np.abs(_SHARES * pairs * large.events[kind] - small.events[kind])
    best = np.where(pairs <= 1, misfit, np.inf).argmin()
    plans[at] = replace(plans[at], counts=counts, events=_SHARES[best], pairs=pairs[best])
    return [
        replace(plan, scale=1 / (size.events[1] * plan.events * plan.pairs))
        for plan, size in zip(plans, sizes, strict=True)
    ]


@dataclass(frozen=True)
class _Size:
    """A period's size, first with each entry as one event, and then with weights as counts."""

    events: np.ndarray
    links: np.ndarray  #: that each share of the events is expected to leave
    is_whole: bool  #: all weights are whole numbers

    @classmethod
    def of(cls, panel: Panel, plan: Thinning) -> "_Size":
        edges = plan.edges(panel.entries())
        edges = edges.one_way() if plan.symmetric else edges
        link, left = distinct(link_keys(edges.i, edges.j))[1], []
        for events in (None, edges.weight):
            by_link = np.bincount(link, events).clip(1, _MANY_EVENTS).round()
            amounts, links = np.unique(by_link, return_counts=True)
            left.append(((1 - (1 - _SHARES[:, None]) ** amounts) * links).sum(axis=1))
        totals = np.array([len(edges), edges.weight.sum()])
        return cls(totals, np.array(left), not (edges.weight % 1).any())

    @classmethod
    def added(cls, parts: Sequence["_Size"]) -> "_Size":
        events, links = (
            add_arrays([getattr(p, name) for p in parts]) for name in ("events", "links")
        )
        return cls(events, links, all(part.is_whole for part in parts))
