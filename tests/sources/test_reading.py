"""What every format shares."""

import pytest
from sample import A, dense, rows

import mlcp_dask
from mlcp_dask import MlcpError


def test_the_plain_edge_list(write):
    assert (dense(write("edges.csv", rows(A, "{i},{k},{j},{l},{w}"))) == A).all()


def test_an_option_that_would_be_ignored_is_refused(write):
    with pytest.raises(MlcpError, match="until= does not apply"):
        mlcp_dask.read(write("edges.csv", "a,b\n"), until=2000)
    with pytest.raises(TypeError, match="undirectd"):
        mlcp_dask.read(A, undirectd=True)
