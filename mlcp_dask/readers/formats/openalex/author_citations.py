"""From citations between works to entries between their authors and disciplines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.sorting import distinct

#: The rows are counted up to every so many citations, as a count for each would double their size.
_STRIDE = 256


@dataclass(frozen=True)
class Members:
    """The distinct authors, or disciplines, of each work."""

    starts: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, work: np.ndarray, member: np.ndarray, n_works: int) -> "Members":
        return cls.of_pairs(cls.pairs(work, member), n_works)

    @staticmethod
    def pairs(work: np.ndarray, member: np.ndarray) -> np.ndarray:
        """Return the distinct pairs in order, each as one number."""
        return distinct(work.astype(np.int64) << 32 | member)[0]

    @classmethod
    def of_pairs(cls, pairs: np.ndarray, n_works: int) -> "Members":
        starts = np.searchsorted(pairs, np.arange(n_works + 1) << 32)
        return cls(starts, pairs.astype(np.uint32))

    def renumbered(self, number: np.ndarray) -> "Members":
        """Give each member another number, which several may share."""
        n_works = len(self.starts) - 1
        pairs = np.repeat(np.arange(n_works) << 32, self.counts)
        pairs |= number[self.values]
        pairs.sort()
        is_first = np.ones(len(pairs), bool)
        is_first[1:] = pairs[1:] != pairs[:-1]
        return self.of_pairs(pairs[is_first], n_works)

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.values.nbytes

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
    marks: np.ndarray  #: the rows before every ``_STRIDE`` citations, and last the number of all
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
        ends = citing.astype(np.uint32, copy=False), cited.astype(np.uint32, copy=False)
        marks = _count_rows(authors.counts * disciplines.counts, *ends)
        return cls(authors, disciplines, *ends, marks, weighted)

    def __sizeof__(self) -> int:
        return 2 * self.citing.nbytes + self.authors.nbytes + self.disciplines.nbytes

    @property
    def n_rows(self) -> int:
        return int(self.marks[-1])

    def rows(self, start: int, stop: int) -> Batch:
        ends, weight = np.empty((4, stop - start), np.uint32), np.empty(stop - start)
        authors = self.authors.starts, self.authors.values
        disciplines = self.disciplines.starts, self.disciplines.values
        mark = np.searchsorted(self.marks, start, "right") - 1
        citations = self.citing[mark * _STRIDE :], self.cited[mark * _STRIDE :]
        _expand(*authors, *disciplines, *citations, start - self.marks[mark], ends, weight)
        i, k, j, l = ends
        return Batch(i, k, j, l, weight if self.weighted else np.ones(len(weight)))


def expand(start: int, stop: int, citations: Citations) -> Iterator[Batch]:
    yield citations.rows(start, stop)


@kernel
def _count_rows(size: np.ndarray, citing: np.ndarray, cited: np.ndarray) -> np.ndarray:
    rows = np.zeros(len(citing) // _STRIDE + 2, np.int64)
    for citation in range(len(citing)):
        rows[citation // _STRIDE + 1] += np.int64(size[citing[citation]]) * size[cited[citation]]
    return np.cumsum(rows)


@kernel
def _expand(
    author_starts: np.ndarray,
    authors: np.ndarray,
    field_starts: np.ndarray,
    fields: np.ndarray,
    citing: np.ndarray,
    cited: np.ndarray,
    skip: int,
    ends: np.ndarray,
    weight: np.ndarray,
) -> None:
    """Fill ``ends`` and ``weight`` with the citations' rows, from row ``skip`` on."""
    citation, out = 0, 0
    while out < len(weight):
        a, b = citing[citation], cited[citation]
        from_authors = authors[author_starts[a] : author_starts[a + 1]]
        to_authors = authors[author_starts[b] : author_starts[b + 1]]
        from_fields = fields[field_starts[a] : field_starts[a + 1]]
        to_fields = fields[field_starts[b] : field_starts[b + 1]]
        size = len(from_authors) * len(to_authors) * len(from_fields) * len(to_fields)
        for row in range(skip, min(size, skip + len(weight) - out)):
            rest, l = divmod(row, len(to_fields))
            rest, k = divmod(rest, len(from_fields))
            i, j = divmod(rest, len(to_authors))
            ends[0, out], ends[1, out] = from_authors[i], from_fields[k]
            ends[2, out], ends[3, out] = to_authors[j], to_fields[l]
            weight[out] = 1 / size
            out += 1
        citation, skip = citation + 1, max(0, skip - size)
