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
from typing import cast

import numpy as np
from scipy.special import expit, log_expit, xlogy

from mlcp_dask.facts import Fact
from mlcp_dask.passes.partial_sums import VectorSum, dot
from mlcp_dask.passes.passes import Passes

from . import dense
from .links import degrees, links_by_class, neighbour_sums, sum_by_node
from .rule import Core, RankedNetwork, Ranking
from .two_mode import Modes

TOLERANCE, MAX_STEPS = 1e-3, 100
#: A cover touches this share of the links at least.
LEAST_TOUCHED = 3 / 4
#: And it, or the rest, holds at most this share of the links that the degrees would put there.
MOST_WITHIN = 1 / 3
_LEAST_DENSE = 4  #: fewer linked members are not worth naming
_RIDGE = 0.1
_SLOWING_STEPS = 5


def find(network: RankedNetwork, is_presumed: bool = False) -> Core:
    """A cover that ``is_presumed`` need not stand out from the degrees, but must touch as much."""
    passes, second = network.ranking.passes, network.pairs.second
    if "cover" not in passes.memo:  # fitted once for all who ask
        with network.runtime.progress.stage("Looking for a cover") as update:
            passes.memo["cover"] = _fitted(passes, second, lambda at: update(at / MAX_STEPS, ""))
    fit = cast("Fit | None", passes.memo["cover"])
    members, links = _cover_in(passes, fit, is_presumed)
    if not (fit and members.any()):
        reason = "no cover stands out from what the degrees explain"
        return Core("cover", members, partial(_afresh, second), reason)
    missed = f"all but {links[2]:,.0f} of the" if links[2] else "all"
    reason = _with_dense_core(
        network, members, f"the core touches {missed} {links.sum():,.0f} links"
    )
    cover = Core("cover", members, partial(_who_stays, second, members, fit.omega), reason)
    if links[0] == links[2] == 0 and not second.any() and cover.size > 1:
        two_kinds = (
            "Every link joins the cover to a node outside it. If these are two kinds of node, "
            "add --two-mode."
        )
        return replace(cover, warnings=(two_kinds,))
    return cover


def _with_dense_core(network: RankedNetwork, members: np.ndarray, reason: str) -> str:
    """Look for a dense core among a cover's leading members."""
    order = network.ranking.order
    first = replace(network.ranking, order=order[np.argsort(~members[order], kind="stable")])
    size = (
        0
        if network.pairs.second.any()
        else dense.find(replace(network, ranking=first), members).size
    )
    if not _LEAST_DENSE <= size < members.sum():
        return reason
    text = f"{reason}, and among its leading {size:,} members most pairs are linked"
    return Fact("dense_inside", text, size=size)


def _afresh(second: np.ndarray, ranking: Ranking) -> np.ndarray:
    return _cover_in(ranking.passes, _fitted(ranking.passes, second, lambda _: None))[0]


def _who_stays(
    second: np.ndarray, found: np.ndarray, omega: np.ndarray, ranking: Ranking
) -> np.ndarray:
    """A thinner replicate may lack the evidence for a cover. It keeps the rates that were found."""
    passes = ranking.passes
    if not (d := degrees(passes)).any():
        return d > 0
    fit = replace(Fit.start(passes, Modes.of(passes, second)), q=1.0 * (found & (d > 0)))
    for _ in range(MAX_STEPS):
        before, fit = fit.q, fit.step(passes, omega)
        if np.abs(fit.q - before).max() < TOLERANCE:
            break
    return fit.q > 0.5


def _fitted(passes: Passes, second: np.ndarray, after_step: Callable[[int], None]) -> "Fit | None":
    if not degrees(passes).any():
        return None
    fit, history = Fit.start(passes, Modes.of(passes, second)), []
    for number in range(MAX_STEPS):
        before, fit = fit.q, fit.step(passes)
        after_step(number)
        history.append([fit.evidence, fit.omega[0], fit.omega[2]])
        if np.abs(fit.q - before).max() < TOLERANCE or _is_no_cover(history):
            break
    return fit


def _cover_in(
    passes: Passes, fit: "Fit | None", is_presumed: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return a fit's core if that is a cover, and the links by class."""
    if fit is None:
        return np.zeros(passes.n_nodes, bool), np.zeros(3)
    members, d = fit.q > 0.5, degrees(passes)
    links, rest = links_by_class(passes, members), (d > 0) & ~members
    stands_out = fit.evidence > 0 and min(fit.omega[0], fit.omega[2]) <= MOST_WITHIN
    is_cover = (
        (stands_out or is_presumed)
        and links[:2].sum() >= LEAST_TOUCHED * links.sum()
        and d[members].sum() * rest.sum() > d[rest].sum() * members.sum()  # the higher mean degree
    )
    return members & is_cover, links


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

    def step(self, passes: Passes, omega: np.ndarray | None = None) -> "Fit":
        """The rates are estimated, unless they are given."""
        q, d = self.q, degrees(passes)
        s, m = neighbour_sums(passes, q), d.sum() / 2
        # The core's share of each mode's link ends. With one mode, a and b are the same.
        f = [dot(q[each.nodes], d[each.nodes]) / d[each.nodes].sum() for each in self.priors]
        a, b = f[0], f[-1]
        found = np.array([dot(q, s) / 2, dot(q, d - s), dot(1 - q, d - s) / 2])
        expected = m * np.array([a * b, a * (1 - b) + b * (1 - a), (1 - a) * (1 - b)])
        cc, cp, pp = omega = (found + 1) / (expected + 1) if omega is None else omega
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
