"""The largest connected component."""

from mlcp_dask.facts import Fact
from mlcp_dask.ingest.target_store import Target
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .node_survey import NodeSurvey, survey_nodes
from .panel_rewriting import Rewrite, rewritten
from .transforms import with_panels_of


def largest_component(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    """Keep the most nodes that edges of any layer and direction connect. All layers stay."""
    tensor = with_panels_of(tensor, target, runtime)
    outline = survey_nodes(tensor, runtime, target.journal, components=True, presence=False)
    return rewritten(tensor, to_largest_component(outline), target, runtime)


def to_largest_component(outline: NodeSurvey) -> Rewrite:
    kept = outline.largest_component()
    text = f"largest component: {len(kept):,} of {len(outline.parent):,} nodes kept"
    return Rewrite(outline, kept, [Fact("component", text, kept=len(kept), of=len(outline.parent))])
