"""A tensor as the source of another, so that a step keeps the budget as an ingest does."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ..ingest.driver import Target
from ..ingest.source import Source
from ..store.batch import Batch
from ..store.chunks import StoredPanel
from ..store.labels import Labels
from ..store.reading import Reading
from ..store.stored import StoredTensor

#: Takes a batch and the source's shared value.
Change = Callable[..., Batch]


def source_of(
    tensor: StoredTensor,
    change: Change | None = None,
    shared: object = None,
    *,
    nodes: Labels | None = None,
    layers: Labels | None = None,
) -> Source:
    """Return a tensor as a source, with each batch changed, and with new labels if given."""
    return Source(
        tensor.reading.source,
        tensor.reading.format,
        [partial(_entries, panel, change) for panel in tensor.panels],
        shared,
        inputs=[f"{tensor.url}/zarr.json"],
        nodes=tensor.nodes if nodes is None else nodes,
        layers=tensor.layers if layers is None else layers,
    )


def following(tensor: StoredTensor, target: Target, note: str | None = None) -> Target:
    """Carry the record of how the input was read over to the new tensor."""
    old = tensor.reading

    def describe(new: Reading) -> Reading:
        return replace(
            old,
            direction=new.direction if note == "made undirected" else old.direction,
            notes=(*old.notes, *([note] if note else [])),
            warnings=(*old.warnings, *new.warnings),
        )

    return replace(target, describe=describe)


def _entries(panel: StoredPanel, change: Change | None, shared: object) -> Iterator[Batch]:
    entries = panel.load().entries()
    step = 2**17  # so that a change's scratch arrays stay small beside the panel
    for start in range(0, len(entries), step):
        batch = entries.take(slice(start, start + step))
        yield change(batch, shared) if change else batch
