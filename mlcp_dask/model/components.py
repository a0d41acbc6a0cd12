"""The largest connected component."""

from ..ingest.target import Target
from ..runtime.threads import Runtime
from ..store.stored import StoredTensor
from .outline import Outline, outline_of
from .rewriting import Rewrite, rewritten
from .transforms import with_panels_of


def largest_component(tensor: StoredTensor, target: Target, runtime: Runtime) -> StoredTensor:
    """Keep the most nodes that edges of any layer and direction connect. All layers stay."""
    tensor = with_panels_of(tensor, target, runtime)
    outline = outline_of(tensor, runtime, target.journal, components=True, presence=False)
    return rewritten(tensor, to_largest_component(outline), target, runtime)


def to_largest_component(outline: Outline) -> Rewrite:
    kept = outline.largest_component()
    note = f"largest component: {len(kept):,} of {len(outline.parent):,} nodes kept"
    return Rewrite(outline, kept, [note])
