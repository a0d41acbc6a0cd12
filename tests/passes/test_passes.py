"""How work is divided changes no result."""

import numpy as np
import pandas as pd
from helpers import assert_same_core, assert_same_result, random_tensor

import mlcp_dask


def test_many_nodes_with_few_edges_each():
    """Partial sums stay loose here, as no panel touches much of the vector."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 3000, (2000, 3)), columns=["layer", "source", "target"])
    loose, dense = (mlcp_dask.read(frame, panel_entries=size) for size in (100, None))
    assert_same_core(mlcp_dask.detect(loose), mlcp_dask.detect(dense), 1e-10)


def test_threads_and_caching_change_no_bit(monkeypatch):
    tensor = mlcp_dask.read(random_tensor(30, 4), panel_entries=100)
    one = mlcp_dask.detect(tensor, workers=1)
    for workers in (2, 3, 9):  # each groups the panels into tasks in its own way
        assert_same_result(one, mlcp_dask.detect(tensor, workers=workers))
    assert_same_result(one, mlcp_dask.detect(tensor, memory="400MB"))
