"""A tensor as the source of another, so that a step keeps the budget as an ingest does."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from mlcp_dask.ingest.driver import Target
from mlcp_dask.ingest.source import Source
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.provenance import Reading
from mlcp_dask.store.stored import StoredTensor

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
        inputs=[tensor.marker],
        nodes=tensor.nodes if nodes is None else nodes,
        layers=tensor.layers if layers is None else layers,
    )


def following(
    tensor: StoredTensor, target: Target, note: str | None = None, *, redirects: bool = False
) -> Target:
    """Carry the record of how the input was read over to the new tensor.

    ``redirects`` says that the step may make a directed network undirected.
    """
    old = tensor.reading

    def describe(new: Reading) -> Reading:
        both = old.followed_by(new.notes, new.warnings)
        direction = new.direction if redirects else old.direction
        both = replace(both, direction=direction, steps=(*old.steps, *new.steps))
        return both.followed_by([note] if note else [])

    return replace(target, describe=describe)


def in_pieces(entries: Batch) -> Iterator[Batch]:
    """Cut a panel's entries up, so that scratch arrays stay small beside the panel."""
    step = 2**17
    return (entries.take(slice(start, start + step)) for start in range(0, len(entries), step))


def _entries(panel: StoredPanel, change: Change | None, shared: object) -> Iterator[Batch]:
    for batch in in_pieces(panel.load().entries()):
        yield change(batch, shared) if change else batch
