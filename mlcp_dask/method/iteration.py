"""Algorithm 1, the nonlinear spectral method."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..passes.passes import Passes
from .anderson import Anderson
from .gradients import dot, scaled_gradients
from .parameters import Parameters
from .ranking import levelled


@dataclass
class State:
    """Everything that the iteration carries from one pass to the next."""

    x: np.ndarray
    c: np.ndarray
    #: ‖xₖ − xₖ₋₁‖ and ‖cₖ − cₖ₋₁‖ of each pass so far.
    changes: list[tuple[float, float]] = field(default_factory=list)
    mixing: Anderson = field(default_factory=Anderson)

    @classmethod
    def start(cls, x0: np.ndarray, c0: np.ndarray, parameters: Parameters) -> "State":
        """Lines 1 and 2."""
        return cls(_unit(x0, _conjugate(parameters.p)), _unit(c0, _conjugate(parameters.q)))

    def converged(self, parameters: Parameters) -> bool:
        """Line 8."""
        return bool(self.changes) and max(self.changes[-1]) < parameters.tol

    def finished(self, parameters: Parameters) -> bool:
        return self.converged(parameters) or len(self.changes) >= parameters.max_iter


def iterate(
    passes: Passes,
    state: State,
    parameters: Parameters,
    after_pass: Callable[[State], None] = lambda state: None,
) -> State:
    """Lines 3 to 11. Both gradients are taken at the previous iterate, as the paper has it."""
    while not state.finished(parameters):
        by_x, by_c = scaled_gradients(passes, state.x, state.c, parameters.alpha, parameters.beta)
        x, c = _duality_map(by_x, parameters.p), _duality_map(by_c, parameters.q)
        del by_x, by_c
        if parameters.multiplex and not parameters.global_optimum:
            x = levelled(x)  # or rounding would grow, and part nodes that mirror each other
        state.changes.append((_distance(x, state.x), _distance(c, state.c)))
        # The start is not on the sphere where later iterates lie, so mixing begins after it.
        if parameters.accelerated and len(state.changes) > 1 and not state.finished(parameters):
            x, c = _mix(state, x, c)
        state.x, state.c = x, c
        after_pass(state)
    return state


def _duality_map(gradient: np.ndarray, p: float) -> np.ndarray:
    """Lines 5 and 7: (g / ‖g‖_{p/(p−1)})^(1/(p−1)), which has p-norm 1."""
    gradient = gradient / gradient.max()
    x = gradient ** (1 / (p - 1))
    x /= dot(x, gradient) ** (1 / p)  # x^p = x · gradient
    return x


def _mix(state: State, x: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mix logarithms, which keeps coreness positive. What has no edge stays at exactly 0."""
    image, residual = np.concatenate([x, c]), np.concatenate([state.x, state.c])
    absent = image == 0
    image[absent] = residual[absent | (residual == 0)] = 1
    np.log(image, out=image)
    np.subtract(image, np.log(residual, out=residual), out=residual)
    mixed = np.exp(state.mixing.next_point(image, residual))
    mixed[absent] = 0
    return mixed[: len(x)], mixed[len(x) :]


def _conjugate(p: float) -> float:
    return p / (p - 1)


def _unit(vector: np.ndarray, norm: float) -> np.ndarray:
    vector = vector / vector.max()
    return np.asarray(vector / np.sum(vector**norm) ** (1 / norm))


def _distance(a: np.ndarray, b: np.ndarray) -> float:
    difference = a - b
    return math.sqrt(dot(difference, difference))
