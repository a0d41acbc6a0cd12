"""Algorithm 2, against the paper's matrices."""

import literal
import numpy as np
import pytest
from helpers import random_tensor
from hypothesis import example, given
from strategies import MORE_LAYERS_THAN_NODES, panels, tensors, vectors

import mlcp_dask
from mlcp_dask.analysis import chosen_core
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.sweep import node_sweep, sweeps
from mlcp_dask.passes.passes import Passes
from mlcp_dask.runtime.connection import connect
from mlcp_dask.tensor import stored_of


@given(tensors(), panels)
@example(MORE_LAYERS_THAN_NODES, 20)
def test_both_sweeps_in_both_forms(A, panel_entries):
    tensor, (x, c) = mlcp_dask.read(A, panel_entries=panel_entries), vectors(A)
    for delta, scores in ((1, literal.algorithm_2), (0, literal.qubo_as_first_written)):
        expected = scores(A, x, c), scores(literal.dual(A), c, x)
        for found, curve in zip(mlcp_dask.sweep(tensor, x, c, delta=delta), expected, strict=True):
            if len(curve) == 1:
                assert (found.score, found.core_size) == (None, 1)
                continue
            np.testing.assert_allclose(found.curve, curve, atol=1e-12)
            assert found.core_size == 1 + np.argmax(curve > curve.max() - 1e-12)
            assert delta == 1 or np.abs(found.curve).max() <= 1 + 1e-12


@given(tensors(), panels)
@example(random_tensor(3, 100, 0.2), 1500)
def test_the_nodes_alone_get_the_same_bits(A, panel_entries):
    tensor = stored_of(mlcp_dask.read(A, panel_entries=panel_entries))
    with connect() as runtime:
        arguments = Passes.over(tensor, runtime), *vectors(A), Parameters()
        np.testing.assert_array_equal(node_sweep(*arguments).curve, sweeps(*arguments).nodes.curve)


def test_more_blocks_than_one_round_takes():
    A = random_tensor(3, 100, 0.2)
    tensor, (x, c) = mlcp_dask.read(A, panel_entries=1500), vectors(A)
    assert (
        np.count_nonzero(A.sum(axis=(0, 1))) > 2 * 4096 and stored_of(tensor).manifest.split_pairs
    )
    nodes, layers = mlcp_dask.sweep(tensor, x, c)
    np.testing.assert_allclose(nodes.curve, literal.algorithm_2(A, x, c), atol=1e-12)
    np.testing.assert_allclose(layers.curve, literal.algorithm_2(literal.dual(A), c, x), atol=1e-12)


@pytest.mark.parametrize("panel_entries", [None, 200])
def test_the_sweep_measures_the_core_with_no_further_read(monkeypatch, panel_entries):
    tensor = mlcp_dask.read(random_tensor(30, 3, 0.1), panel_entries=panel_entries)
    with monkeypatch.context() as patch:
        patch.delattr(chosen_core, "divide")
        tallied = mlcp_dask.detect(tensor)
    monkeypatch.setattr("mlcp_dask.method.sweep.MOST_TALLIED", tallied.node_core_size - 1)
    read_again = mlcp_dask.detect(tensor)
    assert tallied.density == read_again.density
    assert tallied.mean_weight == pytest.approx(read_again.mean_weight, rel=1e-12)
