"""How panels are divided among the workers of a cluster."""

import math
from typing import NamedTuple

_MOST_PANELS_READ = 8


class Division(NamedTuple):
    panels_per_task: int
    workers: int

    @classmethod
    def among(cls, n_panels: int, workers: int, slots: int) -> "Division":
        """Give each slot one task, of so round a size that it sends few branches."""
        step = math.ceil(n_panels / slots)
        step += -step % power_of_two(max(1, step // 8))
        return cls(step, min(workers, math.ceil(n_panels / step)))

    def busiest(self, n_panels: int) -> float:
        """Return the largest share of the panels that a worker gets."""
        tasks = math.ceil(math.ceil(n_panels / self.panels_per_task) / self.workers)
        return min(n_panels, self.panels_per_task * tasks) / n_panels


def divisions(
    n_panels: int, entries_per_item: int, workers: int, threads: int, are_light: bool
) -> tuple[Division, Division]:
    """Return the quickest division, and the one that has the most memory.

    Passes ``are_light`` if they find their panels in memory.
    """
    # A worker with fewer entries than there are nodes would be busier sending vectors than adding.
    useful = min(workers, max(1, entries_per_item))
    slots = useful * threads
    if are_light:
        # A task and its vectors cost the scheduler about what such a panel costs a worker. So P
        # panels are quickest in √P tasks.
        slots = min(slots, math.ceil(math.sqrt(n_panels)))
    # Panels that are read in each pass take long, so there are tasks for workers that join later.
    tasks = max(2 * workers * threads, n_panels // _MOST_PANELS_READ)
    return Division.among(n_panels, useful, slots), Division.among(n_panels, workers, tasks)


def power_of_two(count: int) -> int:
    return 1 << (count.bit_length() - 1)
