"""The modelling steps in their order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from mlcp_dask.errors import warn
from mlcp_dask.files import storage
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.ingest.modelling_steps import EntryRules, InlineSteps
from mlcp_dask.ingest.source import Source
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.provenance import UNDIRECTED
from mlcp_dask.store.stored import StoredTensor

from . import transforms
from .components import largest_component
from .coupling import couple
from .layer_weights import weigh_layers
from .normalising import per_layer
from .options import Steps
from .selection import Selection
from .thresholding import keep_strongest

Step = Callable[[StoredTensor, Target, Runtime], StoredTensor]


def build(
    start: Source | StoredTensor,
    steps: Steps,
    target: Target,
    runtime: Runtime,
    nodes: Selection | None = None,
    layers: Selection | None = None,
    lenient: bool = False,
) -> StoredTensor:
    """Ingest a source, and take the modelling steps. Only the last writes to the target."""
    if isinstance(start, StoredTensor) and start.reading.direction == UNDIRECTED:
        steps = replace(steps, sum_directions=False)  # its two directions are one edge
    by_totals = steps.weights == "per-layer"
    inline = None if by_totals or steps.keep_strongest else steps.weights
    rules = EntryRules(steps.drop_self_loops, steps.min_weight, inline)
    # The dual can come first unless a step before it treats nodes and layers differently.
    by_layer = by_totals or steps.keep_strongest or steps.couple or steps.couple_adjacent
    turned = steps.dual and not (by_layer or steps.layer_weights or steps.largest_component)
    shaping = InlineSteps(nodes, layers, rules, steps.sum_directions)
    undirected = steps.sum_directions or (steps.undirected and not _mirrors_late(steps))
    if isinstance(start, Source):
        pending = _later_steps(replace(steps, dual=False) if turned else steps, lenient)
        shaping = replace(shaping, dual=turned, even_rounding=True)
        source = replace(start, shaping=shaping, undirected=start.undirected or undirected)
        first = partial(ingest, source)
    else:
        pending = _later_steps(steps, lenient)
        if shaping or undirected or not pending:
            pending.insert(0, partial(transforms.reshaped, shaping=shaping, undirected=undirected))
        first, runtime = partial(pending.pop(0), start), runtime.seeing(start.marker)
    return _take(first, pending, target, runtime)


def _take(
    first: Callable[[Target, Runtime], StoredTensor],
    later: Sequence[Step],
    target: Target,
    runtime: Runtime,
) -> StoredTensor:
    """Take the steps that follow the last one that an earlier run finished."""
    targets = [target.aside(f"step-{number}") for number in range(len(later))]
    targets.append(replace(target, journal=target.journal.inside("last")))
    for done in reversed(range(len(targets))):
        if tensor := targets[done].finished():
            for message in tensor.reading.warnings:
                warn(message)
            break
    else:
        tensor = first(targets[0], runtime)
    for number in range(done, len(later)):
        tensor = later[number](tensor, targets[number + 1], runtime.seeing(tensor.marker))
        if spent := targets[number].url:
            storage.remove(spent)
    return tensor


def _mirrors_late(steps: Steps) -> bool:
    """Totals are of the entries as listed, but a threshold needs to know what an edge is."""
    is_early = steps.sum_directions or steps.keep_strongest
    return steps.undirected and steps.weights == "per-layer" and not is_early


def _later_steps(steps: Steps, lenient: bool) -> list[Step]:
    """List the steps that the first ingest cannot take on its way."""
    chosen: list[Step] = []
    if share := steps.keep_strongest:
        weights = None if steps.weights == "per-layer" else steps.weights
        chosen.append(partial(keep_strongest, share=share, weights=weights))
    if steps.weights == "per-layer":
        chosen.append(per_layer)
    if _mirrors_late(steps):
        chosen.append(partial(transforms.reshaped, shaping=InlineSteps(), undirected=True))
    if isinstance(factors := steps.layer_weights, dict):
        chosen.append(partial(weigh_layers, factors=factors, lenient=lenient))
    if weight := steps.couple or steps.couple_adjacent:
        adjacent, connected = not steps.couple, steps.largest_component
        chosen.append(partial(couple, weight=float(weight), adjacent=adjacent, connected=connected))
    elif steps.largest_component:
        chosen.append(largest_component)
    if steps.dual:
        chosen.append(transforms.dual)
    if steps.aggregate:
        chosen.append(partial(transforms.aggregate, intra_only=steps.aggregate == "intra"))
    return chosen
