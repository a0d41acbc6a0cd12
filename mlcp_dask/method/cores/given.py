"""A core of the user's own."""

from functools import partial

from .rule import Core, RankedNetwork, Ranking


def find(network: RankedNetwork) -> Core:
    """It cannot be found again, so a check asks who is among as many leading nodes."""
    assert network.given is not None
    repeat = partial(Ranking.leading, count=int(network.given.sum()))
    reason = "the nodes that were listed" if network.given.any() else "no listed node is here"
    return Core("given", network.given, repeat, reason)
