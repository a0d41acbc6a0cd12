"""Two directions that differ only by rounding are one undirected edge."""

import numpy as np
import pytest
from sample import dense

import mlcp_dask
from mlcp_dask.ingest import shuffle

SIGNALS = np.random.default_rng(0).normal(size=(12, 40))
CORRELATIONS = abs(np.corrcoef(SIGNALS))


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_correlations_are_undirected(kind):
    matrix = abs(np.corrcoef(SIGNALS, dtype=kind))
    assert (matrix != matrix.T).any()
    for options in ({}, {"panel_entries": 40}, {"undirected": True}):
        tensor = mlcp_dask.read(matrix, **options)
        assert tensor.symmetric and not tensor.reading.warnings
        assert (tensor.to_sparse().todense()[:, :, 0, 0] == np.maximum(matrix, matrix.T)).all()


@pytest.mark.parametrize(("there", "back"), [(0.5, 0.5001), (0.5, 0), (10**7, 10**7 + 1)])
def test_one_real_difference_leaves_every_weight_as_it_is(there, back):
    matrix = CORRELATIONS.copy()
    matrix[10, 11], matrix[11, 10] = there, back
    assert (dense(matrix, panel_entries=40)[:, :, 0, 0] == matrix).all()
    assert len(mlcp_dask.read(matrix, undirected=True).reading.warnings) == bool(back)


def test_an_ingest_resumes_while_it_evens_the_weights(tmp_path, monkeypatch):
    np.save(path := tmp_path / "r.npy", CORRELATIONS)
    options, store_panel = {"panel_entries": 40, "checkpoint": tmp_path / "c"}, shuffle.store_panel

    def failing(item, gathering):
        if gathering.even and item[0] == 2:
            raise ZeroDivisionError
        return store_panel(item, gathering)

    with monkeypatch.context() as patch:
        patch.setattr(shuffle, "store_panel", failing)
        with pytest.raises(ZeroDivisionError):
            mlcp_dask.read(path, **options)
    resumed = dense(path, **options)[:, :, 0, 0]
    assert (resumed == np.maximum(CORRELATIONS, CORRELATIONS.T)).all()
