"""Tables as a source: the parts of one table, or one table for each layer."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import pyarrow as pa

from mlcp_dask.errors import MlcpError, NoEdgesError
from mlcp_dask.facts import Advice, record_of
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.parsing.file_listing import short_names
from mlcp_dask.readers.parsing.folder_columns import folder_columns
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.text import Text
from mlcp_dask.readers.parsing.workbook import is_workbook
from mlcp_dask.readers.request import Request
from mlcp_dask.store.ids import encode
from mlcp_dask.store.provenance import columns_note

from .column_roles.ambiguity import ambiguity_warning, other_readings
from .column_roles.table_sample import TableContext
from .column_roles.time_column import note_on_time
from .column_roles.user_columns import named_columns
from .columns import is_layer_name
from .delimited import text_table
from .direction import DIRECTIONS, find_directions, mirroring
from .excel import workbook_table
from .groups.pairs import link_members
from .networkx_edgelist import edge_data_table, has_edge_data
from .parquet import parquet_table
from .table import Table
from .times.window_layers import make_layers

#: Without a header, the order of the columns in a file that holds one layer.
LAYER_FILE_COLUMNS = {3: "source,target,weight"}
_SHARD = re.compile(r"(part|chunk|shard|data|edges)[-._]?[0-9]", re.IGNORECASE)
#: Tables that come together are alike, so that only the first few are judged.
_MOST_JUDGED = 3


@dataclass
class TableSource(Source):
    """A source that can say how else it might be read."""

    other_readings: Callable[[], list[Advice]] = list
    lists_one_way: Callable[[], bool] = bool
    headings: dict[str, str] = field(default_factory=dict)  #: of the first table, by role


def _open(file: File, request: Request, setting: TableContext) -> Table:
    setting = replace(setting, by_period=request.by_period)
    if file.head(4) == b"PAR1":
        return parquet_table(file, request, setting)
    if is_workbook(file):
        return workbook_table(file, request, setting)
    options = request.options
    head = Text.of(file, options.encoding).head()
    by_position = options.columns and not named_columns(options.columns)
    is_plain = options.skip_lines or (by_position and "_" in (options.columns or ""))
    if not is_plain and has_edge_data(head):
        return edge_data_table(head, request, setting)
    return text_table(head, request, setting)


def read_tables(
    name: str,
    files: Sequence[File],
    request: Request,
    usual_columns: Mapping[int, str] | None = None,
    layers: Sequence[str] | None = None,
) -> TableSource:
    """Read files as one network. ``layers`` gives each file's layer."""
    setting = TableContext(usual_columns or {}, one_layer=bool(layers), several=len(files) > 1)
    folders = [{} for _ in files] if layers else folder_columns(name, files)
    by_position = request.options.columns and not named_columns(request.options.columns)
    tables, notes = {}, []
    for at, file in enumerate(files):
        try:
            own = replace(setting, folders={} if by_position else folders[at])
            tables[at] = _open(file, request, own)
        except NoEdgesError:
            if len(files) == 1:
                raise
            notes.append(f"{file.name} has no edges")
    if not tables:
        raise NoEdgesError(f"{name} has no edges.")
    shards = all(_SHARD.match(file.basename) for file in files)
    is_flat = not (layers or any(table.columns.has_layers for table in tables.values()))
    unused = _unused_folders(folders, tables)
    # Where columns go by position, those of the folders have none.
    key = next(filter(is_layer_name, unused), None) if is_flat else None
    if key and all(each.get(key) for each in folders) and not request.options.window:
        layers = [each[key] for each in folders]
    elif is_flat and len(files) > 1:
        if request.options.format is None and not (shards or request.options.window):
            layers = short_names(files)
        else:
            whole = "table" if request.options.window else "layer"
            notes.append(f"the files are parts of one {whole}; --format layers makes each a layer")
    source = source_of_tables(name, tables, layers)
    source.inputs = [] if source.in_driver else [file.url for file in files]
    source.notes += notes
    if unused and is_flat and not (layers or request.options.window):
        source.warnings.append(_lost_layers(name, unused[0], next(iter(tables.values()))))
    if layers:
        source.format = f"one {'folder' if key else 'file'} for each layer, as {source.format}"
    elif len(files) > 1:
        source.format += f", {len(files):,} files"
    return source


def _unused_folders(folders: Sequence[Mapping[str, str]], tables: Mapping[int, Table]) -> list[str]:
    """Return the columns that folders hold, and that have no role."""
    at, table = next(iter(tables.items()))
    used = {table.preview.called(column) for column in table.columns.roles}
    return [key for key in folders[at] if key not in used]


def _lost_layers(name: str, key: str, table: Table) -> str:
    cure = "name the folders layer=VALUE"
    if key in (table.preview.header or ()):
        roles = [(role, table.preview.called(at)) for at, role in table.columns.roles.items()]
        roles.append(("layer", key))
        cure = "add " + as_flags({"columns": ",".join(map("=".join, roles))})
    return f"{name}: the column {key!r} of its folders is not used. If it is the layer, {cure}."


def source_of_tables(
    name: str, tables: Mapping[int, Table], layers: Sequence[str] | None
) -> TableSource:
    """Join tables. ``layers`` has the layer of each, under the table's key."""
    layered = {table.columns.has_layers: table for table in tables.values()}
    if len(layered) > 1 or (layers and True in layered):
        other = layered[False].name if False in layered else "a table of one layer"
        raise MlcpError(f"{layered[True].name} has a layer column, unlike {other}.")
    every = list(tables.values())
    request, timing = every[0].request, every[0].columns.timing
    if timing and layers and not request.by_period:
        raise MlcpError(
            f"{name} has a table for each layer, and --window would make other layers. To keep "
            "them and make each window a period, use mlcp series with the same options."
        )
    source = TableSource(name, "; ".join(dict.fromkeys(table.kind for table in every)), [])
    source.parts = [
        part for at, table in tables.items() for part in table.parts(layers[at] if layers else None)
    ]
    if layers:
        source.known_layers = encode(pa.array(layers))[0]
    source.in_driver = any(table.in_driver for table in every)
    source.often_undirected = all(table.often_undirected for table in every)
    header, roles = every[0].preview.header, every[0].columns.roles
    source.headings = {role: header[at] if header else role for at, role in roles.items()}
    source.other_readings = partial(other_readings, every[0].preview, every[0].columns)
    if len(every) == 1:
        source.lists_one_way = every[0].lists_one_way
    _describe(source, every)
    if any(table.columns.direction is not None for table in every):
        _follow_directions(source, every)
    if every[0].columns.members:
        link_members(source, every[0].columns.has_group_column, request)
    if timing and not request.by_period:
        make_layers(source, timing.window, request)
    return source


def _describe(source: Source, tables: Sequence[Table]) -> None:
    described = {t.columns.describe(t.preview.header, t.preview.width): t for t in tables}
    with_header = (table for table in described.values() if table.preview.header)
    weights = [table.preview.called(at) for table in with_header for at in table.columns.weights]
    source.columns = columns_note("; ".join(described), weights)
    doubts = (ambiguity_warning(table.preview, table.columns) for table in tables[:_MOST_JUDGED])
    warnings = [next(filter(None, doubts), ""), *(text for t in tables for text in t.warnings)]
    notes = [text for table in tables for text in table.notes]
    of_columns = (t for t in tables if not t.columns.has_trailing_members)
    unused = dict.fromkeys(filter(None, (t.preview.unused(t.columns.roles) for t in of_columns)))
    if any(names != record_of(warnings[0]).get("unused") for names in unused):
        notes.append(f"columns not used: {'; '.join(unused)}")
    if any(table.columns.weight_layers for table in tables):
        notes.append("each weight column is a layer, and each of its cells counts as a row")
    notes += filter(None, (note_on_time(t.preview, t.columns) for t in tables[:_MOST_JUDGED]))
    source.notes += dict.fromkeys(notes)
    source.warnings += filter(None, dict.fromkeys(warnings))


def _follow_directions(source: Source, tables: Sequence[Table]) -> None:
    """Make the source undirected if all its rows are, and else give those that are both ways."""
    request = tables[0].request
    kinds = {kind for table in tables for kind in _directions(table)}
    if len(kinds) < 2 and not request.sampling and not all(t.preview.is_whole for t in tables):
        kinds = find_directions(source, request)
    source.undirected = kinds == {True}
    if len(kinds) < 2:
        return
    if request.options.two_mode:
        raise MlcpError(
            f"{source.name}: with --two-mode, the rows must be all directed or all undirected."
        )
    source.parts = mirroring(source.name, source.parts)
    source.notes.append(
        "an undirected row holds both ways, and counts as a row each way; so an undirected edge "
        "that is listed both ways counts twice"
    )


def _directions(table: Table) -> set[bool]:
    """Return which of directed (false) and undirected (true) the sample has."""
    if table.columns.direction is None:
        return {False}
    words = table.preview.profiles[table.columns.direction].counts
    return {DIRECTIONS.get(word.lower(), False) for word in words}
