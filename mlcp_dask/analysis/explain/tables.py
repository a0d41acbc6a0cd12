"""The tables of an explanation."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd
import pyarrow as pa

from mlcp_dask.analysis.answer import Answer
from mlcp_dask.analysis.chosen_core import Tests, tests_of
from mlcp_dask.facts import Fact
from mlcp_dask.method.attribution import (
    Leaders,
    block_census,
    heaviest_blocks,
    layer_shares,
    strengths,
)
from mlcp_dask.method.density import CLASSES, densities
from mlcp_dask.method.ranking import rank_correlation, ranking, ranks_of
from mlcp_dask.notebook_display import to_frame
from mlcp_dask.option_groups import spelled_out, whole_number
from mlcp_dask.passes.memory_plan import INGEST_BYTES_PER_ENTRY, room_for_passes
from mlcp_dask.passes.partial_sums import ends_of, keys_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.passes.whole_pieces import DETECTION_PASSES, piece_over
from mlcp_dask.results.explanation import Explanation
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import orders_of, positions, require_same_network
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.runtime.pieces.completion import complete
from mlcp_dask.runtime.pieces.piece import Piece, Room, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from .layer_cores import layer_core

TOP_NODES, TOP_LAYERS, TOP_LAYER_PAIRS = 100, 40, 100


@spelled_out(Resources)
def explain(
    tensor: Tensor,
    result: Result,
    *,
    top_nodes: int = TOP_NODES,
    top_layers: int = TOP_LAYERS,
    top_layer_pairs: int = TOP_LAYER_PAIRS,
    **keywords: Unpack[ResourceKeywords],
) -> Explanation:
    """Say where a result's core comes from, and how far it differs from the strongest nodes.

    The answer has the DataFrames ``nodes``, ``shares``, ``layers`` and ``layer_pairs``, which
    docs/explain.md describes. To have them saved with the result, call ``detect(explain=True)``.

    Parameters
    ----------
    tensor, result
        A network, and what :func:`detect` found in it.
    top_nodes, top_layers
        How many of the leading nodes and layers ``shares`` has.
    top_layer_pairs
        How many of the heaviest blocks between two layers ``layer_pairs`` has.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> why = mlcp_dask.explain(tensor, mlcp_dask.detect(tensor))
    >>> why.core_by_strength, why.shares["layer_name"][0]
    (5, 'core 1')
    """
    tops = {"top_nodes": top_nodes, "top_layers": top_layers, "top_layer_pairs": top_layer_pairs}
    nodes, layers, pairs = (whole_number(*top, least=1) for top in tops.items())
    stored = stored_of(tensor, "explain")
    require_same_network(stored, result)
    with connect(Resources.of(keywords)) as runtime:
        return complete([_explanation(stored, result, (nodes, layers, pairs))], runtime)[0]


def explained(answer: Answer) -> Answer:
    """Add the explanation and the tests of the core, unless the answer has them."""
    tensor, core = answer.tensor, answer.core
    if tensor is None or "beyond_degrees" in answer.additions:
        return answer
    if isinstance(core, Result):
        require_same_network(tensor, core)
    if not (isinstance(core, Result) and core.explanation):
        why = _explanation(tensor, core, (TOP_NODES, TOP_LAYERS, TOP_LAYER_PAIRS))
        answer = answer.plus(explanation=step(lambda own: partial(replace, explanation=own), why))
    tests = piece_over(tensor, "beyond-degrees", _tests, core, passes=2 * DETECTION_PASSES)
    return answer.plus(beyond_degrees=step(lambda own: partial(replace, **own), tests))


def _tests(runtime: Runtime, tensor: StoredTensor, result: Result) -> Tests:
    if result.beyond_degrees:
        return {}
    passes = Passes.over(tensor, runtime)
    core = result.nodes["core"].to_numpy()[ranks_of(positions(tensor.nodes, result.nodes))]
    return tests_of(tensor, passes, PossiblePairs.of(tensor.nodes, passes).second, core, False)


def _explanation(
    tensor: StoredTensor, result: Piece[Result] | Result, tops: tuple[int, int, int]
) -> Piece[Explanation]:
    leaders, cores = step(_leaders, tensor, result, *tops[:2]), []
    sorted_at_once = min(tensor.manifest.n_entries, tensor.manifest.panel_entries)
    size = room_for_passes(tensor, cache=False).size + sorted_at_once * INGEST_BYTES_PER_ENTRY
    for rank in range(min(tops[1], tensor.n_layers)):
        passes = 2 * DETECTION_PASSES / tensor.n_layers
        piece = piece_over(tensor, "layer-core", partial(layer_core, rank), leaders, passes=passes)
        cores.append(replace(piece, room=Room(size, max(1, len(tensor.panels) // tensor.n_layers))))
    inputs = result, leaders, step(lambda *columns: np.column_stack(columns), *cores)
    return piece_over(tensor, "explain", partial(_tables, tops[2]), *inputs, passes=8, cache=False)


def _leaders(tensor: StoredTensor, result: Result, nodes: int, layers: int) -> Leaders:
    node_order, layer_order = orders_of(tensor, result)
    x = result.nodes["coreness"].to_numpy()[ranks_of(node_order)]
    c = result.layers["coreness"].to_numpy()[ranks_of(layer_order)]
    return Leaders(x, c, result.parameters, node_order[:nodes], layer_order[:layers])


def _tables(
    top_layer_pairs: int,
    runtime: Runtime,
    tensor: StoredTensor,
    result: Result,
    leaders: Leaders,
    in_core: np.ndarray,
) -> Explanation:
    node_order, layer_order = orders_of(tensor, result)
    core = result.nodes["core"].to_numpy()[ranks_of(node_order)]
    passes = Passes.over(tensor, runtime, cache=False)
    strength = strengths(passes) / (2 if tensor.manifest.symmetric else 1)
    between, n_between = heaviest_blocks(passes, top_layer_pairs)
    within = keys_of(np.column_stack([layer_order, layer_order]))
    census = block_census(passes, np.r_[within, between], core)
    blocks = _block_table(census, core, PossiblePairs.of(tensor.nodes, passes))
    layers = result.layers[["rank", "id", "name"]].join(blocks[: len(within)])

    nodes = _node_table(result, strength, node_order)
    if not tensor.manifest.symmetric:
        sent, received = (strengths(passes, end)[node_order] for end in (0, 1))
        nodes = nodes.assign(out_strength=sent, in_strength=received)
    notes = (
        _cut_note("shares", "leading", len(leaders.nodes), tensor.n_nodes, "nodes"),
        _cut_note("shares", "leading", len(leaders.layers), tensor.n_layers, "layers"),
        _cut_note("layer_pairs", "heaviest", len(between), n_between, "layer pairs"),
    )
    return Explanation(
        nodes=nodes,
        shares=_share_table(result, layer_shares(passes, leaders), in_core),
        layers=layers,
        layer_pairs=_pair_table(tensor.layers, between).join(
            blocks[len(within) :].reset_index(drop=True)
        ),
        rank_correlation=rank_correlation(leaders.x, strength),
        core_by_strength=int(
            (nodes["core"] & (nodes["strength_rank"] <= result.node_core_size)).sum()
        ),
        notes=tuple(filter(None, notes)),
    )


def _cut_note(table: str, which: str, kept: int, count: int, rows: str) -> Fact | None:
    part = f"the {which} {kept:,} of {count:,} {rows}"
    return (
        Fact("cut_table", f"{table} has {part}", table=table, part=part) if kept < count else None
    )


def _node_table(result: Result, strength: np.ndarray, order: np.ndarray) -> pd.DataFrame:
    # Ties in strength go by coreness, so that they do not pass for a difference between the two.
    rank = ranks_of(ranking(strength[order])).astype(np.int64) + 1
    table = result.nodes[["rank", "id", "name", "coreness", "core"]]
    return table.assign(strength=strength[order], strength_rank=rank, shift=rank - table["rank"])


def _block_table(census: np.ndarray, core: np.ndarray, pairs: PossiblePairs) -> pd.DataFrame:
    by_class = dict(zip(CLASSES, densities(census[:, 2:], core, pairs).T, strict=True))
    return to_frame({"entries": census[:, 0].astype(np.int64), "weight": census[:, 1], **by_class})


def _pair_table(layers: Labels, keys: np.ndarray) -> pd.DataFrame:
    columns: dict[str, pa.Array] = {}
    for end, at in zip(("source", "target"), ends_of(keys), strict=True):
        labels = layers.take(at)
        columns |= {f"{end}_layer": labels.id, f"{end}_name": labels.display_names()}
    return to_frame(columns)


def _share_table(result: Result, shares: np.ndarray, in_core: np.ndarray) -> pd.DataFrame:
    """Make a row for each node and each layer that adds to its coreness."""
    node, layer = np.nonzero((shares > 0) | in_core)
    nodes = result.nodes[["rank", "id", "name"]].iloc[node].reset_index(drop=True)
    layers = result.layers.iloc[layer]
    return nodes.assign(
        layer=layers["id"].array,
        layer_name=layers["name"].array,
        share=shares[node, layer],
        in_layer_core=in_core[node, layer],
    )
