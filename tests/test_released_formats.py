"""What a release has written must open, whole, in every later one.

The archives in released/ are never made again. A new format version adds one beside them.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_core

import mlcp_dask
from mlcp_dask.analysis.checkpoint import Checkpoint

SETTINGS = {"null_samples": 2, "bootstrap": 2, "seed": 1}


@pytest.fixture(params=sorted(Path(__file__).parent.glob("released/*.zip")), ids=lambda p: p.stem)
def saved(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


def test_store_and_result(saved):
    tensor = mlcp_dask.open_store(saved / "store")
    tensor.verify()
    assert tensor.nodes["name"].tolist() == ["=Zoë", "b", "c", "d", "e"]
    assert (tensor.shape, tensor.block(0, 1).todense()[0, 2]) == ((5, 5, 2, 2), 2)
    result = mlcp_dask.load_result(saved / "result")
    assert_same_core(result, mlcp_dask.detect(tensor, **SETTINGS))
    assert result.node_null.samples == result.bootstrap.replicates == 2


def test_series(saved):
    series = mlcp_dask.load_result(saved / "series")
    assert series.periods["n_entries"].tolist() == [11, 0]


def test_checkpoint(saved):
    tensor = mlcp_dask.open_store(saved / "store")
    resumed = mlcp_dask.detect(tensor, checkpoint=saved / "checkpoint", **SETTINGS)
    assert_same_core(resumed, mlcp_dask.load_result(saved / "result"))


def test_the_history_of_a_checkpoint(saved):
    written = np.load(saved / "checkpoint/state.npz")
    state = Checkpoint(saved / "checkpoint").load_state()
    point = np.r_[state.x, state.c]
    assert len(state.mixing.offsets) == 3
    for at, (offset, residual) in enumerate(zip(*vars(state.mixing).values(), strict=True), 1):
        image = np.log(point[point > 0]) + offset[point > 0]
        np.testing.assert_allclose(image, written[f"images{at}"][point > 0], rtol=0, atol=1e-12)
        np.testing.assert_allclose(residual, written[f"residuals{at}"], rtol=1e-7)
