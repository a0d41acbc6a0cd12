"""From the user's choice of scheduler and memory to a runtime."""

import contextlib
import contextvars
import json
import os
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.files import scratch, storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.remote import downloads
from mlcp_dask.progress import Progress

from .jit import on_compiling
from .memory import default_limit, parse_memory
from .options import DEFAULT_TIMEOUT_SECONDS, Resources
from .threaded_scheduler import Runtime

if TYPE_CHECKING:
    from distributed import Client


_active: contextvars.ContextVar[Runtime | None] = contextvars.ContextVar("runtime", default=None)


@contextlib.contextmanager
def connect(resources: Resources | None = None) -> Iterator[Runtime]:
    """Yield a runtime. Calls inside the block that name no resources share it."""
    resources = resources or Resources()
    if (active := _active.get()) and not resources.given():
        yield active
        return
    with contextlib.ExitStack() as stack:
        runtime = _start(resources, stack)
        stack.enter_context(downloads.session(runtime.spill_dir, runtime.progress))
        stack.enter_context(on_compiling(runtime.before_compiling))
        yield stack.enter_context(activated(runtime))


@contextlib.contextmanager
def activated(runtime: Runtime) -> Iterator[Runtime]:
    """Let the calls inside the block that name no resources use a runtime."""
    token = _active.set(runtime)
    try:
        yield runtime
    finally:
        _active.reset(token)


def _start(resources: Resources, stack: contextlib.ExitStack) -> Runtime:
    memory, workers = resources.memory, resources.workers
    limit = None if memory is None else parse_memory(memory)
    if workers is not None and workers < 1:
        raise MlcpError(f"workers must be at least 1, not {workers}.")
    spill_dir = storage.absolute(folder) if (folder := resources.spill_dir) else None
    if spill_dir and scratch.is_ram_backed(spill_dir):
        warn(f"{spill_dir} is kept in RAM, so spill takes memory beyond the budget.")
    progress = Progress(resources.progress)
    timeout = resources.timeout or DEFAULT_TIMEOUT_SECONDS

    scheduler = resources.scheduler
    if file := resources.scheduler_file:
        if scheduler is not None:
            raise MlcpError("Give --scheduler or --scheduler-file, not both.")
        scheduler = _address_in(file, timeout)
    if scheduler is None:
        scheduler = _active_client() or "threads"
    if scheduler == "threads":
        return stack.enter_context(contextlib.closing(Runtime(limit, workers, spill_dir, progress)))

    from distributed import Client, rejoin, secede

    from .cluster_scheduler import ClusterRuntime

    if scheduler == "local":
        from dask.system import CPU_COUNT

        from .local_cluster import local_cluster

        workers = workers or max(1, min(CPU_COUNT, default_limit() // (limit or 10**9)))
        scheduler = stack.enter_context(local_cluster(workers, limit))
    client = scheduler
    if not isinstance(client, Client):
        client = stack.enter_context(_client_of(scheduler, timeout))
    if _in_a_task():  # whose thread the workers may need
        secede()
        stack.callback(rejoin)
    runtime = ClusterRuntime(client, limit, spill_dir, progress, timeout, client is not scheduler)
    stack.callback(runtime.close)
    runtime.await_workers(workers or 1)
    return runtime


def _active_client() -> object:
    """A task has been given its place already, and so stays there."""
    if (distributed := sys.modules.get("distributed")) and not _in_a_task():
        with contextlib.suppress(ValueError):
            return distributed.default_client()
    return None


def _in_a_task() -> bool:
    try:
        return sys.modules["distributed"].get_worker() is not None
    except ValueError:
        return False


def _address_in(file: PathLike, timeout: float) -> str:
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        # The scheduler may not have written it yet, or only half of it.
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(storage.read_bytes(os.fspath(file)))["address"])
        time.sleep(0.1)
    raise MlcpError(
        f"{file} holds no scheduler's address after {timeout:g} s. Start one with: "
        f"dask scheduler --scheduler-file {file}"
    )


def _client_of(scheduler: object, timeout: float) -> "Client":
    from distributed import Client

    if not hasattr(scheduler, "scheduler_address") and ":" not in str(scheduler):
        raise MlcpError(
            "scheduler must be threads, local, a Client or an address such as tcp://host:8786, "
            f"not {scheduler!r}."
        )
    try:
        return Client(scheduler, timeout=timeout, set_as_default=False)
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        raise MlcpError(
            f"Cannot connect to the scheduler at {scheduler}: {error}. Check that it runs, and "
            "for tls:// that Dask's configuration names a certificate which it accepts."
        ) from error
