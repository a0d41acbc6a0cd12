"""The cover: a core that nearly every link touches, quiet members included.

Links are Poisson with mean dᵢdⱼω/2m, where ω depends on the class of the pair: core–core,
core–periphery or periphery–periphery. qᵢ, the probability that node i is core, is fitted by mean
field. Its prior πᵢ is logistic in log dᵢ, so that naming the hubs costs little evidence.

With m links and the degrees d, a step is

    sᵢ = Σ qⱼ over i's neighbours          f = Σ qᵢdᵢ / 2m
    M  = (Σqs/2, Σq(d−s), Σ(1−q)(d−s)/2)   N = m (f², 2f(1−f), (1−f)²)        ω = (M+1)/(N+1)
    πᵢ = logistic(β₀ + β₁ log dᵢ)          β by two Newton steps towards q
    hᵢ = logit πᵢ + sᵢ log(ωcc/ωcp) + (dᵢ−sᵢ) log(ωcp/ωpp) − dᵢ [f(ωcc−ωcp) + (1−f)(ωcp−ωpp)]
    q ← (q + logistic h)/2
    E  = ΣM log ω − ΣN(ω−1) − Σ KL(qᵢ‖πᵢ) − 1.5 log m

In two-mode data each mode has its own f and β, so a whole mode is no cover.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit, log_expit, xlogy

from mlcp_dask.passes.partial_sums import VectorSum, dot
from mlcp_dask.passes.passes import Passes

from .links import degrees, links_by_class, neighbour_sums, sum_by_node
from .rule import Core, RankedNetwork, Ranking
from .two_mode import Modes

TOLERANCE, MAX_STEPS = 1e-3, 100
#: A cover touches this share of the links at least.
LEAST_TOUCHED = 3 / 4
#: And it, or the rest, holds at most this share of the links that the degrees would put there.
MOST_WITHIN = 1 / 3
_RIDGE = 0.1
_SLOWING_STEPS = 5


def find(network: RankedNetwork) -> Core:
    passes, second = network.ranking.passes, network.pairs.second
    with network.runtime.progress.stage("Looking for a cover") as update:
        members, links, is_cover = _fitted(passes, second, lambda at: update(at / MAX_STEPS, ""))
    repeat = partial(_repeat, second, members if is_cover else None)
    if not is_cover:
        reason = "no cover stands out from what the degrees explain"
        return Core("cover", np.zeros_like(members), repeat, reason)
    missed = f"all but {links[2]:,.0f} of the" if links[2] else "all"
    cover = Core("cover", members, repeat, f"the core touches {missed} {links.sum():,.0f} links")
    if links[0] == links[2] == 0 and not second.any() and cover.size > 1:
        two_kinds = (
            "Every link joins the cover to a node outside it. If these are two kinds of node, "
            "add --two-mode."
        )
        return replace(cover, warnings=(two_kinds,))
    return cover


def _repeat(second: np.ndarray, found: np.ndarray | None, ranking: Ranking) -> np.ndarray:
    """A thinner replicate may miss a cover that was ``found``, so it is asked only who stays."""
    members, _, is_cover = _fitted(ranking.passes, second, lambda _: None, found)
    return members & (is_cover or found is not None)


def _fitted(
    passes: Passes,
    second: np.ndarray,
    after_step: Callable[[int], None],
    start: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return the fit's core, the links by class, and whether that core is a cover."""
    if not (d := degrees(passes)).any():
        return d > 0, np.zeros(3), False
    fit = Fit.start(passes, Modes.of(passes, second))
    fit = fit if start is None else replace(fit, q=1.0 * (start & (d > 0)))
    history = []
    for number in range(MAX_STEPS):
        before, fit = fit.q, fit.step(passes)
        after_step(number)
        history.append([fit.evidence, fit.omega[0], fit.omega[2]])
        if np.abs(fit.q - before).max() < TOLERANCE or (start is None and _is_no_cover(history)):
            break
    members = (fit.q > 0.5) & (fit.evidence > 0)
    links, rest = links_by_class(passes, members), (d > 0) & ~members
    is_cover = (
        min(fit.omega[0], fit.omega[2]) <= MOST_WITHIN
        and links[:2].sum() >= LEAST_TOUCHED * links.sum()
        and d[members].sum() * rest.sum() > d[rest].sum() * members.sum()  # the higher mean degree
    )
    return members, links, bool(is_cover)


def _is_no_cover(history: list[list[float]]) -> bool:
    """Whether a fit has found two groups and is slowing down, too far from a cover to reach one.

    ``history`` has the evidence, ωcc and ωpp after each step.
    """
    if len(history) <= _SLOWING_STEPS:
        return False
    evidence, *rates = np.transpose(history[-1 - _SLOWING_STEPS :])
    is_slowing = evidence[-1] > 0 and (np.diff(evidence, 2) < 0).all()
    steps_left = MAX_STEPS - len(history)
    lowest = min(each[-1] - steps_left * np.abs(np.diff(each)).max() for each in rates)
    return bool(is_slowing and lowest > MOST_WITHIN)


@dataclass(frozen=True)
class _Prior:
    """The logistic regression of q on log d in one mode. It needs the distinct degrees alone."""

    nodes: np.ndarray
    level: np.ndarray  #: each node's row of ``design``
    design: np.ndarray  #: 1 and log d
    counts: np.ndarray
    beta: np.ndarray

    @classmethod
    def of(cls, mode: np.ndarray, d: np.ndarray) -> "_Prior":
        levels, level, counts = np.unique(d[mode], return_inverse=True, return_counts=True)
        design = np.column_stack([np.ones(len(levels)), np.log(levels)])
        return cls(np.flatnonzero(mode), level, design, counts, np.zeros(2))

    def towards(self, q: np.ndarray) -> tuple["_Prior", np.ndarray, float]:
        """Take two Newton steps. Also returns logit π, and Σ q log π + (1 − q) log(1 − π)."""
        beta, design, core = self.beta, self.design, np.bincount(self.level, q[self.nodes])
        for _ in range(2):
            pi = expit(design @ beta)
            slope = np.einsum("ia,i", design, core - self.counts * pi) - _RIDGE * beta
            curvature = np.einsum("ia,ib,i->ab", design, design, self.counts * pi * (1 - pi))
            beta = beta + np.linalg.solve(curvature + _RIDGE * np.eye(2), slope)
        odds = design @ beta
        fit = dot(core, log_expit(odds)) + dot(self.counts - core, log_expit(-odds))
        return replace(self, beta=beta), odds[self.level], fit


@dataclass(frozen=True)
class Fit:
    """q after a step, with the rates and the evidence that the step began from."""

    q: np.ndarray
    priors: tuple[_Prior, ...]  #: one for each mode
    omega: np.ndarray
    evidence: float = 0.0  #: in nats, against links that follow the degrees alone

    @classmethod
    def start(cls, passes: Passes, modes: Modes) -> "Fit":
        """Take each node's share of neighbours that are quieter, each within its own mode."""
        d, activity = degrees(passes), np.zeros(passes.n_nodes)
        for mode in modes.members:
            activity[mode] = d[mode] / d[mode].mean()
        quieter = sum_by_node(passes, "quieter-neighbours", _quieter, activity)
        q = np.where(d > 0, (quieter + 0.5) / (d + 1), 0)
        return cls(q, tuple(_Prior.of(mode, d) for mode in modes.members), np.ones(3))

    def step(self, passes: Passes) -> "Fit":
        q, d = self.q, degrees(passes)
        s, m = neighbour_sums(passes, q), d.sum() / 2
        # The core's share of each mode's link ends. With one mode, a and b are the same.
        f = [dot(q[each.nodes], d[each.nodes]) / d[each.nodes].sum() for each in self.priors]
        a, b = f[0], f[-1]
        found = np.array([dot(q, s) / 2, dot(q, d - s), dot(1 - q, d - s) / 2])
        expected = m * np.array([a * b, a * (1 - b) + b * (1 - a), (1 - a) * (1 - b)])
        cc, cp, pp = omega = (found + 1) / (expected + 1)
        evidence = dot(found, np.log(omega)) - dot(expected, omega - 1) - 1.5 * np.log(m)
        evidence -= np.sum(xlogy(q, q) + xlogy(1 - q, 1 - q))

        moved, priors = q.copy(), []
        for prior, other in zip(self.priors, reversed(f), strict=True):
            prior, field, fit = prior.towards(q)
            own, ends = prior.nodes, d[prior.nodes]
            field += s[own] * np.log(cc / cp) + (ends - s[own]) * np.log(cp / pp)
            field -= ends * (other * (cc - cp) + (1 - other) * (cp - pp))
            moved[own] = (q[own] + expit(field)) / 2
            priors.append(prior)
            evidence += fit
        return Fit(moved, tuple(priors), omega, float(evidence))


def _quieter(links: np.ndarray, activity: np.ndarray) -> VectorSum:
    """Give each link to its busier end, or half of it to each."""
    first = (1 + np.sign(activity[links[:, 0]] - activity[links[:, 1]])) / 2
    return VectorSum.of_terms(len(activity), links.ravel(), np.c_[first, 1 - first].ravel())
