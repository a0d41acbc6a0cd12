"""A result with awkward names."""

import pytest
from helpers import random_tensor
from markup import NAMES
from matplotlib import pyplot

import mlcp_dask


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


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
