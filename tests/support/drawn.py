"""Fixtures that the tests of figures and of the report share."""

import numpy as np
import pytest
from helpers import random_tensor
from markup import NAMES

import mlcp_dask


@pytest.fixture
def awkward(write):
    places = "".join(
        f"{n}\t{NAMES[n % 6]}{n // 6 or ''}\t{45 + n / 4}\t{n % 11}\n" for n in range(40)
    )
    names = write("nodes.tsv", "id\tname\tlatitude\tlongitude\n" + places)
    A = random_tensor(40, 6, 0.05)
    A[:6] += random_tensor(40, 6, 0.5)[:6]
    tensor = mlcp_dask.read(A, node_names=names, layer_names=NAMES)
    return tensor, mlcp_dask.detect(tensor, null_samples=2, bootstrap=2)


@pytest.fixture(scope="session")
def multiplex():
    """A dense array, its tensor in several panels, and a result with every addition."""
    A = random_tensor(30, 8, 0.05)
    A[:5] += random_tensor(30, 8, 0.6)[:5]
    A *= np.eye(8)
    names = [f"Airport number {n} of a long name" for n in range(30)]
    layers = [f"Airline {k} of a long name" for k in range(8)]
    whole = mlcp_dask.read(A, node_names=names, layer_names=layers)
    result = mlcp_dask.detect(whole, refine=True, explain=True, bootstrap=3, sensitivity=True)
    return A, mlcp_dask.read(whole, panel_entries=200), result
