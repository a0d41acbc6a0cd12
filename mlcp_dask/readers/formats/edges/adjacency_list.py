"""Lines of a node and its neighbours. In Cytoscape's SIF, their relation stands between them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Part, Source
from mlcp_dask.readers.formats.format import Format, Sample
from mlcp_dask.readers.options import NAMES
from mlcp_dask.readers.parsing.edge_collector import id_set
from mlcp_dask.readers.parsing.fields import SPACES
from mlcp_dask.readers.parsing.file_listing import short_names
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.text import HEAD_BYTES, Block, Text
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.columns import is_edge_header
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT, encode
from mlcp_dask.store.labels import SINGLE_LAYER

from .list_dialect import ListDialect, sniff

#: The shortest neighbour, with its delimiter. So a block has about a batch of them at most.
_BYTES_PER_CELL = 2


@dataclass(frozen=True)
class _Reader:
    text: Text
    dialect: ListDialect
    layer: str | None  #: of every edge, or none if each line names its relation
    batch_rows: int
    may_mix_tabs: bool  #: with spaces

    def parts(self) -> list[Part]:
        step = max(HEAD_BYTES, _BYTES_PER_CELL * self.batch_rows)
        if (size := self.text.splittable_size()) is None:
            return [partial(self._read_all, step)]
        return [partial(self._read_range, at, min(at + step, size)) for at in range(0, size, step)]

    def _read_all(self, block_bytes: int, _: None) -> Iterator[Batch]:
        for block in self.text.blocks(block_bytes):
            yield from self._batches(block)

    def _read_range(self, start: int, stop: int, _: None) -> Iterator[Batch]:
        return self._batches(self.text.block_at(start, stop))

    def _batches(self, block: Block) -> Iterator[Batch]:
        lines, n_comments = self.dialect.lines(block)
        lists = self.dialect.cells(lines, block)
        cells, starts = pc.utf8_trim_whitespace(lists.values), lists.offsets.to_numpy()[:-1]
        is_filled = np.asarray(pc.not_equal(cells, ""))
        is_target = is_filled.copy()
        is_target[starts] = False
        has_more = np.logical_or.reduceat(is_target, starts)
        _refuse(block, has_more & ~is_filled[starts], "the first cell, for the node, is empty")
        if self.layer is None:
            is_target[starts[has_more] + 1] = False
            is_whole = np.logical_or.reduceat(is_target, starts)
            is_whole[is_whole] = is_filled[starts[is_whole] + 1]
            _refuse(block, has_more & ~is_whole, "it is not a source, a relation and targets")
        if not self.may_mix_tabs and b"\t" in block.data:
            has_tab = pc.match_substring(pc.ascii_trim_whitespace(lines), "\t")
            _refuse(block, has_tab, "it has a tab, unlike the first lines. Give --delimiter")
        counts = Counter({"comment lines skipped": n_comments})
        if len(self.dialect.gaps) > 1:
            gaps = pc.is_in(pc.ascii_lower(cells), pa.array(self.dialect.gaps, TEXT))
            is_gap = is_target & np.asarray(gaps)
            counts["cells such as NA, taken for empty"] = int(is_gap.sum())
            is_target &= ~is_gap
        # A batch of no edges carries the nodes that have none, and what was noticed.
        is_alone = is_filled[starts] & ~np.logical_or.reduceat(is_target, starts)
        nodes = encode(cells.take(starts[is_alone]))[0]
        warnings = block.warnings + self._unparted(lists, cells)
        empty = self._edges(cells, starts[:0], starts[:0])
        yield replace(empty, nodes=nodes, counts=+counts, warnings=warnings)
        for at in range(0, len(cells), self.batch_rows):  # one line may hold millions
            targets = at + np.flatnonzero(is_target[at : at + self.batch_rows])
            yield self._edges(cells, starts[np.searchsorted(starts, targets) - 1], targets)

    def _edges(self, cells: pa.Array, sources: np.ndarray, targets: np.ndarray) -> Batch:
        """Take positions among the cells. A line's node is not copied for each neighbour."""
        firsts, row = np.unique(sources, return_inverse=True)
        nodes, (i, j) = encode(cells.take(firsts), cells.take(targets))
        layers, [k] = encode(
            cells.take(firsts + 1) if self.layer is None else pa.repeat(self.layer, len(firsts))
        )
        return Batch(i[row], k[row], j, k[row], np.ones(len(j)), nodes, layers)

    def _unparted(self, lists: pa.Array, cells: pa.Array) -> tuple[str, ...]:
        """Warn if only the lines without a delimiter have ids of several words."""
        if self.dialect.delimiter == SPACES:
            return ()
        is_single = np.asarray(pc.equal(pc.list_value_length(lists), 1))
        has_words = np.asarray(pc.match_substring_regex(cells, r"[\s,;]"))
        if not 0 < has_words[lists.offsets.to_numpy()[:-1][is_single]].sum() == has_words.sum():
            return ()
        return (
            f"{self.text.file.name}: some lines have several words but no "
            f"{self.dialect.describe()}, and each is read as one node. See --delimiter.",
        )


def _refuse(block: Block, is_bad: np.ndarray | pa.Array, cause: str) -> None:
    if len(bad := np.flatnonzero(is_bad)):
        raise MlcpError(f"{block.where(int(bad[0]))}: {cause}.")


def _read(name: str, files: Sequence[File], request: Request, *, is_sif: bool) -> Source:
    options, parts, forms = request.options, list[Part](), dict[str, None]()
    layers = short_names(files) if len(files) > 1 else [SINGLE_LAYER]
    source = Source(name, "SIF" if is_sif else "adjacency list", parts, often_undirected=True)
    source.inputs = [file.url for file in files]
    for file, layer in zip(files, layers, strict=True):
        text = Text.of(file, options.encoding)
        dialect, notes, warnings = sniff(text.head(), options, is_sif)
        may_mix = not is_sif or dialect.delimiter != SPACES or options.delimiter is not None
        reader = _Reader(text, dialect, None if is_sif else layer, request.batch_rows, may_mix)
        parts += reader.parts()
        forms[f"{dialect.describe()}, {text.encoding}"] = None
        source.notes += [note for note in notes if note not in source.notes]
        source.warnings += warnings
    source.format += f" ({'; '.join(forms)})"
    if is_sif:
        source.format += ", a layer for each relation"
        source.counts_once = True
    elif len(files) > 1:
        source.format += ", one file for each layer"
        source.known_layers = id_set(layers)
    return source


def is_misnamed(sample: Sample) -> bool:
    """Whether a file with the suffix of a list is a table of edges or a matrix."""
    options = sample.request.options
    if not any(each.is_named(sample.file) for each in FORMATS):
        return False
    if options.columns or options.n_layers:
        return True
    first, *rest = [re.findall(r'[^\s,;"]+', line) for line in sample.lines if line] or [[]]
    if len(set(map(len, rest))) != 1:
        return False
    # Only a matrix is so wide, and repeats a value on each of its lines.
    is_matrix = len(rest[0]) >= len(rest) > 2 and all(len(set(row)) < len(row) for row in rest)
    return is_matrix or (all(len(word) > 2 for word in first) and is_edge_header(first))


_ADJLIST = Format(
    name="adjlist",
    options=(*NAMES, "header", "skip_lines", "delimiter", "comments"),
    suffixes=(".adjlist",),
    stands_alone=True,
    read_several=partial(_read, is_sif=False),
)
FORMATS = (
    _ADJLIST,
    replace(_ADJLIST, name="sif", suffixes=(".sif",), read_several=partial(_read, is_sif=True)),
)
