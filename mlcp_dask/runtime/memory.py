"""The memory budget: what is available, and how many tasks fit into it. Sizes are bytes."""

import contextlib
import functools
import itertools
import math
import os
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from dask.utils import parse_bytes

from mlcp_dask.errors import BudgetError, MlcpError, warn

MB = 10**6
#: A process that has imported the dependencies and compiled the kernels, with no data yet.
LIBRARY_BYTES = 355 * MB
#: Kept free for kernels that are yet to be compiled, and for what allocators hold back.
_HEADROOM_BYTES = 45 * MB
#: The share of the available memory that a run takes unless told otherwise.
DEFAULT_SHARE = 0.6
#: Matplotlib, and one figure at print resolution.
DRAWING_BYTES = 30 * MB


@dataclass(frozen=True)
class Outlook:
    """What a run will do beyond a plain detection, so that its first stage can refuse for all."""

    extras: bool = False  #: steps that hold vectors or tables of their own
    drawing: bool = False


_PLAIN = Outlook()
_outlook = ContextVar("outlook", default=_PLAIN)


@contextlib.contextmanager
def expecting(*, extras: bool = False, drawing: bool = False) -> Iterator[None]:
    """Add to the outlook of every budget inside the block."""
    before = _outlook.get()
    token = _outlook.set(Outlook(before.extras or extras or drawing, before.drawing or drawing))
    try:
        yield
    finally:
        _outlook.reset(token)


@dataclass(frozen=True)
class Budget:
    """The memory of each process that runs tasks."""

    limit: int
    threads: int
    processes: int = 1
    held: int = 0  #: what the process holds already, where that is known
    outlook: Outlook = field(default_factory=_outlook.get)
    others: int = 0  #: what is set aside for the work that runs beside this

    @property
    def reserved(self) -> int:
        return max(LIBRARY_BYTES, self.held + _HEADROOM_BYTES) + self.others

    def tasks_at_once(self, fixed: int, per_task: int, purpose: str, later: int = 0) -> int:
        """Count the tasks that fit in one process beside ``fixed`` bytes, or refuse the work.

        A refusal names a budget with room for ``later`` bytes too, which the next stage may add.
        """
        needed = LIBRARY_BYTES + self.others + fixed + per_task
        if needed > self.limit:
            enough = math.ceil((needed + later) * 1.05 / (10 * MB)) * 10
            raise BudgetError(
                f"A memory budget of {format_bytes(self.limit)} is too small for {purpose}: "
                f"beside {format_bytes(LIBRARY_BYTES)} for Python and its libraries, it needs at "
                f"least {format_bytes(fixed + per_task)}. --memory {enough}MB would do."
            )
        if self.held > self.limit:
            warn(
                f"This process already holds {format_bytes(self.held)}, more than the budget of "
                f"{format_bytes(self.limit)}. Running one task at a time, with nothing cached."
            )
        return max(1, min(self.threads, self.spare(fixed) // max(per_task, 1)))

    def spare(self, used: int) -> int:
        return max(0, self.limit - self.reserved - used)


def parse_memory(memory: int | str) -> int:
    """Read a size such as ``"512MB"`` (powers of 1,000) or ``"2GiB"`` (powers of 1,024)."""
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if any(character.isdigit() for character in str(memory)) and parse_bytes(memory) > 0:
            return parse_bytes(memory)
    raise MlcpError(f"memory must be a size such as 512MB or 4GB, not {memory!r}.")


def format_bytes(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= 0.9995 * scale:
            return f"{size / scale:.3g} {unit}"
    return f"{size:.0f} B"


def resident_bytes() -> int:
    return int(_process(os.getpid()).memory_info().rss)


_process = functools.cache(psutil.Process)  # as making one takes longer than asking it


def default_limit() -> int:
    """What this process holds, plus a share of what the machine, cgroup and batch job allow."""
    held = resident_bytes()
    free = [psutil.virtual_memory().available, *cgroup_headroom()]
    free += [limit - held for limit in _job_limits()]
    reserved = max(held, LIBRARY_BYTES)
    spare = held + min(free) - reserved
    return int(reserved + min(spare, DEFAULT_SHARE * spare))


def cgroup_headroom(
    membership: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> Iterator[int]:
    """Yield the room under each limit of this process's cgroup and its parents, v1 or v2.

    Files in tmpfs count as used, as the kernel cannot reclaim them.
    """
    limit_files: tuple[str, ...]
    for line in membership.read_text().splitlines() if membership.exists() else []:
        _, controllers, name = line.split(":", 2)
        if controllers == "":
            base, limit_files, used = root, ("memory.max", "memory.high"), ("anon", "shmem")
        elif "memory" in controllers.split(","):
            base, limit_files = root / "memory", ("memory.limit_in_bytes",)
            used = "total_rss", "total_shmem"
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder, file in itertools.product((group, *group.parents), limit_files):
            with contextlib.suppress(OSError, ValueError):  # absent, or "max"
                limit = int((base / folder / file).read_text())
                lines = (base / folder / "memory.stat").read_text().splitlines()
                yield limit - sum(int(size) for key, size in map(str.split, lines) if key in used)


def _job_limits() -> Iterator[int]:
    """Yield Slurm's allocation, which not every site enforces through a cgroup."""
    per_node, per_cpu, cpus = (
        int(value) if (value := os.environ.get(f"SLURM_{name}", "")).isdigit() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    if mebibytes := per_node or per_cpu * max(cpus, 1):
        yield mebibytes * 2**20
