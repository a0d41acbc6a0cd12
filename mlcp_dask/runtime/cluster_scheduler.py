"""Jobs on dask.distributed, through lost workers and with no wait that is unbounded."""

import asyncio
import contextlib
import functools
import threading
import time
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import dask
from dask.delayed import Delayed
from dask.sizeof import sizeof
from distributed import Client, Future, KilledWorker, get_worker, span

from mlcp_dask._version import __version__
from mlcp_dask.errors import MlcpError
from mlcp_dask.files import scratch, storage
from mlcp_dask.files.remote.retrying import RemoteError
from mlcp_dask.option_groups import CALL
from mlcp_dask.progress import Progress, Update

from .memory import LIBRARY_BYTES, MB, Budget
from .process import reuse_small_blocks
from .task_graph import Job, R, Shared, is_node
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
        owns_client: bool = False,
    ) -> None:
        super().__init__(None, None, spill_dir, progress)
        self.owns_client = owns_client
        self._here = Runtime(None, None, spill_dir, progress, source=client)
        self._has_told = False
        #: A traceback keeps them alive, as IPython's does after Ctrl-C. So they are released.
        self._futures: weakref.WeakSet[Future] = weakref.WeakSet()
        self._passing: weakref.WeakSet[Holding] = weakref.WeakSet()  #: which end with this
        self._client = client
        self._worker_limit = limit
        self._timeout = timeout
        self._seeing: dict[str, set[str]] = defaultdict(set)  #: the workers that see an address
        # Only for our own graphs, as Dask's DataFrames warn of annotations.
        with self.connected(), span(CALL.get()):
            self._span = dask.get_annotations()["span"]
            self._workers = Workers(client, timeout)

    @property
    def here(self) -> Runtime:
        return self._here

    def await_workers(self, count: int = 1) -> list[Worker]:
        with self.connected():
            return self._workers.wait_for(count)

    def budget(self) -> Budget:
        workers = self.await_workers()
        own = [_share_of(worker.memory_limit) for worker in workers if worker.memory_limit]
        limit = self._worker_limit or min(own, default=self._limit // len(workers))
        threads, held = max(worker.threads for worker in workers), filter(self.has, _HOLDINGS)
        return Budget(limit, threads, len(workers), others=sum(each.share for each in held))

    def run(self, job: Job[R]) -> list[R]:
        with self.progress.stage(job.title) as update:
            return self._restoring(job, lambda: self.collect(self._start(job), update))

    def keep(self, job: Job[R]) -> Sequence[object]:
        return self._kept(job)

    def hold(self, job: Job[R], share: int, is_sent: bool, lasting: bool) -> "Holding":
        """Keep a job's results for several jobs to come, or if ``lasting`` for later calls too."""
        items = self._kept(job, is_sent)
        if not is_sent:  # wait, so that a fault shows now
            self.run(Job(f"{job.name}-check", _nothing, items, title=job.title, pinned=job.pinned))
        _HOLDINGS.add(holding := Holding(items, share, self._client))
        if not lasting:
            self._passing.add(holding)
        return holding

    def has(self, holding: "Holding") -> bool:
        return holding.client is self._client

    def restore(self, items: Sequence[object]) -> None:
        """Make again the kept items that Dask has lost, and first those that they came from."""
        by_job: dict[int, list[_Kept]] = {}
        for item in items:
            if isinstance(item, _Kept) and item.future.status != "finished":
                by_job.setdefault(id(item.job), []).append(item)
        for lost in by_job.values():
            job = replace(lost[0].job, items=[each.item for each in lost])
            self.restore(job.items)
            for each, again in zip(lost, self._kept(job, lost[0].is_sent), strict=True):
                each.future = again.future

    def computed(self, parts: Sequence[Delayed]) -> Sequence[object]:
        return self.submit("partitions", parts)

    def in_each_process(self, function: Callable[[], None]) -> None:
        function()
        self._workers.ask(function)

    def seeing(self, *urls: str) -> Runtime:
        return self._without(unseen) if (unseen := self._unseen(urls)) else self

    def sharing(self, folder: str) -> Runtime:
        return self if self.shares(folder) else self._without(folder)

    def sees(self, *urls: str) -> bool:
        return not self._unseen(urls)

    def shares(self, folder: str) -> bool:
        storage.make_folder(folder)
        with scratch.marker_in(folder) as marker:
            return self.sees(marker)

    def close(self) -> None:
        _HOLDINGS.difference_update(self._passing)
        lasting = {future for each in _HOLDINGS for future in each.futures}
        for future in {*self._futures} - lasting:
            future.release()
        self._workers.release()
        self._here.close()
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

    def scatter(self, values: list[object], worker: str | None = None) -> list[Future]:
        if not values:
            return []
        self.await_workers()
        try:
            # Without hash=False, equal values share a key and race with its release.
            futures = self._client.scatter(values, worker, hash=False, timeout=self._timeout)
        except (OSError, KeyError, TimeoutError) as error:
            raise LostError from error
        self._futures.update(futures)
        return list(futures)

    def submit(self, stage: str, tasks: Sequence[Delayed]) -> list[Future]:
        with dask.annotate(span=self._span), span(stage):
            futures = self._client.compute([*tasks], optimize_graph=False, traverse=False)
        self._futures.update(futures)
        return list(futures)

    def collect(self, futures: list["Future[R]"], update: Update | None = None) -> list[R]:
        """Gather results, and let the workers forget them."""

        async def gather() -> list[R]:
            return list(await self._client.gather(futures, asynchronous=True))

        loop: Any = self._client.loop  # Tornado's, whose type does not show asyncio's within
        pending = asyncio.run_coroutine_threadsafe(gather(), loop.asyncio_loop)
        try:
            for is_done in self.watching(futures, lambda seconds: wait([pending], seconds).done):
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
            for future in futures:  # which ends the gathering; cancelling would leave its tasks
                future.release()

    def watching(self, futures: Iterable[Future], poll: Callable[[float], T]) -> Iterator[T]:
        """Yield ``poll(seconds)`` again and again. With no worker, Dask would wait for ever."""
        moving = time.monotonic()
        while True:
            yield poll(_POLL_SECONDS)
            workers = self._workers.refresh()
            if not any(worker.usable for worker in workers):
                self.await_workers()
            if self._workers.are_stranded(futures):
                raise LostError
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

    def _without(self, url: str) -> Runtime:
        if not self._has_told:
            self._has_told = True
            self.progress.tell(
                f"The workers cannot see {storage.printable(url)}, so this process does the "
                "reading and sorting. They would, with inputs, stores, spill and checkpoints on a "
                "shared file system or at a URL."
            )
        return self._here

    def _unseen(self, urls: Sequence[str]) -> str | None:
        """Return a file that some worker cannot see."""
        workers = {worker.address for worker in self.await_workers()}
        if not (urls := [url for url in urls if not workers <= self._seeing[url]]):
            return None
        answers = self._workers.ask(_first_missing, urls)
        for address, missing in answers.items():
            if isinstance(missing, str):
                raise MlcpError(f"The worker at {address} {missing}")
            if missing is not None:
                return urls[missing]
        for url in urls:
            self._seeing[url].update(answers)
        return None

    def _restoring(self, job: Job[R], attempt: Callable[[], T]) -> T:
        def restored(failures: int) -> T:
            if failures:
                self.restore(job.items)
            return attempt()

        return self.despite_losses(job.name, restored)

    def _kept(self, job: Job[R], is_sent: bool = False) -> list["_Kept"]:
        futures = self._restoring(job, lambda: (self._send if is_sent else self._start)(job))
        recipe = replace(job, items=[])
        return [_Kept(recipe, *each, is_sent) for each in zip(job.items, futures, strict=True)]

    def _start(self, job: Job[R]) -> list[Future]:
        workers, size = self.await_workers(), sizeof(job.shared)
        shared: object = None
        if size > SCATTER_BYTES:
            [shared] = self.scatter([job.shared])
        elif size * len(job.items) > SCATTER_BYTES:
            shared = Shared(job.shared).node()
        # Dask queues many tasks well by itself. A few it would all put where the shared value is.
        are_few = len(job.items) <= 2 * sum(worker.threads for worker in workers)
        follow_data = any(map(is_node, job.items))
        homes = workers[: job.pinned or None] if job.pinned or (are_few and not follow_data) else []
        sent = replace(
            job,
            function=gated(job.at_once, job.function),
            items=[item.future if isinstance(item, _Kept) else item for item in job.items],
        )
        return self.submit(job.name, sent.graph(shared, [each.address for each in homes]))

    def _send(self, job: Job[R]) -> list[Future]:
        """Run a job here, one item at a time, and hand each result to a worker."""
        homes = [worker.address for worker in self.await_workers()[: job.pinned]]
        futures = []
        with self.progress.stage(job.title) as update:
            for number, item in enumerate(job.items):
                futures += self.scatter(
                    [job.function(item, job.shared)], job.home_of(number, homes)
                )
                update((number + 1) / len(job.items), "")
        return futures


@dataclass
class _Kept:
    """A result that stays on a worker, for as long as this object lives, and how to make it."""

    job: Job
    item: object
    future: Future
    is_sent: bool = False  #: only the driver can make it


@dataclass(frozen=True, eq=False)
class Holding:
    """Results that stay on the workers, and that budgets leave room for."""

    items: Sequence[_Kept]  #: for later jobs
    share: int  #: bytes of the busiest worker
    client: Client

    @property
    def futures(self) -> list[Future]:
        return [each.future for each in self.items]


_HOLDINGS: weakref.WeakSet[Holding] = weakref.WeakSet()


class LostError(Exception):
    """Work must start again: a value was lost with its worker, or paused ones hold it up."""


def give_up_after(losses: int, name: str) -> None:
    if losses >= _ATTEMPTS:
        raise MlcpError(f"The cluster lost '{name}' {losses} times. See the workers' logs.")


def gated(at_once: int, function: Callable[..., R]) -> Callable[..., R]:
    """Return a function for a worker, of which one with many threads runs only so many at once."""
    return functools.partial(_on_worker, __version__, at_once, function)


def _nothing(*_: object) -> None:
    return None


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
