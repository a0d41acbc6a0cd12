"""The rates at which core and periphery are linked, and the evidence that they differ.

A last axis of three runs over the classes of node pairs: core–core, core–periphery and
periphery–periphery. m counts a class's entries, and N its node pairs.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

_LOG_2 = float(np.log(2))
#: Rates taken from fewer entries only confirm the core that they were taken at.
_FEWEST_ENTRIES = 10
#: The periphery's own class, with each choice of the other two.
_POOLS = np.array([[0.0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]])


@dataclass(frozen=True)
class Rates:
    """What the groups say together, each weighed by the probability that it shows the core."""

    logs: np.ndarray  #: log λ of each group and class
    total: np.ndarray  #: λ of each class, summed over the groups
    evidence: float  #: in nats, against one rate for each group


def rows_of(entries: np.ndarray) -> np.ndarray:
    """Number the groups, giving one number to all that are too small for rates of their own."""
    large = entries >= _FEWEST_ENTRIES
    return np.where(large, np.cumsum(large) - 1, np.count_nonzero(large))


def evidence_of_each(m: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """In nats, at even odds that a group shows the core. So none gives less than −log 2."""
    return np.asarray(np.logaddexp(0, _posterior(m, pairs)[1]) - _LOG_2)


def estimate(m: np.ndarray, pairs: np.ndarray, rows: np.ndarray) -> Rates:
    """Average two accounts: each group has ratios of its own or none, or all share one set.

    The first finds a core that few layers show. The second finds one that is faint in all.
    """
    m = np.column_stack([np.bincount(rows, each) for each in m.T])
    rates, log_odds = _posterior(np.concatenate([m, m.sum(axis=0, keepdims=True)]), pairs)
    own, shared, log_odds, together = rates[:-1], rates[-1], log_odds[:-1], log_odds[-1]
    apart = np.sum(np.logaddexp(0, log_odds) - _LOG_2)
    sharing = expit(together - apart)
    say = (1 - sharing) * expit(log_odds)[:, None]
    return Rates(
        logs=(say * np.log(own) + sharing * np.log(shared))[rows],
        total=(say * own).sum(axis=0) + sharing * shared,
        evidence=float(np.logaddexp(apart, together) - _LOG_2),
    )


def _posterior(m: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's mean rates, and the log odds of three rates against one.

    Each rate has an exponential prior whose mean is the row's overall rate μ.
    """
    entries = m.sum(axis=1)
    prior = pairs.sum() / entries  # 1/μ
    m = _as_a_core(m, pairs)
    three = _marginal(m, pairs, prior[:, None]).sum(axis=1)
    return (m + 1) / (pairs + prior[:, None]), three - _marginal(entries, pairs.sum(), prior)


def _marginal(m: np.ndarray, pairs: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """ℓ(m, N)."""
    return np.asarray(gammaln(m + 1) - (m + 1) * np.log(pairs + prior) + np.log(prior))


def _as_a_core(m: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Spread entries evenly between classes wherever they contradict a core.

    Core nodes must have more entries than the others, and no class may be sparser than the
    periphery's own. So a community, or the mirror image of a core, is no evidence.
    """
    even = m.sum(axis=1, keepdims=True) * (pairs / pairs.sum())
    surplus = m - even
    m = np.where((surplus[:, 0] > surplus[:, 2])[:, None], m, even)
    lowest = ((m[:, None] * _POOLS).sum(axis=2) / (pairs * _POOLS).sum(axis=1)).min(axis=1)
    m = np.maximum(m, lowest[:, None] * pairs)
    m[:, 2] = lowest * pairs[2]
    return m
