"""The test against strengths, against its formulas on a dense matrix."""

import numpy as np
import pandas as pd
import pytest
from helpers import random_tensor

import mlcp_dask

pytestmark = pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")


def leading(values, count):
    return np.isin(np.arange(len(values)), np.argsort(-values)[:count])


def gravity(W, inside):
    off = 1 - np.eye(len(W))
    a, b = W.sum(axis=1), np.ones(len(W))
    for _ in range(500):
        a = W.sum(axis=1) / (off @ b)
        b = W.sum(axis=0) / (off @ a)
    mean = np.outer(a, b) * off
    t = np.outer(inside - a[inside].sum() / a.sum(), inside - b[inside].sum() / b.sum()) * (
        W - mean
    )
    t = np.triu(t + t.T)
    return mean[inside][:, inside].sum(), t.sum() / np.sqrt((t**2).sum())


def log_linear(W, count, inside=None):
    i, j = np.nonzero(W)
    design = np.c_[np.eye(len(W))[i], np.eye(len(W))[j]]

    def rest(values):
        return values - design @ np.linalg.lstsq(design, values)[0]

    r = rest(np.log(W[i, j]))
    fitted = W[i, j] / np.exp(r)
    if inside is None:
        inside = leading(np.bincount(np.r_[i, j], np.r_[fitted, fitted]), count)
    d = rest(1.0 * (inside[i] & inside[j]))
    kappa = len(r) / (len(r) - np.linalg.matrix_rank(design))
    return d @ r / np.sqrt(kappa * max(d**2 @ r**2, d @ d * np.mean(r**2)))


def flows(seed, n=40, club=1.0, present=1.0):
    rng = np.random.default_rng(seed)
    size = np.sort(rng.lognormal(0, 1, n))[::-1]
    W = np.outer(size, size) * rng.lognormal(0, 0.5, (n, n)) * (rng.random((n, n)) < present)
    W[: n // 5, : n // 5] *= club
    return W * (1 - np.eye(n))


@pytest.mark.parametrize(("club", "present"), [(2.5, 1), (2.5, 0.5), (0.3, 1)])
@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("given", [None, range(1, 9)])
def test_the_formulas(club, present, undirected, given):
    W = flows(1, club=club, present=present)
    W = np.triu(W) + np.triu(W).T if undirected else W
    result = mlcp_dask.detect([W], explain=True, core_nodes=given)
    count, listed = result.node_core_size, given and np.isin(np.arange(40), given)
    inside = leading(W.sum(axis=0) + W.sum(axis=1), count) if given is None else listed
    expected, z = gravity(W, inside)
    z = np.median([0, z, log_linear(W, count, listed) / np.sqrt(1 + undirected)])
    found = result.beyond_strengths
    assert found["weight"] == pytest.approx(W[inside][:, inside].sum() / (1 + undirected))
    assert found["expected"] == pytest.approx(expected / (1 + undirected))
    assert found["z"] == pytest.approx(z, abs=0.011) and (z or present < 1)


def test_layers_are_summed_even_where_a_pair_lies_in_two_panels():
    A = random_tensor(16, 3, 0.3)
    A[:4, :4] += 3
    split = mlcp_dask.read(A, panel_entries=7)
    assert mlcp_dask.tensor.stored_of(split).manifest.split_pairs
    options = {"core_nodes": range(4), "compare_rules": True}
    ours, summed = (mlcp_dask.detect(each, **options) for each in (split, [A.sum(axis=(2, 3))]))
    assert ours.beyond_strengths == pytest.approx(summed.beyond_strengths)
    assert ours.beyond_strengths["z"] > 1
    assert ours.mean_weight_by_direction == pytest.approx(summed.mean_weight_by_direction)
    assert (ours.rules.iloc[-2:] == summed.rules.iloc[-2:])[["size", "core_core"]].all(axis=None)


def test_noise_passes_and_a_club_does_not():
    noise, clubs = (
        [
            mlcp_dask.detect([flows(s, 80, club)], explain=True).beyond_strengths["z"]
            for s in range(8)
        ]
        for club in (1, 2.5)
    )
    assert np.abs(noise).max() < 3 < min(clubs)


def test_exact_products_and_equal_weights_say_nothing():
    size = np.arange(1.0, 21)
    exact = mlcp_dask.detect([np.outer(size, size) * (1 - np.eye(20))], explain=True)
    assert exact.beyond_strengths["z"] == 0
    assert mlcp_dask.detect([flows(0, present=0.1) > 0], explain=True).beyond_strengths is None


def test_heavy_edges_make_no_club_in_a_large_sparse_network():
    rng = np.random.default_rng(0)
    i, j = rng.integers(0, 8000, (2, 40_000))
    rows = pd.DataFrame({"source": i, "target": j, "weight": 1 + rng.pareto(1.2, len(i))})
    assert abs(mlcp_dask.detect(rows, explain=True).beyond_strengths["z"]) < 3
