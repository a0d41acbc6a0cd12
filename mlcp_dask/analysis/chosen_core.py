"""The node core that was asked for, and all that is measured of it while the panels are loaded."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mlcp_dask.facts import Fact
from mlcp_dask.method.cores import paper
from mlcp_dask.method.cores.rule import Core, RankedNetwork
from mlcp_dask.method.density import (
    Density,
    Divide,
    by_direction,
    divide,
    has_directions,
    outward_totals,
)
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.store.stored import StoredTensor

from .options import Extras

if TYPE_CHECKING:
    from mlcp_dask.method.cores.block_model.refinement import Refinement

#: ``beyond_degrees`` and ``beyond_strengths``, as fields of a result.
Tests = dict[str, Any]


@dataclass(frozen=True)
class ChosenCore:
    core: Core
    divide: Divide
    is_default: bool = True  #: the paper's core was asked for, and not just picked by ``auto``
    ways: Divide | None = None  #: between core and periphery, if the network is directed
    tests: Tests = field(default_factory=dict)
    rules: pd.DataFrame | None = None
    refinement: "Refinement | None" = None
    refined_density: Density | None = None

    @classmethod
    def of(
        cls, core: Core, totals: np.ndarray, pairs: PossiblePairs, symmetric: bool
    ) -> "ChosenCore":
        """``totals`` are as ``totals_at`` gives them."""
        both = Divide.of(totals[:, :3], core.members, pairs)
        if not has_directions(symmetric, core.members, pairs):
            return cls(core, both)
        return cls(core, both, ways=by_direction(core.members, both, totals[:, 3]))

    @property
    def warnings(self) -> tuple[str, ...]:
        of_fit = self.refinement.warnings if self.refinement else ()
        return tuple(dict.fromkeys([*self.core.warnings, *of_fit]))


def score_cut_of(network: RankedNetwork, totals: np.ndarray | None) -> ChosenCore:
    """``totals`` are those of the sweep, which spare a pass."""
    return _measured(network, paper.find(network), totals)


def _measured(network: RankedNetwork, core: Core, totals: np.ndarray | None = None) -> ChosenCore:
    passes, pairs, members = network.ranking.passes, network.pairs, core.members
    symmetric = network.tensor.manifest.symmetric
    if totals is not None:
        return ChosenCore.of(core, totals, pairs, symmetric)
    both = divide(passes, members, pairs)
    if not has_directions(symmetric, members, pairs):
        return ChosenCore(core, both)
    return ChosenCore(core, both, ways=by_direction(members, both, outward_totals(passes, members)))


def tests_of(
    tensor: StoredTensor, passes: Passes, second: np.ndarray, core: np.ndarray, is_given: bool
) -> Tests:
    """Test a core against the degrees, and against the strengths if weights can tell more."""
    from mlcp_dask.method.cores.beyond_degrees import beyond_degrees
    from mlcp_dask.method.cores.beyond_strengths import beyond_strengths
    from mlcp_dask.method.cores.links import degrees

    tests, own = {"beyond_degrees": beyond_degrees(passes, second, core, is_given)}, tensor.manifest
    weights_vary = own.total_weight < own.largest_weight * own.n_entries * (1 - 1e-9)
    # Layers of equal weights still differ in how many of them join a pair.
    is_dense = 2 * degrees(passes).sum() > own.n_nodes * (own.n_nodes - 1)
    if weights_vary or (is_dense and own.n_layers > 1):
        tests["beyond_strengths"] = beyond_strengths(passes, second, core, own.symmetric, is_given)
    return tests


def choose_core(network: RankedNetwork, asked: Extras) -> ChosenCore:
    """The rules are imported late, as the score cut needs no SciPy and so starts sooner."""
    from mlcp_dask.method.cores.block_model.refinement import refinement_of
    from mlcp_dask.method.cores.links import degrees
    from mlcp_dask.method.cores.rules import RULES

    from .rules_compared import rules_compared

    passes, pairs = network.ranking.passes, network.pairs
    core = RULES[asked.rule](network)
    reads_links = core.rule not in ("paper", "given")
    if reads_links and not degrees(passes).any():  # as in the dual of a multiplex
        reason = Fact("cannot_judge", "it cannot judge, as no edge joins two different nodes")
        core = replace(core, reason=reason)
    chosen = _measured(network, core)
    if asked.rule != "paper":
        tests = tests_of(network.tensor, passes, pairs.second, core.members, core.rule == "given")
        chosen = replace(chosen, is_default=False, tests=tests)
    if asked.compare_rules:
        chosen = replace(chosen, rules=rules_compared(network, core))
    if asked.shows_the_fit:
        chosen = replace(chosen, refinement=(fit := refinement_of(network)))
        if fit.core_size:
            own = (
                chosen.divide
                if core.rule == "refined"
                else divide(passes, fit.probability > 0.5, pairs)
            )
            chosen = replace(chosen, refined_density=own.density)
    return chosen
