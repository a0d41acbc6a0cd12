"""Jobs on dask.distributed, through lost workers and with no wait that is unbounded."""

import asyncio
import contextlib
import functools
import importlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from dataclasses import dataclass, replace
from typing import Any

from dask.sizeof import sizeof
from distributed import Client, Future, KilledWorker

from .._version import __version__
from ..errors import MlcpError
from . import storage
from .graph import Job, R, Shared
from .memory import LIBRARY_BYTES, MB, Budget, reuse_small_blocks
from .progress import Progress, Update
from .threads import Runtime

#: Larger shared values are scattered. Smaller ones ride in the graph, where they outlive workers.
SCATTER_BYTES = 4 * 10**6
#: Of a worker's own limit. Above 60% Dask starts to spill, and above 80% it pauses the worker.
WORKER_SHARE, _PAUSE_SHARE = 0.6, 0.8
_ATTEMPTS = 5
_POLL_SECONDS = 0.5


class ClusterRuntime(Runtime):
    """Runs jobs on the workers of a client. The budget is that of each worker."""

    is_cluster = True

    def __init__(
        self,
        client: Client,
        limit: int | None,
        spill_dir: str | None,
        progress: Progress,
        timeout: float,
    ) -> None:
        super().__init__(None, None, spill_dir, progress)
        self._client = client
        self._worker_limit = limit
        self._timeout = timeout
        self._checked: set[str] = set()
        with self._connected():
            _require_version("The scheduler", client.run_on_scheduler(_version_probe()))

    def await_workers(self, count: int = 1) -> dict[str, dict[str, int]]:
        """Wait for workers, check the new ones, and describe them all."""
        deadline = time.monotonic() + self._timeout
        with self._connected():
            while len(workers := self._client.scheduler_info(n_workers=-1)["workers"]) < count:
                if time.monotonic() > deadline:
                    raise MlcpError(
                        f"The scheduler at {self._client.scheduler.address} has {len(workers)} of "
                        f"{count} workers after {self._timeout:g} s. Start workers, or wait "
                        "longer with --timeout."
                    )
                time.sleep(0.1)
            if new := [address for address in workers if address not in self._checked]:
                for address, version in self._ask(_version_probe(), workers=new).items():
                    _require_version(f"The worker at {address}", version)
                    self._checked.add(address)
        return dict(workers)

    def budget(self) -> Budget:
        workers = self.await_workers().values()
        own = [_share_of(worker["memory_limit"]) for worker in workers if worker["memory_limit"]]
        limit = self._worker_limit or min(own, default=self._limit // len(workers))
        return Budget(limit, max(worker["nthreads"] for worker in workers), len(workers))

    def run(self, job: Job[R]) -> list[R]:
        with self.progress.stage(job.title) as update, self._connected():
            for attempt in range(_ATTEMPTS):
                if attempt:
                    time.sleep(attempt * _POLL_SECONDS)  # for the news of what was lost
                    self._restore([item for item in job.items if isinstance(item, _Kept)])
                # Task results are recomputed when a worker dies, but scattered values are gone.
                with contextlib.suppress(CancelledError, _ScatterError):
                    futures = self._submit(job)
                    try:
                        return self._collect(futures, update)
                    finally:
                        for future in futures:
                            future.release()
        raise MlcpError(f"The cluster lost '{job.name}' {_ATTEMPTS} times. See the workers' logs.")

    def keep(self, job: Job[R]) -> Sequence[object]:
        with self._connected():
            futures = self._submit(job)
        return [
            _Kept(replace(job, items=[item]), f) for item, f in zip(job.items, futures, strict=True)
        ]

    def require_visible(self, url: str, advice: str) -> None:
        self.await_workers()
        for address, found in self._ask(_sees, url).items():
            if not found:
                where = storage.printable(url)
                raise MlcpError(f"The worker at {address} cannot see {where}. {advice}")

    def _restore(self, kept: Sequence["_Kept"]) -> None:
        """Compute again what Dask forgot when it cancelled a job that had lost its shared value."""
        if lost := [each for each in kept if each.future.status != "finished"]:
            job = replace(lost[0].job, items=[each.job.items[0] for each in lost])
            for each, future in zip(lost, self._submit(job), strict=True):
                each.future = future

    def _submit(self, job: Job[R]) -> list[Future]:
        self.await_workers()
        if sizeof(job.shared) > SCATTER_BYTES:
            try:
                # Without hash=False, equal values share a key and race with its release.
                [shared] = self._client.scatter([job.shared], hash=False, timeout=self._timeout)
            except (OSError, KeyError, TimeoutError) as error:
                raise _ScatterError from error
        else:
            shared = Shared(job.shared).node()
        limited = replace(
            job,
            function=functools.partial(_limited, job.at_once, job.function),
            items=[item.future if isinstance(item, _Kept) else item for item in job.items],
        )
        tasks = limited.graph(shared, is_handle=lambda item: isinstance(item, Future))
        return list(self._client.compute(tasks, optimize_graph=False, traverse=False))

    def _collect(self, futures: list["Future[R]"], update: Update) -> list[R]:
        """Gather results while watching the workers: with none left, Dask would wait for ever."""

        async def gather() -> list[R]:
            return list(await self._client.gather(futures, asynchronous=True))

        loop: Any = self._client.loop  # Tornado's, whose type does not show asyncio's within
        pending = asyncio.run_coroutine_threadsafe(gather(), loop.asyncio_loop)
        try:
            while True:
                done = wait([pending], _POLL_SECONDS).done or pending.cancelled()
                self.await_workers()
                if done:
                    return pending.result()
                update(sum(future.done() for future in futures) / len(futures), "")
        finally:
            pending.cancel()

    def _ask(
        self, function: Callable[..., R], *arguments: object, workers: list[str] | None = None
    ) -> dict[str, R]:
        """Run a function on the workers, leaving out those that die meanwhile."""
        answers = self._client.run(function, *arguments, workers=workers, on_error="return")
        return {key: value for key, value in answers.items() if not isinstance(value, Exception)}

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise MlcpError(
                f"Workers died repeatedly while running {error.task}. If they ran out of memory, "
                "give them more or lower --memory."
            ) from error
        except Exception as error:
            lost = self._client.status != "running" or type(error).__name__ == "CommClosedError"
            if lost and not isinstance(error, MlcpError):
                raise MlcpError("The connection to the scheduler is closed or was lost.") from error
            raise


@dataclass
class _Kept:
    """A result that stays on a worker, and the job that makes it."""

    job: Job
    future: Future


class _ScatterError(Exception):
    """The worker that was to receive a shared value died."""


def _share_of(limit: int) -> int:
    """Let a small worker go nearer its limit, or the libraries alone would fill its share."""
    return int(max(WORKER_SHARE * limit, min(_PAUSE_SHARE * limit, LIBRARY_BYTES + 50 * MB)))


def _version_probe() -> Callable[[], str | None]:
    """Return a local function, which is pickled whole and so runs where the package is missing."""

    def probe() -> str | None:
        try:
            return str(importlib.import_module("mlcp_dask._version").__version__)
        except ImportError:
            return None

    return probe


def _require_version(who: str, version: str | None) -> None:
    if version != __version__:
        has = f"has mlcp_dask {version}" if version else "does not have mlcp_dask"
        raise MlcpError(f"{who} {has}. Install version {__version__} there, as in this process.")


def _sees(url: str) -> bool:
    try:
        return storage.exists(url)
    except (OSError, MlcpError):
        return False


@functools.cache
def _slots(count: int) -> threading.Semaphore:
    return threading.Semaphore(count)


def _limited(at_once: int, function: Callable[..., R], item: object, shared: object) -> R:
    """Keep a worker with many threads within its budget."""
    reuse_small_blocks()
    with _slots(at_once):
        return function(item, shared)
