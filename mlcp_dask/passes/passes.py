"""Passes over a tensor: a function of each panel, and a tree reduction of its results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .memory_plan import Plan, fan_in, plan_passes
from .partial_sums import keys_of
from .reduction_tree import T, pairwise

S = TypeVar("S")

#: Makes a variant of a panel, such as a replicate's, and leaves the panel as it is.
Vary = Callable[[Panel], Panel]
#: What a variant may take for each entry beside its panel's node pairs, and what making it may.
VARIANT_BYTES, VARYING_BYTES = 12, 100


class Read(NamedTuple):
    """What a pass asks of the panels."""

    name: str
    function: Callable[..., Any]  #: of a panel, which may be yet to load, and the shared value
    combine: Callable[[Sequence[Any]], Any]
    shared: object
    result_bytes: int


@dataclass(frozen=True)
class Passes:
    """Panels that are ready for many passes: cached, stored, or all held by one task."""

    n_nodes: int
    n_layers: int
    largest_weight: float
    groups: Sequence[object]  #: the panels of each task, or a handle on them
    split_pairs: Sequence[Sequence[int]] = ()
    panel_entries: int = 2**20
    runtime: Runtime | None = None  #: none inside a task
    at_once: int = 1
    panels_per_task: int = 1
    n_entries: int = 0
    n_pairs: int = 0
    spare_bytes: int = 0  #: of the budget in all processes, if every panel is cached
    vary: Vary | None = None  #: is applied anew in each pass
    lane: Callable[[Read], Any] | None = None  #: reads for these passes, together with others
    #: What one pass found that another needs again, by the pass's name.
    memo: dict[str, object] = field(default_factory=dict)

    @classmethod
    def over(
        cls, tensor: StoredTensor, runtime: Runtime, *, cache: bool = True, plan: Plan | None = None
    ) -> "Passes":
        """Plan the passes, and load the panels that fit."""
        plan = plan or plan_passes(tensor.manifest, tensor.panels, runtime)
        tensor.require_visible(runtime)
        panels, step = list(tensor.panels), plan.panels_per_task
        groups: list[object] = [panels[at : at + step] for at in range(0, len(panels), step)]
        if cached := groups[: -(-plan.cached_panels // step) if cache else 0]:
            job = Job("load-panel", _load_all, cached, at_once=plan.tasks_at_once, title="Loading")
            groups[: len(cached)] = runtime.keep(job)
        spare = (plan.memory - plan.peak_bytes) * plan.processes
        return replace(
            cls.in_task(tensor),
            groups=groups,
            runtime=runtime,
            at_once=plan.tasks_at_once,
            panels_per_task=step,
            spare_bytes=spare if cache and plan.cache == "all" else 0,
        )

    @classmethod
    def in_task(cls, tensor: StoredTensor) -> "Passes":
        """Return passes that can travel to a task, where they are to be :meth:`loaded`."""
        manifest, n_pairs = tensor.manifest, sum(panel.n_pairs for panel in tensor.panels)
        sizes = manifest.n_nodes, manifest.n_layers, manifest.largest_weight
        layout = [list(tensor.panels)], manifest.split_pairs, manifest.panel_entries
        return cls(*sizes, *layout, n_entries=manifest.n_entries, n_pairs=n_pairs)

    @classmethod
    def over_panel(cls, panel: Panel, n_nodes: int, n_layers: int) -> "Passes":
        return cls(n_nodes, n_layers, _largest(panel, None), [[panel]])

    def loaded(self, vary: Vary | None = None) -> "Passes":
        """Hold all panels in memory, each changed by ``vary``."""
        job = Job("load-panel", _load_all, self.groups, vary, at_once=self.at_once)
        groups = self.runtime.keep(job) if self.runtime else [job.function(*self.groups, vary)]
        return replace(self, groups=groups, memo={})

    @property
    def variant_bytes(self) -> int:
        return VARIANT_BYTES * (self.n_entries + self.n_pairs)

    def varied(self, vary: Vary, *, same_weights: bool = False) -> "Passes":
        """Return passes over a variant, which is kept if there is room, and else made in each."""
        if self.runtime is None or self.variant_bytes <= self.spare_bytes:
            spare = max(0, self.spare_bytes - self.variant_bytes)
            passes = replace(self.loaded(vary), spare_bytes=spare)
        else:
            passes = replace(self, vary=vary, memo={})
        if same_weights:
            return passes
        largest = passes.reduce("largest-weight", _largest, _largest_of, None, 8)
        return replace(passes, largest_weight=largest)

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
        task = partial(on_panel, function, self.vary)
        return cast(T, self.read(Read(name, task, combine, shared, result_bytes)))

    def reduce_pairs(
        self,
        name: str,
        function: Callable[[np.ndarray, S], T],
        combine: Callable[[Sequence[T]], T],
        shared: S,
        result_bytes: int,
    ) -> T:
        """The same for a function of a panel's node pairs, for which no entry is read."""
        task = partial(_on_pairs, function, self.vary)
        return cast(T, self.read(Read(name, task, combine, shared, result_bytes)))

    def read(self, read: Read) -> object:
        if self.lane:
            return self.lane(read)
        task = partial(_on_group, read.function, read.combine)
        return self.reduce_groups(read.name, task, self.groups, *read[2:])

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
        if self.runtime is None:
            return pairwise(combine, (task(group, shared) for group in groups))
        merge = partial(pairwise, combine)
        job = Job(name, task, groups, shared, merge, fan_in(result_bytes), self.at_once)
        return self.runtime.run(job)[0]


def load(panel: Panel | StoredPanel, vary: Vary | None = None) -> Panel:
    panel = panel if isinstance(panel, Panel) else panel.load()
    return vary(panel) if vary else panel


def _load_all(panels: Sequence[Panel | StoredPanel], vary: Vary | None) -> list[Panel]:
    return [load(panel, vary) for panel in panels]


def on_panel(
    function: Callable[[Panel, S], T], vary: Vary | None, panel: Panel | StoredPanel, shared: S
) -> T:
    return function(load(panel, vary), shared)


def _on_pairs(
    function: Callable[[np.ndarray, S], T], vary: Vary | None, panel: Panel | StoredPanel, shared: S
) -> T:
    if isinstance(panel, Panel) or vary:
        return function(load(panel, vary).pairs, shared)
    return function(panel.read("pairs", 0, panel.n_pairs), shared)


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
