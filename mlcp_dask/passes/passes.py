"""Passes over a tensor: a function of each panel, and a tree reduction of its results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar, cast

import numpy as np

from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .memory_plan import fan_in, plan_passes
from .partial_sums import keys_of
from .reduction_tree import T, pairwise

S = TypeVar("S")

#: Makes a variant of a panel, such as a replicate's, that is no larger. It may write to the panel.
Vary = Callable[[Panel], Panel]


@dataclass(frozen=True)
class Passes:
    """Panels that are ready for many passes: cached, stored, or one that a task holds."""

    n_nodes: int
    n_layers: int
    largest_weight: float
    groups: Sequence[object]  #: the panels of each task, or a handle on them
    split_pairs: Sequence[Sequence[int]] = ()
    panel_entries: int = 2**20
    runtime: Runtime | None = None  #: none inside a task, which has a single panel
    at_once: int = 1
    panels_per_task: int = 1
    n_entries: int = 0  #: of a store; like the next two, 0 inside a task
    n_pairs: int = 0
    spare_bytes: int = 0  #: of the budget in all processes, if every panel is cached
    #: What one pass found that another needs again, by the pass's name.
    memo: dict[str, object] = field(default_factory=dict)

    @classmethod
    def over(
        cls,
        tensor: StoredTensor,
        runtime: Runtime,
        *,
        cache: bool = True,
        vary: Vary | None = None,
    ) -> "Passes":
        """Plan the passes, and load the panels that fit, each changed by ``vary``."""
        manifest = tensor.manifest
        plan = plan_passes(manifest, tensor.panels, runtime)
        tensor.require_visible(runtime)
        loaders = [Loader(panel, vary) for panel in tensor.panels]
        step = plan.panels_per_task
        groups: list[object] = [loaders[at : at + step] for at in range(0, len(loaders), step)]
        if cached := groups[: -(-plan.cached_panels // step) if cache else 0]:
            job = Job("load-panel", _load_all, cached, at_once=plan.tasks_at_once, title="Loading")
            groups[: len(cached)] = runtime.keep(job)
        passes = cls(
            manifest.n_nodes,
            manifest.n_layers,
            manifest.largest_weight,
            groups,
            manifest.split_pairs,
            manifest.panel_entries,
            runtime,
            plan.tasks_at_once,
            step,
            manifest.n_entries,
            sum(panel.n_pairs for panel in tensor.panels),
            (plan.memory - plan.peak_bytes) * plan.processes
            if cache and plan.cache == "all"
            else 0,
        )
        if vary is None:
            return passes
        largest = passes.reduce("largest-weight", _largest, _largest_of, None, 8)
        return replace(passes, largest_weight=largest, memo={})

    @classmethod
    def over_panel(cls, panel: Panel, n_nodes: int, n_layers: int) -> "Passes":
        return cls(n_nodes, n_layers, _largest(panel, None), [[panel]])

    @property
    def split_keys(self) -> np.ndarray:
        return keys_of(np.array(self.split_pairs, np.uint32).reshape(-1, 2))

    def reduce(
        self,
        name: str,
        function: Callable[[Panel, S], T],
        combine: Callable[[Sequence[T]], T],
        shared: S,
        result_bytes: int,
    ) -> T:
        """Combine ``function(panel, shared)`` over the panels, in an order fixed by the store."""
        return self._reduce(name, partial(on_panel, function), combine, shared, result_bytes)

    def reduce_pairs(
        self,
        name: str,
        function: Callable[[np.ndarray, S], T],
        combine: Callable[[Sequence[T]], T],
        shared: S,
        result_bytes: int,
    ) -> T:
        """The same for a function of a panel's node pairs, for which no entry is read."""
        return self._reduce(name, partial(_on_pairs, function), combine, shared, result_bytes)

    def _reduce(
        self,
        name: str,
        function: Callable[..., T],
        combine: Callable[[Sequence[T]], T],
        shared: S,
        result_bytes: int,
    ) -> T:
        if self.runtime is None:
            return function(cast(list[Panel], self.groups[0])[0], shared)
        task = partial(_on_group, function, combine)
        return self.reduce_groups(name, task, self.groups, combine, shared, result_bytes)

    def reduce_groups(
        self,
        name: str,
        task: Callable[..., T],
        groups: Sequence[object],
        combine: Callable[[Sequence[T]], T],
        shared: object,
        result_bytes: int,
    ) -> T:
        """Combine ``task(group, shared)`` over groups that stand for those of the panels."""
        assert self.runtime is not None
        merge = partial(pairwise, combine)
        job = Job(name, task, groups, shared, merge, fan_in(result_bytes), self.at_once)
        return self.runtime.run(job)[0]


@dataclass(frozen=True)
class Loader:
    """A panel that is not cached."""

    stored: StoredPanel
    vary: Vary | None


def _load_all(loaders: Sequence[Loader], _: None) -> list[Panel]:
    return [_load(loader) for loader in loaders]


def _load(loader: Loader) -> Panel:
    panel = loader.stored.load()
    return loader.vary(panel) if loader.vary else panel


def on_panel(function: Callable[[Panel, S], T], panel: Panel | Loader, shared: S) -> T:
    return function(panel if isinstance(panel, Panel) else _load(panel), shared)


def _on_pairs(function: Callable[[np.ndarray, S], T], panel: Panel | Loader, shared: S) -> T:
    if isinstance(panel, Panel):
        return function(panel.pairs, shared)
    if panel.vary:
        return function(_load(panel).pairs, shared)
    return function(panel.stored.read("pairs", 0, panel.stored.n_pairs), shared)


def _on_group(
    function: Callable[..., T],
    combine: Callable[[Sequence[T]], T],
    group: Sequence[object],
    shared: S,
) -> T:
    return pairwise(combine, (function(panel, shared) for panel in group))


def _largest_of(weights: Sequence[float]) -> float:
    return max(weights)


def _largest(panel: Panel, _: None) -> float:
    return float(panel.weight.max(initial=0))
