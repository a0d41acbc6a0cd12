"""What every reader hands to ingest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import IdSet
from mlcp_dask.store.labels import Labels

from .declared_ids import Declared
from .modelling_steps import InlineSteps

#: One task's share of a source. It is called with the source's ``shared`` value.
Part = Callable[..., Iterable[Batch]]


@dataclass
class Source:
    """A network that is yet to be read: parts that yield batches, and what is known ahead."""

    name: str
    format: str
    parts: Sequence[Part]
    shared: object = None
    in_driver: bool = False  #: the parts hold data of this process, so they run here
    inputs: Sequence[str] = ()  #: addresses that workers must be able to see
    side_files: list[str] = field(default_factory=list)  #: read, though the user did not name them
    #: Final labels if batches index them, a declaration to match ids against, or nothing.
    nodes: Labels | Declared | None = None
    layers: Labels | Declared | None = None
    #: Ids that belong to the network whether an edge uses them or not.
    known_nodes: IdSet = field(default_factory=IdSet)
    known_layers: IdSet = field(default_factory=IdSet)
    #: Takes the layer ids that the rows use. Returns ids to use for ``known_layers``, and notes.
    complete_layers: Callable[[IdSet], tuple[IdSet, list[str]]] | None = None
    #: Takes the folder that the rows will be spilled to, and refuses rows that cannot fit there.
    require_disk: Callable[[str], None] | None = None
    index_base: tuple[int | None, int | None] = (None, None)
    undirected: bool = False
    often_undirected: bool = False  #: the format lists an undirected edge once, and does not say so
    #: What sources and targets are called, if they are separate nodes even where ids repeat.
    modes: tuple[str, str] | None = None
    shaping: InlineSteps = field(
        default_factory=InlineSteps
    )  #: set by the modelling steps, not by readers
    columns: str | None = None
    notes: list[str] = field(default_factory=list)
    notes_if_directed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def held(batch: Batch, _: None) -> Iterator[Batch]:
    """A part whose batch is in memory already."""
    yield batch
