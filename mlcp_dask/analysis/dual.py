"""Detection in the dual of a store, which is Bᵀ and so needs no shuffle.

Both algorithms treat nodes and layers alike. They run on the store as it is, and the two sides
change places afterwards.
"""

from collections.abc import Sequence
from dataclasses import replace

from mlcp_dask.ingest.modelling_steps import DUAL
from mlcp_dask.method.attribution import heaviest_entry, panel_strengths
from mlcp_dask.method.cores import paper
from mlcp_dask.method.cores.rule import Core
from mlcp_dask.method.density import layer_totals
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.ranking import ranks_of
from mlcp_dask.method.sweep import Sweeps
from mlcp_dask.passes.partial_sums import VectorSum, add
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.results.result import Result
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.hashing import dual_hash
from mlcp_dask.store.panel import Panel
from mlcp_dask.store.stored import StoredTensor

from .caveats import caveats_of_weights
from .chosen_core import ChosenCore
from .solving import Solution, find, result_of
from .start_vectors import start_vectors


class _Dual(StoredTensor):
    """The description of a store's dual. It has no panels."""

    def __init__(self, tensor: StoredTensor, entries_hash: int) -> None:
        own = tensor.manifest
        self.panels = []
        self.nodes, self.layers = tensor.layers, tensor.nodes
        self.manifest = replace(
            own,
            n_nodes=own.n_layers,
            n_layers=own.n_nodes,
            entries_hash=f"{entries_hash % 2**64:016x}",
            digests={"node_id": own.digests["layer_id"], "layer_id": own.digests["node_id"]},
            reading=own.reading.followed_by([DUAL]),
        )


def solve_dual(tensor: StoredTensor, parameters: Parameters, runtime: Runtime) -> Result:
    passes = Passes.over(tensor, runtime)
    found = find(passes, parameters.dual(), start_vectors(tensor), runtime)
    (c, x), (layers, nodes, _) = found.coreness, found.sweeps
    entries_hash, weights = passes.reduce("dual", _of_panel, _add, tensor.n_nodes, c.nbytes)
    shares = weights.dense() / weights.dense().sum()
    changes = [(by_x, by_c) for by_c, by_x in found.changes]
    found = Solution((x, c), changes, found.converged, Sweeps(nodes, layers, shares))

    def heaviest() -> tuple[int, int, int, int]:
        k, i, l, j = heaviest_entry(passes)
        return i, k, j, l

    dual = _Dual(tensor, entries_hash)
    members = ranks_of(nodes.order) < nodes.core_size
    core, totals = Core("paper", members, paper.members), layer_totals(passes, members)
    pairs = PossiblePairs.of(tensor.layers, passes, dual=True)
    chosen = ChosenCore.of(core, totals, pairs, tensor.manifest.symmetric)
    caveats = list(caveats_of_weights(dual, heaviest, shares))
    return result_of(dual, parameters, found, chosen, caveats)


def _of_panel(panel: Panel, n: int) -> tuple[int, VectorSum]:
    return dual_hash(panel), panel_strengths(panel, n)


def _add(parts: Sequence[tuple[int, VectorSum]]) -> tuple[int, VectorSum]:
    return sum(hashes for hashes, _ in parts), add([weights for _, weights in parts])
