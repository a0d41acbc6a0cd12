"""The modelling steps in their order."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..ingest.driver import Target, ingest
from ..ingest.source import Source
from ..runtime.threads import Runtime
from ..store.stored import StoredTensor
from . import transforms
from .components import largest_component
from .coupling import couple
from .options import Steps

Step = Callable[[StoredTensor, Target, Runtime], StoredTensor]


def build(
    start: Source | StoredTensor, steps: Steps, target: Target, runtime: Runtime
) -> StoredTensor:
    """Ingest a source, and take the modelling steps. Only the last writes to the target."""
    pending = _after_undirected(steps)
    temporary = replace(target, url=None)
    if isinstance(start, Source):
        start.undirected |= steps.undirected
        tensor = ingest(start, temporary if pending else target, runtime)
    else:
        tensor = start
        pending = [transforms.undirected, *pending] if steps.undirected else pending
        pending = pending or [transforms.copy]
    for step in pending:
        tensor = step(tensor, target if step is pending[-1] else temporary, runtime)
    return tensor


def _after_undirected(steps: Steps) -> list[Step]:
    """List the steps that an ingest cannot take on its way."""
    chosen: list[Step] = []
    if steps.largest_component:
        chosen.append(largest_component)
    if steps.couple:
        chosen.append(partial(couple, weight=float(steps.couple)))
    if steps.dual:
        chosen.append(transforms.dual)
    if steps.aggregate:
        chosen.append(partial(transforms.aggregate, intra_only=steps.aggregate == "intra"))
    return chosen
