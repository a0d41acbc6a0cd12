"""A pass that leaves a number for each node pair behind, for cheaper passes over the pairs alone.

They stay in memory beside the cached panels if the budget allows, and else go to spill. The sums
are the same either way.
"""

import contextlib
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic

import numpy as np

from mlcp_dask.files import scratch, storage
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.kept.groups import Group, grouped
from mlcp_dask.store.panel import Panel

from .passes import Passes, S, Vary, load
from .reduction_tree import Branch, T, Tree

#: Takes a panel and the shared value. Returns its partial result, and a float32 for each pair.
PairFunction = Callable[[Panel, S], tuple[T, np.ndarray]]
_Values = tuple[np.ndarray, np.ndarray]  # a panel's pairs, and their numbers


@dataclass(frozen=True)
class PairValues:
    """The numbers that a pass left."""

    passes: Passes
    #: For each task a group of values or of their files, or a handle on where that is kept.
    groups: Sequence[object]

    def reduce(
        self,
        name: str,
        function: Callable[[np.ndarray, np.ndarray, S], T],
        combine: Callable[[Sequence[T]], T],
        shared: S,
        result_bytes: int,
    ) -> T:
        """Combine ``function(pairs, values, shared)`` over the panels."""
        task = partial(_on_values, function)
        return self.passes.reduce_members(name, task, self.groups, combine, shared, result_bytes)


@contextlib.contextmanager
def keeping_pair_values(
    passes: Passes,
    name: str,
    function: PairFunction[S, T],
    combine: Callable[[Sequence[T]], T],
    shared: S,
    result_bytes: int,
) -> Iterator[tuple[T, PairValues]]:
    """Run a pass, and yield its result and what it left."""
    runtime, step = passes.runtime, passes.panels_per_task
    fits = 4 * passes.n_pairs + len(passes.groups) * result_bytes <= passes.spare_bytes
    with contextlib.ExitStack() as stack:
        folder = None if fits else _spill_folder(runtime, stack)
        if folder is None and runtime.is_cluster:
            tree = Tree(combine, passes.n_panels)
            task = partial(_keeping, function, tree, passes.vary)
            kept = runtime.keep(passes.job(name, task, passes.groups, shared))
            sums = passes.job(f"{name}-sums", _branches, kept, None)
            yield passes.root_of(sums, tree, result_bytes), PairValues(passes, kept)
            return
        listing, merge = partial(_listing, function, folder), partial(_with_lists, combine)
        total, left = passes.reduce(name, listing, merge, shared, result_bytes)
        yield total, PairValues(passes, grouped(left, step))


@dataclass(frozen=True)
class _Spilled:
    url: str
    count: int


_Listed = tuple[T, list[_Values | _Spilled]]


@dataclass(frozen=True)
class _Kept(Group[_Values], Generic[T]):
    """The values of a group, beside the results that came with them."""

    branches: list[Branch[T]]


def _spill_folder(runtime: Runtime, stack: contextlib.ExitStack) -> str | None:
    """Return a folder, unless the workers share none. Then each keeps its own, and Dask spills."""
    folder = stack.enter_context(scratch.folder(runtime.spill_dir, "mlcp-spill"))
    return folder if runtime.shares(folder) else None


def _keeping(
    function: PairFunction[S, T],
    tree: Tree[T],
    vary: Vary | None,
    group: Group[Panel | StoredPanel],
    shared: S,
) -> _Kept[T]:
    kept: list[_Values] = []

    def on(member: Panel | StoredPanel) -> T:
        panel = load(member, vary)
        result, values = function(panel, shared)
        # A view would hold on to the whole of a panel that is not cached.
        kept.append((panel.pairs if panel is member else panel.pairs.copy(), values))
        return result

    return _Kept(group.first, kept, tree.of_leaves(group.first, map(on, group.members)))


def _branches(kept: _Kept[T], _: None) -> list[Branch[T]]:
    return kept.branches


def _listing(
    function: PairFunction[S, T], folder: str | None, panel: Panel, shared: S
) -> _Listed[T]:
    result, values = function(panel, shared)
    if folder is None:
        return result, [(panel.pairs, values)]
    url = f"{folder}/pairs-{uuid.uuid4().hex}"
    storage.write(url, [each.reshape(-1).view(np.uint8).data for each in (panel.pairs, values)])
    return result, [_Spilled(url, len(values))]


def _with_lists(combine: Callable[[Sequence[T]], T], parts: Sequence[_Listed[T]]) -> _Listed[T]:
    return combine([result for result, _ in parts]), [each for _, left in parts for each in left]


def _on_values(
    function: Callable[[np.ndarray, np.ndarray, S], T], left: _Values | _Spilled, shared: S
) -> T:
    pairs, values = _read(left.url, left.count) if isinstance(left, _Spilled) else left
    return function(pairs, values, shared)


def _read(url: str, count: int) -> _Values:
    pairs, values = np.empty((count, 2), np.uint32), np.empty(count, np.float32)
    buffers = [each.reshape(-1).view(np.uint8) for each in (pairs, values)]
    if storage.read_into(url, buffers) != pairs.nbytes + values.nbytes:
        raise OSError(f"the spill file {url} is truncated")
    return pairs, values
