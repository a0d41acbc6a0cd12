"""The store: what it holds, who can read it, and that damage never gives a number."""

import errno
import json
import os
import shutil
import signal
import zipfile
from pathlib import Path

import numpy as np
import pytest
import zarr
from helpers import mlcp, random_tensor, start_mlcp, wait_until

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.store import chunks
from mlcp_dask.tensor import stored_of

A = random_tensor(12, 4)
NAMES = [f"nœud {number}" for number in range(12)]


@pytest.fixture
def store(tmp_path):
    return Path(mlcp_dask.read(A, tmp_path / "store", panel_entries=256, node_names=NAMES).store)


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_blocks_and_the_whole(store):
    tensor = mlcp_dask.open_store(store)
    assert (tensor.to_sparse().todense() == A).all()
    for k, l in np.ndindex(4, 4):
        assert (tensor.block(k, l).todense() == A[:, :, k, l]).all()
    assert tensor.nodes["name"].tolist() == NAMES
    assert (tensor.n_entries, tensor.total_weight) == (np.count_nonzero(A), A.sum())
    assert mlcp_dask.read([[[1]], [[1]]]).block(0, 1).nnz == 0
    with pytest.raises(MlcpError, match="no block"):
        tensor.block(0, 4)


def test_a_block_reads_only_its_chunks(store, monkeypatch):
    tensor, opened, read_into = mlcp_dask.open_store(store), [], storage.read_into
    monkeypatch.setattr(storage, "read_into", lambda *a: opened.append(a[0]) or read_into(*a))
    tensor.block(1, 2)
    assert 0 < sum("/weight/" in url for url in opened) <= 2 * len(stored_of(tensor).panels)
    assert len(list(store.glob("*/weight/c.*"))) > 5 * len(stored_of(tensor).panels)


def test_the_recipe_in_the_docs_reads_a_store_with_zarr_alone(store):
    page = (Path(__file__).parents[2] / "docs/store.md").read_text("utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    found = np.zeros_like(A)
    for i, j, k, l, weight in names["entries"](store):
        found[i, j, k, l] = weight
    assert (found == A).all()
    root = zarr.open_group(store, mode="r")
    assert root[root.attrs["mlcp_dask"]["data"]]["node_name"][:].tolist() == NAMES


@pytest.mark.parametrize("damage", ["missing", "truncated", "altered"])
@pytest.mark.parametrize(
    "chunk",
    [
        "weight/c.1.2",
        "pair/c.0.0",
        "pairs/c.2.0.0",
        "blocks/c.1.0.0",
        "panels/c/0",
        "node_name/c/0",
    ],
)
def test_damage_is_named(store, chunk, damage):
    [path] = store.glob(f"data-*/{chunk}")
    data = path.read_bytes()
    path.unlink()
    if damage != "missing":
        path.write_bytes(data[:-9] if damage == "truncated" else bytes([data[0] ^ 1]) + data[1:])
    for command in (["detect", store], ["info", store, "--verify"]):
        done = mlcp(*command)
        assert done.code == 1 and damage in done.err and chunk.split("/")[0] in done.err


def test_a_sound_chunk_in_the_wrong_place(store):
    [folder] = store.glob("data-*/weight")
    shutil.copy(folder / "c.0.0", folder / "c.0.1")
    with pytest.raises(MlcpError, match="altered"):
        mlcp_dask.detect(mlcp_dask.open_store(store))


def test_indices_are_checked_even_if_checksums_hold(store):
    stored = stored_of(mlcp_dask.open_store(store)).panels[0]
    panel = stored.load()
    panel.pairs[0, 0] = 12
    with pytest.raises(MlcpError, match="out of range"):
        chunks.write_panel(panel, stored.layout, stored.number).load()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer format"),
        ({"complete": False}, "did not finish"),
        ({"n_nodes": 13}, "altered"),
    ],
)
def test_the_manifest_is_checked(store, change, message):
    root = json.loads((store / "zarr.json").read_text("utf-8"))
    root["attributes"]["mlcp_dask"] |= change
    (store / "zarr.json").write_text(json.dumps(root), "utf-8")
    with pytest.raises(MlcpError, match=message):
        mlcp_dask.read(store)


def test_only_a_store_is_replaced_and_only_when_asked(store, write):
    stale = mlcp_dask.open_store(store)
    with pytest.raises(MlcpError, match="overwrite=True"):
        mlcp_dask.read([[[1]]], store)
    assert mlcp_dask.read(store, store, overwrite=True, dual=True).shape == (4, 4, 12, 12)
    assert len(list(store.iterdir())) == 2
    with pytest.raises(MlcpError, match="replaced while in use"):
        mlcp_dask.detect(stale)
    thesis = write("papers/thesis.tex", "mine")
    for target in (thesis, thesis.parent):
        with pytest.raises(MlcpError, match="never replaced"):
            mlcp_dask.read([[[1]]], target, overwrite=True)
    assert files_of(thesis.parent) == {thesis: b"mine"}


def test_a_full_disk_leaves_the_earlier_store_and_no_spill(store, tmp_path, monkeypatch):
    before, write = files_of(store), storage.write

    def until_full(url, *arguments, **options):
        if url.endswith("weight/c.2.0"):
            raise OSError(errno.ENOSPC, "No space left on device", url)
        write(url, *arguments, **options)

    monkeypatch.setattr(storage, "write", until_full)
    for target in (store, tmp_path / "new"):
        options = ["--overwrite", "--panel-entries", 200, "--spill-dir", tmp_path / "spill"]
        done = mlcp("ingest", store, target, *options)
        assert done.code == 1 and "No space left" in done.err
    assert files_of(store) == before
    assert sorted(path.name for path in tmp_path.rglob("*") if store not in path.parents) == [
        "spill",
        "store",
    ]


@pytest.mark.skipif(os.name == "nt", reason="Windows sends no such signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.system
def test_a_kill_during_ingest(store, tmp_path, name):
    how = signal.Signals[name]
    before, spill = files_of(store), tmp_path / "spill"
    options = ["--overwrite", "--entries", "1G", "--memory", "512MB", "--spill-dir", spill]
    run = start_mlcp("generate", "citation", store, *options)
    wait_until(lambda: any(spill.glob("*/level-0/batch-*")))
    run.send_signal(how)
    _, err = run.communicate(timeout=60)
    assert (mlcp_dask.open_store(store).to_sparse().todense() == A).all()
    if how != signal.SIGKILL:
        assert (run.returncode, "Traceback" in err) == (128 + how, False)
        assert files_of(store) == before and not any(spill.iterdir())


def test_a_temporary_store_goes_with_its_tensor(temp_folder):
    tensor = mlcp_dask.read(A, couple=True, dual=True)
    assert len(list(temp_folder.iterdir())) == 1
    del tensor
    assert not any(temp_folder.iterdir())


@pytest.mark.parametrize("folder", ["", "store"])
def test_a_zipped_store_is_read_where_it_is(store, tmp_path, temp_folder, folder):
    root = tmp_path if folder else store
    archive = shutil.make_archive(tmp_path / "packed", "zip", root, folder or None)
    shutil.rmtree(store)
    tensor = mlcp_dask.read(archive)
    tensor.verify()
    assert (tensor.to_sparse().todense() == A).all() and tensor.nodes["name"].tolist() == NAMES
    assert not any(temp_folder.iterdir())
    with pytest.raises(MlcpError, match="read, not written"):
        mlcp_dask.read([[[1]]], archive, overwrite=True)


def test_zips_that_are_damaged_replaced_or_hold_two_stores(store, tmp_path):
    files = {path.relative_to(store).as_posix(): data for path, data in files_of(store).items()}

    def pack(name, files):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member, data in files.items():
                archive.writestr(member, data)
        return tmp_path / name

    two = pack("two.zip", {f"{top}/{name}": files[name] for name in files for top in "ab"})
    assert mlcp_dask.read(two / "b").n_nodes == 12
    with pytest.raises(MlcpError, match="name one"):
        mlcp_dask.read(two)
    [chunk] = [name for name in files if name.endswith("weight/c.0.0")]
    whole = pack("one.zip", files).read_bytes()
    mlcp_dask.open_store(archive := tmp_path / "one.zip").verify()
    archive.write_bytes(whole.replace(files[chunk], files[chunk][::-1]))
    with pytest.raises(MlcpError, match=r"weight/c\.0\.0 cannot be unpacked"):
        mlcp_dask.open_store(archive).verify()
    del files[chunk]
    with pytest.raises(MlcpError, match="chunk is missing"):
        mlcp_dask.open_store(pack("one.zip", files)).verify()
    assert mlcp_dask.read([[[1]]], tmp_path / "folder.zip").n_entries == 1


def test_xarray_opens_the_arrays_by_their_dimensions(store):
    open_zarr = pytest.importorskip("xarray").open_zarr
    root = open_zarr(store, consolidated=False)
    group = root.mlcp_dask["data"]
    assert f"group='{group}'" in root.comment
    arrays = open_zarr(store, group=group, consolidated=False, chunks=None)
    assert arrays["weight"].dims == arrays["pair"].dims == ("panel", "entry")
    assert (arrays.sizes["node"], arrays.sizes["layer"]) == (12, 4)
    assert arrays["node_name"].values.tolist() == NAMES


@pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")
def test_zarr_has_nothing_to_warn_of(store):
    mlcp_dask.open_store(store).verify()
