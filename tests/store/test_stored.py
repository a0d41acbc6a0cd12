"""Copies and pickles of tensors."""

import copy
import os
import pickle
import subprocess
import sys

import pandas as pd
import pytest
from helpers import edges

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.store import stored
from mlcp_dask.tensor import stored_of

FRAME = pd.DataFrame({"source": ["Ada", "Łucja"], "target": ["Łucja", "Bo"], "layer": "work"})
EDGES = {("Ada", "work", "Łucja", "work"): 1, ("Łucja", "work", "Bo", "work"): 1}


@pytest.mark.parametrize(
    "duplicate",
    [
        copy.copy,
        copy.deepcopy,
        lambda tensor: mlcp_dask.Tensor(copy.copy(stored_of(tensor))),
        lambda tensor: pickle.loads(pickle.dumps(tensor)),
    ],
    ids=["copy", "deepcopy", "inner copy", "pickle"],
)
def test_a_copy_outlives_its_temporary_original(temp_folder, duplicate):
    original = mlcp_dask.read(FRAME)
    twin, reading = duplicate(original), original.reading
    del original
    assert (edges(twin), twin.reading) == (EDGES, reading)
    assert len(list(temp_folder.iterdir())) == 1
    del twin
    assert not any(temp_folder.iterdir())


def test_a_large_temporary_tensor_is_refused_and_the_advice_works(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "PICKLE_BYTES", 100)
    tensor = mlcp_dask.read(FRAME)
    with pytest.raises(MlcpError, match=r"temporary, and at .* kB too large.* Pass store="):
        pickle.dumps(tensor)
    lasting = mlcp_dask.read(tensor, store=tmp_path / "network.zarr")
    twin = pickle.loads(pickle.dumps(lasting))
    assert (twin.store, edges(twin)) == (lasting.store, EDGES)
    del twin
    assert edges(lasting) == EDGES


def test_a_temporary_store_at_a_url_is_pickled_too():
    pickled = pickle.dumps(mlcp_dask.read(FRAME, spill_dir="memory://pickled"))
    assert edges(pickle.loads(pickled)) == EDGES


def test_a_forked_process_leaves_the_store_to_its_parent(temp_folder, monkeypatch):
    tensor = mlcp_dask.read(FRAME)
    monkeypatch.setattr(os, "getpid", lambda: -1)
    del tensor
    assert any(temp_folder.iterdir())


@pytest.mark.system
def test_a_pickle_works_in_the_next_process(temp_folder):
    script = (
        "import mlcp_dask, pickle, sys\n"
        "pickle.dump(mlcp_dask.read([[[0, 2], [3, 0]]]), sys.stdout.buffer)"
    )
    pickled = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert not any(temp_folder.iterdir())
    assert mlcp_dask.detect(tensor := pickle.loads(pickled)).converged and tensor.total_weight == 5


def test_a_temporary_store_is_described_once_its_address_is_asked_for(temp_folder):
    names = pd.DataFrame({"id": ["Ada", "Bo", "Łucja"], "name": list("ABL"), "age": [3, None, 5]})
    tensor = mlcp_dask.read(FRAME, node_names=names)
    mlcp_dask.detect(tensor, refine=True)
    assert not list(temp_folder.rglob("node_id"))
    held, opened = stored_of(tensor), stored_of(mlcp_dask.open_store(tensor.store))
    assert (held.manifest, held.panels) == (opened.manifest, opened.panels)
    pd.testing.assert_frame_equal(tensor.nodes, mlcp_dask.Tensor(opened).nodes)
    tensor.verify()


@pytest.mark.system
def test_detecting_in_a_file_does_not_import_zarr(file):
    script = (
        "import atexit, sys; from mlcp_dask.cli import main\n"
        "atexit.register(lambda: print('zarr' in sys.modules)); main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "detect", file, "--couple", "--refine"]
    assert subprocess.run(command, capture_output=True, check=True).stdout.split()[-1] == b"False"
