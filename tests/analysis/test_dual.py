"""The dual of a store, with no shuffle, against the dual that is stored."""

import numpy as np
import pytest
from helpers import assert_same_core, mlcp, random_tensor

import mlcp_dask
from mlcp_dask.inputs import recipe
from mlcp_dask.results.source_tensor import origin_of

HEAVY_EDGE, HEAVY_LAYER = random_tensor(9, 6, 0.03), random_tensor(9, 6, 0.03)
HEAVY_EDGE[1, 2, 3, 4] = 500
HEAVY_LAYER[4, 4] = 50


@pytest.mark.parametrize(
    ("A", "doubt"), [(HEAVY_EDGE, "from 3 to 4 in layer 1"), (HEAVY_LAYER, "The layer 4")]
)
def test_the_same_result(A, doubt, monkeypatch):
    tensor, settings = mlcp_dask.read(A, panel_entries=30), {"alpha": 4, "p": 12, "plain": True}
    stored = mlcp_dask.read(tensor, dual=True)
    expected, printed = mlcp_dask.detect(stored, **settings), mlcp("detect", stored.store).out
    monkeypatch.setattr(recipe, "build", None)
    found = mlcp_dask.detect(tensor, dual=True, **settings)
    assert_same_core(found, expected)
    np.testing.assert_allclose(found.changes, expected.changes, atol=1e-12)
    names = "node_score", "layer_score", "mean_weight", "mean_weight_by_direction"
    sums = {name: pytest.approx(getattr(found, name)) for name in names}
    assert expected.summary() == found.summary() | sums
    assert doubt in " ".join(found.warnings)
    assert mlcp("detect", tensor.store, "--dual").out == printed


def test_a_file_is_not_turned_until_a_figure_needs_it(write):
    rows = np.random.default_rng(0).integers(0, 6, (60, 3))
    file = write(
        "edges.csv", "source,target,layer\n" + "".join(f"n{i},n{j},l{k}\n" for i, j, k in rows)
    )
    stored = mlcp_dask.read(file, dual=True)
    found, expected = mlcp_dask.detect(file, dual=True), mlcp_dask.detect(stored)
    assert_same_core(found, expected)
    assert (found.reading, found.fingerprint) == (expected.reading, expected.fingerprint)
    assert origin_of(found).fingerprint == expected.fingerprint
