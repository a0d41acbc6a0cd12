"""The files of Matlab and NumPy."""

import io
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sparse
from sample import LAYERS, SUPRA
from unstored import cells, edges_of, listed, opened

import mlcp_dask
from mlcp_dask import MlcpError

M = LAYERS[0]
NAMES = ["insula", "cuneus", "pons", "vermis"]
ONE = edges_of(M, "1234", layer=1)


def layered(layers, ids="1234"):
    edges = [edges_of(matrix, ids, layer=k) for matrix, k in zip(LAYERS, layers, strict=True)]
    return edges[0] | edges[1] | edges[2]


def cell_array(items):
    cell = np.empty((1, len(items)), object)
    for at, item in enumerate(items):
        cell[0, at] = item
    return cell


def utf16(text):
    return np.frombuffer(text.encode("utf-16-le"), "<u2")


def save_hdf5(path, variables):
    """Write what Matlab's ``save -v7.3`` writes."""
    h5py = pytest.importorskip("h5py")

    def put(group, name, value):
        if isinstance(value, dict):
            member, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                put(member, field, inner)
        elif scipy.sparse.issparse(value):
            member, kind = group.create_group(name), "double"
            member.update(
                data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8")
            )
            member.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        elif isinstance(value, str):
            member, kind = (
                group.create_dataset(name, data=utf16(value)[:, None]),
                "char",
            )
        elif value.dtype == object:
            refs = group.file.require_group("#refs#")
            held = [put(refs, f"{name}{at}", item).ref for at, item in enumerate(value.flat)]
            held = np.reshape(held, value.shape).T
            member, kind = group.create_dataset(name, data=held, dtype=h5py.ref_dtype), "cell"
        else:
            member, kind = group.create_dataset(name, data=value.T), "double"
        member.attrs["MATLAB_class"] = np.bytes_(kind)
        return member

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture(params=["5", "7", "7.3"])
def mat(request, tmp_path):
    def save(name="m.mat", **variables):
        if request.param == "7.3":
            save_hdf5(tmp_path / name, variables)
        else:
            scipy.io.savemat(tmp_path / name, variables, do_compression=request.param == "7")
        return tmp_path / name

    return save


def test_every_version_of_matlab(mat):
    held = scipy.sparse.csc_array(M)
    assert cells(mat(A=M), n_layers=1) == cells(mat(A=held), n_layers=1) == ONE
    assert (
        cells(mat(Problem={"name": "toy", "A": held, "aux": {"xy": M[:, :2]}}), n_layers=1) == ONE
    )
    assert cells(mat(A=np.dstack(LAYERS))) == layered("123")
    assert cells(mat(A=cell_array([held, *LAYERS[1:]]))) == layered("123")
    several = mat(net=dict(zip("xyz", LAYERS, strict=True)))
    with pytest.raises(MlcpError, match=r"select='net\.x,net\.y,net\.z'"):
        opened(several)
    assert cells(several, select="net.x,net.y,net.z") == layered(["net.x", "net.y", "net.z"])
    assert cells(several, select="net.x", n_layers=1) == ONE


def test_version_4_and_struct_arrays(tmp_path):
    scipy.io.savemat(tmp_path / "old.mat", {"A": scipy.sparse.csc_array(M)}, format="4")
    assert cells(tmp_path / "old.mat", n_layers=1) == ONE
    subjects = np.array([(layer, 30) for layer in LAYERS], [("sc", object), ("age", object)])
    scipy.io.savemat(tmp_path / "group.mat", {"subjects": subjects})
    assert cells(tmp_path / "group.mat") == layered("123")


def test_a_list_of_texts_names_the_nodes(mat, tmp_path):
    tensor = mlcp_dask.read(mat(CIJ=M, regions=cell_array(NAMES)), n_layers=1)
    assert tensor.nodes["name"].tolist() == NAMES
    np.savez(tmp_path / "m.npz", adjacency=M, labels=NAMES)
    assert opened(tmp_path / "m.npz", n_layers=1).nodes.keyed[0].name.to_pylist() == NAMES


def test_cells_are_counted_down_the_columns(mat):
    layers = cell_array([k * M for k in range(1, 7)]).reshape(2, 3, order="F")
    source = opened(mat(A=layers, regions=cell_array(NAMES).reshape(2, 2, order="F")))
    assert listed(source)[0] == cells(mat(A=layers.reshape(1, 6, order="F")))
    assert source.nodes.keyed[0].name.to_pylist() == NAMES


@pytest.mark.parametrize("form", ["hdf5", "utf16", "uint16"])
def test_text_is_utf16(tmp_path, form):
    path, names = tmp_path / "m.mat", ["a🐝", "𠮷b", "Łód", "🐜c"]
    units = np.array([utf16(name) for name in names])
    for value in (cell_array(names),) if form == "hdf5" else (cell_array(units[:, None]), units):
        if form == "hdf5":
            save_hdf5(path, {"A": M, "names": value})
        else:  # SciPy writes only UTF-8, so turn its arrays of uint16 into char
            scipy.io.savemat(path, {"A": M, "names": value})
            content = path.read_bytes().replace(*(struct.pack("<3I", 6, 8, c) for c in (11, 4)))
            for size in (6, 24) if form == "utf16" else ():
                content = content.replace(*(struct.pack("<2I", tag, size) for tag in (4, 17)))
            path.write_bytes(content)
        assert opened(path, n_layers=1).nodes.keyed[0].name.to_pylist() == names


def test_a_file_for_each_layer(tmp_path):
    for name, layer in zip("abc", LAYERS, strict=True):
        scipy.io.savemat(tmp_path / f"{name}.mat", {"A": layer})
        scipy.io.mmwrite(tmp_path / f"{name}.mtx", scipy.sparse.coo_array(layer))
        np.save(tmp_path / f"{name}.npy", layer)
        np.savetxt(tmp_path / f"{name}.txt", layer)
    for options in ({}, {"format": "matrix"}, {"n_layers": 1}, {"n_layers": 3}):
        for suffix in ("mat", "mtx", "npy", *["txt"] * bool(options)):
            ids = "0123" if suffix == "npy" else "1234"
            assert cells(tmp_path / f"*.{suffix}", **options) == layered("abc", ids)
    np.save(tmp_path / "d.npy", SUPRA)
    with pytest.raises(MlcpError, match="of one size"):
        opened(tmp_path / "*.npy")


def test_n_layers_is_never_ignored(mat):
    assert cells(mat(A=cell_array([SUPRA])), n_layers=3) == cells(mat(A=SUPRA), n_layers=3)
    for value in (np.dstack(LAYERS), cell_array(LAYERS), np.ones((4, 4, 3, 3))):
        with pytest.raises(MlcpError, match="holds 3 layers, which does not fit n_layers=2"):
            opened(mat(A=value), n_layers=2)


def test_two_mode_layers_and_dropped_weights(mat):
    stack = np.dstack([layer[:2] for layer in LAYERS])
    stack[0, 0] = -1, np.nan, 0
    source = opened(mat(A=stack), two_mode=True, drop_negative=True, drop_missing=True)
    found, counts = listed(source)
    assert found == {
        key: w for key, w in layered("123").items() if key[0] < "3" and key[::2] != ("1", "1")
    }
    assert len(source.known_nodes) == 6 and list(counts.values()) == [1, 1]


def test_a_fill_value_is_refused(tmp_path):
    sparse.save_npz(tmp_path / "m.npz", sparse.COO([[0], [1]], [5.0], (2, 2), fill_value=1))
    with pytest.raises(MlcpError, match="fill value 1"):
        opened(tmp_path / "m.npz", n_layers=1)


def test_declared_sizes_are_checked_before_anything_is_allocated(tmp_path, write):
    huge = scipy.sparse.coo_array(([1.0], ([0], [1])), (10**8, 10**8))
    scipy.sparse.save_npz(tmp_path / "m.npz", huge)
    for network in (tmp_path / "m.npz", huge, [huge]):
        with pytest.raises(MlcpError, match="declares 100,000,000 nodes"):
            opened(network, n_layers=1)

    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (20000, 20000)}
    )
    scipy.io.savemat(content := io.BytesIO(), {"net": {"layers": cell_array(LAYERS)}})
    nested = content.getvalue().replace(
        struct.pack("<4i", 5, 8, 1, 3), struct.pack("<4i", 5, 8, 4000, 4000)
    )
    for path in (write("m.npy", header.getvalue()), write("m.mat", nested)):
        with pytest.raises(MlcpError, match=r"declares (\d+,000) × \1 values"):
            opened(path, n_layers=1)


def test_hdf5_is_checked_likewise_and_leads_to_no_other_file(tmp_path):
    h5py = pytest.importorskip("h5py")
    np.ones(4).tofile(tmp_path / "other")
    outside = {"shape": (2, 2), "external": str(tmp_path / "other")}
    for message, layout in (
        ("20,000 × 20,000", {"shape": (20000, 20000)}),
        ("another file", outside),
    ):
        save_hdf5(tmp_path / "m.mat", {})
        with h5py.File(tmp_path / "m.mat", "r+") as file:
            file.create_dataset("A", dtype=float, **layout)
        with pytest.raises(MlcpError, match=message):
            opened(tmp_path / "m.mat", n_layers=1)


def test_an_object_of_matlab_is_named_and_never_read_as_numbers(tmp_path):
    h5py = pytest.importorskip("h5py")
    save_hdf5(file := tmp_path / "m.mat", {"A": np.eye(3)[::-1], "G": np.ones((6, 6))})
    with h5py.File(file, "r+") as opened_file:
        opened_file["G"].attrs.update(MATLAB_object_decode=3, MATLAB_class="digraph")
    assert "not read: G (digraph)" in mlcp_dask.read(file, n_layers=1).reading.notes
    with pytest.raises(MlcpError, match=r"cannot read G \(digraph\)"):
        mlcp_dask.read(file, select="G")


def test_names_in_an_archive_are_for_nodes_and_not_for_rows(tmp_path):
    bare, named = tmp_path / "bare.npz", tmp_path / "named.npz"
    np.savez(named, A=np.eye(4)[::-1], names=["Uma", "Bo"])
    assert mlcp_dask.read(named, n_layers=2).nodes["name"].tolist() == ["Uma", "Bo"]
    np.savez(bare, A=np.eye(2)[::-1])
    np.savez(named, A=np.eye(2)[::-1], names=["Uma", "Bo"])
    assert mlcp_dask.read([bare, named]).nodes["name"].tolist() == ["Uma", "Bo"]
