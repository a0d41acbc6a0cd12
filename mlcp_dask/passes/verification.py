"""A pass that only checks."""

from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.manifest import read_labels, verify_metadata
from mlcp_dask.store.stored import StoredTensor

from .memory_plan import plan_passes


def verify_store(url: str, runtime: Runtime) -> None:
    """Read every chunk and label afresh, and raise at the first damage."""
    tensor = StoredTensor(url)
    verify_metadata(tensor.panels)
    runtime = runtime.seeing(tensor.marker)
    at_once = plan_passes(tensor.manifest, tensor.panels, runtime).tasks_at_once
    runtime.run(Job("verify", _check, tensor.panels, at_once=at_once, title="Verifying"))
    for side in ("node", "layer"):
        read_labels(url, tensor.manifest, side)


def _check(panel: StoredPanel, _: None) -> None:
    panel.load()
