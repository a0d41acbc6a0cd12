import numpy as np
import pytest
from block_models import layer, unranked
from helpers import random_tensor
from hypothesis import given
from hypothesis import strategies as st
from literal_cores import links_of, swapped

import mlcp_dask
from mlcp_dask.method.cores import beyond_degrees as module


def beyond(links, size, second=None):
    core = np.arange(len(links)) < size if np.isscalar(size) else size
    with unranked(mlcp_dask.read([links])) as network:
        second = network.pairs.second if second is None else second
        return module.beyond_degrees(network.ranking.passes, second, core)


def test_mean_and_spread_are_those_of_edge_swaps():
    rng = np.random.default_rng(0)
    links = layer(rng, 100, core=15, ratio=0.01, degree=4) + layer(rng, 100, hubs=True, degree=4)
    links[:15, :15] = 1
    links = links_of(links[:, :, None, None])
    best = np.ix_(*[np.argsort(-links.sum(axis=1), kind="stable")[:15]] * 2)
    counts = [swapped(links, rng, 5)[best].sum() / 2 for _ in range(60)]
    test = beyond(links, 15)
    assert test["links"] == links[best].sum() / 2 and test["z"] > 3
    assert test["expected"] == pytest.approx(np.mean(counts), abs=0.6 * np.std(counts))
    spread = (test["links"] - test["expected_chung_lu"]) / test["z"]
    assert spread == pytest.approx(np.std(counts), rel=0.25)


def test_hubs_alone_are_explained_and_a_planted_core_is_not():
    rng = np.random.default_rng(1)
    assert max(abs(beyond(layer(rng, hubs=True, degree=20), 40)["z"]) for _ in range(5)) < 3
    assert beyond(layer(rng, core=30, degree=20), 30)["z"] < -3


def test_two_modes_are_no_structure():
    matrix = np.random.default_rng(2).random((200, 40)) < 0.1
    links, core = 1.0 * np.pad(matrix, ((0, 40), (200, 0))), np.arange(240) % 4 == 0
    assert beyond(links, core)["z"] < -3
    assert abs(beyond(links, core, np.arange(240) >= 200)["z"]) < 3


def test_many_distinct_degrees_are_taken_together_with_little_loss(monkeypatch):
    links = layer(np.random.default_rng(3), 600, core=60, hubs=True, degree=60)
    exact = beyond(links, 60)
    monkeypatch.setattr(module, "_MOST_DEGREES", 100)
    assert len(np.unique(links.sum(axis=1))) > 100
    assert exact != beyond(links, 60) == pytest.approx(exact, rel=0.001, abs=0.05)


@given(st.integers(2, 12), st.floats(0.05, 1), st.integers(0, 999))
def test_among_all_nodes_the_degrees_fix_the_links(n, density, seed):
    """Small networks often have degrees that few networks share, where the fit is hardest."""
    links = links_of(random_tensor(n, 1, density, seed))
    links[0, 1] = links[1, 0] = 1
    m = links.sum() / 2
    assert [*beyond(links, n).values()] == [m, m, m, 0, links.any(axis=1).sum()]


def test_a_star_is_all_that_its_degrees_allow():
    star = np.zeros((50, 50))
    star[0, 1:] = 1
    assert beyond(star, 5) == {
        "links": 4,
        "expected": 4,
        "expected_chung_lu": 4,
        "z": 0,
        "core_members": 5,
    }
