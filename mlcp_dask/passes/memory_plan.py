"""How work is sized to the memory budget, before any of it starts. Sizes are bytes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mlcp_dask.runtime.division import Division, divisions, power_of_two
from mlcp_dask.runtime.memory import DRAWING_BYTES, MB, Budget, Outlook, format_bytes
from mlcp_dask.runtime.pieces.piece import Room
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.manifest import Manifest
from mlcp_dask.store.stored import StoredTensor

#: Peak of an ingest task for each entry of a panel: the text, its columns and the sort.
INGEST_BYTES_PER_ENTRY = 130
#: In the driver of a plain detection: the iterate, its powers and Anderson's history during a
#: pass, and the result's columns after the last.
_PASS_BYTES_PER_ITEM, _TABLE_BYTES_PER_ITEM = 48, 64
#: What Arrow's allocator keeps of an ingest, for as long as its threads live.
_KEPT_BYTES = 50 * MB
#: The same with extras, which hold a result beside the vectors of their own passes.
DRIVER_BYTES_PER_ITEM = 170
#: Scratch arrays of a task, for each node pair or block of its panel. The sweep needs the most.
TASK_BYTES_PER_END = 56
#: Results that wait for one merge of the tree should not outweigh this.
_MERGE_BYTES = 12 * MB
#: A thread or worker with fewer panels spends more of a pass waiting than working.
_PANELS_PER_BARRIER = 4
#: For each entry of a panel: what a task takes beside it, and what it takes to make a variant.
_PASS_BYTES_PER_ENTRY, _VARYING_BYTES_PER_ENTRY = 8, 100
#: What a variant keeps beside its panel, for each entry and each node pair.
_VARIANT_BYTES = 12


def default_panel_entries(limit: int) -> int:
    """Choose a panel size by the budget alone, so that the number of threads changes no bit."""
    return 2**20 if limit >= 900 * MB else 2**19 if limit >= 600 * MB else 2**18


def fan_in(result_bytes: int) -> int:
    return power_of_two(max(2, min(16, _MERGE_BYTES // max(result_bytes, 1))))


def _panels_per_thread_task(n_panels: int, threads: int, result_bytes: int) -> int:
    """Group panels to save tasks, in whole rounds of the threads, so that all end together."""
    if threads == 1:
        return n_panels
    most = 2 ** min(4, _MERGE_BYTES // result_bytes)
    rounds = math.ceil(n_panels / (most * threads))
    return math.ceil(n_panels / (rounds * threads))


def tree_bytes(leaves: int, result_bytes: int) -> int:
    """Bound the results that wait in a tree which is reduced depth first."""
    width = fan_in(result_bytes)
    depth = math.ceil(math.log(leaves, width))
    return min(leaves, (width - 1) * depth + 2) * result_bytes


def ingest_tasks_at_once(budget: Budget, panel_entries: int, id_bytes: int = 0) -> int:
    return budget.tasks_at_once(id_bytes, panel_entries * INGEST_BYTES_PER_ENTRY, "this ingest")


def _purpose(outlook: Outlook, n_nodes: int, n_layers: int) -> str:
    sides = f"{n_nodes:,} nodes and {n_layers:,} {'layer' if n_layers == 1 else 'layers'}"
    if not outlook.drawing:
        return sides
    return f"{sides}, with figures" if n_nodes else "drawing figures"


def driver_bytes(n_nodes: int, n_layers: int, label_bytes: int) -> int:
    return (n_nodes + n_layers) * DRIVER_BYTES_PER_ITEM + 3 * label_bytes


def _run_bytes(outlook: Outlook, n_nodes: int, n_layers: int, label_bytes: int, tree: int) -> int:
    """Bound what the driver holds at any stage of a run, with ``tree`` bytes of partial sums."""
    ample = driver_bytes(n_nodes, n_layers, label_bytes) + tree
    if outlook.extras:
        return ample + outlook.drawing * DRAWING_BYTES
    in_a_pass = (n_nodes + n_layers) * _PASS_BYTES_PER_ITEM + label_bytes + tree
    # Labels are copied most often while an ingest merges them.
    otherwise = (n_nodes + n_layers) * _TABLE_BYTES_PER_ITEM + 5 * label_bytes
    return min(ample, max(in_a_pass, otherwise) + _KEPT_BYTES)


def require_room_for(
    budget: Budget, n_nodes: int, n_layers: int, label_bytes: int, qualifier: str = ""
) -> None:
    """Refuse a network whose vectors cannot fit, before its panels and so its plan are known."""
    sizes = n_nodes, n_layers, label_bytes
    held = _run_bytes(budget.outlook, *sizes, tree=0)
    most = _run_bytes(budget.outlook, *sizes, tree_bytes(2**10, 8 * (n_nodes + n_layers)))
    purpose = qualifier + _purpose(budget.outlook, n_nodes, n_layers)
    task = min((n_nodes + n_layers) * DRIVER_BYTES_PER_ITEM, 30 * MB)
    budget.tasks_at_once(held, task, purpose, later=most - held + 2**20 * INGEST_BYTES_PER_ENTRY)


@dataclass(frozen=True)
class Plan:
    """What the passes over one store will hold."""

    memory: int  #: budget of each process
    processes: int
    tasks_at_once: int  #: in each process
    panels_per_task: int
    n_panels: int
    largest_panel: int  #: in entries
    cached_panels: int
    store_bytes: int
    peak_bytes: int  #: projected, for each process

    @property
    def cache(self) -> str:
        return {0: "none", self.n_panels: "all"}.get(self.cached_panels, "some")

    def facts(self) -> list[tuple[str, str]]:
        each = f" for each of {self.processes} workers" if self.processes > 1 else ""
        size = format_bytes(self.store_bytes)
        return [
            ("Panels", f"{self.n_panels:,} of up to {self.largest_panel:,} entries; {size} in all"),
            ("Budget", f"{format_bytes(self.memory)}{each}"),
            ("Projected peak", format_bytes(self.peak_bytes)),
            ("Tasks at once", f"{self.tasks_at_once * self.processes}"),
            ("Cached between passes", f"{self.cache} ({self.cached_panels:,} panels)"),
        ]


@dataclass(frozen=True)
class _Needs:
    """What the passes over a store, or over a variant of it, take."""

    outlook: Outlook
    result: int  #: a partial result
    tree: int  #: those that wait, and tables of blocks
    task: int
    panels: list[int]  #: each, if it is cached

    @classmethod
    def of(
        cls, manifest: Manifest, panels: Sequence[StoredPanel], outlook: Outlook, varied: bool
    ) -> "_Needs":
        # Where node pairs repeat, the iteration may alternate, which takes vectors as extras do.
        repeats = manifest.n_entries >= 2 * sum(panel.n_pairs for panel in panels)
        blocks = min(manifest.n_layers**2, manifest.panel_entries, sum(p.n_blocks for p in panels))
        result = max(8 * (manifest.n_nodes + manifest.n_layers), 16 * blocks)
        per_entry = _VARYING_BYTES_PER_ENTRY if varied else _PASS_BYTES_PER_ENTRY
        return cls(
            replace(outlook, extras=outlook.extras or repeats),
            result,
            tree=tree_bytes(len(panels), result) + 48 * blocks,
            task=max(
                p.nbytes + per_entry * p.n_entries + TASK_BYTES_PER_END * (p.n_pairs + p.n_blocks)
                for p in panels
            ),
            panels=[p.nbytes + varied * _VARIANT_BYTES * (p.n_entries + p.n_pairs) for p in panels],
        )

    def cached_in(self, room: float) -> int:
        if sum(self.panels) <= room:
            return len(self.panels)
        return int(room // max(self.panels))


def plan_passes(
    manifest: Manifest,
    panels: Sequence[StoredPanel],
    runtime: Runtime,
    cache: bool = True,
    varied: bool = False,
    given: Division | None = None,
) -> Plan:
    """``given`` is the division of panels that the workers hold already."""
    budget, n_panels = runtime.budget(), len(panels)
    needs = _Needs.of(manifest, panels, budget.outlook, varied)
    items = manifest.n_nodes + manifest.n_layers
    sizes_of_sides = manifest.n_nodes, manifest.n_layers, manifest.label_bytes
    purpose = _purpose(needs.outlook, manifest.n_nodes, manifest.n_layers)
    if runtime.is_cluster:
        driver = _run_bytes(needs.outlook, *sizes_of_sides, tree=0)
        runtime.driver_budget().tasks_at_once(driver, 0, f"the driver of {purpose}")
        fixed = needs.tree + 32 * items  # the vectors of this pass, and of the last until released
    else:
        fixed = _run_bytes(needs.outlook, *sizes_of_sides, tree=needs.tree)
    at_once = min(budget.tasks_at_once(fixed, needs.task, purpose), n_panels)

    def planned(division: Division) -> Plan:
        step, processes = division
        branches = int(math.log2(step)) * (2 if runtime.is_cluster or at_once > 1 else 0)
        working = fixed + at_once * (needs.task + branches * needs.result)
        if branches and not budget.spare(working) and not given:
            return planned(Division(1, min(budget.processes, n_panels)))
        busiest = division.busiest(n_panels)
        cached = needs.cached_in(budget.spare(working) / busiest) if cache else 0
        cached_bytes = min(sum(needs.panels), cached * max(needs.panels))
        return Plan(
            memory=budget.limit,
            processes=processes,
            tasks_at_once=at_once,
            panels_per_task=step,
            n_panels=n_panels,
            largest_panel=max(panel.n_entries for panel in panels),
            cached_panels=cached,
            store_bytes=sum(needs.panels),
            peak_bytes=budget.reserved + working + int(cached_bytes * busiest),
        )

    if given:
        return planned(given)
    if not runtime.is_cluster:
        return planned(Division(_panels_per_thread_task(n_panels, at_once, needs.result), 1))
    quickest, widest = divisions(
        n_panels, manifest.n_entries // items, budget.processes, at_once, cache and not varied
    )
    plan = planned(quickest)
    return plan if plan.cache == "all" or not cache else planned(widest)


def room_for_passes(tensor: StoredTensor, *, cache: bool = True, varied: bool = False) -> Room:
    """Return what a whole piece of work takes that makes passes over a tensor."""
    manifest = tensor.manifest
    needs = _Needs.of(manifest, tensor.panels, Outlook(extras=True), varied)
    size = driver_bytes(manifest.n_nodes, manifest.n_layers, manifest.label_bytes) + needs.tree
    if cache:  # and the pair values with the panels
        size += sum(needs.panels) + 4 * sum(panel.n_pairs for panel in tensor.panels)
    return Room(size + needs.task, max(1, len(tensor.panels) // _PANELS_PER_BARRIER))
