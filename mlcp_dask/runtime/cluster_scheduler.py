"""Jobs on dask.distributed, through lost workers and with no wait that is unbounded."""

import asyncio
import contextlib
import functools
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from dask.base import is_dask_collection
from dask.delayed import Delayed
from dask.sizeof import sizeof
from distributed import Client, Future, KilledWorker, get_worker

from mlcp_dask._version import __version__
from mlcp_dask.errors import MlcpError
from mlcp_dask.files import scratch, storage
from mlcp_dask.files.remote.retrying import RemoteError
from mlcp_dask.progress import Progress, Update

from .memory import LIBRARY_BYTES, MB, Budget, reuse_small_blocks
from .task_graph import Job, R, Shared
from .threaded_scheduler import Runtime
from .workers import Worker, Workers, require_version

T = TypeVar("T")
#: Larger shared values are scattered. Smaller ones ride in the graph, where they outlive workers:
#: in each task if all copies together are no larger, and else as a task of their own.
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
        self._seeing: dict[str, set[str]] = defaultdict(set)  #: the workers that see an address
        with self.connected():
            self._workers = Workers(client, timeout)

    def await_workers(self, count: int = 1) -> list[Worker]:
        with self.connected():
            return self._workers.wait_for(count)

    def budget(self) -> Budget:
        workers = self.await_workers()
        own = [_share_of(worker.memory_limit) for worker in workers if worker.memory_limit]
        limit = self._worker_limit or min(own, default=self._limit // len(workers))
        return Budget(limit, max(worker.threads for worker in workers), len(workers))

    def run(self, job: Job[R]) -> list[R]:
        with self.progress.stage(job.title) as update:
            return self._restoring(job, lambda: self.collect(self._start(job), update))

    def keep(self, job: Job[R]) -> Sequence[object]:
        futures = self._restoring(job, lambda: self._start(job))
        recipe = replace(job, items=[])
        return [_Kept(recipe, item, f) for item, f in zip(job.items, futures, strict=True)]

    def require_visible(self, url: str, advice: str) -> None:
        if unseen := self._unseen([url]):
            where = storage.printable(url)
            raise MlcpError(f"The worker at {unseen[0]} cannot see {where}. {advice}")

    def sees(self, *urls: str) -> bool:
        return not self._unseen(urls)

    def shares(self, folder: str) -> bool:
        with scratch.marker_in(folder) as marker:
            return self.sees(marker)

    def close(self) -> None:
        self._workers.release()
        super().close()

    def despite_losses(self, name: str, attempt: Callable[[int], T]) -> T:
        """Try again what was lost: Dask recomputes results, but scattered values are gone."""
        failures = 0
        with self.connected():
            while True:
                with contextlib.suppress(CancelledError, LostError):
                    return attempt(failures)
                failures += 1
                give_up_after(failures, name)
                self.await_news()

    def await_news(self) -> None:
        """Give the scheduler time to tell of all that went with a worker."""
        time.sleep(_POLL_SECONDS)
        self._workers.refresh()

    def scatter(self, values: list[object]) -> list[Future]:
        if not values:
            return []
        self.await_workers()
        try:
            # Without hash=False, equal values share a key and race with its release.
            return list(self._client.scatter(values, hash=False, timeout=self._timeout))
        except (OSError, KeyError, TimeoutError) as error:
            raise LostError from error

    def submit(self, tasks: list[Delayed]) -> list[Future]:
        return list(self._client.compute(tasks, optimize_graph=False, traverse=False))

    def collect(self, futures: list["Future[R]"], update: Update | None = None) -> list[R]:
        """Gather results, and let the workers forget them."""

        async def gather() -> list[R]:
            return list(await self._client.gather(futures, asynchronous=True))

        loop: Any = self._client.loop  # Tornado's, whose type does not show asyncio's within
        pending = asyncio.run_coroutine_threadsafe(gather(), loop.asyncio_loop)
        try:
            for is_done in self.watching(lambda seconds: wait([pending], seconds).done):
                if is_done or pending.cancelled():
                    break
                if update:
                    update(sum(future.done() for future in futures) / len(futures), "")
            # Raising Dask's own error would tie this job's kept items into a reference cycle.
            if pending.cancelled() or isinstance(pending.exception(), CancelledError):
                raise LostError
            if pending.exception():
                self._workers.refresh()  # one that joined meanwhile may lack the package
            return pending.result()
        finally:
            pending.cancel()
            for future in futures:
                future.release()

    def watching(self, poll: Callable[[float], T]) -> Iterator[T]:
        """Yield ``poll(seconds)`` again and again. With no worker, Dask would wait for ever."""
        moving = time.monotonic()
        while True:
            yield poll(_POLL_SECONDS)
            workers = self._workers.refresh()
            if not any(worker.usable for worker in workers):
                self.await_workers()
            if not self._workers.are_stalled(workers):
                moving = time.monotonic()
            elif time.monotonic() - moving > self._timeout:
                raise LostError

    @contextlib.contextmanager
    def connected(self) -> Iterator[None]:
        """Turn Dask's errors for a lost scheduler, and for workers that die, into ours."""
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

    def _unseen(self, urls: Sequence[str]) -> tuple[str, str] | None:
        """Return a worker and a file that it cannot see, if there are such."""
        workers = {worker.address for worker in self.await_workers()}
        if not (urls := [url for url in urls if not workers <= self._seeing[url]]):
            return None
        answers = self._workers.ask(_first_missing, urls)
        for address, missing in answers.items():
            if isinstance(missing, str):
                raise MlcpError(f"The worker at {address} {missing}")
            if missing is not None:
                return address, urls[missing]
        for url in urls:
            self._seeing[url].update(answers)
        return None

    def _restoring(self, job: Job[R], attempt: Callable[[], T]) -> T:
        def restored(failures: int) -> T:
            if failures:
                self._restore(job.items)
            return attempt()

        return self.despite_losses(job.name, restored)

    def _restore(self, items: Sequence[object]) -> None:
        """Compute again the kept items that Dask forgot, and first those that they came from."""
        by_job: dict[int, list[_Kept]] = {}
        for item in items:
            if isinstance(item, _Kept) and item.future.status != "finished":
                by_job.setdefault(id(item.job), []).append(item)
        for lost in by_job.values():
            job = replace(lost[0].job, items=[each.item for each in lost])
            self._restore(job.items)
            for each, future in zip(lost, self._start(job), strict=True):
                each.future = future

    def _start(self, job: Job[R]) -> list[Future]:
        workers, size = self.await_workers(), sizeof(job.shared)
        shared: object = None
        if size > SCATTER_BYTES:
            [shared] = self.scatter([job.shared])
        elif size * len(job.items) > SCATTER_BYTES:
            shared = Shared(job.shared).node()
        # Dask queues many tasks well by itself. A few it would all put where the shared value is.
        are_few = len(job.items) <= 2 * sum(worker.threads for worker in workers)
        follow_data = any(map(is_dask_collection, job.items))
        homes = workers[: job.pinned or None] if job.pinned or (are_few and not follow_data) else []
        sent = replace(
            job,
            function=gated(job.at_once, job.function),
            items=[item.future if isinstance(item, _Kept) else item for item in job.items],
        )
        return self.submit(sent.graph(_is_node, shared, [worker.address for worker in homes]))


@dataclass
class _Kept:
    """A result that stays on a worker, for as long as this object lives, and how to make it."""

    job: Job
    item: object
    future: Future


class LostError(Exception):
    """Work must start again: a value was lost with its worker, or paused ones hold it up."""


def give_up_after(losses: int, name: str) -> None:
    if losses >= _ATTEMPTS:
        raise MlcpError(f"The cluster lost '{name}' {losses} times. See the workers' logs.")


def gated(at_once: int, function: Callable[..., R]) -> Callable[..., R]:
    """Return a function for a worker, of which one with many threads runs only so many at once."""
    return functools.partial(_on_worker, __version__, at_once, function)


def _is_node(item: object) -> bool:
    return isinstance(item, Future) or is_dask_collection(item)


def _share_of(limit: int) -> int:
    """Let a small worker go nearer its limit, or the libraries alone would fill its share."""
    return int(max(WORKER_SHARE * limit, min(_PAUSE_SHARE * limit, LIBRARY_BYTES + 50 * MB)))


def _first_missing(urls: Sequence[str]) -> int | str | None:
    """Return the number of the first file that is not there, or why its server did not tell."""
    for number, url in enumerate(urls):
        try:
            if not storage.exists(url):
                return number
        except RemoteError as error:
            return str(error)
        except (OSError, MlcpError):
            return number
    return None


@functools.cache
def _gate(worker: str, count: int) -> threading.Semaphore:
    return threading.Semaphore(count)


def _on_worker(version: str, at_once: int, function: Callable[..., R], *inputs: object) -> R:
    address = get_worker().address
    require_version(f"The worker at {address}", __version__, version)  # it may only just have come
    reuse_small_blocks()
    with _gate(address, at_once):
        return function(*inputs)
