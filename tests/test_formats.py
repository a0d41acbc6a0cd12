"""Every other format and object, against the same network as a plain edge list."""

import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import sparse
from helpers import edges, random_tensor, read_edges

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning

A = random_tensor(4, 3, 0.5)
SUPRA = A.transpose(2, 0, 3, 1).reshape(12, 12)
LAYERS = [A[:, :, k, k] for k in range(3)]
MULTIPLEX = A * np.eye(3)


def rows(tensor, template):
    cells = zip(np.argwhere(tensor) + 1, tensor[tensor > 0], strict=True)
    return "".join(template.format(i=i, j=j, k=k, l=l, w=w) + "\n" for (i, j, k, l), w in cells)


def dense(network, **options):
    return mlcp_dask.read(network, **options).to_sparse().todense()


def test_the_plain_edge_list(write):
    assert (dense(write("edges.csv", rows(A, "{i},{k},{j},{l},{w}"))) == A).all()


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
        with pytest.raises(MlcpError, match="--n-layers"):
            mlcp_dask.read(path)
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
    with pytest.raises(MlcpError, match=r"cells, blocks, stack, A. Pick one with --select"):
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


def test_arrays_and_matrices(tmp_path):
    sparse.save_npz(tmp_path / "tensor.npz", sparse.COO.from_numpy(A))
    for network in (
        A,
        sparse.COO.from_numpy(A),
        sparse.GCXS.from_numpy(A),
        tmp_path / "tensor.npz",
    ):
        assert (dense(network, panel_entries=50) == A).all()
    for network in (SUPRA, scipy.sparse.csr_matrix(SUPRA), scipy.sparse.lil_array(SUPRA)):
        assert (dense(network, n_layers=3) == A).all()
    by_name = dict(zip("zyx", map(scipy.sparse.csr_array, LAYERS), strict=True))
    assert (dense(LAYERS) == MULTIPLEX).all() and (dense(by_name) == MULTIPLEX).all()
    assert mlcp_dask.read(by_name).layers["name"].tolist() == ["z", "y", "x"]


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (-A, r"cell \(0, 0, 0, \d\): the weight .* is negative"),
        ([[[0, np.nan], [0, 0]]], r"cell \(0, 1\): the weight nan is not a finite"),
        (np.ones((2, 3, 3)), "has the shape"),
        ([np.ones((2, 2)), np.ones((3, 3))], "of one size"),
        (A * 1j, "not real numbers"),
        (42, "Cannot read a network from this int"),
        (nx.Graph([(1, "1")]), "print alike"),
        (nx.Graph([(1, 2, {"weight": -1})]), "weight -1"),
    ],
)
def test_bad_objects(network, message):
    with pytest.raises(MlcpError, match=message):
        mlcp_dask.read(network)


def test_networkx():
    graphs = [nx.from_numpy_array(layer, create_using=nx.DiGraph) for layer in LAYERS]
    assert (dense(graphs) == MULTIPLEX).all()
    mixed = {
        "road": nx.MultiGraph([("a", "b"), ("b", "a"), ("a", "a")]),
        "mail": nx.DiGraph([("a", "b")]),
    }
    mixed["mail"].add_node("c")
    tensor = mlcp_dask.read(mixed)
    assert tensor.n_nodes == 3
    assert {i + j + k: w for (i, k, j, _), w in edges(tensor).items()} == {
        "abroad": 2,
        "baroad": 2,
        "aaroad": 1,
        "abmail": 1,
    }


def test_pymnet():
    pymnet = pytest.importorskip("pymnet", reason="pymnet is GPL, so no extra installs it")
    network = pymnet.MultilayerNetwork(aspects=1, directed=True)
    for (i, j, k, l), weight in zip(np.argwhere(A).tolist(), A[A > 0], strict=True):
        network[i, j, k, l] = weight
    assert (dense(network) == A).all()
    multiplex = pymnet.MultiplexNetwork(couplings="categorical")
    multiplex["a", "b", "x"] = multiplex["a", "b", "y"] = 1
    assert len(read_edges(multiplex)) == 8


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
    with pytest.warns(MlcpWarning, match="--weight can pick: times"):
        assert mlcp_dask.read(path).shape == (4, 4, 2, 2)
    with pytest.raises(MlcpError, match="line 11: the weight 'work'"):
        mlcp_dask.read(path, weight="topic")


def test_infomap_and_pajek(write):
    vertices = '*Vertices 4\n1 "New York" 0.5 0.5\n'
    assert (
        dense(write("a.net", vertices + "*Multilayer\n" + rows(A, "{k} {i} {l} {j} {w}"))) == A
    ).all()
    intra = vertices + "*Intra\n" + rows(MULTIPLEX, "{k} {i} {j} {w}") + "*Inter\n1 4 3 0.5\n"
    expected = MULTIPLEX.copy()
    expected[3, 3, 0, 2] = 0.5
    assert (dense(write("b.net", intra)) == expected).all()
    relations = (
        '*Arcs :1 "likes"\n1 2 2 c Blue\n*Edgeslist :2 "knows"\n2 3 4\n*Matrix :3\n0 0 0 7\n'
    )
    tensor = mlcp_dask.read(write("c.net", vertices + relations))
    assert {i + j + k: w for (i, k, j, _), w in edges(tensor).items()} == {
        "121": 2,
        "232": 1,
        "322": 1,
        "242": 1,
        "422": 1,
        "143": 7,
    }
    assert (tensor.nodes["name"][0], tensor.layers["name"][1]) == ("New York", "knows")
    with pytest.raises(MlcpError, match="line 4: the row is too short"):
        mlcp_dask.read(write("d.net", vertices + "*Intra\n1 2\n"))


def test_an_option_that_would_be_ignored_is_refused(write):
    with pytest.raises(MlcpError, match="--until does not apply"):
        mlcp_dask.read(write("edges.csv", "a,b\n"), until=2000)
    with pytest.raises(TypeError, match="undirectd"):
        mlcp_dask.read(A, undirectd=True)
