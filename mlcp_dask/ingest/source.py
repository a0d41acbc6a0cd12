"""What every reader hands to ingest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields

from mlcp_dask.files import storage
from mlcp_dask.runtime.task_graph import Job
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import IdSet
from mlcp_dask.store.labels import Labels

from .declared_ids import Declared
from .modelling_steps import InlineSteps

#: One task's share of a source. It is called with the source's ``shared`` value.
Part = Callable[..., Iterable[Batch]]
#: More keep the tasks busy as they are. It does not follow the workers, as panels follow the parts.
_FEW_PARTS = 4


@dataclass
class Source:
    """A network that is yet to be read: parts that yield batches, and what is known ahead."""

    name: str
    format: str
    parts: Sequence[Part]
    shared: object = None
    in_driver: bool = False  #: the parts hold data of this process, so they run here
    inputs: Sequence[str] = ()  #: addresses that the parts read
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
    counts_once: bool = False  #: a row that is repeated adds no weight
    #: What sources and targets are called, if they are separate nodes even where ids repeat.
    modes: tuple[str, str] | None = None
    shaping: InlineSteps = field(
        default_factory=InlineSteps
    )  #: set by the modelling steps, not by readers
    columns: str | None = None
    notes: list[str] = field(default_factory=list)
    notes_if_directed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read_by(self, runtime: Runtime) -> Runtime:
        """Return a runtime that can run the parts. Two of the inputs stand for all."""
        return (
            runtime.here if self.in_driver else runtime.seeing(*self.inputs[:1], *self.inputs[-1:])
        )

    def plain(self) -> "Source":
        """Return it without what a reader has added, which may hold all of its input."""
        return Source(**{each.name: getattr(self, each.name) for each in fields(Source)})


def held(batch: Batch, _: None) -> Iterator[Batch]:
    """A part whose batch is in memory already."""
    yield batch


@dataclass(frozen=True)
class Stream:
    """A part that can only be read from its start, such as a compressed file.

    One task unpacks it into blocks on disk, and many parse those, which takes far longer.
    """

    whole: Part
    unpack: Callable[[str], list[Part]]  #: writes files whose addresses start as given

    def __call__(self, shared: object) -> Iterable[Batch]:
        return self.whole(shared)


def unpacked(
    parts: Sequence[Part], folder: str, at_once: int, run: Callable[[Job], list[list[Part]]]
) -> Sequence[Part]:
    """Return the parts, each stream among few as its blocks, which lie in ``folder``."""
    streams = {at: part for at, part in enumerate(parts) if isinstance(part, Stream)}
    if not streams or len(parts) > _FEW_PARTS:
        return parts
    storage.make_folder(folder)
    job = Job(
        "unpack-input", _unpack, [*streams.items()], folder, at_once=at_once, title="Unpacking"
    )
    blocks = dict(zip(streams, run(job), strict=True))
    return [each for at, part in enumerate(parts) for each in blocks.get(at, [part])]


def _unpack(item: tuple[int, Stream], folder: str) -> list[Part]:
    number, stream = item
    return stream.unpack(f"{folder}/{number}")
