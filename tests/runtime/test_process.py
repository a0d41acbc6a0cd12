"""A call from Python leaves its caller's process as it was."""

import csv

import pytest

import mlcp_dask
from mlcp_dask.runtime import process, threaded_scheduler
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources


def test_the_limit_of_the_csv_module_is_put_back(write):
    usual, name = csv.field_size_limit(), "a, " * 50_000 + "z"
    assert len(name) > usual
    tensor = mlcp_dask.read(write("edges.csv", f'source,target\nb,c\n"{name}",b\n'))
    assert name in set(tensor.nodes["id"])
    assert csv.field_size_limit() == usual


@pytest.mark.parametrize(
    ("is_ours", "memory", "releases"), [(False, None, 0), (False, "8GB", 1), (True, None, 1)]
)
def test_only_a_host_releases_code(monkeypatch, is_ours, memory, releases):
    calls = []
    monkeypatch.setattr(process, "is_ours", is_ours)
    monkeypatch.setattr(threaded_scheduler, "release_idle_code", lambda: calls.append(None))
    with connect(Resources(memory=memory)) as runtime:
        runtime.make_room()
    assert len(calls) == releases
