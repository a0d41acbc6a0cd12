"""Citation tensors like OpenAlex's, of any size.

A work's authors and disciplines are a function of its number and the seed, so each part can make
its own citations with no table of works anywhere.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import warn
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.formats.openalex.author_citations import Citations, Members
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.hashing import derive_key, uniforms
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.sorting import distinct

from .options import ENTRIES, WORKS, CitationOptions

_CITATIONS_PER_PART = 4096
#: The share of rows that are not repeats, at the default size.
_DISTINCT_SHARE = 0.985
_MOST_COAUTHORS = 30


@dataclass(frozen=True)
class CitationModel:
    n_works: int
    n_nodes: int
    n_layers: int
    seed: int

    @classmethod
    def of_size(cls, entries: int, n_nodes: int, n_layers: int, seed: int) -> "CitationModel":
        return cls(max(2, round(entries * WORKS / ENTRIES)), n_nodes, n_layers, seed)

    def parts(self, entries: int) -> list[tuple[int, int]]:
        """Return the number and the count of citations of each part."""
        pilot = [self.citations(part, _CITATIONS_PER_PART).n_rows for part in range(16)]
        total = max(1, round(entries / _DISTINCT_SHARE / np.mean(pilot) * _CITATIONS_PER_PART))
        starts = range(0, total, _CITATIONS_PER_PART)
        return [(part, min(_CITATIONS_PER_PART, total - at)) for part, at in enumerate(starts)]

    def links(self, part: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return citing and cited works. Every work cites in turn, and a few are cited most."""
        citing = (part * _CITATIONS_PER_PART + np.arange(count)) % self.n_works
        uniform = np.random.default_rng([self.seed, part]).random(count)
        return citing, _heavy_tailed(uniform, self.n_works, 2.2)

    def authors(self, works: np.ndarray) -> Members:
        """Give each work one or two authors of its own, and coauthors of whom a few write most."""
        work, uniform = self._slots(works, 0, mean=2.0, most=_MOST_COAUTHORS)
        own = works % self.n_nodes
        second = np.flatnonzero(works + self.n_works < self.n_nodes)
        members = [own, works[second] + self.n_works, _heavy_tailed(uniform, self.n_nodes, 2.5)]
        # Scattered, so that an author's id says nothing of how much they write.
        stride = next(s for s in range(7919, 10**6) if np.gcd(s, self.n_nodes) == 1)
        author = np.concatenate(members) * stride % self.n_nodes
        return Members.of(np.concatenate([np.arange(len(works)), second, work]), author, len(works))

    def disciplines(self, works: np.ndarray) -> Members:
        work, uniform = self._slots(works, 1, mean=2.1, most=6, least=1)
        return Members.of(work, _heavy_tailed(uniform, self.n_layers, 3.0), len(works))

    def citations(self, part: int, count: int) -> Citations:
        works, position = distinct(np.concatenate(self.links(part, count)))
        ends = position[:count], position[count:]
        return Citations.of(self.authors(works), self.disciplines(works), *ends)

    def _slots(
        self, works: np.ndarray, kind: int, mean: float, most: int, least: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give each work a geometric number of slots, and each slot a uniform number."""
        uniform = uniforms(works, derive_key(self.seed, kind, 0))
        extra = np.log1p(-uniform) / np.log(mean / (1 + mean))
        counts = np.minimum(least + extra.astype(np.int64), most)
        work = np.repeat(np.arange(len(works)), counts)
        slot = np.arange(len(work)) - np.repeat(np.cumsum(counts) - counts, counts)
        return work, uniforms(works[work] * most + slot, derive_key(self.seed, kind, 1))


def citation_source(size: CitationOptions, batch_rows: int) -> Source:
    entries, n_nodes, n_layers, seed = size.entries, size.n_nodes, size.n_layers, size.seed
    model = CitationModel.of_size(entries, n_nodes, n_layers, seed)
    if n_nodes > 4 * model.n_works:  # a work has up to two authors of its own, and about two more
        warn(
            f"{entries:,} entries come from {model.n_works:,} works, which are too few for "
            f"{n_nodes:,} authors. Those who write none have no edge, and an edge list leaves them "
            f"out. For that many, give --entries {math.ceil(n_nodes / 2 * ENTRIES / WORKS)}."
        )
    parts = [partial(_generate, model, *part, batch_rows) for part in model.parts(entries)]
    return Source(
        f"generated citation network (seed {seed})",
        "generated",
        parts,
        nodes=Labels(pa.array(np.arange(n_nodes))),
        layers=Labels(pa.array(np.arange(n_layers))),
    )


def _generate(model: CitationModel, part: int, count: int, step: int, _: None) -> Iterator[Batch]:
    citations = model.citations(part, count)
    for start in range(0, citations.n_rows, step):
        yield citations.rows(start, min(start + step, citations.n_rows))


def _heavy_tailed(uniform: np.ndarray, size: int, power: float) -> np.ndarray:
    """Pick from ``range(size)``, with the chance of the r-th falling like r^(1/power − 1)."""
    return np.asarray((size * uniform**power).astype(np.int64))
