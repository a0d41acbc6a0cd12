"""Passes over a tensor: a function of each panel, and a tree reduction of its results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mlcp_dask.runtime.task_graph import Job, R
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.kept.groups import Group, grouped
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .memory_plan import fan_in, plan_passes
from .partial_sums import keys_of
from .reduction_tree import Branch, T, Tree

S = TypeVar("S")

#: Makes a variant of a panel, such as a replicate's, and leaves the panel as it is.
Vary = Callable[[Panel], Panel]


@dataclass(frozen=True)
class Passes:
    """Panels that are ready for many passes: cached where they fit, and else read in each."""

    n_nodes: int
    n_layers: int
    largest_weight: float
    runtime: Runtime
    groups: Sequence[object]  #: for each task its ``Group``, or a handle on where that is kept
    n_panels: int = 1
    split_pairs: Sequence[Sequence[int]] = ()
    panel_entries: int = 2**20
    at_once: int = 1
    workers: int = 1  #: among at most so many, the groups are divided
    panels_per_task: int = 1
    n_entries: int = 0
    n_pairs: int = 0
    spare_bytes: int = 0  #: of the budget in all processes, if every panel is cached
    vary: Vary | None = None  #: is applied anew to a panel that is not cached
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
        n_nodes: int | None = None,
    ) -> "Passes":
        """Plan the passes over a tensor or a variant of it, and load the panels that fit."""
        manifest = replace(tensor.manifest, n_nodes=n_nodes) if n_nodes else tensor.manifest
        panels = tensor.panels_in(runtime)
        held, varied = tensor.on_workers(runtime), vary is not None
        is_loaded = held is not None and not varied
        division = held.division if held else None
        plan = plan_passes(manifest, panels, runtime, cache and not is_loaded, varied, division)
        step, spare = plan.panels_per_task, (plan.memory - plan.peak_bytes) * plan.processes
        is_free = cache and not (held or plan.cached_panels)  # to move to any worker
        passes = cls(
            manifest.n_nodes,
            manifest.n_layers,
            manifest.largest_weight,
            runtime,
            groups=held.holding.items if held else grouped(panels, step),
            n_panels=len(panels),
            split_pairs=manifest.split_pairs,
            panel_entries=manifest.panel_entries,
            at_once=plan.tasks_at_once,
            workers=len(panels) if is_free else plan.processes,
            panels_per_task=step,
            n_entries=manifest.n_entries,
            n_pairs=sum(panel.n_pairs for panel in panels),
            spare_bytes=spare if is_loaded or plan.cache == "all" else 0,
            vary=vary,
        )
        if not plan.cached_panels:
            return passes
        loading = partial(_loaded, plan.cached_panels, len(panels))
        job = replace(passes.job("load-panel", loading, passes.groups, vary), title="Loading")
        return replace(passes, groups=runtime.keep(job))

    @classmethod
    def over_panel(cls, panel: Panel, n_nodes: int, n_layers: int, runtime: Runtime) -> "Passes":
        return cls(n_nodes, n_layers, _largest(panel, None), runtime, [Group(0, [panel])])

    def reweighed(self) -> "Passes":
        """Find the largest weight of a variant that changes the weights."""
        largest = self.reduce("largest-weight", _largest, _largest_of, None, 8)
        return replace(self, largest_weight=largest)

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
        on_panel = partial(_on_panel, function, self.vary)
        return self.reduce_members(name, on_panel, self.groups, combine, shared, result_bytes)

    def reduce_pairs(
        self,
        name: str,
        function: Callable[[np.ndarray, S], T],
        combine: Callable[[Sequence[T]], T],
        shared: S,
        result_bytes: int,
    ) -> T:
        """The same for a function of a panel's node pairs, for which no entry is read."""
        on_panel = partial(_on_pairs, function, self.vary)
        return self.reduce_members(name, on_panel, self.groups, combine, shared, result_bytes)

    def reduce_members(
        self,
        name: str,
        function: Callable[[Any, S], T],
        groups: Sequence[object],
        combine: Callable[[Sequence[T]], T],
        shared: S,
        result_bytes: int,
    ) -> T:
        """The same for the members of groups that stand for those of the panels."""
        tree = Tree(combine, self.n_panels)
        job = self.job(name, partial(_on_group, function, tree), groups, shared)
        return self.root_of(job, tree, result_bytes)

    def job(
        self, name: str, function: Callable[..., R], groups: Sequence[object], shared: object
    ) -> Job[R]:
        """Return a job whose tasks run where the panels of their groups are."""
        return Job(name, function, groups, shared, at_once=self.at_once, pinned=self.workers)

    def root_of(self, job: Job[list[Branch[T]]], tree: Tree[T], result_bytes: int) -> T:
        """Run a job that gives the branches of a tree, and join them."""
        [[root]] = self.runtime.run(replace(job, combine=tree.joined, fan_in=fan_in(result_bytes)))
        return root.result


def load(panel: Panel | StoredPanel, vary: Vary | None) -> Panel:
    """Return a panel ready for use. One that is cached was varied when it was loaded."""
    if isinstance(panel, Panel):
        return panel
    return vary(panel.load()) if vary else panel.load()


def _loaded(
    cached: int, n_panels: int, group: Group[StoredPanel], vary: Vary | None
) -> Group[Panel | StoredPanel]:
    """Load a group's share of ``cached`` panels, which are spread evenly over all."""
    members = [
        load(panel, vary) if (at + 1) * cached // n_panels > at * cached // n_panels else panel
        for at, panel in enumerate(group.members, group.first)
    ]
    return Group(group.first, members)


def _on_group(
    function: Callable[[Any, S], T], tree: Tree[T], group: Group[Any], shared: S
) -> list[Branch[T]]:
    return tree.of_leaves(group.first, (function(member, shared) for member in group.members))


def _on_panel(
    function: Callable[[Panel, S], T], vary: Vary | None, panel: Panel | StoredPanel, shared: S
) -> T:
    return function(load(panel, vary), shared)


def _on_pairs(
    function: Callable[[np.ndarray, S], T], vary: Vary | None, panel: Panel | StoredPanel, shared: S
) -> T:
    if isinstance(panel, Panel) or vary:
        return function(load(panel, vary).pairs, shared)
    return function(panel.read("pairs", 0, panel.n_pairs), shared)


def _largest(panel: Panel, _: None) -> float:
    return float(panel.weight.max(initial=0))


def _largest_of(weights: Sequence[float]) -> float:
    return max(weights)
