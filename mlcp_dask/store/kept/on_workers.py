"""A tensor in a cluster's memory, since it was persisted or the workers cannot see its store."""

import weakref
from dataclasses import dataclass
from typing import Protocol

from distributed import Future

from mlcp_dask.errors import BudgetError
from mlcp_dask.files import storage
from mlcp_dask.runtime.cluster_scheduler import ClusterRuntime, Holding
from mlcp_dask.runtime.division import Division, divisions
from mlcp_dask.runtime.memory import format_bytes
from mlcp_dask.runtime.task_graph import Job, Shared, task
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import HeldPanel, StoredPanel
from mlcp_dask.store.manifest import Manifest

from .groups import Group, grouped

#: The driver holds one group at a time while it sends them.
_MOST_PANELS_SENT = 8
_SENT: weakref.WeakKeyDictionary[Runtime, dict[str, "OnWorkers"]] = weakref.WeakKeyDictionary()


class _Tensor(Protocol):
    """What this needs of a ``StoredTensor``."""

    manifest: Manifest
    panels: list[StoredPanel]

    @property
    def folder(self) -> str: ...
    @property
    def marker(self) -> str: ...
    @property
    def panel_bytes(self) -> int: ...
    @property
    def working_bytes(self) -> int: ...


@dataclass(frozen=True)
class OnWorkers:
    holding: Holding  #: of groups of panels
    division: Division

    @classmethod
    def of(cls, tensor: _Tensor, runtime: Runtime, lasting: bool = False) -> "OnWorkers":
        """Load the panels on the workers, or here if only this process can."""
        assert isinstance(runtime, ClusterRuntime)
        is_seen = runtime.sees(tensor.marker)
        division, share = _division(tensor, runtime, is_seen)
        groups = grouped(tensor.panels, division.panels_per_task)
        at_once, title = runtime.budget().threads, "Loading" if is_seen else "Sending"
        job = Job("panels", _loaded, groups, at_once=at_once, title=title, pinned=division.workers)
        return cls(runtime.hold(job, share, is_sent=not is_seen, lasting=lasting), division)

    @property
    def is_connected(self) -> bool:
        return bool(self.holding.client.status == "running")

    def is_in(self, runtime: Runtime) -> bool:
        return isinstance(runtime, ClusterRuntime) and runtime.has(self.holding)

    def joined(self, view: _Tensor, runtime: Runtime) -> Future:
        """Return the whole tensor as one value, which the workers pass on among themselves."""
        assert isinstance(runtime, ClusterRuntime)
        inputs = *runtime.scatter([Shared(view)]), *self.holding.futures
        return runtime.submit("pieces", [task("whole-tensor", _whole, *inputs)])[0]


def on_workers(tensor: _Tensor, persisted: object, runtime: Runtime) -> OnWorkers | None:
    """Return the panels that the workers have, unless they are to read the store."""
    assert isinstance(runtime, ClusterRuntime)
    sent, marker = _SENT.setdefault(runtime, {}), tensor.marker
    for held in filter(None, (persisted, sent.get(marker))):
        if isinstance(held, OnWorkers) and held.is_in(runtime):
            runtime.restore(held.holding.items)
            return held
    if runtime.sees(marker):
        return None
    try:
        sent[marker] = OnWorkers.of(tensor, runtime)
    except BudgetError:
        sent.clear()  # those are sent again if they are needed again
        sent[marker] = OnWorkers.of(tensor, runtime)
    weakref.finalize(tensor.panels[0].layout, sent.pop, marker, None)
    return sent[marker]


def _division(tensor: _Tensor, runtime: Runtime, is_seen: bool) -> tuple[Division, int]:
    """Return a division that fits, and the bytes that it takes of the busiest worker."""
    budget, n_panels = runtime.budget(), len(tensor.panels)
    per_item = tensor.manifest.n_entries // (tensor.manifest.n_nodes + tensor.manifest.n_layers)
    room = budget.spare(tensor.working_bytes)
    for step, workers in divisions(n_panels, per_item, budget.processes, budget.threads, True):
        division = Division(step if is_seen else min(step, _MOST_PANELS_SENT), workers)
        if (share := int(tensor.panel_bytes * division.busiest(n_panels))) <= room:
            return division, share
    shortage = (
        f"{format_bytes(tensor.panel_bytes)} do not fit their memory: one would have to hold "
        f"{format_bytes(share)}, and has room for {format_bytes(room)}"
    )
    if is_seen:
        raise BudgetError(
            f"The tensor cannot stay on the workers, as its {shortage}. Add workers or memory, or "
            "leave out persist(): each call then caches what fits."
        )
    raise BudgetError(
        f"The workers cannot see {storage.printable(tensor.folder)}, and its {shortage}. Add "
        "workers, or raise --memory. Or put it on a shared file system or at a URL: a temporary "
        "store goes to --spill-dir, and that of a study to --checkpoint. Or work here, with "
        "--scheduler 'threads'."
    )


def _loaded(group: Group[StoredPanel], _: None) -> Group[HeldPanel]:
    return Group(group.first, [HeldPanel(each, each.load()) for each in group.members])


def _whole(shared: Shared, *groups: Group[HeldPanel]) -> Shared:
    view = shared.value.lent()
    view.panels = [panel for group in groups for panel in group.members]
    return Shared(view)
