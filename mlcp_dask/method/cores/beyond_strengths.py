"""Is a core more than its strengths? The weight among the strongest nodes, S, against two models.

The layers are summed. Each model takes a weight for aᵢbⱼ and noise, and each fails under other
noise, so only what is beyond both counts.

Gravity. μᵢⱼ = aᵢbⱼ fits the strengths. With f and g the shares of S in a and b,

    dᵢⱼ = (1ₛ(i) − f)(1ₛ(j) − g)     t = Σ d (w − μ) over a pair's two directions     z = Σt / √Σt²

Log-linear. On the edges, r is what least squares leave of log wᵢⱼ = aᵢ + bⱼ, and d what they leave
of 1ₛ(i) 1ₛ(j). S goes by the fitted strengths, which are independent of r.

    z = Σdr / √(κ · max(Σd²r², Σd² · mean r²))     κ = edges / (edges − effects)

In a large sparse network one heavy edge can lift both its ends into S, which fools both models. So
there a third z must agree: that of gravity, where one half of the links picks S and the other half
is tested, and then the other way round.

A vector here has 2 rows: a value for each node as a source, and one as a target.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mlcp_dask.method.pair_weights import PairWeights
from mlcp_dask.passes.partial_sums import VectorSum, add, add_arrays, dot
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.jit import kernel
from mlcp_dask.store.hashing import derive_key, uniforms
from mlcp_dask.store.panel import link_keys

from .two_mode import leading_like

_MAX_STEPS = 100
_SCALING_TOLERANCE, _FIT_TOLERANCE = 1e-10, 1e-5
#: A smaller mean square is rounding, or what the fit's tolerance leaves.
_NEGLIGIBLE = 1e-7
_SPARSE = 0.05

_Choose = Callable[[np.ndarray], np.ndarray]


def beyond_strengths(
    passes: Passes, second: np.ndarray, core: np.ndarray, symmetric: bool, of_the_core: bool = False
) -> dict[str, float]:
    """Return the weight within the set, what the strengths lead one to expect, and z."""
    network = _Network(PairWeights.of(passes), second if second.any() else None)
    choose: _Choose = (lambda _: core) if of_the_core else partial(leading_like, core, second)
    degrees, strengths, logs = network.sums()
    chosen = choose(strengths.sum(axis=0))
    weight = expected = z = 0.0
    if np.count_nonzero(chosen) > 1 and degrees.any():
        weight, expected, z = _gravity(network, strengths, chosen)
        sources, targets = np.count_nonzero(degrees, axis=1)
        if not of_the_core and degrees[0].sum() < _SPARSE * sources * targets:
            z = _nearer_to_0(z, _by_halves(network, choose))
        # An undirected edge is two pairs, whose residuals are one.
        twice = np.sqrt(2) if symmetric and network.second is None else 1
        z = z and _nearer_to_0(z, _log_linear(network, degrees, logs, choose) / twice)
    unit = passes.largest_weight / (2 if symmetric else 1)
    return {
        "weight": float(f"{weight * unit:.9g}"),
        "expected": float(f"{expected * unit:.9g}"),
        "z": round(float(z), 2) + 0.0,
        "core_members": int(np.count_nonzero(chosen & core)),
    }


@dataclass(frozen=True)
class _Network:
    """In two-mode data all weight is taken to run from the first mode to the ``second``."""

    weights: PairWeights
    second: np.ndarray | None
    half: int | None = None  #: of the links, to which the passes over weights keep

    def sums(self) -> np.ndarray:
        """Return the degrees, the strengths and the sums of the logarithms."""
        n = self.weights.passes.n_nodes
        task = partial(_oriented, _sums, self.half)
        total = self.weights.reduce("pair-sums", task, add, (n, self.second), 48 * n)
        return total.dense().reshape(3, 2, n)

    def totals(self, name: str, function: Callable[..., np.ndarray], shared: object) -> np.ndarray:
        task = partial(_oriented, function, self.half)
        return self.weights.reduce(name, task, add_arrays, (shared, self.second), 40)

    def across(self, values: np.ndarray) -> np.ndarray:
        """For each source sum the values of its targets, and for each target its sources'."""
        shared = values.ravel(), self.second
        total = self.weights.reduce_pairs("across", _across, add, shared, values.nbytes)
        return total.dense().reshape(values.shape)

    def fitted(self, degrees: np.ndarray, sums: np.ndarray) -> np.ndarray:
        """Return the effects that fit values with these sums best, by conjugate gradients."""
        effects, rest, scale = np.zeros_like(sums), sums.copy(), 1 / degrees.clip(1)
        direction = rest * scale
        size = first = _dot(rest, direction)
        for _ in range(_MAX_STEPS):
            if size <= _FIT_TOLERANCE**2 * first:
                break
            image = self.across(direction) + degrees * direction
            length = size / _dot(direction, image)
            effects += length * direction
            rest -= length * image
            before, size = size, _dot(rest, scaled := rest * scale)
            direction = scaled + size / before * direction
        return effects


def _gravity(
    network: _Network, strengths: np.ndarray, chosen: np.ndarray
) -> tuple[float, float, float]:
    a, b = strengths[0], strengths[1] / strengths[1].sum()
    for _ in range(_MAX_STEPS):
        before, a = a, _quotient(strengths[0], b.sum() - b)
        b = _quotient(strengths[1], a.sum() - a)
        if np.abs(a - before).max() <= _SCALING_TOLERANCE * a.max():
            break
    u, v = chosen - a[chosen].sum() / a.sum(), chosen - b[chosen].sum() / b.sum()
    p, q = u * a, v * b
    weight, total, squares = network.totals("gravity", _gravity_terms, (chosen, u, v, p, q))
    # Add what all pairs would give if none had an edge.
    total -= p.sum() * q.sum() - dot(p, q)
    empty = dot(p, p) * dot(q, q) + dot(p, q) ** 2 - 2 * dot(p * q, p * q)
    expected = a[chosen].sum() * b[chosen].sum() - dot(a[chosen], b[chosen])
    is_exact = squares + empty <= 1e-12 * empty
    return weight, expected, 0 if is_exact else total / np.sqrt(squares + empty)


def _by_halves(network: _Network, choose: _Choose) -> float:
    halves = [replace(network, half=half) for half in (0, 1)]
    strengths = [half.sums()[1] for half in halves]
    if not all(each.any() for each in strengths):
        return 0
    sets = (choose(each.sum(axis=0)) for each in reversed(strengths))
    return float(sum(own[2] for own in map(_gravity, halves, strengths, sets)) / np.sqrt(2))


def _nearer_to_0(first: float, second: float) -> float:
    """Return 0 if they differ in sign."""
    return float(np.median([0, first, second]))


def _log_linear(network: _Network, degrees: np.ndarray, logs: np.ndarray, choose: _Choose) -> float:
    edges, n_effects = degrees[0].sum(), np.count_nonzero(degrees) - 1
    if edges <= n_effects:
        return 0
    mean = logs[0].sum() / edges
    effects = network.fitted(degrees, logs - mean * degrees)
    factors = np.exp(effects - effects.max(axis=1, keepdims=True))
    chosen = choose((factors * network.across(factors)).sum(axis=0))
    inside = np.tile(1.0 * chosen, (2, 1))
    of_set = network.fitted(degrees, inside * network.across(inside))
    shared = chosen, effects + mean / 2, of_set
    dr, ddrr, dd, rr = network.totals("log-linear", _log_linear_terms, shared)
    if rr <= _NEGLIGIBLE * edges or dd <= _NEGLIGIBLE * np.count_nonzero(chosen) ** 2:
        return 0
    return float(dr / np.sqrt(edges / (edges - n_effects) * max(ddrr, dd * rr / edges)))


def _oriented(
    function: Callable[..., object],
    half: int | None,
    pairs: np.ndarray,
    weights: np.ndarray,
    both: tuple[object, np.ndarray | None],
) -> Any:
    shared, second = both
    if half is not None:
        kept = (uniforms(link_keys(*pairs.T), derive_key(0)) < 0.5) == half
        pairs, weights = pairs[kept], weights[kept]
    if second is not None:
        firsts = _first_of_each_link(pairs)
        pairs, weights = _turned(pairs[firsts], second), np.add.reduceat(weights, firsts)
    return function(*pairs.T, weights.clip(np.finfo(float).tiny), shared)


def _sums(i: np.ndarray, j: np.ndarray, weights: np.ndarray, n: int) -> VectorSum:
    parts = []
    for row, values in enumerate((np.ones(len(i)), weights, np.log(weights))):
        for column, ends in enumerate((i, j)):
            at = ends + np.uint32((2 * row + column) * n)
            parts.append(VectorSum.of_terms(6 * n, at, values))
    return add(parts)


def _gravity_terms(
    i: np.ndarray, j: np.ndarray, weights: np.ndarray, shared: tuple[np.ndarray, ...]
) -> np.ndarray:
    chosen, u, v, p, q = shared
    firsts = _first_of_each_link(np.column_stack([i, j]))
    found = np.add.reduceat(u[i] * v[j] * weights, firsts)
    one, other = i[firsts], j[firsts]
    fitted = p[one] * q[other] + p[other] * q[one]
    within = weights[chosen[i] & chosen[j]].sum()
    return np.array([within, found.sum(), dot(found, found - 2 * fitted)])


def _log_linear_terms(
    i: np.ndarray, j: np.ndarray, weights: np.ndarray, shared: tuple[np.ndarray, ...]
) -> np.ndarray:
    chosen, effects, of_set = shared
    r = np.log(weights) - effects[0][i] - effects[1][j]
    d = (chosen[i] & chosen[j]) - of_set[0][i] - of_set[1][j]
    return np.array([dot(d, r), dot(d * r, d * r), dot(d, d), dot(r, r)])


def _across(pairs: np.ndarray, shared: tuple[np.ndarray, np.ndarray | None]) -> VectorSum:
    values, second = shared
    if second is not None:
        pairs = _turned(pairs[_first_of_each_link(pairs)], second)
    if 3 * len(pairs) >= len(values):
        return VectorSum(len(values), _summed_across(pairs, values))
    ends = pairs[np.not_equal(*pairs.T)] + np.array([0, len(values) // 2], np.uint32)
    return VectorSum.of_terms(len(values), ends.ravel(), values[ends[:, ::-1]].ravel())


@kernel
def _summed_across(pairs: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums, n = np.zeros(len(values)), np.uint32(len(values) // 2)
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        if i != j:
            sums[i] += values[n + j]
            sums[n + j] += values[i]
    return sums


def _first_of_each_link(pairs: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(link_keys(*pairs.T), prepend=-1))


def _turned(pairs: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where(second[pairs[:, :1]], pairs[:, ::-1], pairs)


def _quotient(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.asarray(np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0))


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    return dot(first.ravel(), second.ravel())
