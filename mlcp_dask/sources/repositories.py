"""Edge tables with side files: CoMuNe's, Netzschleuder's and muxViz's."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from ..errors import MlcpError
from ..tensor.ids import TEXT
from ..tensor.labels import Declared, Labels
from ..tensor.source import Source
from .columns import PAPER_ORDER
from .dialect import split, trimmed
from .files import File
from .names import read_names
from .options import Request
from .tables import LAYER_FILE_COLUMNS, read_tables
from .text import Text

COMUNE_SUFFIX = re.compile(r"[_-]multiplex\.edges$", re.IGNORECASE)
_COMUNE_COLUMNS = {3: "layer,source,target", 4: "layer,source,target,weight"}
_MUXVIZ_COLUMNS = {4: "node,layer,node,layer", 5: PAPER_ORDER}


def read_comune(name: str, file: File, request: Request) -> Source:
    source = read_tables(name, [file], request, _COMUNE_COLUMNS)
    source.format = f"CoMuNe multiplex, as {source.format}"
    prefix = COMUNE_SUFFIX.sub("", file.basename)
    nodes, layers = (file.sibling(f"{prefix}_{side}.txt") for side in ("nodes", "layers"))
    return _with_side_files(source, nodes, layers, request)


def read_netzschleuder(name: str, file: File, request: Request) -> Source:
    source = read_tables(name, [file], request)
    source.format = f"Netzschleuder, as {source.format}"
    _with_side_files(source, file.sibling("nodes.csv"), None, request)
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


def is_muxviz_config(file: File, lines: Sequence[str]) -> bool:
    rows = [split(line, ";") for line in lines if line.strip() and not line.startswith("#")]
    return (
        bool(rows)
        and all(re.search(r"\.(edges|txt|csv|tsv)$", row[0]) for row in rows)
        and (
            len(rows[0]) > 1
            and ("config" in file.basename.lower() or bool(_find(file, rows[0][0])))
        )
    )


def read_muxviz(name: str, config: File, request: Request) -> Source:
    """Read ``edges;layer name;layout`` lines, or the one line ``edges;layers file;layout``."""
    warnings: list[str] = []
    rows = []
    for number, line in Text.of(config, request.options.encoding).lines(warnings):
        if (row := trimmed(split(line, ";"))) and not line.startswith("#"):
            edges, label, layout = [*row, "", ""][:3]
            files = [_find(config, path) if path else None for path in (edges, layout)]
            for path, file in zip((edges or "an edge file", layout), files, strict=True):
                if path and file is None:
                    raise MlcpError(f"{config.name}, line {number}: cannot find {path}.")
            rows.append((files[0], label, files[1]))
    if not rows:
        raise MlcpError(f"{config.name} lists no files.")
    edge_files = [file for file, _, _ in rows if file]
    layers_file = _find(config, rows[0][1]) if len(rows) == 1 and rows[0][1] else None
    if layers_file:
        source = read_tables(name, edge_files, request, _MUXVIZ_COLUMNS)
    else:
        ids = [str(at + 1) for at in range(len(rows))]
        source = read_tables(name, edge_files, request, LAYER_FILE_COLUMNS, ids)
        names = [label or file.stem for (_, label, _), file in zip(rows, edge_files, strict=True)]
        source.layers = Declared(config.name, (Labels(pa.array(ids), pa.array(names, TEXT)),))
    source.format = f"muxViz, {source.format}"
    source.side_files += [file.url for file in edge_files]
    source.warnings += warnings
    layouts = list(dict.fromkeys(layout for _, _, layout in rows if layout))
    _with_side_files(source, layouts[0] if layouts else None, layers_file, request)
    if len(layouts) > 1:
        source.notes.append("nodes are named by the first layout file alone")
    if isinstance(source.nodes, Declared):
        source.nodes = _also_by_label(source.nodes)
    return source


def _also_by_label(declared: Declared) -> Declared:
    """muxViz also lets edges name their nodes by label."""
    rows = declared.keyed[0]
    if rows.name is None:
        return declared
    return replace(declared, keyed=(*declared.keyed, replace(rows, id=rows.name)))


def _with_side_files(
    source: Source, nodes: File | None, layers: File | None, request: Request
) -> Source:
    options = request.options
    for side, file, own in (
        ("nodes", nodes, options.node_names),
        ("layers", layers, options.layer_names),
    ):
        if file and own is None:
            setattr(source, side, read_names(file, options.encoding, source.warnings))
            source.notes.append(f"{side} from {file.name}")
            source.side_files.append(file.url)
    return source


def _find(config: File, path: str) -> File | None:
    """Look beside the config for ever shorter ends of a path, which is from muxViz's folder."""
    pieces = [piece for piece in re.split(r"[/\\]", path) if piece not in ("", ".")]
    for start in range(len(pieces)):
        if file := config.sibling("/".join(pieces[start:])):
            return file
    return None
