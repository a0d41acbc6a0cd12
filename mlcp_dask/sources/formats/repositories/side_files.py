"""Names files that lie beside the edges, and that the user did not name."""

from ....ingest.declared import Declared
from ....ingest.source import Source
from ...parsing.files import File
from ...parsing.names import read_names
from ...request import Request


def with_side_files(
    source: Source, nodes: File | None, layers: File | None, request: Request
) -> Source:
    options = request.options
    if nodes and options.node_names is None:
        source.nodes = _declared(source, nodes, "nodes", options.encoding)
    if layers and options.layer_names is None:
        source.layers = _declared(source, layers, "layers", options.encoding)
    return source


def _declared(source: Source, file: File, side: str, encoding: str | None) -> Declared:
    source.notes.append(f"{side} from {file.name}")
    source.side_files.append(file.url)
    return read_names(file, encoding, source.warnings)
