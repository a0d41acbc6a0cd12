"""Is a core more than its degrees? The links among the best-linked nodes, against chance.

The set is as large as the core, but depends on the degrees alone. In a random network with those
degrees, nodes i and j are linked with a probability near min(1, wᵢwⱼ):

    p = wᵢwⱼ / (1 + (wᵢwⱼ)^k)^(1/k),    with w such that each degree holds in expectation.

k = 1 is what edge swaps give, and k = 4 is close to Chung and Lu's model. Layers drawn from the
latter lie between the two, so only what is beyond both counts.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from mlcp_dask.passes.passes import Passes

from .links import degrees, links_by_class
from .two_mode import leading_like

_SWAPS, _CHUNG_LU = 1, 4
#: Beyond so many distinct degrees, the large ones are taken together within a few per cent.
_MOST_DEGREES = 300
_MAX_STEPS, _TOLERANCE = 60, 1e-8


class _Classes(NamedTuple):
    """Nodes that are alike in degree, in mode and in being among the set."""

    ends: np.ndarray  #: the sum of each class's degrees
    counts: np.ndarray
    pairs: np.ndarray  #: P: the ordered pairs from one class to another that could be linked
    inside: np.ndarray  #: C: 1 where both classes are of the set


def beyond_degrees(
    passes: Passes, second: np.ndarray, core: np.ndarray, of_the_core: bool = False
) -> dict[str, float]:
    """Return the set's links, what both kinds of random network expect, and z.

    A core that was not chosen for its links can be the set itself.
    """
    d = degrees(passes)
    chosen = core & (d > 0) if of_the_core else leading_like(core, second, d)
    links = int(links_by_class(passes, chosen)[0])
    expected, variance = np.zeros(2), np.ones(2)
    if np.count_nonzero(chosen) > 1:
        classes = _classes(d, second, chosen)
        expected, variance = np.transpose([_moments(classes, k) for k in (_SWAPS, _CHUNG_LU)])
    # A count is whole, so where the set is nearly a clique a variance below 1 would overstate z.
    z = np.median([0, *(links - expected) / np.sqrt(variance.clip(1))])  # the nearer to 0, or 0
    # Rounded, as the last bits of a linear solve follow the number of threads.
    values = {"expected": expected[0], "expected_chung_lu": expected[1], "z": z}
    found = {name: round(float(v), 2) + 0.0 for name, v in values.items()}
    return {"links": links, **found, "core_members": int(np.count_nonzero(chosen & core))}


def _classes(d: np.ndarray, second: np.ndarray, chosen: np.ndarray) -> _Classes:
    d, second, chosen = (each[d > 0] for each in (d, second, chosen))
    level = d
    if len(np.unique(d)) > _MOST_DEGREES:
        level = np.round(np.log(d) / np.log(d.max()) * _MOST_DEGREES)
    keys, at, counts = np.unique(
        4 * level.astype(np.int64) + 2 * second + chosen, return_inverse=True, return_counts=True
    )
    pairs = np.outer(counts, counts) - np.diag(counts)
    if second.any():
        pairs *= np.not_equal.outer(keys & 2, keys & 2)
    return _Classes(np.bincount(at, d), counts, pairs, np.outer(keys & 1, keys & 1))


def _moments(classes: _Classes, k: float) -> tuple[float, float]:
    """Return the mean of the set's links, and their variance given the degrees."""
    ends, counts, pairs, inside = classes
    t = np.log(ends / counts / np.sqrt(ends.sum()))  # log w, which Newton's method corrects
    for _ in range(_MAX_STEPS):
        u = k * np.add.outer(t, t)
        p = np.exp(log_expit(u) / k)
        slopes = pairs * p * expit(-u)
        # The ridge is for two modes, and for nodes that are linked to all: their t is not fixed.
        jacobian = slopes + np.diag(slopes.sum(axis=1) + _TOLERANCE * ends)
        lacking = ends - (pairs * p).sum(axis=1)
        if np.abs(lacking / ends).max() < _TOLERANCE:
            break
        t += np.linalg.solve(jacobian, lacking).clip(-1 / np.sqrt(k), 1 / np.sqrt(k))
    # What a link adds to the count, less what it adds to the expectation through its ends' degrees.
    through_degree = np.linalg.solve(jacobian, (slopes * inside).sum(axis=1))
    effect = inside - np.add.outer(through_degree, through_degree)
    return (pairs * p * inside).sum() / 2, (pairs * p * (1 - p) * effect**2).sum() / 2
