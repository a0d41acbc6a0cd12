"""How an input would be read, told from a sample of it."""

import itertools
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.errors import MlcpError, MlcpWarning, NoEdgesError
from mlcp_dask.facts import Advice, advice_of, recalled, without_advice
from mlcp_dask.ingest.source import Source, held
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.input_kinds import Files, Input, PythonObject
from mlcp_dask.readers.recognition import open_source
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.table_source import TableSource
from mlcp_dask.readers.tables.times.window_layers import all_windows
from mlcp_dask.readers.tables.times.windows import TimedBatch, Window
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import IdSet
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.stored import StoredTensor

from .recipe import Recipe

#: Small panels make readers yield small batches.
_PANEL_ENTRIES = 2**16
_SAMPLE_ROWS = 50_000
_SAMPLE_BATCHES = 200
_FIRST_EDGES = 5


@dataclass(frozen=True)
class Edge:
    source: object
    source_layer: object
    target: object
    target_layer: object
    weight: float


@dataclass(frozen=True)
class Inspection:
    """Either what was read of an input, or why it is refused."""

    tensor: StoredTensor | None = None
    is_whole: bool = False  #: the tensor is all of the input
    first_edges: list[Edge] = field(default_factory=list)
    refusal: str | None = None
    readings: list[Advice] = field(default_factory=list)  #: others that fit
    #: With ``--window``, the rows of the sample in each, by its name.
    windows: dict[int | str, int] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return [*map(without_advice, _warnings(self.tensor))] if self.tensor else []


def inspect(network: Input, recipe: Recipe, runtime: Runtime) -> Inspection:
    """Read the start of an input. A refusal is raised only if it has no reading to offer."""
    if isinstance(network, StoredTensor):
        recipe.options.allow_only((), "a store, which is read already")
        entries = network.panels[0].load().entries()
        return Inspection(network, True, _first_edges(entries, network.nodes, network.layers))
    request = replace(recipe.request(runtime), panel_entries=_PANEL_ENTRIES, sampling=True)
    windows = {}
    try:
        windows = _windows(network, request)
        return replace(_inspect(open_source(network, request), recipe, request), windows=windows)
    except MlcpError as error:
        if not (readings := advice_of(error.text)):
            raise
        return Inspection(refusal=without_advice(error.text), readings=readings, windows=windows)


def _windows(network: Files | PythonObject, request: Request) -> dict[int | str, int]:
    """Count rows as a series would, so that a table with layers shows its windows too."""
    if request.options.window is None:
        return {}
    window = Window.of(request.options.window)
    source = open_source(network, replace(request, by_period=True))
    batches = (batch for batch in _first_batches(source)[0] if isinstance(batch, TimedBatch))
    rows = Counter(number for batch in batches for number in batch.window.tolist())
    ids = all_windows(source, window, request, window.ids(np.array(sorted(rows), int)))[0]
    names = enumerate(ids.to_arrow().to_pylist(), min(rows, default=0))
    return {name: rows[number] for number, name in names}


def _inspect(source: Source, recipe: Recipe, request: Request) -> Inspection:
    batches, is_whole = _first_batches(source)
    sample = replace(source, parts=[partial(held, batch) for batch in batches], shared=None)
    sample.in_driver = True
    if not is_whole:
        # Names and most steps need all the edges, and would fail on some of them.
        recipe = replace(recipe, steps=Steps(undirected=recipe.steps.undirected))
        sample.nodes, sample.layers = _final(source.nodes), _final(source.layers)
        sample.often_undirected = False
    with warnings.catch_warnings(action="ignore", category=MlcpWarning):  # the tensor keeps them
        try:
            tensor = recipe.build(sample, request)
        except NoEdgesError:
            if is_whole:
                raise
            raise MlcpError(f"{source.name} has no edge near its start to judge by.") from None
    labels = _final(source.nodes), _final(source.layers)
    edges = (edge for batch in batches for edge in _first_edges(batch, *labels))
    if source.modes:
        edges = (_with_modes(edge, source.modes) for edge in edges)
    readings = [each for text in _warnings(tensor) for each in advice_of(text)]
    if isinstance(source, TableSource):
        readings = readings or source.other_readings()
    first = list(itertools.islice(edges, _FIRST_EDGES))
    return Inspection(tensor, is_whole, first, readings=readings)


def _warnings(tensor: StoredTensor) -> tuple[str, ...]:
    return recalled(tensor.reading.warnings, tensor.reading.steps)


def _first_batches(source: Source) -> tuple[list[Batch], bool]:
    """Return the first batches, and whether they are all."""
    every: Iterator[Batch] = (batch for part in source.parts for batch in part(source.shared))
    batches, room = list[Batch](), _SAMPLE_ROWS
    for batch in every:
        batches.append(batch.take(slice(room)))
        if (room := room - len(batch)) < 0 or len(batches) > _SAMPLE_BATCHES:
            return batches, False
    return batches, True


def _with_modes(edge: Edge, modes: tuple[str, str]) -> Edge:
    """Keep an edge between two nodes with one id from looking like a loop."""
    if edge.source != edge.target:
        return edge
    return replace(edge, source=f"{modes[0]}:{edge.source}", target=f"{modes[1]}:{edge.target}")


def _final(labels: object) -> Labels | None:
    return labels if isinstance(labels, Labels) else None


def _first_edges(batch: Batch, nodes: Labels | None, layers: Labels | None) -> list[Edge]:
    first = batch.take(np.flatnonzero(batch.weight > 0)[:_FIRST_EDGES])
    node_ids, layer_ids = _ids(batch.nodes, nodes), _ids(batch.layers, layers)
    ends = zip((node_ids, layer_ids) * 2, (first.i, first.k, first.j, first.l), strict=True)
    columns = [ids.take(positions).to_pylist() for ids, positions in ends]
    return [Edge(*row) for row in zip(*columns, first.weight.tolist(), strict=True)]


def _ids(own: IdSet | None, labels: Labels | None) -> pa.Array:
    if own is not None:
        return own.to_arrow()
    assert labels is not None  # a batch without ids of its own indexes the labels
    return labels.id
