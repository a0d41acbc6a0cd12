"""The tables of an explanation."""

from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd
import pyarrow as pa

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
from mlcp_dask.passes.partial_sums import ends_of, keys_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.results.explanation import Explanation
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import orders_of, positions, require_same_network
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import ResourceKeywords, Resources
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.stored import StoredTensor
from mlcp_dask.tensor import Tensor, stored_of

from .layer_cores import layer_cores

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
    with connect(Resources.of(keywords)) as runtime:
        return _explanation(stored_of(tensor, "explain"), result, runtime, (nodes, layers, pairs))


def explained(result: Result, tensor: StoredTensor) -> Result:
    """Give a result its explanation and the test against degrees, unless it has them."""
    from mlcp_dask.method.cores.beyond_degrees import beyond_degrees  # which imports SciPy

    require_same_network(tensor, result)
    with connect() as runtime:
        if not result.explanation:
            result = replace(result, explanation=_explanation(tensor, result, runtime))
        if not result.beyond_degrees:
            passes = Passes.over(tensor, runtime, cache=False)
            core = result.nodes["core"].to_numpy()[ranks_of(positions(tensor.nodes, result.nodes))]
            test = beyond_degrees(passes, PossiblePairs.of(tensor.nodes, passes).second, core)
            result = replace(result, beyond_degrees=test)
    return result


def _explanation(
    tensor: StoredTensor,
    result: Result,
    runtime: Runtime,
    tops: tuple[int, int, int] = (TOP_NODES, TOP_LAYERS, TOP_LAYER_PAIRS),
) -> Explanation:
    require_same_network(tensor, result)
    node_order, layer_order = orders_of(tensor, result)
    node_ranks, layer_ranks = ranks_of(node_order), ranks_of(layer_order)
    core = result.nodes["core"].to_numpy()[node_ranks]
    x, c = (
        result.nodes["coreness"].to_numpy()[node_ranks],
        result.layers["coreness"].to_numpy()[layer_ranks],
    )
    leaders = Leaders(x, c, result.parameters, node_order[: tops[0]], layer_order[: tops[1]])

    passes = Passes.over(tensor, runtime, cache=False)
    strength = strengths(passes) / (2 if tensor.manifest.symmetric else 1)
    between, n_between = heaviest_blocks(passes, tops[2])
    within = keys_of(np.column_stack([layer_order, layer_order]))
    census = block_census(passes, np.r_[within, between], core)
    blocks = _block_table(census, core, PossiblePairs.of(tensor.nodes, passes))
    layers = result.layers[["rank", "id", "name"]].join(blocks[: len(within)])
    entries = dict(zip(leaders.layers.tolist(), layers["entries"], strict=False))
    in_core = layer_cores(tensor, entries, leaders.nodes, result.parameters, runtime)

    nodes = _node_table(result, strength, node_order)
    cuts = (
        (len(leaders.nodes), tensor.n_nodes, "shares has the leading {:,} of {:,} nodes"),
        (len(leaders.layers), tensor.n_layers, "shares has the leading {:,} of {:,} layers"),
        (len(between), n_between, "layer_pairs has the heaviest {:,} of {:,} layer pairs"),
    )
    return Explanation(
        nodes=nodes,
        shares=_share_table(result, layer_shares(passes, leaders), in_core),
        layers=layers,
        layer_pairs=_pair_table(tensor.layers, between).join(
            blocks[len(within) :].reset_index(drop=True)
        ),
        rank_correlation=rank_correlation(x, strength),
        core_by_strength=int(
            (nodes["core"] & (nodes["strength_rank"] <= result.node_core_size)).sum()
        ),
        notes=tuple(text.format(kept, count) for kept, count, text in cuts if kept < count),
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
