"""Tables of edges with side files."""

import shutil

import pytest
from sample import LAYERS, MULTIPLEX, A, dense, rows

import mlcp_dask
from mlcp_dask import MlcpError


def test_comune(write, tmp_path):
    path = write("net/Toy_multiplex.edges", rows(MULTIPLEX, "{k} {i} {j} {w}"))
    write(
        "net/Toy_nodes.txt",
        "nodeID nodeLabel nodeLong nodeLat\n"
        + "".join(f"{n} stop {n} {n}.5 50\n" for n in range(1, 5)),
    )
    write("net/Toy_layers.txt", "layerID layerLabel\n1 Tube (all lines)\n2 Bus\n3 Tram\n")
    for network in (
        path,
        path.parent,
        shutil.make_archive(tmp_path / "net", "zip", tmp_path, "net"),
    ):
        tensor = mlcp_dask.read(network)
        assert (tensor.to_sparse().todense() == MULTIPLEX).all()
        assert tensor.nodes.iloc[0].tolist() == [1, "stop 1", 50, 1.5]
        assert tensor.layers["name"][0] == "Tube (all lines)"


def test_netzschleuder(write):
    path = write(
        "net/edges.csv", "# source, target, weight, layer\n" + rows(MULTIPLEX, "{i},{j},{w},{k}")
    )
    write(
        "net/nodes.csv",
        "# index, name, _pos\n" + "".join(f'{n},N{n},"array([1, 2])"\n' for n in range(1, 5)),
    )
    write(
        "net/gprops.csv", "# prop_name, value\nlayer_key,\"{1: 'a,b', 2: \\\"it's\\\", 3: 'c'}\"\n"
    )
    tensor = mlcp_dask.read(path.parent)
    assert (tensor.to_sparse().todense() == MULTIPLEX).all()
    assert (tensor.nodes["name"][0], tensor.layers["name"].tolist()) == ("N1", ["a,b", "it's", "c"])


def test_one_file_for_each_layer_and_muxviz(write):
    texts = [rows(layer[:, :, None, None], "{i} {j} {w}") for layer in LAYERS]
    paths = [write(f"net/day{k}.edges", text) for k, text in enumerate(texts)]
    headed = [write(f"headed/day{k}.csv", "from to weight\n" + t) for k, t in enumerate(texts)]
    assert (dense(paths, format="layers") == MULTIPLEX).all() and (dense(headed) == MULTIPLEX).all()
    assert (dense(headed, format="table")[:, :, 0, 0] == sum(LAYERS)).all()
    write("net/layout.txt", "nodeID nodeLabel\n1 a\n2 b\n3 c\n4 d\n")
    config = write(
        "net/config.txt",
        "".join(f"data\\toy\\day{k}.edges;Day {k};data/toy/layout.txt\n" for k in range(3)),
    )
    assert (dense(config) == MULTIPLEX).all()
    assert mlcp_dask.read(config.parent).layers["name"].tolist() == ["Day 0", "Day 1", "Day 2"]
    write("net/all.edges", rows(A, "{i} {k} {j} {l} {w}"))
    write("net/layers.txt", "layerID layerLabel\n1 x\n2 y\n3 z\n")
    assert (dense(write("net/general_config.txt", "all.edges;layers.txt;layout.txt\n")) == A).all()
    with pytest.raises(MlcpError, match=r"line 1: cannot find gone\.edges"):
        mlcp_dask.read(write("net/config.txt", "gone.edges;Day\n"))
