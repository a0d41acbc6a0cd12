"""The workers of a cluster: asking for them, waiting for them, and checking what they run."""

import importlib
import math
import time
import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import dask
from dask.utils import parse_timedelta
from distributed import Client, Future, Scheduler

from mlcp_dask._version import __version__
from mlcp_dask.errors import MlcpError
from mlcp_dask.files.storage import Json

from .task_graph import R

_POLL_SECONDS = 0.1
#: For how long a list of the workers will do. Asking for one takes as long as a small job.
_FRESH_SECONDS = 1.0


@dataclass(frozen=True)
class Worker:
    address: str
    threads: int
    memory_limit: int  #: 0 if it has none
    idle_and_paused: bool  #: it starts no task, and has none whose end could free its memory
    closing: bool
    is_busy: bool  #: it runs a task, or fetches an input

    @classmethod
    def described_by(cls, address: str, info: Json) -> "Worker":
        counts = info["metrics"].get("task_counts", {})
        executing = counts.get("executing", 0)
        is_busy = any(counts.get(state) for state in ("executing", "long-running", "flight"))
        paused = info["status"] == "paused"
        closing = not paused and info["status"] != "running"
        limit = info["memory_limit"] or 0
        return cls(address, info["nthreads"], limit, paused and not executing, closing, is_busy)

    @property
    def usable(self) -> bool:
        return not (self.idle_and_paused or self.closing)


class Workers:
    """The workers of a client, which may come, go and pause at any time."""

    def __init__(self, client: Client, timeout: float) -> None:
        self._client = client
        self._timeout = timeout
        self._checked: set[str] = set()
        self._listed: list[Worker] = []
        self._listed_at = 0.0
        require_version("The scheduler", client.run_on_scheduler(_version_probe()))
        # An adaptive cluster starts a worker only for a task, and keeps the last one only for a
        # result. This is both, and Dask makes it a task again if its worker goes.
        self._anchor = client.submit(bool, key=_fresh_key("keep-a-worker"))

    def release(self) -> None:
        """Let an adaptive cluster shrink to nothing."""
        self._anchor.release()

    def refresh(self) -> list[Worker]:
        """List the workers, after checking the version on those that are new."""
        infos = self._client.scheduler_info(n_workers=-1)["workers"]
        workers = [Worker.described_by(address, info) for address, info in sorted(infos.items())]
        if any(each.usable and each.address not in self._checked for each in workers):
            for address, version in self.ask(_version_probe()).items():
                require_version(f"The worker at {address}", version)
                self._checked.add(address)
        self._listed, self._listed_at = workers, time.monotonic()
        return workers

    def wait_for(self, count: int = 1) -> list[Worker]:
        """Return the workers that can run tasks, as soon as there are enough."""
        usable = [each for each in self._listed if each.usable]
        if len(usable) >= count and time.monotonic() < self._listed_at + _FRESH_SECONDS:
            return usable
        deadline = time.monotonic() + self._timeout
        demand: list[Future] = []
        try:
            while True:
                workers = self.refresh()
                if len(usable := [each for each in workers if each.usable]) >= count:
                    return usable
                if time.monotonic() > deadline:
                    raise MlcpError(self._shortage(workers, count))
                if usable and not demand:
                    demand = self._demand(count * usable[0].threads)
                time.sleep(_POLL_SECONDS)
        finally:
            for future in demand:
                future.release()

    def ask(self, function: Callable[..., R], *arguments: object) -> dict[str, R]:
        """Run a function on the workers, leaving out those that die meanwhile."""
        answers = self._client.run(function, *arguments, on_error="return")
        return {key: value for key, value in answers.items() if not isinstance(value, Exception)}

    def are_stalled(self, workers: list[Worker]) -> bool:
        """Whether paused workers hold all the tasks that are handed out, as Dask lets them.

        Work also counts as stalled if a worker was lost, and all others idle.
        """
        if self._has_lost_one and not any(each.is_busy for each in workers):
            return True
        paused = {each.address for each in workers if each.idle_and_paused}
        if not paused:
            return False
        busy = {address for address, keys in self._client.processing().items() if keys}
        return bool(busy) and busy <= paused

    def are_stranded(self, futures: Iterable[Future]) -> bool:
        """Whether some work waits for a worker that has gone.

        A task that prefers a worker, and finds none at all, is not offered to those that come.
        """
        if not self._has_lost_one:
            return False
        return bool(self._client.run_on_scheduler(_are_stranded, [each.key for each in futures]))

    @property
    def _has_lost_one(self) -> bool:
        return not self._checked <= {each.address for each in self._listed if not each.closing}

    def _demand(self, threads: int) -> list[Future]:
        """Queue what an adaptive cluster takes for the work of so many threads. None of it runs."""
        each, target = (
            parse_timedelta(dask.config.get(f"distributed.{name}"))
            for name in ("scheduler.unknown-task-duration", "adaptive.target-duration")
        )
        tasks = range(math.floor(threads * target / each))
        keys = [_fresh_key("more-workers") for _ in tasks]
        return list(self._client.map(bool, tasks, key=keys, resources={"no-worker-has-this": 1}))

    def _shortage(self, workers: list[Worker], count: int) -> str:
        usable = sum(each.usable for each in workers)
        text = (
            f"The scheduler at {self._client.scheduler.address} has {usable} of {count} workers "
            f"after {self._timeout:g} s"
        )
        if paused := sum(each.idle_and_paused for each in workers):
            return (
                f"{text}, as {paused} {'is' if paused == 1 else 'are'} paused. Dask pauses a "
                "worker whose memory is nearly full: restart it, give it more, or lower --memory."
            )
        return f"{text}. Start workers, or wait longer with --timeout."


def _are_stranded(keys: list[str], dask_scheduler: Scheduler) -> bool:
    reached = {task for task in dask_scheduler.unrunnable if task.loose_restrictions}
    while more := {later for task in reached for later in task.dependents} - reached:
        reached |= more
    return any(dask_scheduler.tasks.get(key) in reached for key in keys)


def _fresh_key(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex}"


def _version_probe() -> Callable[[], str | None]:
    """Return a local function, which is pickled whole and so runs where the package is missing."""

    def probe() -> str | None:
        try:
            return str(importlib.import_module("mlcp_dask._version").__version__)
        except ImportError:
            return None

    return probe


def require_version(who: str, version: str | None, wanted: str = __version__) -> None:
    if version != wanted:
        has = f"has mlcp_dask {version}" if version else "does not have mlcp_dask"
        raise MlcpError(f"{who} {has}. Install version {wanted} there, as in this process.")
