"""Vectors that come as pandas Series."""

import numpy as np
import pandas as pd
import pytest

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning


@pytest.fixture(scope="module", params=[int, "node {}".format])
def found(request):
    edges = mlcp_dask.generate.planted(core_layers=1).to_pandas()
    for end in ("source", "target"):
        edges[end] = (edges[end] * 7 % 25).map(request.param)
    return (tensor := mlcp_dask.read(edges)), mlcp_dask.detect(tensor, delta=0)


def test_a_results_own_column_gives_its_core(found):
    tensor, result = found
    x, c = (table.set_index("id")["coreness"] for table in (result.nodes, result.layers))
    nodes, _ = mlcp_dask.sweep(tensor, x, c, delta=0)
    assert {*tensor.nodes["id"][nodes.order[: nodes.core_size]]} == {*result.nodes.query("core").id}
    along = x[tensor.nodes["id"]].to_numpy(), c[tensor.layers["id"]].to_numpy()
    assert mlcp_dask.objective(tensor, x.rename_axis(None), c) == mlcp_dask.objective(
        tensor, *along
    )
    assert mlcp_dask.detect(tensor, x0=x, c0=c).iterations <= 2


def test_positions_stay_positions(found):
    tensor, result = found
    x, c = np.arange(1.0, 26), np.ones(tensor.n_layers)
    expected = mlcp_dask.objective(tensor, x, c)
    assert mlcp_dask.objective(tensor, pd.Series(x), c) == expected
    assert mlcp_dask.objective(tensor, pd.Series(x, range(10, 35)), c) == expected
    with pytest.warns(MlcpWarning, match="holds no ids"):
        assert mlcp_dask.objective(tensor, pd.Series(x, map(str, x)), c) == expected
    with pytest.warns(MlcpWarning, match="in rank order"):
        mlcp_dask.sweep(tensor, result.nodes["coreness"], c)


def test_every_id_is_needed_once(found):
    tensor, result = found
    x, c = result.nodes.set_index("id")["coreness"], np.ones(tensor.n_layers)
    for odd, fault in (x.iloc[1:], "lacks"), (pd.concat([x, x.iloc[:1]]), "repeats"):
        with pytest.raises(MlcpError, match=f"x {fault} the node {x.index.tolist()[0]!r}"):
            mlcp_dask.gradients(tensor, odd, c)
