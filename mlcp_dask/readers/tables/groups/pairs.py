"""From the members of groups to an edge for each pair of them, a batch at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Fact
from mlcp_dask.files import scratch, storage
from mlcp_dask.ingest.source import Part, Source
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.part_tasks import over_parts, wrapped
from mlcp_dask.readers.tables.times.windows import TimedBatch
from mlcp_dask.runtime.memory import format_bytes
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.panel import RECORD

from .gathering import gather

#: The shuffle holds two levels of its rows at once.
_DISK_BYTES_PER_PAIR = 2 * RECORD.itemsize
_REPEATS = "members listed again in their group, counted once"
_ALONE = "groups of one member, each a row of weight zero"


@dataclass(frozen=True)
class _Groups:
    """Rows that each lead from a group to a member, by group and then in id order.

    A group that is in several layers or windows is a group of its own in each.
    """

    rows: Batch
    sizes: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "_Groups":
        keys = [batch.j, batch.i, batch.k]
        keys += [batch.window] if isinstance(batch, TimedBatch) else []
        order = np.lexsort(keys)
        is_new = np.ones((len(keys), len(order)), bool)
        is_new[:, 1:] = [key[order[1:]] != key[order[:-1]] for key in keys]
        is_first, is_kept = np.logical_or.reduce(is_new[1:]), np.logical_or.reduce(is_new)
        rows = batch.take(order[is_kept])
        sizes = np.diff(np.flatnonzero(is_first[is_kept]), append=len(rows))
        counts = Counter({_REPEATS: len(batch) - len(rows), _ALONE: int((sizes == 1).sum())})
        return cls(replace(rows, counts=rows.counts + counts), sizes)

    def pairs(self, fractional: bool, step: int) -> Iterator[Batch]:
        """Link each member to those after it. One that is alone keeps its place as a node."""
        rows, size = self.rows, np.repeat(self.sizes, self.sizes)
        later = np.repeat(self.sizes.cumsum(), self.sizes) - np.arange(1, len(rows) + 1)
        later[size == 1] = 1
        firsts, total = later.cumsum() - later, int(later.sum())
        weight = rows.weight / np.maximum(size - 1, 1) if fractional else rows.weight
        rows = replace(rows, i=rows.j, weight=np.where(size > 1, weight, 0))
        for start in range(0, max(total, 1), step):
            pair = np.arange(start, min(start + step, total))
            own = np.searchsorted(firsts, pair, "right") - 1
            other = own + (size[own] > 1) * (1 + pair - firsts[own])
            yield replace(rows.take(own), j=rows.j[other]).with_own_ids()
            rows = replace(rows, counts=Counter())


@dataclass(frozen=True)
class _Census:
    n_groups: int = 0
    n_pairs: int = 0
    largest: tuple[int, str] = (0, "")  #: its size, and how it is called

    @classmethod
    def of_part(cls, has_names: bool, part: Part, shared: object) -> "_Census":
        return cls.of_all([cls.of(_Groups.of(b), has_names) for b in part(shared) if len(b)])

    @classmethod
    def of(cls, groups: _Groups, has_names: bool) -> "_Census":
        rows, sizes = groups.rows, groups.sizes
        assert rows.nodes is not None
        size, at = int(sizes.max()), int(sizes[: sizes.argmax()].sum())
        ids = rows.nodes.to_arrow().take([rows.i[at], *rows.j[at : at + min(size, 2)]])
        group, *members = (repr(str(each)[:40]) for each in ids.to_pylist())
        name = group if has_names else f"that of {' and '.join(members)}"
        return cls(len(sizes), int((sizes * (sizes - 1) // 2).sum()), (size, name))

    @classmethod
    def of_all(cls, some: Sequence["_Census"]) -> "_Census":
        largest = max((each.largest for each in some), default=(0, ""))
        return cls(sum(each.n_groups for each in some), sum(each.n_pairs for each in some), largest)

    def require_disk(self, name: str, folder: str) -> None:
        needed, (size, group) = self.n_pairs * _DISK_BYTES_PER_PAIR, self.largest
        if needed > (free := scratch.free_bytes(folder)):
            raise MlcpError(
                f"{name}: its groups have {self.n_pairs:,} pairs of members, which take "
                f"{format_bytes(needed)} on the way to the store, and the disk of "
                f"{storage.printable(folder)} has {format_bytes(free)} free. The largest group, "
                f"{group}, has {size:,} members and {size * (size - 1) // 2:,} of those pairs. "
                "Take it out of the table, or give a --spill-dir that has room."
            )


def link_members(source: Source, has_names: bool, request: Request) -> None:
    """Turn a source of memberships into one of edges. A group that has a name may be anywhere."""
    if has_names:
        gather(source, request)
    fractional = request.options.fractional
    each = "1/(size − 1)" if fractional else "1"
    text = f"each pair of members of a group is a row, and weighs {each}"
    source.notes.append(Fact("groups", text, weight=each))
    if not request.sampling:
        task = partial(_Census.of_part, has_names)
        census = _Census.of_all(over_parts(source, request, "count-pairs", task, "Checking"))
        size, group = census.largest
        source.notes.append(
            f"groups: {census.n_groups:,}; the largest, {group}, has {size:,} members"
        )
        source.require_disk = partial(census.require_disk, source.name)
    source.parts = wrapped(source.parts, _pairs, (fractional, request.batch_rows // 2 + 1))
    source.undirected = True


def _pairs(how: tuple[bool, int], part: Part, shared: object) -> Iterator[Batch]:
    for batch in part(shared):
        yield from _Groups.of(batch).pairs(*how)
