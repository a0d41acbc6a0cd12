"""Jobs on dask.distributed, through lost workers and with no wait that is unbounded."""

import asyncio
import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from dask.sizeof import sizeof
from distributed import Client, Future, KilledWorker

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.files.remote.retrying import RemoteError
from mlcp_dask.progress import Progress, Update

from .memory import LIBRARY_BYTES, MB, Budget, reuse_small_blocks
from .task_graph import Job, R, Shared
from .threaded_scheduler import Runtime
from .workers import Worker, Workers

T = TypeVar("T")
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
        with self._connected():
            self._workers = Workers(client, timeout)

    def await_workers(self, count: int = 1) -> list[Worker]:
        with self._connected():
            return self._workers.wait_for(count)

    def budget(self) -> Budget:
        workers = self.await_workers()
        own = [_share_of(worker.memory_limit) for worker in workers if worker.memory_limit]
        limit = self._worker_limit or min(own, default=self._limit // len(workers))
        return Budget(limit, max(worker.threads for worker in workers), len(workers))

    def run(self, job: Job[R]) -> list[R]:
        with self.progress.stage(job.title) as update:
            return self._persist(job, lambda: self._collect(self._submit(job), update))

    def keep(self, job: Job[R]) -> Sequence[object]:
        futures = self._persist(job, lambda: self._submit(job))
        recipe = replace(job, items=[])
        return [_Kept(recipe, item, f) for item, f in zip(job.items, futures, strict=True)]

    def require_visible(self, url: str, advice: str) -> None:
        self.await_workers()
        for address, found in self._workers.ask(_sees, url).items():
            if isinstance(found, str):
                raise MlcpError(f"The worker at {address} {found}")
            if not found:
                where = storage.printable(url)
                raise MlcpError(f"The worker at {address} cannot see {where}. {advice}")

    def close(self) -> None:
        self._workers.release()
        super().close()

    def _persist(self, job: Job[R], attempt: Callable[[], T]) -> T:
        """Try again what was lost: Dask recomputes results, but scattered values are gone."""
        with self._connected():
            for failures in range(_ATTEMPTS):
                with contextlib.suppress(CancelledError, _LostError):
                    if failures:
                        time.sleep(failures * _POLL_SECONDS)  # for the news of what was lost
                        self._restore(job.items)
                    return attempt()
        raise MlcpError(f"The cluster lost '{job.name}' {_ATTEMPTS} times. See the workers' logs.")

    def _restore(self, items: Sequence[object]) -> None:
        """Compute again the kept items that Dask forgot, and first those that they came from."""
        by_job: dict[int, list[_Kept]] = {}
        for item in items:
            if isinstance(item, _Kept) and item.future.status != "finished":
                by_job.setdefault(id(item.job), []).append(item)
        for lost in by_job.values():
            job = replace(lost[0].job, items=[each.item for each in lost])
            self._restore(job.items)
            for each, future in zip(lost, self._submit(job), strict=True):
                each.future = future

    def _submit(self, job: Job[R]) -> list[Future]:
        self.await_workers()
        if sizeof(job.shared) > SCATTER_BYTES:
            try:
                # Without hash=False, equal values share a key and race with its release.
                [shared] = self._client.scatter([job.shared], hash=False, timeout=self._timeout)
            except (OSError, KeyError, TimeoutError) as error:
                raise _LostError from error
        else:
            shared = None if job.is_long else Shared(job.shared).node()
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
        moving = time.monotonic()
        try:
            while not (wait([pending], _POLL_SECONDS).done or pending.cancelled()):
                workers = self._workers.present()
                if not any(worker.usable for worker in workers):
                    self.await_workers()
                if not self._workers.are_stalled(workers):
                    moving = time.monotonic()
                elif time.monotonic() - moving > self._timeout:
                    raise _LostError
                update(sum(future.done() for future in futures) / len(futures), "")
            self._workers.present()  # one that joined meanwhile may have another version
            # Raising Dask's own error would tie this job's kept items into a reference cycle.
            if pending.cancelled() or isinstance(pending.exception(), CancelledError):
                raise _LostError
            return pending.result()
        finally:
            pending.cancel()
            for future in futures:
                future.release()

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
    """A result that stays on a worker, for as long as this object lives, and how to make it."""

    job: Job
    item: object
    future: Future


class _LostError(Exception):
    """A job must start again: a value was lost with its worker, or paused ones hold it up."""


def _share_of(limit: int) -> int:
    """Let a small worker go nearer its limit, or the libraries alone would fill its share."""
    return int(max(WORKER_SHARE * limit, min(_PAUSE_SHARE * limit, LIBRARY_BYTES + 50 * MB)))


def _sees(url: str) -> bool | str:
    """Whether a file is there, or else why its server did not tell."""
    try:
        return storage.exists(url)
    except RemoteError as error:
        return str(error)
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
