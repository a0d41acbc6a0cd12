"""From citations between works to entries between their authors and disciplines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....runtime.jit import kernel
from ....store.batch import Batch
from ....store.sorting import distinct


@dataclass(frozen=True)
class Members:
    """The distinct authors, or disciplines, of each work."""

    starts: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, work: np.ndarray, member: np.ndarray, n_works: int) -> "Members":
        keys = distinct(work.astype(np.int64) << 32 | member)[0]
        starts = np.searchsorted(keys >> 32, np.arange(n_works + 1))
        return cls(starts, (keys & 0xFFFFFFFF).astype(np.uint32))

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.starts)


@dataclass(frozen=True)
class Citations:
    """Citations as one long run of rows, any stretch of which can be made on its own."""

    authors: Members
    disciplines: Members
    citing: np.ndarray
    cited: np.ndarray
    stops: np.ndarray  #: where each citation's rows end
    weighted: bool

    @classmethod
    def of(
        cls,
        authors: Members,
        disciplines: Members,
        citing: np.ndarray,
        cited: np.ndarray,
        weighted: bool = True,
    ) -> "Citations":
        size = authors.counts * disciplines.counts
        stops = np.cumsum(size[citing] * size[cited])
        ends = citing.astype(np.int64), cited.astype(np.int64)
        return cls(authors, disciplines, *ends, stops, weighted)

    def __sizeof__(self) -> int:
        return 3 * self.stops.nbytes + 3 * self.authors.starts.nbytes + self.authors.values.nbytes

    @property
    def n_rows(self) -> int:
        return int(self.stops[-1]) if len(self.stops) else 0

    def rows(self, start: int, stop: int) -> Batch:
        ends, weight = np.empty((4, stop - start), np.uint32), np.empty(stop - start)
        members = (*vars(self.authors).values(), *vars(self.disciplines).values())
        _expand(*members, self.citing, self.cited, self.stops, start, ends, weight)
        i, k, j, l = ends
        return Batch(i, k, j, l, weight if self.weighted else np.ones(len(weight)))


def expand(start: int, stop: int, citations: Citations) -> Iterator[Batch]:
    yield citations.rows(start, stop)


@kernel
def _expand(
    author_starts: np.ndarray,
    authors: np.ndarray,
    field_starts: np.ndarray,
    fields: np.ndarray,
    citing: np.ndarray,
    cited: np.ndarray,
    stops: np.ndarray,
    start: int,
    ends: np.ndarray,
    weight: np.ndarray,
) -> None:
    citation, out = np.searchsorted(stops, start, "right"), 0
    while out < len(weight):
        a, b = citing[citation], cited[citation]
        from_authors = authors[author_starts[a] : author_starts[a + 1]]
        to_authors = authors[author_starts[b] : author_starts[b + 1]]
        from_fields = fields[field_starts[a] : field_starts[a + 1]]
        to_fields = fields[field_starts[b] : field_starts[b + 1]]
        size = len(from_authors) * len(to_authors) * len(from_fields) * len(to_fields)
        first = start + out - (stops[citation] - size)
        for row in range(first, min(size, first + len(weight) - out)):
            rest, l = divmod(row, len(to_fields))
            rest, k = divmod(rest, len(from_fields))
            i, j = divmod(rest, len(to_authors))
            ends[0, out], ends[1, out] = from_authors[i], from_fields[k]
            ends[2, out], ends[3, out] = to_authors[j], to_fields[l]
            weight[out] = 1 / size
            out += 1
        citation += 1
