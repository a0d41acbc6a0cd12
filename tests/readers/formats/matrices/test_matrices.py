"""Matrix files, against the same network as an array."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from sample import LAYERS, MULTIPLEX, SUPRA, A, dense

import mlcp_dask
from mlcp_dask import MlcpError


def test_supra_adjacency_files(tmp_path):
    scipy.io.savemat(tmp_path / "sparse.mat", {"A": scipy.sparse.csc_array(SUPRA), "n": 4})
    scipy.io.savemat(tmp_path / "dense.mat", {"A": SUPRA}, do_compression=True)
    scipy.sparse.save_npz(tmp_path / "sparse.npz", scipy.sparse.csr_array(SUPRA))
    np.savez(tmp_path / "dense.npz", supra=SUPRA)
    np.save(tmp_path / "dense.npy", SUPRA)
    scipy.io.mmwrite(tmp_path / "sparse.mtx", scipy.sparse.coo_array(SUPRA))
    np.savetxt(tmp_path / "dense.txt", SUPRA)
    pd.DataFrame(SUPRA).to_csv(tmp_path / "labelled.csv", sep=";", decimal=",")
    pd.DataFrame(SUPRA).to_csv(tmp_path / "dense.csv", header=False, index=False)
    for path in tmp_path.iterdir():
        assert (dense(path, n_layers=3) == A).all(), path
        assert (dense(path)[:, :, 0, 0] == SUPRA).all(), path
        with pytest.raises(MlcpError, match="do not divide into 5 layers"):
            mlcp_dask.read(path, n_layers=5)


def test_matlab_cells_and_stacks(tmp_path):
    cells, blocks = np.empty(3, object), np.empty((3, 3), object)
    for k, l in np.ndindex(3, 3):
        cells[k], blocks[k, l] = scipy.sparse.csc_array(LAYERS[k]), A[:, :, k, l]
    path = tmp_path / "all.mat"
    scipy.io.savemat(path, {"cells": cells, "blocks": blocks, "stack": np.dstack(LAYERS), "A": A})
    for name, expected in (("cells", MULTIPLEX), ("stack", MULTIPLEX), ("blocks", A), ("A", A)):
        assert (dense(path, select=name) == expected).all()
    with pytest.raises(MlcpError, match=r"cells, blocks, stack, A. Pick one with select="):
        mlcp_dask.read(path)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "objects.npz", A=np.array([[{}]]))
    pd.to_pickle(SUPRA, tmp_path / "matrix.pkl")
    for path in tmp_path.iterdir():
        with pytest.raises(MlcpError, match="pickle"):
            mlcp_dask.read(path, n_layers=1)


def test_what_is_read_whole_has_a_limit(tmp_path):
    with open(tmp_path / "huge.mat", "wb") as file:
        file.truncate(3 * 10**9)
    with pytest.raises(MlcpError, match="more than the limit of 2 GB"):
        mlcp_dask.read(tmp_path / "huge.mat")
    (tmp_path / "huge.mat").unlink()
