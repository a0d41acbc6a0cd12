"""How work is sized to the memory budget, before any of it starts. Sizes are bytes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mlcp_dask.runtime.memory import DRAWING_BYTES, MB, Budget, Outlook, format_bytes
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.manifest import Manifest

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
_TASKS_PER_THREAD = 3


def default_panel_entries(limit: int) -> int:
    """Choose a panel size by the budget alone, so that the number of threads changes no bit."""
    return 2**20 if limit >= 900 * MB else 2**19 if limit >= 600 * MB else 2**18


def fan_in(result_bytes: int) -> int:
    return _power_of_two(max(2, min(16, _MERGE_BYTES // max(result_bytes, 1))))


def _panels_per_task(n_panels: int, threads: int, result_bytes: int) -> int:
    """Group panels, as a cluster spends more on a task than a panel takes, but keep all busy."""
    most = 2 ** min(4, _MERGE_BYTES // result_bytes)
    return _power_of_two(max(1, min(most, n_panels // (_TASKS_PER_THREAD * threads))))


def _power_of_two(count: int) -> int:
    return 1 << (count.bit_length() - 1)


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


def plan_passes(
    manifest: Manifest,
    panels: Sequence[StoredPanel],
    runtime: Runtime,
    per_entry: int = 8,
    held: int = 0,
) -> Plan:
    """Leave each task ``per_entry`` bytes beside its panel, and each process ``held`` more."""
    budget, items = runtime.budget(), manifest.n_nodes + manifest.n_layers
    sizes_of_sides = manifest.n_nodes, manifest.n_layers, manifest.label_bytes
    # Where node pairs repeat, the iteration may alternate, which takes as many vectors as extras.
    repeats = manifest.n_entries >= 2 * sum(panel.n_pairs for panel in panels)
    outlook = replace(budget.outlook, extras=budget.outlook.extras or repeats)
    purpose = _purpose(outlook, manifest.n_nodes, manifest.n_layers)
    blocks = min(manifest.n_layers**2, manifest.panel_entries, sum(p.n_blocks for p in panels))
    result_bytes = max(8 * items, 16 * blocks)
    fixed = tree_bytes(len(panels), result_bytes) + 48 * blocks + held
    if runtime.is_cluster:
        driver = _run_bytes(outlook, *sizes_of_sides, tree=0)
        runtime.driver_budget().tasks_at_once(driver, 0, f"the driver of {purpose}")
        fixed += 32 * items  # the vectors of this pass, and those of the last until released
    else:
        fixed = _run_bytes(outlook, *sizes_of_sides, tree=fixed)
    per_task = max(
        p.nbytes + per_entry * p.n_entries + TASK_BYTES_PER_END * (p.n_pairs + p.n_blocks)
        for p in panels
    )
    at_once = min(budget.tasks_at_once(fixed, per_task, purpose), len(panels))
    step = _panels_per_task(len(panels), at_once * budget.processes, result_bytes)
    working = fixed + at_once * (per_task + int(math.log2(step)) * result_bytes)
    if not budget.spare(working):
        step, working = 1, fixed + at_once * per_task
    # Dask does not spread panels over workers quite evenly.
    room = budget.spare(working) * budget.processes * (0.8 if budget.processes > 1 else 1)
    sizes = [0, *itertools.accumulate(panel.nbytes for panel in panels)]
    cached = max(
        count for count in (*range(0, len(panels), step), len(panels)) if sizes[count] <= room
    )
    return Plan(
        memory=budget.limit,
        processes=budget.processes,
        tasks_at_once=at_once,
        panels_per_task=step,
        n_panels=len(panels),
        largest_panel=max(panel.n_entries for panel in panels),
        cached_panels=cached,
        store_bytes=sizes[-1],
        peak_bytes=budget.reserved + working + sizes[cached] // budget.processes,
    )
