"""Jobs on Dask's threaded scheduler, and the interface that a cluster shares."""

import math
import threading
from collections.abc import Callable, Sequence, Sized
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING

from dask.base import is_dask_collection
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.local import get_async, synchronous_executor
from dask.sizeof import sizeof
from dask.system import CPU_COUNT
from dask.utils import ensure_dict

from mlcp_dask.progress import Progress

from . import process
from .interop.partitions import client_holding, fetched
from .memory import LIBRARY_BYTES, Budget, default_limit, resident_bytes
from .process import release_freed_memory, release_idle_code
from .task_graph import Job, R, Shared

if TYPE_CHECKING:
    from distributed import Client

_COMPILING = "Compiling for this machine, which takes some seconds. Later runs start sooner."


class Runtime:
    """Runs jobs in this process."""

    is_cluster = False
    owns_client = False  #: which it made for itself, and closes at its end

    def __init__(
        self,
        limit: int | None,
        threads: int | None,
        spill_dir: str | None,
        progress: Progress,
        stop: threading.Event | None = None,
        source: "Client | None" = None,
    ) -> None:
        """Once ``stop`` is set, jobs raise, which ends the work that runs them.

        The cluster of ``source`` computes those items of a job that are delayed.
        """
        self.spill_dir = spill_dir
        self.progress = progress
        #: Whether it may treat the process as its own, to keep the budget.
        self.is_host = limit is not None or process.is_ours
        self._limit = limit or default_limit()
        self._threads = threads or CPU_COUNT
        self._stop = stop or threading.Event()
        self._source = source
        self._pools: dict[int, ThreadPoolExecutor] = {}

    @property
    def here(self) -> "Runtime":
        """The runtime for jobs whose items live in this process."""
        return self

    def budget(self) -> Budget:
        """The budget of a process that runs tasks."""
        return self.driver_budget()

    def driver_budget(self) -> Budget:
        """The budget of this process, as things stand now."""
        self.tidy()
        return Budget(self._limit, self._threads, held=resident_bytes())

    def tidy(self) -> None:
        """Between two stages, hand freed memory back, unless there is too little to matter."""
        if resident_bytes() > min(LIBRARY_BYTES if self.is_host else math.inf, self._limit / 3):
            release_freed_memory()

    def make_room(self) -> None:
        """Hand back all that can be, before a library's code takes much memory."""
        release_freed_memory()
        if self.is_host:
            release_idle_code()

    def before_compiling(self) -> None:
        self.progress.mention(_COMPILING)
        if resident_bytes() > self._limit / 3:
            self.make_room()

    def run(self, job: Job[R]) -> list[R]:
        """Return a result for each item, or the one result of a job that combines them."""
        self._require_going()
        if len(job.items) == 1 and not is_dask_collection(job.items[0]):  # nothing to schedule
            with self.progress.stage(job.title):
                return [job.function(job.items[0], job.shared)]
        tasks = self._with_local_items(job).graph()
        # With a task queued for each thread, none waits for the scheduler to wake up. But merges
        # would wait behind them, which costs memory where results are so large that two make one.
        ahead = job.at_once if job.fan_in > 2 and job.at_once > 1 else 0
        with self.progress.stage(job.title) as update:

            def report(
                key: object, result: R, graph: Sized, state: dict[str, Sized], _: int
            ) -> None:
                self._require_going()
                update(len(state["finished"]) / len(graph), "")

            # Past dask.compute, whose preparations take as long as a light job.
            results = get_async(
                self._executor(job.at_once).submit,
                job.at_once + ahead,
                ensure_dict(HighLevelGraph.merge(*(task.dask for task in tasks))),
                [task.key for task in tasks],
                chunksize=1,
                callbacks=[(None, None, None, report, None)],
            )
        return list(results)

    def keep(self, job: Job[R]) -> Sequence[object]:
        """Run a job and leave its results where they are, as items for later jobs."""
        return self.run(job)

    def computed(self, parts: Sequence[Delayed]) -> Sequence[object]:
        """Return stand-ins for delayed values, which are computed now and kept if they fit."""
        room = self.budget().spare(0) // 4

        def if_it_fits(value: object, _: None) -> object:
            nonlocal room
            room -= sizeof(value)
            return value if room >= 0 else None

        values = self.run(Job("keep-partition", if_it_fits, parts, at_once=self._threads))
        pairs = zip(parts, values, strict=True)
        return [part if value is None else Shared(value).node() for part, value in pairs]

    def in_each_process(self, function: Callable[[], None]) -> None:
        function()

    def seeing(self, *urls: str) -> "Runtime":
        """Return this runtime if its tasks can see some files, and else that of this process."""
        return self

    def sharing(self, folder: str) -> "Runtime":
        """The same for a folder to write to."""
        return self

    def sees(self, *urls: str) -> bool:
        """Whether every process that runs tasks sees some files."""
        return True

    def shares(self, folder: str) -> bool:
        """Whether all of them see this very folder, and not one of its name."""
        return True

    def close(self) -> None:
        for pool in self._pools.values():
            pool.shutdown(wait=False, cancel_futures=True)

    def _with_local_items(self, job: Job[R]) -> Job[R]:
        lazy = [item for item in job.items if isinstance(item, Delayed)]
        if not (lazy and (client := self._source or client_holding(lazy))):
            return job
        own = iter(fetched(lazy, client))
        return replace(job, items=[next(own) if isinstance(i, Delayed) else i for i in job.items])

    def _executor(self, threads: int) -> Executor:
        if threads > 1 and threads not in self._pools:
            self._pools[threads] = ThreadPoolExecutor(threads, "mlcp")
        return self._pools.get(threads, synchronous_executor)

    def _require_going(self) -> None:
        if self._stop.is_set():
            raise CancelledError
