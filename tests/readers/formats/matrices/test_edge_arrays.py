"""The arrays of graph learning: lists of edges, and the parts of a CSR matrix."""

from collections import Counter

import numpy as np
import pytest
import scipy.sparse
from unstored import cells, edges_of, opened

from mlcp_dask import MlcpError

INDEX = np.array([[0, 1, 4, 4, 0], [1, 2, 0, 2, 1]])
ADJACENCY = scipy.sparse.csr_array([[0, 2, 0], [0, 0, 3], [4, 5, 0]])


def summed(index, weights=(1,) * 5, layers=("all",) * 5):
    found = Counter()
    for i, j, weight, layer in zip(*index, weights, layers, strict=False):
        found[str(i), str(layer), str(j), str(layer)] += weight
    return found


def parts(prefix, matrix, **changes):
    own = {name: getattr(matrix, name) for name in ("data", "indices", "indptr", "shape")}
    return {prefix + name: value for name, value in (own | changes).items()}


@pytest.fixture
def saved(tmp_path):
    def saved(**arrays):
        np.savez(tmp_path / "graph.npz", **arrays)
        return tmp_path / "graph.npz"

    return saved


@pytest.mark.parametrize("array", [INDEX, INDEX.T, INDEX.astype(float), INDEX.astype(">u2")])
def test_two_rows_or_columns_of_ids_are_edges(tmp_path, saved, array):
    np.save(path := tmp_path / "links.npy", array)
    for network in (array, path, saved(links=array)):
        assert cells(network) == summed(INDEX)
        assert sum(cells(network, two_mode=True).values()) == INDEX.sum()
        with pytest.raises(MlcpError, match="no square matrix"):
            opened(network, format="matrix")


@pytest.mark.parametrize("array", [INDEX / 2, INDEX - 1, INDEX % 2, INDEX > 0, INDEX * np.nan])
def test_other_values_are_no_ids(array):
    with pytest.raises(MlcpError, match="two_mode=True"):
        opened(array)


def test_two_by_two_is_a_matrix_unless_its_name_says_otherwise(saved):
    square = INDEX[:, 1:3]
    assert cells(square) == edges_of(square, "01", layer=0)
    assert "If it lists edges" in opened(square).warnings[0]
    assert cells(saved(edge_index=square)) == summed(square)


def test_weights_and_types_beside_the_index(saved):
    weights, types = [0.5, 2, 3, 4, 5], [7, 7, 8, 8, 7]
    path = saved(edge_index=INDEX, edge_weight=weights, edge_type=types, x=np.eye(5), y=types)
    assert cells(path) == summed(INDEX, weights, types)
    assert "not read: x, y" in opened(path).notes
    with pytest.raises(MlcpError, match=r"edge_weight has the shape \(4,\)"):
        opened(saved(edge_index=INDEX, edge_weight=weights[1:]))
    square = ADJACENCY.toarray()
    assert cells(saved(edge_index=INDEX, adj=square)) == edges_of(square, "012", layer=0)


def test_several_arrays_are_layers(tmp_path, saved):
    arrays = {"may": INDEX, "june": INDEX[::-1, :3]}
    expected = summed(INDEX, layers=["may"] * 5) | summed(arrays["june"], layers=["june"] * 3)
    paths = [tmp_path / f"{name}.npy" for name in arrays]
    for path in paths:
        np.save(path, arrays[path.stem])
    assert cells(paths) == cells(saved(**arrays), select="may,june") == expected
    np.save(paths[1], np.eye(3))
    for order in (paths, paths[::-1]):
        with pytest.raises(MlcpError, match="edges"):
            opened(order)


@pytest.mark.parametrize("prefix", ["adj_", "adj_matrix."])
def test_csr_parts_under_a_prefix(saved, prefix):
    others = parts("attr_", ADJACENCY[:, :2]) | {"labels": [0, 1, 0], "about": {"year": 2020}}
    path = saved(**parts(prefix, ADJACENCY), **others)
    assert cells(path) == edges_of(ADJACENCY.toarray(), "012", layer=0)
    assert "not read, as they are pickled: about" in opened(path).notes
    assert cells(saved(**parts(prefix, ADJACENCY.tocsc(), format="csc"))) == cells(ADJACENCY)


@pytest.mark.parametrize(
    "damage",
    [
        {"indices": [1, 2, 0, 3]},
        {"indices": [1, 2, 0, 0.5]},
        {"indptr": [0, 1, 2, 3]},
        {"indptr": [0, 2, 1, 4]},
        {"shape": (4, 4)},
        {"data": [1, 2]},
    ],
)
def test_unsound_csr_parts(saved, damage):
    with pytest.raises(MlcpError, match=r"graph\.npz, array adj is no sound CSR matrix"):
        opened(saved(**parts("adj_", ADJACENCY, **damage)))
