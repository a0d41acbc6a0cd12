"""How the replicates of a network are spread over threads and workers. The outcomes are the same.

- If every task has room for all panels and a variant of them, each replicate runs inside a task.
- If not, the replicates take turns, and each pass is spread over all tasks.
- If the panels do not even fit the cache, several replicates share each read.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.passes.lanes import in_lanes
from mlcp_dask.passes.memory_plan import driver_bytes, plan_passes, tree_bytes
from mlcp_dask.passes.passes import VARYING_BYTES, Passes
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

#: Returns the outcome of the replicate of some number, from passes over the network itself.
Replicate = Callable[[int, Passes], np.ndarray]
#: Takes the numbers that are left, and returns the outcomes of the first few.
Round = Callable[[Sequence[int]], list[np.ndarray]]

#: A task holds the panel, its variant, and the sort that makes a null.
_BYTES_PER_ENTRY = 140
_MOST_PER_TASK = _MOST_LANES = 8


def spread(
    name: str,
    replicate: Replicate,
    count: int,
    tensor: StoredTensor,
    runtime: Runtime,
    entries: int,
) -> tuple[Round, int]:
    """Return how a round is run, and how many replicates keep all busy.

    ``entries`` is the most that a variant of a store of one panel can have.
    """
    passes, budget = Passes.in_task(tensor), runtime.budget()
    own = driver_bytes(tensor.n_nodes, tensor.n_layers, 0)
    own += tree_bytes(len(tensor.panels), 16 * (tensor.n_nodes + tensor.n_layers))
    whole = own + sum(panel.nbytes for panel in tensor.panels) + passes.variant_bytes
    whole += _BYTES_PER_ENTRY * max(panel.n_entries for panel in tensor.panels)
    if len(tensor.panels) == 1:
        at_once = replicates_at_once(entries, tensor.n_nodes, tensor.n_layers, runtime)
    elif whole * budget.threads <= budget.spare(0) and count >= budget.threads * budget.processes:
        at_once = budget.threads
    else:
        return _in_turns(replicate, tensor, runtime, own)
    tensor.require_visible(runtime)
    job = Job(name, _in_task, [], _Work(replicate, passes), at_once=at_once, is_long=True)
    slots = at_once * budget.processes
    return partial(_side_by_side, job, slots, runtime), slots


def replicates_at_once(entries: int, n_nodes: int, n_layers: int, runtime: Runtime) -> int:
    """Count the whole detections that fit one process, each inside a task."""
    per_task = entries * _BYTES_PER_ENTRY + driver_bytes(n_nodes, n_layers, 0)
    return runtime.budget().tasks_at_once(0, per_task, "a replicate")


def _side_by_side(
    job: Job[list[np.ndarray]], slots: int, runtime: Runtime, pending: Sequence[int]
) -> list[np.ndarray]:
    size = max(1, min(_MOST_PER_TASK, len(pending) // (2 * slots)))
    groups = [pending[at : at + size] for at in range(0, len(pending), size)][: 2 * slots]
    return [each for outcomes in runtime.run(replace(job, items=groups)) for each in outcomes]


@dataclass(frozen=True)
class _Work:
    replicate: Replicate
    passes: Passes

    def __sizeof__(self) -> int:
        return 24 * self.passes.n_nodes  # the vectors that a replicate carries


def _in_task(numbers: Sequence[int], work: _Work) -> list[np.ndarray]:
    passes = work.passes.loaded()
    return [work.replicate(number, replace(passes, memo={})) for number in numbers]


def _in_turns(
    replicate: Replicate, tensor: StoredTensor, runtime: Runtime, lane_bytes: int
) -> tuple[Round, int]:
    planned = partial(plan_passes, tensor.manifest, tensor.panels, runtime, VARYING_BYTES)
    plan, n_lanes = planned(), 1
    if plan.cache != "all":  # then half of the cache is better spent on lanes
        cached = sum(panel.nbytes for panel in tensor.panels[: plan.cached_panels])
        room = plan.memory - plan.peak_bytes + cached // plan.processes
        room = min(room // 2, runtime.driver_budget().spare(0) // 2)
        n_lanes = min(_MOST_LANES, 1 + max(0, room) // lane_bytes)
        plan = planned(held=(n_lanes - 1) * lane_bytes)
    passes = Passes.over(tensor, runtime, plan=plan)

    def run(pending: Sequence[int]) -> list[np.ndarray]:
        if n_lanes == 1:
            return [replicate(pending[0], replace(passes, memo={}))]
        return in_lanes(passes, [partial(replicate, number) for number in pending[:n_lanes]])

    return run, n_lanes
