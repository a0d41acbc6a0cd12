"""What a reader needs besides its input."""

from dataclasses import dataclass

from mlcp_dask.passes.memory_plan import default_panel_entries, ingest_tasks_at_once
from mlcp_dask.runtime.memory import Budget
from mlcp_dask.runtime.threaded_scheduler import Runtime

from .options import ReadOptions


@dataclass(frozen=True)
class Request:
    options: ReadOptions
    panel_entries: int
    budget: Budget  #: of the driver
    runtime: Runtime
    #: Only the first batches will be read, so that nothing should pass over all of the input.
    sampling: bool = False
    #: Windows are to be periods and not layers, so the source yields ``TimedBatch``es.
    by_period: bool = False
    #: Ingest will drop self-loops, so it does not matter what they weigh.
    drops_self_loops: bool = False

    @classmethod
    def of(cls, options: ReadOptions, panel_entries: int | None, runtime: Runtime) -> "Request":
        """Settle the panel size, and refuse a budget that is too small before anything is read."""
        budget = runtime.budget()
        panel_entries = panel_entries or default_panel_entries(budget.limit)
        ingest_tasks_at_once(budget, panel_entries)
        return cls(options, panel_entries, runtime.driver_budget(), runtime)

    @property
    def batch_rows(self) -> int:
        return max(1, self.panel_entries // 2)

    def require_room(self, size: float, purpose: str) -> None:
        self.budget.tasks_at_once(int(size), 0, purpose)
