"""The iteration for large stores, made to run on small ones."""

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_core, assert_same_result, random_tensor
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import tensors, vectors

import mlcp_dask
from mlcp_dask.analysis.checkpoint import Checkpoint
from mlcp_dask.method.acceleration import accelerator, alternation
from mlcp_dask.runtime.memory import Budget


@pytest.fixture(autouse=True, scope="module")
def always():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(alternation, "LEAST_ENTRIES", 1)
        patch.setattr(alternation, "LEAST_ENTRIES_PER_PAIR", 1)
        yield


@pytest.fixture(scope="module")
def tensor():
    return mlcp_dask.generate.citation(entries=60_000, n_nodes=400, n_layers=6, panel_entries=8000)


@settings(max_examples=15)
@given(tensors(), st.sampled_from([(10, 10, 22, 22), (3, 6, 9, 15)]), st.sampled_from([0, 1, 20]))
def test_every_start_reaches_the_one_optimum(A, exponents, spread):
    x, c, _ = literal.algorithm_1(A, *exponents, tol=1e-13)
    named = dict(zip(("alpha", "beta", "p", "q"), exponents, strict=True))
    x0, c0 = (vector**spread for vector in vectors(A))
    found = mlcp_dask.coreness(
        mlcp_dask.read(A, panel_entries=60), x0=x0, c0=c0, tol=1e-12, **named
    )
    assert found.converged
    np.testing.assert_allclose(np.r_[found.x, found.c], np.r_[x, c], atol=1e-10)


def test_it_takes_half_the_reads(tensor):
    fast, plain = mlcp_dask.detect(tensor), mlcp_dask.detect(tensor, plain=True)
    assert fast.iterations <= 6 and plain.iterations > 14
    assert_same_core(fast, plain, 1e-8)


def test_threads_and_spill_change_no_bit(tensor, monkeypatch, temp_folder):
    expected = mlcp_dask.detect(tensor, workers=1)
    assert_same_result(mlcp_dask.detect(tensor, workers=3), expected)
    monkeypatch.setattr(Budget, "spare", lambda *_: 0)
    assert_same_result(mlcp_dask.detect(tensor), expected)
    assert not any(temp_folder.iterdir())


def test_few_pairs_in_a_panel_of_many_nodes():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 900, (1500, 2)), columns=["source", "target"])
    frame = frame.assign(layer=rng.integers(0, 3, 1500))
    loose, dense = (mlcp_dask.detect(frame, panel_entries=size) for size in (200, None))
    assert loose.iterations == dense.iterations
    assert_same_core(loose, dense, 1e-10)


def test_the_multiplex_method_and_the_bootstrap():
    layers = list(random_tensor(30, 3)[:, :, 0].transpose(2, 0, 1))
    fast, plain = (
        mlcp_dask.detect(layers, method="multiplex", bootstrap=1, plain=plain, panel_entries=400)
        for plain in (False, True)
    )
    assert fast.iterations <= plain.iterations / 2
    assert_same_core(fast, plain, 1e-8)


@pytest.mark.parametrize("started_with", ["alternation", "mixing"])
def test_a_checkpoint_resumes_the_way_it_started(tensor, tmp_path, monkeypatch, started_with):
    def save_and_stop(checkpoint, state):
        save(checkpoint, state)
        if len(state.changes) == 3:
            raise KeyboardInterrupt

    save = Checkpoint.save_state
    with monkeypatch.context() as patch:
        patch.setattr(accelerator, "saves_reads", lambda _: started_with == "alternation")
        expected = mlcp_dask.detect(tensor)
        patch.setattr(Checkpoint, "save_state", save_and_stop)
        with pytest.raises(KeyboardInterrupt):
            mlcp_dask.detect(tensor, checkpoint=tmp_path)
    assert_same_result(mlcp_dask.detect(tensor, checkpoint=tmp_path), expected)
