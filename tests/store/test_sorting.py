"""Sorting of keys, against NumPy."""

import numpy as np
import pytest

from mlcp_dask.store import sorting
from mlcp_dask.store.sorting import distinct, stable_order


@pytest.mark.parametrize("size", [0, 1, 2, 1024, 3000])
@pytest.mark.parametrize("bits", [0, 5, 11, 12, 30, 52, 53, 63])
def test_keys_of_any_width(size, bits, monkeypatch):
    monkeypatch.setattr(sorting, "_MANY", 2)
    rng = np.random.default_rng(bits)
    keys = rng.choice(rng.integers(-(2**bits), 2**bits, 400) | rng.integers(2, size=400), size)
    assert np.array_equal(stable_order(keys), np.argsort(keys, kind="stable"))
    for ours, theirs in zip(distinct(keys), np.unique(keys, return_inverse=True), strict=True):
        assert np.array_equal(ours, theirs)
