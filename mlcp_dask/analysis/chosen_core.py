"""The node core that was asked for, and all that is measured of it while the panels are loaded."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mlcp_dask.facts import Fact
from mlcp_dask.method.cores import paper
from mlcp_dask.method.cores.rule import Core, RankedNetwork
from mlcp_dask.method.density import Density, Divide, divide

from .options import Extras

if TYPE_CHECKING:
    from mlcp_dask.method.cores.block_model.refinement import Refinement


@dataclass(frozen=True)
class ChosenCore:
    core: Core
    divide: Divide
    is_default: bool = True  #: the paper's core was asked for, and not just picked by ``auto``
    beyond_degrees: dict[str, float] | None = None
    refinement: "Refinement | None" = None
    refined_density: Density | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        of_fit = self.refinement.warnings if self.refinement else ()
        return tuple(dict.fromkeys([*self.core.warnings, *of_fit]))


def score_cut_of(network: RankedNetwork, totals: np.ndarray | None) -> ChosenCore:
    """``totals`` are those of the sweep, which spare a pass."""
    core, pairs = paper.find(network), network.pairs
    if totals is None:
        return ChosenCore(core, divide(network.ranking.passes, core.members, pairs))
    return ChosenCore(core, Divide.of(totals, core.members, pairs))


def choose_core(network: RankedNetwork, asked: Extras) -> ChosenCore:
    """The rules are imported late, as the score cut needs no SciPy and so starts sooner."""
    from mlcp_dask.method.cores.beyond_degrees import beyond_degrees
    from mlcp_dask.method.cores.block_model.refinement import refinement_of
    from mlcp_dask.method.cores.links import degrees
    from mlcp_dask.method.cores.rules import RULES

    passes, pairs = network.ranking.passes, network.pairs
    core = RULES[asked.core](network)
    if core.rule != "paper" and not degrees(passes).any():  # as in the dual of a multiplex
        reason = Fact("cannot_judge", "it cannot judge, as no edge joins two different nodes")
        core = replace(core, reason=reason)
    chosen = ChosenCore(core, divide(passes, core.members, pairs))
    if asked.core != "paper":
        test = beyond_degrees(passes, pairs.second, core.members)
        chosen = replace(chosen, is_default=False, beyond_degrees=test)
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
