"""The distinct works, with their citations, authors and disciplines as numbers.

Each is found in a pass over the pieces of the table, so that only the answer has to fit in memory.
"""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.runtime.memory import Budget
from mlcp_dask.runtime.process import release_freed_memory
from mlcp_dask.store.ids import TEXT, IdSet, encode, fingerprints, tidy, union
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.sorting import distinct

from .author_citations import Members
from .parsed_works import BYTES_PER_LINK, LISTS, ParsedWorks

_HYPHENS_AND_SPACES = re.compile(r"[\s\-\u00ad\u2010-\u2015\u2212]")
#: Ids or names are held this many times over as they are put in order.
_SORTING_GROWTH = 4
_NAMES_AT_ONCE = 2**15
#: With fewer records, there is too little freed memory to be worth handing back.
_MANY_RECORDS = 10**4

#: Ids that works list, after the number of the work that lists each.
_Listed = Iterator[tuple[np.ndarray, pa.Array]]


class WorkSet:
    """The latest record of each work. A work's number is its place in id order."""

    def __init__(self, works: ParsedWorks, budget: Budget) -> None:
        self._works, self._budget = works, budget
        self._held = 0  #: bytes of the answers so far
        self.ids = self._distinct_ids(piece["id"] for piece in works.read("id"))
        work = np.concatenate([_positions(piece["id"], self.ids) for piece in works.read("id")])
        order = np.lexsort((*_merits(works, work), work))
        #: The row of each work's record.
        self._rows = order[np.searchsorted(work[order], np.arange(len(self.ids)))]

    def __len__(self) -> int:
        return len(self.ids)

    def drop(self, unwanted: np.ndarray) -> None:
        if unwanted.any():
            self.ids, self._rows = self.ids.take(np.flatnonzero(~unwanted)), self._rows[~unwanted]

    def values(
        self, column: str, change: Callable[[pa.Array], pa.Array] | None = None
    ) -> np.ndarray:
        """Return each work's value in a column, or what ``change`` makes of it."""
        pieces = (piece[column] for piece in self._works.read(column))
        values = np.concatenate([change(each) if change else each for each in pieces])
        return np.asarray(values[self._rows])

    def has(self, key: str) -> np.ndarray:
        """Mark the works that have any authors, or any disciplines of a kind."""
        return self.values(key, pc.list_value_length) > 0

    def citations(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the citing and the cited work of each citation within the set."""
        cited = self._members(self._likely_citations(), self.ids)
        return np.repeat(np.arange(len(self), dtype=np.uint32), cited.counts), cited.values

    def labelled(self, key: str) -> tuple[Labels, Members]:
        """Return the authors, or the disciplines of a kind, and which of them each work has."""
        ids = self._distinct_ids(listed for _, listed in self._listed(key))
        self._held += ids.nbytes
        return Labels(ids.to_arrow(), self._names(key, ids)), self._members(self._listed(key), ids)

    def _listed(self, key: str) -> _Listed:
        work_of_row, start = np.full(len(self._works), -1, np.int32), 0
        work_of_row[self._rows] = np.arange(len(self), dtype=np.int32)
        for piece in self._works.read(key):
            work, start = work_of_row[start : start + len(piece)], start + len(piece)
            lists = piece[key].combine_chunks().filter(work >= 0)
            yield work[work >= 0][pc.list_parent_indices(lists)], lists.flatten()

    def _likely_citations(self) -> _Listed:
        """Most references lead out of the set. A hash rules them out far sooner than a search."""
        slots = np.uint64(8 * len(self) + 1)
        is_taken = np.zeros(slots, bool)
        is_taken[fingerprints(self.ids.to_arrow().cast(TEXT)) % slots] = True
        for work, listed in self._listed("references"):
            likely = is_taken[fingerprints(tidy(listed)) % slots]
            yield work[likely], listed.filter(likely)

    def _members(self, lists: _Listed, ids: IdSet) -> Members:
        """Look up what each work lists, and leave out what is not among the ids."""
        pieces, count = [], 0
        for work, listed in lists:
            member = _positions(listed, ids)
            pieces.append(Members.pairs(work[member >= 0], member[member >= 0]))
            count += len(pieces[-1])
            self._require_room(BYTES_PER_LINK * count)
        pairs = np.concatenate(pieces)
        del pieces
        self._tidy()
        pairs.sort()
        self._held += pairs.nbytes
        return Members.of_pairs(pairs, len(self))

    def _distinct_ids(self, columns: Iterable[pa.Array]) -> IdSet:
        """Merge sets of like size, so that no id is copied more than a few times."""
        sets: list[IdSet] = []
        for column in columns:
            sets.append(encode(column)[0])
            while len(sets) > 1 and 2 * len(sets[-1]) >= len(sets[-2]):
                self._require_room(_SORTING_GROWTH * sum(ids.nbytes for ids in sets))
                sets[-2:] = [union(sets[-2:])]
                self._tidy()
        return union(sets[::-1])

    def _names(self, key: str, ids: IdSet) -> pa.Array:
        """Give each id the first name that any record has for it, or else the id itself."""
        found, place, count, size = [], np.full(len(ids), -1), 0, 0
        for piece in self._works.read(key, LISTS[key]):
            listed, names = (column.combine_chunks().flatten() for column in piece.columns)
            at, names = _positions(listed.filter(names.is_valid()), ids), names.drop_null()
            at, first = np.unique(at, return_index=True)
            new = (at >= 0) & (place[at] < 0)
            found.append(tidy(names.take(first[new])))
            place[at[new]] = count + np.arange(len(found[-1]))
            count, size = count + len(found[-1]), size + found[-1].nbytes
            self._require_room(_SORTING_GROWTH * size)
        nameless = np.flatnonzero(place < 0)
        place[nameless] = count + np.arange(len(nameless))
        names = pa.concat_arrays([*found, ids.take(nameless).to_arrow().cast(TEXT)])
        del found
        self._tidy()
        self._held += names.nbytes
        return names.take(place)

    def _require_room(self, size: int) -> None:
        self._works.require_room(self._budget, self._held + size)

    def _tidy(self) -> None:
        if len(self._works) > _MANY_RECORDS:
            release_freed_memory()


def _merits(works: ParsedWorks, work: np.ndarray) -> list[np.ndarray]:
    """Return keys that sort each work's best record first, the weightiest last.

    The later record wins. Where one has no date, or was fetched with only some of its fields,
    the fuller one does.
    """
    fullness, updated, is_partial = (
        np.concatenate([np.asarray(piece[name]) for piece in works.read(name)])
        for name in ("fullness", "updated", "partial")
    )
    is_undated = np.bincount(work, np.isnan(updated))[work] > 0
    return [-fullness, np.where(is_undated | is_partial, 0, -updated)]


def _positions(column: pa.Array, ids: IdSet) -> np.ndarray:
    """Return where each id of a column stands among ``ids``, or -1."""
    own, [position] = encode(column)
    return np.asarray(ids.positions(own)[position])


def join_namesakes(authors: Labels) -> tuple[np.ndarray, np.ndarray]:
    """Join authors whose names differ only in hyphens, spacing or case, under the first id.

    Return the authors that remain, and each author's position among those.
    """
    names = authors.display_names()
    keys = [_plain(names[at : at + _NAMES_AT_ONCE]) for at in range(0, len(names), _NAMES_AT_ONCE)]
    group = pc.rank(pa.chunked_array(keys, TEXT), tiebreaker="dense").to_numpy()
    del keys
    first = np.full(len(names) + 1, len(names))
    np.minimum.at(first, group, np.arange(len(names)))
    return distinct(first[group])


def _plain(names: pa.Array) -> pa.Array:
    plain = [_HYPHENS_AND_SPACES.sub("", name.casefold()) or name for name in names.to_pylist()]
    return pa.array(plain, TEXT)
