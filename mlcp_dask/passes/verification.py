"""A pass that only checks."""

from ..runtime.graph import Job
from ..runtime.threads import Runtime
from ..store.chunks import StoredPanel
from ..store.manifest import read_labels, verify_metadata
from ..store.stored import StoredTensor
from .plan import plan_passes


def verify_store(url: str, runtime: Runtime) -> None:
    """Read every chunk and label afresh, and raise at the first damage."""
    tensor = StoredTensor(url)
    verify_metadata(tensor.panels)
    at_once = plan_passes(tensor.manifest, tensor.panels, runtime).tasks_at_once
    tensor.require_visible(runtime)
    runtime.run(Job("verify", _check, tensor.panels, at_once=at_once, title="Verifying"))
    for side in ("node", "layer"):
        read_labels(url, tensor.manifest, side)


def _check(panel: StoredPanel, _: None) -> None:
    panel.load()
