"""Names files that lie beside the edges, and that the user did not name."""

from ....ingest.declared import Declared
from ....ingest.source import Source
from ...parsing.files import File
from ...parsing.names import read_names
from ...request import Request


def with_side_files(
    source: Source, nodes: File | None, layers: File | None, request: Request, indexed: bool = False
) -> Source:
    def declared(file: File, side: str) -> Declared:
        source.notes.append(f"{side} from {file.name}")
        source.side_files.append(file.url)
        return read_names(file, request.options.encoding, source.warnings, request.budget, indexed)

    if nodes and request.options.node_names is None:
        source.nodes = declared(nodes, "nodes")
    if layers and request.options.layer_names is None:
        source.layers = declared(layers, "layers")
    return source
