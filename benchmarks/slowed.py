"""A cluster of many workers on a machine of few cores.

The scheduler is real. The W workers share one other process, and each sleeps after a task until W
times the task's processor time has passed. They are then machines W times slower, which the cores
can keep up with, while placement, barriers and stragglers are Dask's own. With S the processor
time of the driver and the scheduler, less what they take while a call only waits, a call would take

    S + (wall − S) / W

on W workers of full speed. That counts all of S as serial. Dask's periodic work, such as its
heartbeats and its stealing of tasks, is slowed alike. Disks and the network count as free, so the
bytes sent are counted beside the time.
"""

import asyncio
import contextlib
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import dask
import distributed
import psutil
from measure import timed

_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
#: Tasks that really compute at a time. More would evict one another from the cores' caches.
_COMPUTING = threading.Semaphore(os.cpu_count())
_PERIODS = {
    "distributed.scheduler.work-stealing-interval": 1,
    "distributed.scheduler.active-memory-manager.interval": 2,
    "distributed.admin.system-monitor.interval": 0.5,
    "distributed.admin.tick.interval": 0.02,
    "distributed.worker.memory.monitor-interval": 0.1,
    "distributed.client.heartbeat": 5,
    "distributed.client.scheduler-info-interval": 2,
}


@dataclass(frozen=True)
class Timing:
    seconds: float  #: on workers of full speed
    serial: float  #: of those, in the driver and the scheduler
    tasks: int
    sent: int  #: bytes over the loopback device, between any two processes


@dataclass
class Cluster:
    address: str
    workers: int
    scheduler: psutil.Process
    client: distributed.Client
    idling: float = 0  #: processor seconds of the driver and the scheduler, in a second of waiting

    def measure(self, call, driver):
        """Time a call that runs in the process ``driver``."""

        def counters():
            return self._busy(driver), psutil.net_io_counters(pernic=True)["lo"].bytes_sent

        tasks, before = self._tasks(), counters()
        wall = timed(call)[0]
        serial, sent = (now - then for now, then in zip(counters(), before, strict=True))
        serial = min(serial - self.idling * wall, wall)
        return Timing(serial + (wall - serial) / self.workers, serial, self._tasks() - tasks, sent)

    def warm_up(self, call, driver):
        """Make a call at full speed, so that the workers have their libraries and kernels."""

        def slow_down(factor, dask_worker):
            dask_worker.executors["default"].factor = factor

        self.client.run(slow_down, 1)
        call()
        self.client.run(slow_down, self.workers)
        time.sleep(1)
        before = self._busy(driver)
        time.sleep(self.workers)
        self.idling = (self._busy(driver) - before) / self.workers

    def _busy(self, driver):
        return sum(sum(each.cpu_times()[:2]) for each in (driver, self.scheduler))

    def _tasks(self):
        return sum(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


class _SlowThreadPoolExecutor(ThreadPoolExecutor):
    """Dask goes by this name to tell a task which worker it runs on."""

    def __init__(self, factor):
        super().__init__(1)
        self.factor = factor

    def submit(self, function, *arguments):
        return super().submit(self._slowly, function, *arguments)

    def _slowly(self, function, *arguments):
        start, busy = time.time(), time.thread_time()
        with _COMPUTING:
            outcome = function(*arguments)
        time.sleep(max(0, start + self.factor * (time.thread_time() - busy) - time.time()))
        # Dask learns from these how long such tasks take.
        return outcome | {"start": start, "stop": time.time()}


def settings(factor):
    """Dask's configuration for a process among slowed workers."""
    return {name: f"{factor * seconds}s" for name, seconds in _PERIODS.items()} | {
        "distributed.scheduler.unknown-task-duration": f"{factor * 0.5}s",
        "distributed.scheduler.worker-ttl": None,
        "distributed.admin.tick.limit": "1h",
        "distributed.worker.profile.enabled": False,
        **{f"distributed.worker.memory.{mark}": False for mark in ("target", "spill", "pause")},
    }


@contextlib.contextmanager
def cluster(workers, code):
    """Yield a cluster whose processes run the package in the folder ``code``."""
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            line = [sys.executable, __file__, str(workers), *arguments]
            own = os.environ | {"PYTHONPATH": str(code)}
            process = subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=own)
            stack.enter_context(process)
            stack.callback(process.kill)
            return psutil.Process(process.pid), process.stdout.readline().strip()

        scheduler, address = start()
        start(address)
        stack.enter_context(dask.config.set(settings(workers)))
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        yield Cluster(address, workers, scheduler, client)


async def _serve(workers, address=None):
    if address is None:
        usual = distributed.scheduler.heartbeat_interval
        distributed.scheduler.heartbeat_interval = lambda count: workers * usual(count)
        address = (await distributed.Scheduler(port=0, dashboard=False, **_LOOPBACK)).address
    else:
        options = {"nthreads": 1, "memory_limit": "4GB", **_LOOPBACK}
        for _ in range(workers):
            await distributed.Worker(address, executor=_SlowThreadPoolExecutor(workers), **options)
    print(address, flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    import logging

    logging.disable(logging.WARNING)
    dask.config.set(settings(int(sys.argv[1])))
    asyncio.run(_serve(int(sys.argv[1]), *sys.argv[2:]))
