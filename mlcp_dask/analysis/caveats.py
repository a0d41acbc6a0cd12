"""What makes a result need a second look, though nothing went wrong."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mlcp_dask.facts import Fact
from mlcp_dask.method.density import Density
from mlcp_dask.method.ranking import tie_at
from mlcp_dask.results.side import Side
from mlcp_dask.results.words import wording
from mlcp_dask.store.stored import StoredTensor

#: An edge decides a result if it holds this share of the weight, and so many times the usual one.
_EDGE_SHARE, _EDGE_FACTOR = 1 / 3, 10
#: The same for a layer: one of two may well hold more than one of many.
_LAYER_SHARE, _LAYER_SHARE_OF_TWO = 0.8, 0.85


def caveats_of_cut(side: Side) -> Iterator[str]:
    if side.count > 1 and side.core_size == side.count:
        yield wording.no_periphery(side)
    elif (
        side.is_cut
        and (tied := tie_at(side.table["coreness"].to_numpy(), side.core_size)) is not None
    ):
        inside = side.core_size - tied.start
        names = wording.listed(
            side.names(slice(tied.start, tied.start + 6))[: len(tied)], len(tied)
        )
        chosen = wording.listed(side.names(slice(tied.start, tied.start + min(inside, 6))), inside)
        yield (
            f"The core ends within a tie: the {side.plural} {names} have the same coreness, but "
            f"of them only {chosen} {'is' if inside == 1 else 'are'} in the core."
        )


def caveats_of_modes(nodes: Side, density: Density) -> Iterator[str]:
    if "mode" in nodes.table and nodes.is_divided and density["periphery_periphery"] is None:
        outside = set(nodes.table.loc[~nodes.members, "mode"])
        for mode in set(nodes.table["mode"]) - outside - {""}:
            yield (
                f"The core holds every {mode} node, so no edge could join two nodes of the "
                "periphery. Any two-mode network then looks as if it had a core, in the figures "
                "too. --core auto looks for a core within each mode."
            )


def caveats_of_weights(
    tensor: StoredTensor,
    heaviest_entry: Callable[[], tuple[int, int, int, int]],
    layer_shares: np.ndarray,
) -> Iterator[str]:
    manifest = tensor.manifest
    ways = 2 if manifest.symmetric else 1
    heaviest, others = ways * manifest.largest_weight, manifest.n_entries - ways
    usual = (manifest.total_weight - heaviest) / others if others > 0 else math.inf
    if (
        heaviest >= _EDGE_SHARE * manifest.total_weight
        and manifest.largest_weight >= _EDGE_FACTOR * usual
    ):
        i, k, j, l = heaviest_entry()
        share = (heaviest if (i, k) != (j, l) else manifest.largest_weight) / manifest.total_weight
        if share >= _EDGE_SHARE:
            layer = f" in layer {tensor.layers.display_names()[k]}" if tensor.n_layers > 1 else ""
            source, target = tensor.nodes.take(np.array([i, j])).display_names().to_pylist()
            yield (
                f"The edge from {source} to {target}{layer} holds {wording.percent(share)} of all "
                "weight, so it decides the result. If that is not meant, try --weights log or "
                "--weights binary."
            )
            return
    filled, top = np.count_nonzero(layer_shares), int(layer_shares.argmax())
    share = float(layer_shares[top])
    if filled > 1 and share >= (_LAYER_SHARE if filled > 2 else _LAYER_SHARE_OF_TWO):
        name = tensor.layers.display_names()[top].as_py()
        text = (
            f"The layer {name} holds {wording.percent(share)} of all weight, so the ranking is "
            "largely that of this layer alone. To give each layer the same say, add --weights "
            "per-layer."
        )
        yield Fact("heavy_layer", text, name=name, share=round(share, 6))
