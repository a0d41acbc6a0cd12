"""Algorithm 1, the nonlinear spectral method."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mlcp_dask.passes.partial_sums import dot
from mlcp_dask.passes.passes import Passes

from .acceleration.alternation import pays, read_at
from .acceleration.anderson import Anderson
from .acceleration.secant import Secant
from .gradients import duality_map, scaled_gradients
from .parameters import Parameters
from .powers import power
from .ranking import levelled

_Point = tuple[np.ndarray, np.ndarray]  # x and c
_PACE_PASSES, _FAR_CHANGE = 20, 1e-3


@dataclass
class State:
    """Everything that the iteration carries from one pass to the next."""

    x: np.ndarray
    c: np.ndarray
    #: ‖xₖ − xₖ₋₁‖ and ‖cₖ − cₖ₋₁‖ of each pass so far.
    changes: list[tuple[float, float]] = field(default_factory=list)
    mixing: Anderson = field(default_factory=Anderson)
    secant: Secant = field(default_factory=Secant)

    @classmethod
    def start(cls, x0: np.ndarray, c0: np.ndarray, parameters: Parameters) -> "State":
        """Lines 1 and 2."""
        return cls(_unit(x0, _conjugate(parameters.p)), _unit(c0, _conjugate(parameters.q)))

    def converged(self, parameters: Parameters) -> bool:
        """Line 8."""
        return bool(self.changes) and max(self.changes[-1]) < parameters.tol

    def finished(self, parameters: Parameters) -> bool:
        return self.converged(parameters) or len(self.changes) >= parameters.max_iter

    def is_crawling(self, parameters: Parameters) -> bool:
        """Whether, far from the end, twice the passes that are left would not do at this pace.

        Where α exceeds p, a node gains at its neighbours' cost. Each near tie then parts slowly,
        and in a large network there is always another, so the change falls ever more slowly.
        """
        if len(self.changes) < 2 * _PACE_PASSES:
            return False
        least = np.minimum.accumulate(np.max(self.changes, axis=1))
        gained, left = least[-1] / least[-1 - _PACE_PASSES], parameters.max_iter - len(least)
        expected = least[-1] * gained ** (2 * left / _PACE_PASSES)
        return bool(least[-1] > _FAR_CHANGE and expected > parameters.tol)


def iterate(
    passes: Passes,
    state: State,
    parameters: Parameters,
    after_pass: Callable[[State], None] = lambda state: None,
    patient: bool = True,
) -> State:
    """Lines 3 to 11. Both gradients are taken at the previous iterate, as the paper has it."""
    while not state.finished(parameters) and (patient or not state.is_crawling(parameters)):
        step = _alternating_step if _alternates(passes, state, parameters) else _step
        state.x, state.c = step(passes, state, parameters)
        after_pass(state)
    return state


def _step(passes: Passes, state: State, parameters: Parameters) -> _Point:
    state.secant = Secant()  # whose memory the mixing needs
    by_x, by_c = scaled_gradients(passes, state.x, state.c, parameters.alpha, parameters.beta)
    x, c = _plain_step(state, by_x, by_c, parameters)
    del by_x, by_c
    # The start is not on the sphere where later iterates lie, so mixing begins after it.
    if parameters.accelerated and len(state.changes) > 1 and not state.finished(parameters):
        return _mix(state, x, c)
    return x, c


def _plain_step(state: State, by_x: np.ndarray, by_c: np.ndarray, parameters: Parameters) -> _Point:
    """Lines 5 and 7, and the change that line 8 judges."""
    x, c = duality_map(by_x, parameters.p), duality_map(by_c, parameters.q)
    if parameters.multiplex and not parameters.global_optimum:
        x = levelled(x)  # or rounding would grow, and part nodes that mirror each other
    state.changes.append((_distance(x, state.x), _distance(c, state.c)))
    return x, c


def _alternates(passes: Passes, state: State, parameters: Parameters) -> bool:
    """Alternate where that pays, while every step halves the change and the end is not in sight."""
    changes = [max(change) for change in state.changes[1:]]
    gaining = all(later < earlier / 2 for earlier, later in itertools.pairwise(changes))
    far = _is_far(state, parameters)
    return parameters.accelerated and pays(passes) and gaining and far and not state.mixing.offsets


def _is_far(state: State, parameters: Parameters) -> bool:
    return not state.changes or max(state.changes[-1]) > 10 * parameters.tol


def _alternating_step(passes: Passes, state: State, parameters: Parameters) -> _Point:
    with read_at(passes, state.x, state.c, parameters) as read:
        by_c = read.layers.gradient(state.c, parameters.beta)
        x, c = _plain_step(state, read.by_x, by_c, parameters)
        if state.finished(parameters):
            return x, c
        # The first step is rough anyway, and the last has little left to gain.
        products = 2 if len(state.changes) > 1 and _is_far(state, parameters) else 1
        x, c = read.better_x(x, parameters, products), read.layers.solved(c, parameters)
    if len(state.changes) > 1:  # the first step is too long to learn from
        x = state.secant.follow(x, state.c, c)
    return _unit(x, parameters.p), _unit(c, parameters.q)


def _mix(state: State, x: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mix logarithms, which keeps coreness positive. What has no edge stays at exactly 0."""
    residual = np.concatenate([log_ratio(x, state.x), log_ratio(c, state.c)])
    departure = state.mixing.departure(residual)
    x *= np.exp(departure[: len(x)], dtype=float)
    c *= np.exp(departure[len(x) :], dtype=float)
    return x, c


def log_ratio(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    ratio = np.divide(new, old, out=np.ones(len(new)), where=(new > 0) & (old > 0))
    return np.asarray(np.log(ratio, out=ratio), np.float32)


def _conjugate(p: float) -> float:
    return p / (p - 1)


def _unit(vector: np.ndarray, norm: float) -> np.ndarray:
    vector = vector / vector.max()
    return np.asarray(vector / power(vector, norm).sum() ** (1 / norm))


def _distance(a: np.ndarray, b: np.ndarray) -> float:
    difference = a - b
    return math.sqrt(dot(difference, difference))
