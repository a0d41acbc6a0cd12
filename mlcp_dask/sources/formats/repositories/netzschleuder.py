"""Netzschleuder's CSV export: edges.csv, nodes.csv and gprops.csv."""

import re

import pyarrow as pa

from ....ingest.declared import Declared
from ....ingest.source import Source
from ....store.ids import TEXT
from ....store.labels import Labels
from ...options import TABLE
from ...parsing.files import File
from ...parsing.text import Text
from ...request import Request
from ...tables.combining import read_tables
from ..format import Format
from .side_files import with_side_files


def _read(name: str, file: File, request: Request) -> Source:
    source = read_tables(name, [file], request)
    source.format = f"Netzschleuder, as {source.format}"
    source.often_undirected = True
    with_side_files(source, file.sibling("nodes.csv"), None, request)
    if properties := file.sibling("gprops.csv"):
        lines = Text.of(properties, request.options.encoding).lines(source.warnings)
        key = next((line for _, line in lines if line.startswith("layer_key")), "")
        # The value is a Python dict in print. It is matched, never evaluated.
        if entries := re.findall(r"""(\d+): (?:'([^']*)'|[\\"]"(.*?)[\\"]")""", key):
            ids = pa.array([number for number, _, _ in entries], TEXT)
            names = pa.array([single or double for _, single, double in entries], TEXT)
            source.layers = Declared(properties.name, (Labels(ids, names),))
            source.notes.append(f"layers from {properties.name}")
            source.side_files.append(properties.url)
    return source


def _is_export(file: File) -> bool:
    if file.basename != "edges.csv":
        return False
    if file.sibling("gprops.csv"):
        return True
    nodes = file.sibling("nodes.csv")
    return nodes is not None and nodes.head(7) == b"# index"


FORMAT = Format(name="netzschleuder", options=TABLE, by_name=_is_export, read_one=_read)
