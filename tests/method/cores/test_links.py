import numpy as np
import pytest
import sparse
from block_models import unranked
from helpers import random_tensor
from literal_cores import links_of

import mlcp_dask
from mlcp_dask.method.cores import links
from mlcp_dask.method.density import divide
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.tensor import stored_of


@pytest.fixture(scope="module", params=[(9, 0.3, 40), (9, 0.3, None), (400, 2e-5, 30)], ids=str)
def network(request):
    """With pairs that lie in several panels, in one panel, and with sums of loose terms."""
    n, density, panel_entries = request.param
    A = random_tensor(n, 6, density)
    A[1, 2] = A[2, 1] = A[3, 3] = 1
    tensor = mlcp_dask.read(sparse.COO(A), panel_entries=panel_entries)
    assert bool(stored_of(tensor).manifest.split_pairs) == bool(panel_entries)
    with unranked(tensor) as ranked:
        yield A, ranked.ranking.passes


def test_each_link_counts_once(network):
    A, passes = network
    linked, values, core = links_of(A), np.sqrt(np.arange(len(A))), np.arange(len(A)) % 3 == 1
    np.testing.assert_array_equal(links.degrees(passes), linked.sum(axis=1))
    np.testing.assert_allclose(links.neighbour_sums(passes, values), linked @ values)
    outside = np.add.outer(1 - core, 1 - core)
    by_class = [linked[outside == ends].sum() / 2 for ends in range(3)]
    assert links.links_by_class(passes, core).tolist() == by_class


def test_densities_and_mean_weights_are_over_ordered_pairs_of_distinct_nodes(network):
    A, passes = network
    core, weights = np.arange(len(A)) % 3 == 1, A.sum(axis=(2, 3))
    outside = np.where(np.eye(len(A)), 3, np.add.outer(1 - core, 1 - core))
    for found, values in zip(
        divide(passes, core, PossiblePairs(len(core))), (weights > 0, weights), strict=True
    ):
        assert list(found.values()) == pytest.approx(
            [values[outside == t].mean() for t in range(3)]
        )
