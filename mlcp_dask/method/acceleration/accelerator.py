"""All that spares Algorithm 1 passes. It moves the iterates, and never their fixed point.

A large store begins with alternating steps. Otherwise, and near the end, plain steps are mixed.
"""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from mlcp_dask.method.gradients import scaled_gradients, unit
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.passes.passes import Passes

from .alternation import Expansion, expanded_at, saves_reads
from .anderson import Anderson
from .secant import Secant

Point = tuple[np.ndarray, np.ndarray]  # x and c
Changes = Sequence[tuple[float, float]]


@dataclass
class Accelerator:
    """What it has learnt from the passes so far."""

    mixing: Anderson = field(default_factory=Anderson)
    secant: Secant = field(default_factory=Secant)

    @contextlib.contextmanager
    def step(
        self, passes: Passes, parameters: Parameters, start: Point, changes: Changes
    ) -> Iterator["_MixedStep | _AlternatingStep"]:
        """Yield the kind of step that suits the changes so far."""
        if self._alternates(passes, parameters, changes):
            with expanded_at(passes, *start, parameters) as expansion:
                yield _AlternatingStep(expansion, parameters, start, self.secant)
        else:
            self.secant = Secant()  # whose memory the mixing needs
            yield _MixedStep(passes, parameters, start, self.mixing)

    def _alternates(self, passes: Passes, parameters: Parameters, changes: Changes) -> bool:
        """Go on while every step halves the change, and the end is not in sight."""
        if self.mixing.offsets or not (parameters.accelerated and saves_reads(passes)):
            return False
        steps = itertools.pairwise(map(max, changes[1:]))
        is_gaining = all(later < earlier / 2 for earlier, later in steps)
        return is_gaining and _is_far(changes, parameters)


@dataclass(frozen=True)
class _MixedStep:
    passes: Passes
    parameters: Parameters
    start: Point
    mixing: Anderson

    def gradients(self) -> Point:
        alpha, beta = self.parameters.alpha, self.parameters.beta
        return scaled_gradients(self.passes, *self.start, alpha, beta)

    def improved(self, x: np.ndarray, c: np.ndarray, changes: Changes) -> Point:
        """Mix logarithms, which keeps coreness positive. What has no edge stays at exactly 0."""
        # The start is not on the sphere where later iterates lie, so mixing begins after it.
        if self.parameters.accelerated and len(changes) > 1:
            old_x, old_c = self.start
            residual = np.concatenate([log_ratio(x, old_x), log_ratio(c, old_c)])
            departure = self.mixing.departure(residual)
            x *= np.exp(departure[: len(x)], dtype=float)
            c *= np.exp(departure[len(x) :], dtype=float)
        return x, c


@dataclass(frozen=True)
class _AlternatingStep:
    expansion: Expansion
    parameters: Parameters
    start: Point
    secant: Secant

    def gradients(self) -> Point:
        by_c = self.expansion.layers.gradient(self.start[1], self.parameters.beta)
        return self.expansion.by_x, by_c

    def improved(self, x: np.ndarray, c: np.ndarray, changes: Changes) -> Point:
        parameters, is_first = self.parameters, len(changes) == 1
        # The first step is rough anyway, and the last has little left to gain.
        products = 2 if not is_first and _is_far(changes, parameters) else 1
        x = self.expansion.better_x(x, parameters, products)
        c = self.expansion.layers.solved(c, parameters)
        if not is_first:  # which is too long to learn from
            x = self.secant.follow(x, self.start[1], c)
        return unit(x, parameters.p), unit(c, parameters.q)


def log_ratio(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    ratio = np.divide(new, old, out=np.ones(len(new)), where=(new > 0) & (old > 0))
    return np.asarray(np.log(ratio, out=ratio), np.float32)


def _is_far(changes: Changes, parameters: Parameters) -> bool:
    return not changes or max(changes[-1]) > 10 * parameters.tol
