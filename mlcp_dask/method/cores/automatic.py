"""``--core auto``: the kind of core that the network shows, if it shows one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from mlcp_dask.facts import Fact
from mlcp_dask.method.parameters import RuleName

from . import cover, dense, paper, refined
from .block_model.refinement import refinement_of
from .links import degrees
from .rule import Core, RankedNetwork
from .two_mode import Modes

_BY_WEIGHT = "most pairs are linked, so the weights decide, and only this rule reads them"
#: A tied vote goes to the kind that asks least of a network.
_GENERAL_FIRST: tuple[RuleName, ...] = ("paper", "dense", "refined", "cover")


def find(network: RankedNetwork) -> Core:
    if network.kind:
        return _of_the_kind(network)
    if (covering := cover.find(network)).size:
        return covering
    groups, verdict = refined.find(network), refinement_of(network).verdict
    if verdict == "no core":
        reason = Fact("no_cover", f"there is no cover, and {groups.reason}", rest=groups.reason)
        return replace(groups, reason=reason)
    if verdict == "two groups":
        return groups
    if verdict == "cannot judge" or _most_pairs_are_linked(network):
        return replace(paper.find(network), reason=_BY_WEIGHT)
    if (inner := _capped(network, groups)).size:
        text = f"degrees fall off smoothly, with no sharp boundary; these are {inner.reason}"
        return replace(inner, reason=text)
    return groups


def common_kind(picked: Sequence[RuleName]) -> RuleName | None:
    """Return the kind of core for all periods of a series, from what some picked on their own."""
    votes = Counter(picked)
    return max(_GENERAL_FIRST, key=votes.__getitem__) if votes else None


def _of_the_kind(network: RankedNetwork) -> Core:
    """A period is asked whether it has a core, and who is in it, but not of which kind it is."""
    if network.kind == "cover":
        if (own := cover.find(network)).size or not refined.find(network).size:
            return own
        taken = cover.find(network, is_presumed=True)
        text = f"{taken.reason}; on its own, this period would take another kind"
        return replace(taken, reason=Fact("presumed_cover", text)) if taken.size else own
    if network.kind == "paper":
        return replace(paper.find(network), reason=f"in this series {_BY_WEIGHT}")
    groups = refined.find(network)
    return _capped(network, groups) if network.kind == "dense" and groups.size else groups


def _capped(network: RankedNetwork, groups: Core) -> Core:
    inner = replace(dense.find(network, groups.members), warnings=groups.warnings)
    if inner.size == groups.size:
        cap = "the rule caps them at as many as a block model's core, in the checks too"
        return replace(inner, reason=f"{inner.reason}; {cap}")
    return inner


def _most_pairs_are_linked(network: RankedNetwork) -> bool:
    passes = network.ranking.passes
    return bool(2 * degrees(passes).sum() > Modes.of(passes, network.pairs.second).n_pairs)
