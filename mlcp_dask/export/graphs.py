"""GraphML and GEXF. Each node appears once, and each edge says which layers it joins."""

from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.store.batch import Batch
from mlcp_dask.store.conversion import layers_as_json
from mlcp_dask.store.ids import TEXT

from .text_lines import as_text, joined, write_lines, write_text
from .writer import Columns, ExportedNetwork, Writer, in_pieces

_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
_ENTITIES = {"&": "amp", "<": "lt", ">": "gt", '"': "quot", "\t": "#9", "\n": "#10", "\r": "#13"}
_TYPES = {pa.int64(): "long", pa.float64(): "double", pa.bool_(): "boolean", TEXT: "string"}
_LAYER_KEYS = {"k": "source_layer", "l": "target_layer"}
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def _write_graphml(network: ExportedNetwork, file: IO[bytes]) -> None:
    nodes, layers = network.sides(_NOT_XML, "GraphML")
    keys = {name: f"n{at}" for at, name in enumerate(nodes) if name != "id"}
    declared = [("layers", "graph", "layers", "string")]
    declared += [(key, "node", name, _TYPES[nodes[name].type]) for name, key in keys.items()]
    declared += [(key, "edge", name, _layer_type(layers)) for key, name in _LAYER_KEYS.items()]
    declared += [("weight", "edge", "weight", "double")]
    declared += [("label", "edge", "label", "string")] if "label" in layers else []
    write_text(
        file,
        _DECLARATION,
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(
            f'<key id="{key}" for="{owner}" attr.name="{_word(name)}" attr.type="{kind}"/>'
            for key, owner, name, kind in declared
        ),
        f'<graph edgedefault="{_direction(network)}">',
        f'<data key="layers">{_word(_declared(layers))}</data>',
    )
    for piece in in_pieces(nodes):
        data = (_tag(f'<data key="{key}">', piece[name], "</data>") for name, key in keys.items())
        write_lines(file, '<node id="', _escaped(piece["id"]), '">', *data, "</node>")
    for rows, (i, k, j, l), label in _edges(network, nodes, layers):
        ends = '<edge source="', i, '" target="', j, '">'
        within = '<data key="k">', k, '</data><data key="l">', l, "</data>"
        named = () if label is None else ('<data key="label">', label, "</data>")
        weight = '<data key="weight">', rows.weight, "</data>"
        write_lines(file, *ends, *within, *named, *weight, "</edge>")
    write_text(file, "</graph>", "</graphml>")


def _write_gexf(network: ExportedNetwork, file: IO[bytes]) -> None:
    nodes, layers = network.sides(_NOT_XML, "GEXF")
    keys = {name: f"n{at}" for at, name in enumerate(nodes) if name not in ("id", "label")}

    def attribute(key: str, name: str, kind: str) -> str:
        return f'<attribute id="{key}" title="{_word(name)}" type="{kind}"/>'

    write_text(
        file,
        _DECLARATION,
        '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">',
        f"<meta><keywords>layers={_word(_declared(layers))}</keywords></meta>",
        f'<graph defaultedgetype="{_direction(network)}" mode="static">',
        '<attributes class="node">',
        *(attribute(key, name, _TYPES[nodes[name].type]) for name, key in keys.items()),
        '</attributes>\n<attributes class="edge">',
        *(attribute(key, name, _layer_type(layers)) for key, name in _LAYER_KEYS.items()),
        "</attributes>\n<nodes>",
    )
    for piece in in_pieces(nodes):
        node, label = _escaped(piece["id"]), _escaped(piece.get("label", piece["id"]))
        values = [_tag(f'<attvalue for="{k}" value="', piece[n], '"/>') for n, k in keys.items()]
        values = ["<attvalues>", *values, "</attvalues>"] if values else []
        write_lines(file, '<node id="', node, '" label="', label, '">', *values, "</node>")
    write_text(file, "</nodes>", "<edges>")
    count = 0
    for rows, (i, k, j, l), label in _edges(network, nodes, layers):
        ends = '<edge id="', np.arange(len(rows)) + count, '" source="', i, '" target="', j
        named = () if label is None else ('" label="', label)
        # Gephi merges or drops the parallel edges of one kind.
        kind = ('" kind="', _layers_of(rows, k, l)) if len(layers["id"]) > 1 else ()
        weight = '" weight="', rows.weight, '"><attvalues>'
        within = '<attvalue for="k" value="', k, '"/><attvalue for="l" value="', l, '"/>'
        write_lines(file, *ends, *named, *kind, *weight, *within, "</attvalues></edge>")
        count += len(rows)
    write_text(file, "</edges>", "</graph>", "</gexf>")


def _edges(
    network: ExportedNetwork, nodes: Columns, layers: Columns
) -> Iterator[tuple[Batch, list[pa.Array], pa.Array | None]]:
    """Yield entries, their ends as text, and the names of their layers for Gephi to show."""
    node, layer = _escaped(nodes["id"]), _escaped(layers["id"])
    names = _escaped(layers.get("label", layers["id"]))
    for rows in network.entries(node, layer, names, undirected=network.undirected):
        label = None
        if "label" in layers:
            label = _layers_of(rows, names.take(rows.k), names.take(rows.l))
        ends = [node.take(rows.i), layer.take(rows.k), node.take(rows.j), layer.take(rows.l)]
        yield rows, ends, label


def _layers_of(rows: Batch, k: pa.Array, l: pa.Array) -> pa.Array:
    return pc.if_else(rows.k == rows.l, k, joined(k, " – ", l))


def _direction(network: ExportedNetwork) -> str:
    return "undirected" if network.undirected else "directed"


def _declared(layers: Columns) -> str:
    return layers_as_json(layers["id"], layers.get("label"))


def _layer_type(layers: Columns) -> str:
    return _TYPES[layers["id"].type]


def _tag(before: str, values: pa.Array, after: str) -> pa.Array:
    """Return each value between its markup, or nothing for a gap."""
    return joined(before, _escaped(as_text(values)), after).fill_null("")


def _escaped(values: pa.Array) -> pa.Array:
    texts = values.cast(TEXT)
    for character, entity in _ENTITIES.items() if values.type == TEXT else ():
        texts = pc.replace_substring(texts, character, f"&{entity};")
    return texts


def _word(text: str) -> str:
    return str(_escaped(pa.array([text], TEXT))[0])


GRAPHML = Writer("GraphML", _write_graphml)
GEXF = Writer("GEXF", _write_gexf)
