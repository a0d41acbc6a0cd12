"""The mean-field iteration. qᵢ is the probability that node i is core, given that there is one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, rel_entr

from mlcp_dask.method.cores.two_mode import Modes
from mlcp_dask.passes.partial_sums import dot
from mlcp_dask.passes.passes import Passes

from .rates import Rates, estimate, evidence_of_each, rows_of
from .screening import Screening
from .sums import degrees, group_sums, node_sums

TOLERANCE = 1e-4
#: From each start.
MAX_STEPS = 300
_FALLING_STEPS = 10


@dataclass(frozen=True)
class Model:
    """What is known of a network before the fit."""

    modes: Modes
    entries: np.ndarray  #: of each group
    screening: Screening
    kappa: float  #: what an entry counts for, as those of one node pair repeat each other

    @cached_property
    def heard(self) -> np.ndarray:
        """The groups that have entries and are not set aside."""
        return np.asarray((self.entries > 0) & ~self.screening.set_aside)


@dataclass(frozen=True)
class FitState:
    """Everything that the fit carries from one step to the next."""

    q: np.ndarray
    sums: np.ndarray  #: ``group_sums`` at q
    steps: int = 0
    restarted_at: int = 0  #: the steps that the first start took, once it is given up
    converged: bool = False


@dataclass(frozen=True)
class Fit:
    """The model at one state."""

    rates: Rates
    evidence: float  #: for a core, in nats

    @classmethod
    def at(cls, state: FitState, model: Model) -> "Fit":
        q, rows = state.q, rows_of(model.kappa * model.entries[model.heard])
        rates = estimate(*_classes(state, model), rows)
        share = model.modes.core_share(q)
        naming = rel_entr(q, share).sum() + rel_entr(1 - q, 1 - share).sum()
        return cls(rates, rates.evidence - float(naming))

    def probability(self, q: np.ndarray) -> np.ndarray:
        """Allow for there being no core, at even odds beforehand."""
        return np.asarray(q * expit(self.evidence))


def layer_evidence(state: FitState, model: Model) -> np.ndarray:
    by_group = np.zeros(len(model.heard))
    by_group[model.heard] = evidence_of_each(*_classes(state, model))
    return np.asarray(by_group.reshape(-1, 2).sum(axis=1))


def _classes(state: FitState, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Return m of the groups that have a say, and N."""
    q, (either, both) = state.q, state.sums[model.heard].T
    m = np.column_stack([both, either - 2 * both, model.entries[model.heard] - either + both])
    core, rest = model.modes.partners(q), model.modes.partners(1 - q)
    pairs = np.array([dot(q, core), 2 * dot(q, rest), dot(1 - q, rest)])
    # A class with no pair, as core–core is for a core of one, must not divide by zero.
    return model.kappa * m.clip(0), model.kappa * pairs.clip(1e-9)


def start(passes: Passes, model: Model, core: np.ndarray) -> FitState:
    """Start from a core. Of one that is most of its mode, take the half with the most entries."""
    q = 1.0 * (core & np.any(model.modes.members, axis=0))
    for mode in model.modes.members:
        members, half = np.flatnonzero(core & mode), np.count_nonzero(mode) // 2
        if len(members) > half:
            degree = degrees(passes, model.heard)[members]
            q[members[np.argsort(-degree, kind="stable")[half:]]] = 0
    return FitState(q, group_sums(passes, q))


def step(passes: Passes, model: Model, state: FitState, fit: Fit) -> tuple[FitState, Fit]:
    """Update every q in one pass, and the rates in another."""
    q = _moved(passes, model, state.q, fit.rates)
    moved = replace(state, q=q, sums=group_sums(passes, q), steps=state.steps + 1)
    new = Fit.at(moved, model)
    # With no core q drifts for ever, so stop once the evidence cannot reach 0 at its pace.
    hopeless = MAX_STEPS * abs(new.evidence - fit.evidence) < -new.evidence
    return replace(moved, converged=bool(hopeless or np.abs(q - state.q).max() < TOLERANCE)), new


def _moved(passes: Passes, model: Model, q: np.ndarray, rates: Rates) -> np.ndarray:
    cc, cp, pp = rates.logs.T
    factors = np.zeros((len(model.heard), 2))
    factors[model.heard] = np.column_stack([cp - pp, cc - 2 * cp + pp])
    field = node_sums(passes, q, factors)
    cc, cp, pp = rates.total
    field -= 2 * model.modes.partners((cp - pp) + (cc - 2 * cp + pp) * q)
    return np.asarray(expit(model.kappa * field + logit(model.modes.core_share(q))))


def who_stays(
    passes: Passes, model: Model, whole: Model, rates: Rates, members: np.ndarray
) -> np.ndarray:
    """Return the core of a replicate, at the ``rates`` of the ``whole`` network, thinned."""
    left = model.entries[model.heard].sum() / whole.entries[whole.heard].sum()
    rates = replace(rates, logs=rates.logs[model.heard[whole.heard]], total=left * rates.total)
    q = 1.0 * members
    for _ in range(MAX_STEPS):
        before, q = q, _moved(passes, model, q, rates)
        if np.abs(q - before).max() < TOLERANCE:
            break
    return q > 0.5


def iterate(
    passes: Passes,
    model: Model,
    state: FitState,
    after_step: Callable[[FitState], None],
    members_only: bool = False,
) -> tuple[FitState, Fit]:
    """Step until q settles. If that finds no core, try once more from the busiest nodes.

    With ``members_only`` it gives a start up as soon as that leads to no member.
    """
    fit, dissent = Fit.at(state, model), []
    while not state.converged and state.steps - state.restarted_at < MAX_STEPS:
        state, fit = step(passes, model, state, fit)
        after_step(state)
        q = state.q[np.any(model.modes.members, axis=0)]
        dissent.append(min(q.max(), 1 - q.min()))
        if members_only and fit.evidence < 0 and _stays_one_group(dissent):
            state, after_step = replace(state, converged=True), lambda _: None  # not to resume from
    is_found = fit.probability(state.q).max() > 0.5
    if state.restarted_at or is_found or not model.screening.promising.any():
        return state, fit
    again = start(passes, model, _busiest(passes, model))
    again = replace(again, steps=state.steps, restarted_at=state.steps)
    del state, fit
    return iterate(passes, model, again, after_step, members_only)


def _stays_one_group(dissent: list[float]) -> bool:
    """Whether all nodes are on one side, and the likeliest to cross has been falling back.

    ``dissent`` has its probability of the other side after each step.
    """
    recent = dissent[-1 - _FALLING_STEPS :]
    return len(recent) > _FALLING_STEPS and recent[-1] < 0.5 and all(np.diff(recent) < 0)


def _busiest(passes: Passes, model: Model) -> np.ndarray:
    degree = degrees(passes, model.screening.promising)
    busy = np.zeros(len(degree), bool)
    for mode in model.modes.members:
        busy[mode] = degree[mode] > degree[mode].mean() + degree[mode].std()
    return busy
