"""A tensor whose panels stay in memory from call to call."""

from functools import partial
from typing import SupportsIndex

from dask.delayed import Delayed

from mlcp_dask.errors import BudgetError, MlcpError
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.memory import format_bytes
from mlcp_dask.runtime.options import Resources
from mlcp_dask.runtime.task_graph import Job, Shared, task
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import HeldPanel, StoredPanel
from mlcp_dask.store.stored import StoredTensor

from .groups import Group


class Persisted(StoredTensor):
    """The panels go when this object does. A pickle is that of the tensor on disk."""

    def __init__(self, tensor: StoredTensor, runtime: Runtime) -> None:
        self._on_disk = tensor = tensor.on_disk
        self.manifest, self.panels = tensor.manifest, tensor.panels
        self.nodes, self.layers = tensor.nodes, tensor.layers
        self.is_temporary = tensor.is_temporary
        if not runtime.is_cluster:
            self.persisted = _loaded_here(tensor, runtime)
            return
        if runtime.owns_client:
            raise MlcpError(
                "Panels stay on a cluster only as long as a client is connected. Make a "
                "distributed.Client, and give that as the scheduler."
            )
        from .on_workers import OnWorkers

        self.persisted = OnWorkers.of(tensor, runtime, lasting=True)

    @classmethod
    def of(cls, tensor: StoredTensor, runtime: Runtime) -> StoredTensor:
        """Return the tensor itself if it is persisted there already."""
        if isinstance(held := tensor.persisted, list):
            return cls(tensor, runtime) if runtime.is_cluster else tensor
        return tensor if held and held.is_in(runtime) else cls(tensor, runtime)

    @property
    def on_disk(self) -> StoredTensor:
        return self._on_disk

    @property
    def url(self) -> str:
        return self._on_disk.url

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
        return getattr, (self._on_disk, "on_disk")


def panel_nodes(tensor: StoredTensor) -> list[Delayed]:
    """Return a task for each panel, for a graph of the user's. The graph keeps the tensor alive."""
    held = tensor.persisted
    if isinstance(held, list) or not (held and held.is_connected):
        panels = held if isinstance(held, list) else tensor.panels
        return [task("panel", _Owned(panel, tensor)) for panel in panels]
    with connect(Resources(scheduler=held.holding.client)) as runtime:
        tensor.on_workers(runtime)  # which restores what was lost
    step, futures = held.division.panels_per_task, held.holding.futures
    return [
        task("panel", partial(_member, _Owned(at % step, tensor)), futures[at // step])
        for at in range(len(tensor.panels))
    ]


class _Owned(Shared):
    """A value that keeps its owner alive in this process."""

    def __init__(self, value: object, owner: object) -> None:
        super().__init__(value)
        self._owner = owner

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Shared, (self.value,)


def _member(number: Shared, group: Group[HeldPanel]) -> HeldPanel:
    return group.members[int(number.value)]


def _loaded_here(tensor: StoredTensor, runtime: Runtime) -> list[HeldPanel]:
    budget = runtime.budget()
    if (room := budget.spare(tensor.working_bytes)) < tensor.panel_bytes:
        raise BudgetError(
            f"The tensor cannot stay in memory: it takes {format_bytes(tensor.panel_bytes)}, and "
            f"the budget has room for {format_bytes(room)}. Raise --memory, or leave out "
            "persist(): each call then caches what fits."
        )
    return runtime.run(Job("panels", _held, tensor.panels, at_once=budget.threads, title="Loading"))


def _held(panel: StoredPanel, _: None) -> HeldPanel:
    return HeldPanel(panel, panel.load())
