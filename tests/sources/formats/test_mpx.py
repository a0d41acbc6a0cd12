"""multinet's files."""

import pytest
from helpers import read_edges
from sample import A, dense, rows

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning


def test_mpx(write):
    pairs = "".join(f"{k},{l},DIRECTED\n" for k in (1, 2, 3) for l in (1, 2, 3) if k < l)
    text = f"#TYPE multilayer\n#LAYERS\n1,DIRECTED\n2,DIRECTED\n3,DIRECTED\n{pairs}"
    text += "#EDGE ATTRIBUTES\nweight,NUMERIC\n#EDGES\n" + rows(A, "{i},{k},{j},{l},{w}")
    assert (dense(write("all.mpx", text)) == A).all()


def test_mpx_with_a_direction_and_a_weight_for_each_layer(write):
    path = write(
        "mixed.mpx",
        "#LAYERS\nmail,DIRECTED\nlunch,UNDIRECTED\n-- a comment\n"
        "#EDGE ATTRIBUTES\nmail,topic,STRING\ntimes,NUMERIC\n#ACTORS\nidle\n"
        "#EDGES\na,b,mail,work,4\na,b,lunch,2\nb,a,lunch,3\nb,c,lunch,1\n",
    )
    with pytest.warns(MlcpWarning, match="larger weight"):
        found = {i + j + k: w for (i, k, j, _), w in read_edges(path, weight="times").items()}
    assert found == {"abmail": 4, "ablunch": 3, "balunch": 3, "bclunch": 1, "cblunch": 1}
    with pytest.warns(MlcpWarning, match="weight= can pick: times"):
        assert mlcp_dask.read(path).shape == (4, 4, 2, 2)
    with pytest.raises(MlcpError, match="line 11: the weight 'work'"):
        mlcp_dask.read(path, weight="topic")
