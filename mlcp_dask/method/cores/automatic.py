"""``--core auto``: the kind of core that the network shows, if it shows one."""

from dataclasses import replace

from mlcp_dask.facts import Fact

from . import cover, dense, paper, refined
from .block_model.refinement import refinement_of
from .links import degrees
from .rule import Core, RankedNetwork
from .two_mode import Modes


def find(network: RankedNetwork) -> Core:
    if (covering := cover.find(network)).size:
        return covering
    groups, verdict = refined.find(network), refinement_of(network).verdict
    if verdict == "no core":
        reason: str = Fact(
            "no_cover", f"there is no cover, and {groups.reason}", rest=groups.reason
        )
        return replace(groups, reason=reason)
    if verdict == "two groups":
        return groups
    if verdict == "cannot judge" or _most_pairs_are_linked(network):
        reason = "most pairs are linked, so the weights decide, and only this rule reads them"
        return replace(paper.find(network), reason=reason)
    if (inner := dense.find(network, groups.members)).size:
        reason = f"degrees fall off smoothly, with no sharp boundary; these are {inner.reason}"
        if inner.size == groups.size:
            reason += "; the rule caps them at as many as a block model's core, in the checks too"
        return replace(inner, reason=reason, warnings=groups.warnings)
    return groups


def _most_pairs_are_linked(network: RankedNetwork) -> bool:
    passes = network.ranking.passes
    return bool(2 * degrees(passes).sum() > Modes.of(passes, network.pairs.second).n_pairs)
