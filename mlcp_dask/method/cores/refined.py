"""The refined core: the nodes that a block model of two groups puts in the core."""

from functools import partial

import numpy as np

from mlcp_dask.facts import Fact

from .block_model.fit import Model, iterate, start, who_stays
from .block_model.preparation import prepare
from .block_model.rates import Rates
from .block_model.refinement import paper_core, refinement_of
from .rule import Core, RankedNetwork, Ranking

_REASONS = {
    "two groups": "a block model finds a core whose members are alike in degree",
    "no sharp boundary": "a block model's core, though degrees fall off with no sharp boundary",
    "no core": "a block model finds no core beyond chance",
    "cannot judge": Fact(
        "cannot_judge",
        "a block model cannot judge, as most pairs are linked and it ignores weights",
    ),
}


def find(network: RankedNetwork) -> Core:
    fit = refinement_of(network)
    members, symmetric = fit.probability > 0.5, network.tensor.manifest.symmetric
    rates = fit.rates if members.any() else None
    repeat = partial(_repeat, network.pairs.second, symmetric, fit.model, rates, members)
    return Core("refined", members, repeat, _REASONS[fit.verdict], fit.warnings)


def _repeat(
    second: np.ndarray,
    symmetric: bool,
    earlier: Model | None,
    rates: Rates | None,
    members: np.ndarray,
    ranking: Ranking,
) -> np.ndarray:
    """The same groups have a say as in the network itself.

    A thinner replicate may lack the evidence for a core that was found. It is asked only who stays.
    """
    passes = ranking.passes
    if not (earlier and (model := prepare(passes, second, symmetric, lambda _: earlier.screening))):
        return np.zeros(passes.n_nodes, bool)
    if rates and (model.entries != earlier.entries).any():
        return who_stays(passes, model, earlier, rates, members)
    first = start(passes, model, paper_core(ranking))
    state, fit = iterate(passes, model, first, lambda _: None, members_only=True)
    return fit.probability(state.q) > 0.5
