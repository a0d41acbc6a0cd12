"""Algorithm 1, the nonlinear spectral method."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mlcp_dask.passes.partial_sums import dot
from mlcp_dask.passes.passes import Passes

from .acceleration.accelerator import Accelerator, Point
from .gradients import duality_map, unit
from .parameters import Parameters
from .ranking import levelled

_PACE_PASSES, _FAR_CHANGE = 20, 1e-3


@dataclass
class State:
    """Everything that the iteration carries from one pass to the next."""

    x: np.ndarray
    c: np.ndarray
    #: ‖xₖ − xₖ₋₁‖ and ‖cₖ − cₖ₋₁‖ of each pass so far.
    changes: list[tuple[float, float]] = field(default_factory=list)
    accelerator: Accelerator = field(default_factory=Accelerator)

    @classmethod
    def start(cls, x0: np.ndarray, c0: np.ndarray, parameters: Parameters) -> "State":
        """Lines 1 and 2."""
        return cls(unit(x0, _conjugate(parameters.p)), unit(c0, _conjugate(parameters.q)))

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
    """Lines 3 to 11."""
    while not state.finished(parameters) and (patient or not state.is_crawling(parameters)):
        state.x, state.c = _next_iterate(passes, state, parameters)
        after_pass(state)
    return state


def _next_iterate(passes: Passes, state: State, parameters: Parameters) -> Point:
    """Both gradients are taken at the previous iterate, as the paper has it."""
    with state.accelerator.step(passes, parameters, (state.x, state.c), state.changes) as step:
        by_x, by_c = step.gradients()  # lines 4 and 6
        x = duality_map(by_x, parameters.p)  # line 5
        c = duality_map(by_c, parameters.q)  # line 7
        del by_x, by_c  # as vectors are most of the memory
        if parameters.multiplex and not parameters.global_optimum:
            x = levelled(x)  # or rounding would grow, and part nodes that mirror each other
        state.changes.append((_distance(x, state.x), _distance(c, state.c)))  # line 8
        return (x, c) if state.finished(parameters) else step.improved(x, c, state.changes)


def _conjugate(p: float) -> float:
    return p / (p - 1)


def _distance(a: np.ndarray, b: np.ndarray) -> float:
    difference = a - b
    return math.sqrt(dot(difference, difference))
