"""Random numbers that depend on an entry alone."""

import numpy as np
import pytest
import scipy.stats
from helpers import entries_of

from mlcp_dask.runtime import jit
from mlcp_dask.store.hashing import binomials, derive_key, permute, poisson_weights


@pytest.mark.parametrize("size", [1, 2, 3, 16, 1000])
def test_permutations_are_permutations(size):
    assert sorted(permute(np.arange(size), np.zeros(size), size, derive_key(0))) == list(
        range(size)
    )


@pytest.mark.parametrize("size", [3, 6, 15, 20])
def test_pairs_of_values_land_uniformly(size):
    groups = np.repeat(np.arange(20_000), 2)
    first, second = permute(np.tile([0, 1], 20_000), groups, size, derive_key(1)).reshape(-1, 2).T
    counts = np.bincount(first * size + second, minlength=size**2)[
        ~np.eye(size, dtype=bool).ravel()
    ]
    assert scipy.stats.chisquare(counts).pvalue > 0.001


def test_draws_are_poisson_and_shared_by_both_directions():
    panel = entries_of(np.ones((60, 60, 3, 3)))
    draws = poisson_weights(panel, derive_key(0), symmetric=False)
    shares = np.bincount(draws.astype(int))[:6] / len(draws)
    np.testing.assert_allclose(shares, scipy.stats.poisson.pmf(range(6), 1), atol=0.007)
    rows, shared = panel.entries(), np.empty((60, 3, 60, 3))
    shared[rows.i, rows.k, rows.j, rows.l] = poisson_weights(panel, derive_key(0), symmetric=True)
    assert (shared == shared.transpose(2, 3, 0, 1)).all() and shared.var() == pytest.approx(
        1, abs=0.05
    )


@pytest.mark.parametrize("mean", [1, 7, 64, 65, 5000])
def test_events_are_drawn_from_a_poisson_distribution(mean):
    panel = entries_of(np.full((200, 200, 1, 1), float(mean)))
    draws = poisson_weights(panel, derive_key(0), symmetric=False, events=True)
    points = scipy.stats.poisson.ppf([0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999], mean)
    shares = (draws[:, None] <= points).mean(axis=0)
    np.testing.assert_allclose(shares, scipy.stats.poisson.cdf(points, mean), atol=0.007)


@pytest.mark.parametrize(("count", "share"), [(1, 0.3), (12, 0.97), (1000, 0.01), (1000, 0.4)])
def test_events_are_thinned_by_a_binomial_distribution(count, share):
    entries = entries_of(np.full((200, 200, 1, 1), float(count))).entries()
    draws = binomials(entries, entries.weight, share, derive_key(0))
    points = scipy.stats.binom.ppf([0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999], count, share)
    shares = (draws[:, None] <= points).mean(axis=0)
    np.testing.assert_allclose(shares, scipy.stats.binom.cdf(points, count, share), atol=0.008)


@pytest.mark.parametrize("mean", [3.0, 200.0])
def test_draws_are_the_same_in_plain_python(mean, monkeypatch):
    panel = entries_of(np.full((20, 20, 1, 1), mean))

    def drawn(rows_in_python):
        monkeypatch.setattr(jit, "_ROWS_IN_PYTHON", rows_in_python)
        kept = binomials(panel.entries(), panel.weight, 0.4, derive_key(0))
        return kept, poisson_weights(panel, derive_key(0), symmetric=False, events=True)

    np.testing.assert_array_equal(drawn(np.inf), drawn(0))
