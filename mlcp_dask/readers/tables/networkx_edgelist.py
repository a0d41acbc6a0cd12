"""NetworkX's edge lists, whose lines end in a printed dict: ``Ada Bix {'weight': 2}``.

They are read as a table with a column for each key. The dict is scanned, and never evaluated.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pyarrow as pa

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Part
from mlcp_dask.readers.parsing.numbers import BadValue
from mlcp_dask.readers.parsing.text import HEAD_BYTES, Block, Text
from mlcp_dask.readers.request import Request
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.ids import TEXT

from .column_roles.choosing import choose_columns
from .column_roles.table_sample import TableContext, TableSample
from .columns import end_named
from .table import Table
from .typed_columns import Converter

_ENDS = ("source", "target")
_LINE = re.compile(r"([^{]+?)([ \t,;|])\{((?:'[^']*': .*)?)\}\s*")
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[][(){},]|[^][(){},'"]+|.""")
_ITEM = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^:]*)): (.*)""")
_WRAPPED = re.compile(r"(?:np|numpy)\.\w+\((.*)\)")
_TUPLES = re.compile(r"(\(.*?\)).(\(.*\))")
_PIECE_BYTES = 4 * HEAD_BYTES


def has_edge_data(head: Block) -> bool:
    lines = (line for line in head.lines() if _is_filled(line))
    match = _LINE.fullmatch(next(lines, ""))
    return match is not None and len(_two_ends(match[1], match[2])) == 2


def edge_data_table(head: Block, request: Request, setting: TableContext) -> Table:
    text, options = head.text, request.options
    edges = [edge for _, edge in _edges(head)]
    keys = dict.fromkeys(key for _, data in edges for key in data)
    header = [*_ENDS, *keys]
    rows = [[*ends, *(data.get(key, _default(key)) for key in keys)] for ends, data in edges]
    sample = rows, text.fits_in_head()
    preview = TableSample(
        text.file.name, header, len(header), lambda: sample, options, setting, may_be_matrix=False
    )
    columns = choose_columns(preview)

    def parts(layer: str | None) -> list[Part]:
        read = partial(_read, text, header, Converter(columns, layer, options.dropping))
        if (size := text.splittable_size()) is None:
            return [partial(read, None)]
        starts = range(0, size, _PIECE_BYTES)
        return [partial(read, (at, min(at + _PIECE_BYTES, size))) for at in starts]

    kind = f"NetworkX edge list ({text.encoding})"
    return Table(kind, preview, columns, parts, request, often_undirected=True)


def _read(
    text: Text, header: Sequence[str], converter: Converter, span: tuple[int, int] | None, _: None
) -> Iterator[Batch]:
    for block in [text.block_at(*span)] if span else text.blocks(_PIECE_BYTES):
        lines, late = [], set[str]()
        fields: dict[int, list[str]] = {at: [] for at in converter.columns.roles}
        for line, (ends, data) in _edges(block):
            lines.append(line)
            late |= data.keys() - header
            for at, values in fields.items():
                values.append(ends[at] if at < 2 else data.get(header[at], _default(header[at])))
        warnings = tuple(
            f"{text.file.name}: the attribute {key!r} is not used, as no early edge has it."
            for key in sorted(late)[:3]
        )
        arrays = {at: pa.array(values, TEXT) for at, values in fields.items()}
        for batch in converter.batches(arrays, partial(_where, block, lines)):
            yield replace(batch, warnings=(*block.warnings, *batch.warnings, *warnings))


def _where(block: Block, lines: Sequence[int], row: int) -> str:
    return block.where(lines[row])


def _edges(block: Block) -> Iterator[tuple[int, tuple[list[str], dict[str, str]]]]:
    for at, line in enumerate(block.lines()):
        if not _is_filled(line):
            continue
        try:
            match = _LINE.fullmatch(line)
            if match is None or len(ends := _two_ends(match[1], match[2])) != 2:
                raise BadValue("it is not two ids and a dict, such as a b {'weight': 2}")
            yield at, (ends, _attributes(match[3]))
        except BadValue as error:
            raise MlcpError(f"{block.where(at)}: {error}.") from None


def _two_ends(text: str, delimiter: str) -> list[str]:
    if tuples := _TUPLES.fullmatch(text):
        return list(tuples.groups())
    return text.split(None if delimiter == " " else delimiter)


def _attributes(text: str) -> dict[str, str]:
    """Split what stands between a dict's braces at its outermost commas."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    matches = [_ITEM.fullmatch(item) for item in items if item]
    if depth or not all(matches):
        raise BadValue("its dict of attributes is incomplete")
    pairs = ((match[1] or match[2] or match[3] or "", match[4]) for match in matches if match)
    # A key such as "from" must not pass for one of the first two columns.
    return {f"{key} key" if end_named(key.lower()) else key: _plain(text) for key, text in pairs}


def _plain(value: str) -> str:
    """Take off the quotes of text, and the type that NumPy prints around a number."""
    value = wrapped[1] if (wrapped := _WRAPPED.fullmatch(value)) else value
    return value[1:-1] if value[:1] in ("'", '"') else value


def _default(key: str) -> str:
    return "1" if key == "weight" else ""  # as NetworkX weighs an edge that has no weight


def _is_filled(line: str) -> bool:
    line = line.strip()
    return bool(line) and not (line[0] == "#" and not _LINE.fullmatch(line)) and line[:2] != "# "
