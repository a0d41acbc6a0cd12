"""A diagonal of infinite or missing weights, as Fisher's z and distances leave it."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from helpers import edges, read_edges
from unstored import edges_of

import mlcp_dask
from mlcp_dask import MlcpError

PLAIN = np.array([[0, 2, 3], [4, 0, 5], [6, 7, 0.0]])
ODD = PLAIN + np.diag([np.inf, np.nan, -np.inf])


@pytest.mark.parametrize(
    ("suffix", "save"),
    [
        ("txt", np.savetxt),
        ("csv", lambda at, a: pd.DataFrame(a, [1, 2, 3], [1, 2, 3]).to_csv(at, na_rep="NA")),
        ("mat", lambda at, a: scipy.io.savemat(at, {"z": a})),
        ("mtx", scipy.io.mmwrite),
        ("mtx", lambda at, a: scipy.io.mmwrite(at, scipy.sparse.coo_array(a))),
    ],
)
def test_it_is_dropped_and_counted(tmp_path, suffix, save):
    save(path := tmp_path / f"z.{suffix}", ODD)
    tensor = mlcp_dask.read(path, drop_self_loops=True)
    assert edges(tensor) == edges_of(PLAIN, "123", layer=tensor.layers["id"][0])
    assert "self-loops: 3 of 9 entries dropped" in tensor.reading.notes
    assert tensor.reading.rows == 9
    with pytest.raises(MlcpError, match=r"z\..*weight inf .*drop_self_loops=True"):
        mlcp_dask.read(path, drop_missing=True)


def test_labels_and_layers_say_which_cells_are_self_loops():
    shuffled = pd.DataFrame(ODD, list("abc"), list("abc")).loc[list("cab")]
    assert read_edges(shuffled, drop_self_loops=True) == edges_of(PLAIN, "abc")
    with pytest.raises(MlcpError, match=r"cell \(0, 0\): the weight inf is not a finite number.$"):
        mlcp_dask.read(ODD, drop_self_loops=True, two_mode=True)
    coupled = np.block([[ODD, ODD], [PLAIN, ODD]])
    with pytest.raises(MlcpError, match=r"cell \(0, 3\): the weight inf is not a finite number.$"):
        mlcp_dask.read(coupled, drop_self_loops=True, n_layers=2)


def test_a_checkpoint_does_not_lend_the_flag_to_a_run_without_it(tmp_path):
    np.save(path := tmp_path / "z.npy", ODD)
    mlcp_dask.read(path, drop_self_loops=True, checkpoint=tmp_path / "saved")
    with pytest.raises(MlcpError, match="drop_self_loops=True"):
        mlcp_dask.read(path, checkpoint=tmp_path / "saved")
