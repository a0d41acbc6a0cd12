import numpy as np
import pytest
from block_models import groups_of
from helpers import entries_of, random_tensor

import mlcp_dask
from mlcp_dask.method.cores.block_model import sums
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.tensor import stored_of


def assert_dense_sums(passes, A):
    rng, groups = np.random.default_rng(0), groups_of(A)
    q, factors = rng.random(len(A)), rng.normal(size=(len(groups), 2))
    by_group = np.einsum("gij,tij->gt", groups, [np.add.outer(q, q), np.outer(q, q)])
    np.testing.assert_allclose(sums.group_sums(passes, q), by_group)

    both_ways = groups + groups.transpose(0, 2, 1)
    by_node = np.einsum("gij,gj->i", both_ways, factors[:, :1] + factors[:, 1:] * q)
    np.testing.assert_allclose(sums.node_sums(passes, q, factors), by_node, atol=1e-10)
    assert sums.squared_pair_counts(passes) == (both_ways.sum(axis=0) ** 2).sum() / 2


@pytest.mark.parametrize(
    ("n", "n_layers", "density", "split"), [(60, 2, 0.01, False), (3, 14, 0.4, True)]
)
def test_sums_over_small_panels(n, n_layers, density, split):
    A = random_tensor(n, n_layers, density)
    tensor = stored_of(mlcp_dask.read(A, panel_entries=50 if split else 16))
    assert bool(tensor.manifest.split_pairs) == split
    with connect(Resources()) as runtime:
        assert_dense_sums(Passes.over(tensor, runtime), A)


def test_sums_over_a_panel_of_several_tiles():
    A = random_tensor(150, 2)
    panel = entries_of(A)
    assert len(panel.pairs) > 2**14
    with connect() as runtime:
        assert_dense_sums(Passes.over_panel(panel, 150, 2, runtime), A)
