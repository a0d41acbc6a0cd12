"""The tasks that bring spilled rows to their panels. Each writes whole files, so it may run twice.

1. ``sort_run`` gives some batches their final positions, and groups the rows by ranges of panels.
2. ``refine_run`` gathers rows of one range, and groups them by narrower ones.
3. ``store_panel`` gathers one panel's rows, sums and weighs them, and stores them.

``shuffle_plan`` says how many times the second is repeated.

No task changes the order of a panel's rows, so the number of levels does not show in its sums.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mlcp_dask.runtime.allocation import paged_room
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.chunks import Layout
from mlcp_dask.store.merging import both_ways, evened
from mlcp_dask.store.panel import RECORD, Panel, build_panel, is_one_way, to_records

from .id_numbering import Numbering
from .modelling_steps import EntryRules
from .shuffle_plan import Slices
from .spilling.spill_space import SpillSpace
from .spilling.spills import take_batch
from .store_summary import Written, is_symmetric, write

#: A spare bit of a row's block. It marks where the rows of another run of the first level begin.
_SEAM = 1 << 62


def choose_cuts(sample: np.ndarray, n_panels: int, n_layers: int, split: bool) -> np.ndarray:
    """Return the (node pair, block) at which each panel but the first begins, both unordered.

    Cuts lie between node pairs, except that a pair which fills much of a panel may be split.
    """
    if len(sample) == 0:
        return np.empty((0, 2), np.int64)
    k, l = np.divmod(sample["block"], n_layers)
    keys = np.column_stack([sample["pair"] >> 1, np.minimum(k, l) * n_layers + np.maximum(k, l)])
    keys = keys[np.lexsort(keys.T[::-1])]
    cuts = keys[np.arange(1, n_panels) * len(keys) // n_panels]
    first, last = (np.searchsorted(keys[:, 0], cuts[:, 0], side) for side in ("left", "right"))
    cuts[(last - first <= len(keys) / n_panels / 4) | (not split), 1] = 0
    return np.unique(cuts, axis=0)


@dataclass(frozen=True)
class Run:
    """A file that is to hold rows, grouped by the cuts that they lie between."""

    space: SpillSpace
    url: str
    cuts: np.ndarray

    def write(self, pieces: list[np.ndarray], n_layers: int) -> np.ndarray:
        """Return the row at which each group begins, and their number. The file starts so too."""
        if len(self.cuts) == 0:  # all rows stay as they are, so a small network compiles less
            starts = np.array([0, sum(map(len, pieces))], np.int64)
            self.space.write(
                self.url, np.concatenate([p.view(np.uint8) for p in (starts, *pieces)])
            )
            return starts
        sizes = np.zeros(len(self.cuts) + 2, np.int64)
        groups = [_groups(records, self.cuts, n_layers, sizes[1:]) for records in pieces]
        starts = np.cumsum(sizes)
        content = paged_room(starts.nbytes + RECORD.itemsize * int(starts[-1]))
        content[: starts.nbytes] = starts.view(np.uint8)
        slot, grouped = starts.astype(np.uint64), content[starts.nbytes :].view(RECORD)
        for records, group in zip(pieces, groups, strict=True):
            _deal(records, group, slot, grouped)
        self.space.write(self.url, content)
        return starts


def sort_run(item: tuple[Run, list[str]], numbering: Numbering) -> np.ndarray:
    run, spills = item
    pieces = [numbering.records(take_batch(spill, run.space)) for spill in spills]
    return run.write(pieces, numbering.sides[1])


def refine_run(item: tuple[Run, Slices], n_layers: int) -> np.ndarray:
    run, slices = item
    return run.write([_read(slices, run.space)], n_layers)


@dataclass(frozen=True)
class Gathering:
    """What every task of the last stage needs."""

    space: SpillSpace
    panel_entries: int
    layout: Layout
    undirected: bool
    often_undirected: bool
    rules: EntryRules
    counts_once: bool
    even: bool = False  #: all panels have proved symmetric but for rounding


def store_panel(
    item: tuple[int, Slices], gathering: Gathering
) -> tuple[Written | None, Counter[str]]:
    """Return the panel, unless it is empty, and what the rules for entries counted.

    It also counts itself as ``directed`` if its two directions differ by more than rounding.
    """
    (number, slices), n_unequal = item, 0
    panel = _gather(slices, gathering)
    one_way = gathering.often_undirected and not gathering.undirected and is_one_way(panel)
    if gathering.counts_once:
        panel = replace(panel, weight=np.ones_like(panel.weight))
    panel, counts = gathering.rules.apply(panel)
    if len(panel.weight) == 0:
        return None, counts
    if gathering.undirected:
        panel, n_unequal = both_ways(panel)
    even = None if gathering.undirected else evened(panel)
    panel = even if even and gathering.even else panel
    written = write(gathering.rules.rescaled(panel), gathering.layout, number, n_unequal, one_way)
    counts["directed"] = int(not (even or is_symmetric([written])))
    return written, counts


def _gather(slices: Slices, gathering: Gathering) -> Panel:
    sides = gathering.layout.n_nodes, gathering.layout.n_layers
    room = gathering.panel_entries * 5 // 4 + 1
    if slices.n_rows <= room:
        records = _read(slices, gathering.space)
        records["block"] &= ~_SEAM
        return build_panel(records, *sides)[0]
    records, filled = np.empty(room, RECORD), 0
    for piece in _between_seams(slices, gathering.space):
        count = len(piece)
        if filled + count > len(records):
            # No cut can part the repeats of one entry, so sum what has come to make room.
            summed = to_records(build_panel(records[:filled], *sides)[0].entries(), *sides)
            filled = len(summed)
            if filled + count > len(records):
                records = np.empty(max(filled + count, len(records) * 5 // 4), RECORD)
            records[:filled] = summed
        records[filled : filled + count] = piece
        filled += count
    return build_panel(records[:filled], *sides)[0]


def _between_seams(slices: Slices, space: SpillSpace) -> Iterator[np.ndarray]:
    """Yield the pieces that a single level would give, so that sums round at the same rows."""
    for one in slices.split(0):
        records = _read(one, space)
        seams = np.flatnonzero(records["block"] & _SEAM)
        records["block"] &= ~_SEAM
        yield from np.split(records, seams[1:])


def _read(slices: Slices, space: SpillSpace) -> np.ndarray:
    records, filled = np.empty(slices.n_rows, RECORD), 0
    for url, offset, count in slices:
        space.read_into(url, records[filled : filled + count].view(np.uint8), offset)
        records["block"][filled] |= _SEAM
        filled += count
    return records


@kernel
def _groups(records: np.ndarray, cuts: np.ndarray, n_layers: int, sizes: np.ndarray) -> np.ndarray:
    """Return the number of cuts before each row, and count the row in ``sizes``."""
    group, pairs = np.empty(len(records), np.uint32), cuts[:, 0].copy()
    for row in range(len(records)):
        pair, low = records[row]["pair"] >> 1, 0
        for cut in range(len(pairs)):  # they are few, and a search would mispredict its branches
            low += pairs[cut] < pair
        while low < len(pairs) and pairs[low] == pair:
            k, l = divmod(records[row]["block"] & ~_SEAM, n_layers)
            if min(k, l) * n_layers + max(k, l) < cuts[low, 1]:
                break
            low += 1
        group[row] = low
        sizes[np.uint64(low)] += 1
    return group


@kernel
def _deal(records: np.ndarray, group: np.ndarray, slot: np.ndarray, grouped: np.ndarray) -> None:
    """Copy each row to the next slot of its group, and mark the first there after each seam."""
    last_seam, seam = np.zeros(len(slot), np.int64), 0
    for row in range(len(records)):
        own, block = group[row], records[row]["block"]
        seam += block >> 62
        to = grouped[slot[own]]
        to["pair"], to["weight"] = records[row]["pair"], records[row]["weight"]
        to["block"] = block & ~_SEAM | _SEAM * (last_seam[own] != seam)
        last_seam[own] = seam
        slot[own] += np.uint64(1)
