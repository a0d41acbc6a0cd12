"""The modelling steps in their order."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..ingest.driver import Target, ingest
from ..ingest.shaping import EntryRules, Shaping
from ..ingest.source import Source
from ..runtime.threads import Runtime
from ..store.stored import StoredTensor
from . import transforms
from .components import largest_component
from .coupling import couple
from .normalising import per_layer
from .options import Steps
from .selection import Selection

Step = Callable[[StoredTensor, Target, Runtime], StoredTensor]


def build(
    start: Source | StoredTensor,
    steps: Steps,
    target: Target,
    runtime: Runtime,
    nodes: Selection | None = None,
    layers: Selection | None = None,
) -> StoredTensor:
    """Ingest a source, and take the modelling steps. Only the last writes to the target."""
    by_totals = steps.weights == "per-layer"
    rules = EntryRules(
        steps.drop_self_loops, steps.min_weight, None if by_totals else steps.weights
    )
    shaping, undirected = Shaping(nodes, layers, rules), steps.undirected and not by_totals
    pending = _later_steps(steps)
    temporary = replace(target, url=None)
    if isinstance(start, Source):
        source = replace(start, shaping=shaping, undirected=start.undirected or undirected)
        tensor = ingest(source, temporary if pending else target, runtime)
    else:
        tensor = start
        if shaping or undirected or not pending:
            pending.insert(0, partial(transforms.reshaped, shaping=shaping, undirected=undirected))
    for step in pending:
        tensor = step(tensor, target if step is pending[-1] else temporary, runtime)
    return tensor


def _later_steps(steps: Steps) -> list[Step]:
    """List the steps that the first ingest cannot take on its way."""
    chosen: list[Step] = []
    if steps.weights == "per-layer":
        chosen.append(per_layer)
        if steps.undirected:
            chosen.append(partial(transforms.reshaped, shaping=Shaping(), undirected=True))
    if steps.largest_component:
        chosen.append(largest_component)
    if steps.couple:
        chosen.append(partial(couple, weight=float(steps.couple)))
    if steps.couple_adjacent:
        chosen.append(partial(couple, weight=float(steps.couple_adjacent), adjacent=True))
    if steps.dual:
        chosen.append(transforms.dual)
    if steps.aggregate:
        chosen.append(partial(transforms.aggregate, intra_only=steps.aggregate == "intra"))
    return chosen
