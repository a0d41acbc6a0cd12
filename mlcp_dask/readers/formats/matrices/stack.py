"""The matrices of one input, and the source that they make."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.facts import Advice, Fact, advising
from mlcp_dask.ingest.declared_ids import Declared
from mlcp_dask.ingest.source import Part, Source
from mlcp_dask.ingest.two_mode import mode_ids
from mlcp_dask.readers.options import NAMES, Dropping
from mlcp_dask.readers.parsing.file_listing import short_names
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import CellPart, Cells, Matrix
from mlcp_dask.readers.parsing.names import declare
from mlcp_dask.readers.parsing.numbers import first_bad_weight
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.task_graph import Shared, is_node, task
from mlcp_dask.store.batch import UNWEIGHED_LOOPS, Batch
from mlcp_dask.store.ids import TEXT, IdSet, encode, union
from mlcp_dask.store.labels import Labels

from .axis_labels import aligned, is_count
from .supra_indices import (
    Placed,
    SupraAxis,
    place_blocks,
    place_whole,
    positions,
    require_layers,
    texts,
)

#: The options that every input of matrices takes.
MATRIX = (*NAMES, "n_layers", "two_mode", "drop_margins")
_DROP_MARGINS = Advice("--drop-margins", "only the rows and columns that are on both sides")


@dataclass(frozen=True)
class Stack:
    """One matrix for the whole network, or one for each of some layer pairs."""

    name: str
    blocks: Mapping[tuple[int, int], Matrix]
    base: int  #: the id of the first row, if rows have no labels
    layers: Sequence[str] | int | None = None  #: their ids or their number, if there are blocks
    is_gathered: bool = False  #: from files, sheets or variables that each hold one layer
    origin: str = ""  #: the kind of file
    node_names: Sequence[str] = ()  #: by position
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, matrix: Matrix, base: int) -> "Stack":
        return cls(matrix.name, {(0, 0): matrix}, base)


def gathered(name: str, stacks: Mapping[str, Stack]) -> Stack:
    """Make a layer of each of some files, sheets or variables."""
    if not stacks:
        raise MlcpError(f"{name} holds no matrices.")
    first = next(iter(stacks.values()))
    if len(stacks) == 1:
        return first
    blocks = {}
    for at, stack in enumerate(stacks.values()):
        if len(stack.blocks) != 1:
            raise MlcpError(f"{stack.name} has layers of its own, so it cannot be one layer.")
        [blocks[at, at]] = stack.blocks.values()
    notes = tuple(note for stack in stacks.values() for note in stack.notes)
    lists = {tuple(stack.node_names) for stack in stacks.values() if stack.node_names}
    if len(lists) > 1:
        raise MlcpError(f"{name}: the layers name their nodes differently, or in another order.")
    warnings = tuple(warning for stack in stacks.values() for warning in stack.warnings)
    layered = replace(first, name=name, blocks=blocks, layers=list(stacks), is_gathered=True)
    return replace(layered, node_names=next(iter(lists), ()), notes=notes, warnings=warnings)


def read_files(
    load: Callable[[File, Request], Stack], name: str, files: Sequence[File], request: Request
) -> Source:
    """Read one file, or several as a layer each."""
    stacks, held = {}, 0
    for layer, file in zip(short_names(files), files, strict=True):
        stacks[layer] = load(file, request)
        held += sum(matrix.nbytes for matrix in stacks[layer].blocks.values())
        request.require_room(held, f"the matrices of {name}")
    return source_of(replace(gathered(name, stacks), name=name), request, from_file=True)


def source_of(stack: Stack, request: Request, from_file: bool = False) -> Source:
    placed, layers = _place(stack, request)
    source = Source(stack.name, _describe(stack, placed), [], in_driver=True)
    source.warnings += stack.warnings
    source.index_base = stack.base, stack.base
    if _has_two_modes(placed, request, source):
        source.modes = "row", "column"
        source.known_nodes = mode_ids(*(ids.to_arrow() for ids in _node_ids(placed)))
    else:
        placed = _for_names_by_position(placed, stack.base, request, source)
        source.known_nodes = union(_node_ids(placed))
        source.often_undirected = (
            from_file and not request.sampling and all(map(_is_triangular, placed))
        )
        if len(stack.node_names) == len(source.known_nodes):
            ids = positions(len(stack.node_names), stack.base)
            source.nodes = Declared(stack.name, (Labels(ids, texts(stack.node_names)),))
    source.known_layers = encode(*layers)[0]
    reader = _Reader(request.options.dropping, request.drops_self_loops, bool(source.modes))
    source.parts = [part for each in placed for part in reader.parts(each)]
    source.in_driver = not any(map(is_node, source.parts))
    notes = [*stack.notes, *(note for each in placed for note in each.matrix.notes)]
    if any(each.matrix.is_half for each in placed) and not source.modes:
        text = "only one triangle is filled in, so each of its cells holds both ways"
        notes.append(Fact("triangle", text))
    if not all(each.rows.is_labelled and each.columns.is_labelled for each in placed):
        notes.append(f"ids are positions, counting from {stack.base}")
    source.notes += dict.fromkeys(notes)
    source.warnings += dict.fromkeys(text for each in placed for text in each.matrix.warnings)
    return source


def _place(stack: Stack, request: Request) -> tuple[list[Placed], list[pa.Array]]:
    """Return the matrices in their places, and the ids of all layers, with edges or not."""
    if not stack.blocks:
        raise MlcpError(f"{stack.name} holds no matrices.")
    blocks = {pair: aligned(matrix, request.options) for pair, matrix in stack.blocks.items()}
    ids, wanted = stack.layers, request.options.n_layers
    count = ids if isinstance(ids, int) else len(ids or ())
    if ids is None or (count == 1 and wanted not in (None, 1)):
        whole = place_whole(blocks[0, 0], stack.base, request)
        return [whole], [whole.rows.layers, whole.columns.layers]
    if not (stack.is_gathered and wanted == 1):
        require_layers(stack.name, count, wanted)
    layers = positions(count, stack.base) if isinstance(ids, int) else texts(ids)
    if len(layers.unique()) < count:
        raise MlcpError(f"{stack.name} has two layers of the same name.")
    return place_blocks(stack.name, blocks, layers, stack.base, request), [layers]


def _describe(stack: Stack, placed: Sequence[Placed]) -> str:
    first = placed[0]
    if stack.layers is not None or not (first.rows.layers and first.columns.layers):
        kind = "one matrix for each layer"
    elif first.matrix.n_layers:
        kind = "4-D array (i, j, k, l)"
    elif first.rows.is_labelled or first.columns.is_labelled:
        kind = (
            "labelled matrix" if len(first.rows.layers) == 1 else "labelled supra-adjacency matrix"
        )
    else:
        kind = "matrix" if len(first.rows.layers) == 1 else "supra-adjacency matrix"
    return f"{stack.origin}: {kind}" if stack.origin else kind


def _node_ids(placed: Sequence[Placed]) -> list[IdSet]:
    """Return the ids of all rows, and those of all columns."""
    found = []
    for sides in ([each.rows for each in placed], [each.columns for each in placed]):
        arrays = {id(side.nodes): side.nodes for side in sides}  # layers may share one
        found.append(encode(*arrays.values())[0])
    return found


def _has_two_modes(placed: Sequence[Placed], request: Request, source: Source) -> bool:
    """Whether rows and columns are different nodes. Where that is in doubt, warn."""
    if request.options.two_mode:
        return True
    for each in placed:
        matrix = each.matrix
        axes = matrix.rows, matrix.columns
        only_counted = not all(axes) or all(axis and is_count(axis.nodes) for axis in axes)
        if matrix.shape[0] != matrix.shape[1] and only_counted:
            source.warnings.append(
                f"{matrix.name} has {matrix.shape[0]:,} rows and {matrix.shape[1]:,} columns, so "
                "they are read as different nodes. If that is right, add --two-mode."
            )
            return True
    if not any(each.rows.is_labelled for each in placed):
        return False
    rows, columns = _node_ids(placed)
    shared = int(np.count_nonzero(rows.positions(columns) >= 0))
    if 0 < shared < max(len(rows), len(columns)):
        larger, other = (rows, columns) if len(rows) > len(columns) else (columns, rows)
        lone = larger.to_arrow()[int(other.positions(larger).argmin())].as_py()
        odd = next(filter(None, (each.matrix.margins for each in placed)), repr(lone))
        problem = (
            f"{source.name}: {shared:,} labels are on both rows ({len(rows):,}) and columns "
            f"({len(columns):,}), but not {odd}. Each label is one node."
        )
        lines = [_DROP_MARGINS, Advice("--two-mode", "rows and columns as different nodes")]
        source.warnings.append(advising(problem, lines, "If that is wrong, add one of:"))
    elif shared and any(len(each.rows.nodes) < shared for each in placed):
        source.notes.append("the layers list different nodes, which meet by label")
    return shared == 0


def _for_names_by_position(
    placed: list[Placed], base: int, request: Request, source: Source
) -> list[Placed]:
    """Number the labels in the order of the columns, if the user's names do not list them."""
    options = request.options
    if options.node_names is None or not all(each.columns.is_labelled for each in placed):
        return placed
    sides = [side.nodes for each in placed for side in (each.columns, each.rows)]
    labels = pa.concat_arrays(sides).unique()
    declared = declare(options.node_names, "node_names", options.encoding, [], request.budget)
    if any(pc.all(pc.is_in(labels, keyed.id.cast(TEXT))).as_py() for keyed in declared.keyed):
        return placed
    if declared.numbered is None or len(declared.numbered) != len(labels):
        return placed
    source.notes.append(f"{declared.origin} replaces the labels, in the order of the columns")

    def numbered(side: SupraAxis) -> SupraAxis:
        return replace(side, nodes=pc.add(pc.index_in(side.nodes, labels).cast(pa.int64()), base))

    return [Placed(each.matrix, numbered(each.rows), numbered(each.columns)) for each in placed]


def _is_triangular(placed: Placed) -> bool:
    """Whether all edges lie on one side of the diagonal. Most matrices soon show that not."""
    if placed.matrix.is_half or placed.matrix.shape[0] < 4:
        return False
    above = below = False
    for cells in placed.matrix.cells():
        above |= bool((cells.rows < cells.columns).any())
        below |= bool((cells.rows > cells.columns).any())
        if above and below:
            return False
    return True


@dataclass(frozen=True)
class _Reader:
    dropping: Dropping
    drops_self_loops: bool
    has_two_modes: bool
    margins: str = ""

    def parts(self, placed: Placed) -> list[Part]:
        own = replace(self, margins=placed.matrix.margins)
        read = partial(own.batches, placed.rows, placed.columns, placed.matrix.is_half)
        once = Shared(read).node()  # as the axes are large, and would travel with each task
        return [
            task("take-part", partial, once, part) if is_node(part) else partial(read, part)
            for part in placed.matrix.parts
        ]

    def batches(
        self, rows: SupraAxis, columns: SupraAxis, is_half: bool, part: CellPart, _: None
    ) -> Iterator[Batch]:
        for cells in part():
            (i, k), (j, l) = rows.ends(cells.rows), columns.ends(cells.columns)
            batch = Batch.of_ids(i, k or l, j, l or k, cells.weights)
            batch = self._checked(replace(batch, counts=cells.counts), cells)
            if is_half and not self.has_two_modes:
                other = ~self._loops(batch) & (batch.weight > 0)
                batch = batch.joined(batch.take(other).mirrored())
            yield replace(batch, warnings=cells.warnings)

    def _loops(self, batch: Batch) -> np.ndarray:
        return np.asarray((batch.i == batch.j) & (batch.k == batch.l) & (not self.has_two_modes))

    def _checked(self, batch: Batch, cells: Cells) -> Batch:
        """Refuse a bad weight, but drop and count a self-loop that would be dropped anyway."""
        unweighed = self._loops(batch) & ~np.isfinite(batch.weight)
        if self.drops_self_loops and unweighed.any():
            counts = batch.counts + Counter({UNWEIGHED_LOOPS: int(unweighed.sum())})
            kept = replace(batch.take(~unweighed), counts=counts)
            return self._checked(kept, cells.take(~unweighed))
        if bad := first_bad_weight(batch.weight, self.dropping):
            at, cause = bad
            cure = " To leave out the diagonal, add --drop-self-loops." if unweighed[at] else ""
            problem = f"{(place := cells.where(at))}: {cells.faults.get(place, cause)}.{cure}"
            if not self.margins:
                raise MlcpError(problem)
            lead = f"To leave out {self.margins}, add:"
            raise MlcpError(advising(problem, [_DROP_MARGINS], lead))
        return batch
