"""The ``.mpx`` files of the multinet library, whose parser takes no comment and no empty field."""

from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.store.ids import TEXT

from .text_lines import LINE_BREAKS, as_text, quoted, with_commas, write_lines, write_text
from .writer import ExportedNetwork, Writer, in_pieces, rows_at_once

#: At the start of a line, a name like this would be taken for a comment or a heading.
_LIKE_SYNTAX = (
    r"^--|^#(\s|[A-Z ]+$|(?i:type|version|layers|actors|vertices|nodes|edges|\w+ attributes)\b)"
)
_REFUSED_BY_MULTINET = r'[^\t -~]|[,"]'
_CHANGED_BY_MULTINET = rf"\s|{_LIKE_SYNTAX}"


def _write(network: ExportedNetwork, file: IO[bytes]) -> None:
    nodes, layers = network.sides(LINE_BREAKS, "mpx")
    node, layer = _names(nodes["id"]), _names(layers["id"])
    multiplex = not (network.census.couplings or network.census.others)
    direction = ",UNDIRECTED" if network.undirected else ",DIRECTED"
    write_text(file, "#TYPE", "multiplex" if multiplex else "multilayer", "", "#VERSION", "3.0", "")
    write_text(file, "#LAYERS")
    write_lines(file, *with_commas([layer] if multiplex else [layer, layer]), direction, ",LOOPS")
    pairs = np.empty(0, np.int64) if multiplex else _joined_layers(network)
    for start in range(0, len(pairs), step := rows_at_once(layer, layer)):
        k, l = np.divmod(pairs[start : start + step], len(layer))
        write_lines(file, layer.take(k), ",", layer.take(l), direction)
    if names := list(nodes)[1:]:
        write_text(file, "", "#ACTOR ATTRIBUTES")
        kinds = pa.array(["NUMERIC" if _is_numeric(nodes[name]) else "STRING" for name in names])
        write_lines(file, _names(pa.array(names, TEXT)), ",", kinds)
    write_text(file, "", "#EDGE ATTRIBUTES", "weight,NUMERIC", "", "#ACTORS")
    for piece in in_pieces(nodes):
        write_lines(file, *with_commas([_names(piece["id"]), *(_fields(piece[n]) for n in names)]))
    write_text(file, "", "#EDGES")
    for rows in network.entries(node, layer, undirected=network.undirected):
        i, k, j = node.take(rows.i), layer.take(rows.k), node.take(rows.j)
        ends = [i, j, k] if multiplex else [i, k, j, layer.take(rows.l)]
        write_lines(file, *with_commas([*ends, rows.weight]))
    if len(alone := node.filter(~network.used[0])):  # multinet wants each actor in some layer
        write_text(file, "", "#VERTICES")
        write_lines(file, alone, ",", layer[0].as_py())
    ids = [nodes["id"], layers["id"]]
    if odd := _first_with(_REFUSED_BY_MULTINET, *ids, *nodes.values(), pa.array(names, TEXT)):
        network.warnings.append(
            "multinet itself takes only ASCII without commas or quotes in a field, so it will "
            f"refuse {odd!r}. mlcp reads the file back as it is."
        )
    if odd := _first_with(_CHANGED_BY_MULTINET, *ids):
        network.warnings.append(
            "multinet itself drops the spaces in an id and keeps the quotes around it, so it will "
            f"change {odd!r}, and may merge it with another. mlcp reads the file back as it is."
        )


def _first_with(pattern: str, *columns: pa.Array) -> str | None:
    texts = (values for values in columns if values.type == TEXT)
    found = (values.filter(pc.match_substring_regex(values, pattern)) for values in texts)
    return next((values[0].as_py() for values in found if len(values)), None)


def _joined_layers(network: ExportedNetwork) -> np.ndarray:
    """Return k L + l for the layers k < l that some edge joins. The format declares each pair."""
    tensor = network.tensor
    most = min(tensor.n_layers**2 // 2, sum(panel.n_blocks for panel in tensor.panels))
    purpose = f"the up to {most:,} pairs of layers that an mpx file declares"
    network.runtime.driver_budget().tasks_at_once(32 * most, 0, purpose)
    pairs = np.empty(0, np.int64)
    for panel in tensor.panels:
        k, l = np.sort(panel.read("blocks", 0, panel.n_blocks)[:, :2].astype(np.int64)).T
        pairs = np.union1d(pairs, (k * tensor.n_layers + l)[k < l])
    return pairs


def _is_numeric(values: pa.Array) -> bool:
    return bool(pa.types.is_integer(values.type) or pa.types.is_floating(values.type))


def _fields(values: pa.Array) -> pa.Array:
    return quoted(as_text(values), '[,"]|^ ').fill_null("nan" if _is_numeric(values) else "NA")


def _names(values: pa.Array) -> pa.Array:
    """Quotes alone do not keep a name from being a heading, as spreadsheets quote those too."""
    return _fields(pc.replace_substring_regex(values.cast(TEXT), _LIKE_SYNTAX, r" \0"))


MPX = Writer("mpx", _write, holds={"layer": ("id",)})
