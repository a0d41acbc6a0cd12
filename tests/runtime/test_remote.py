"""Inputs and stores on local HTTP and S3 servers."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest
from clusters import PANEL
from helpers import assert_same_result, mlcp
from servers import serving

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.files.remote import downloads, retrying
from mlcp_dask.readers.parsing import file_listing
from mlcp_dask.tensor import stored_of


@pytest.mark.system
def test_http(file, tensor, undisturbed, client, tmp_path):
    pytest.importorskip("aiohttp")
    mlcp_dask.read(file, tmp_path / "store", panel_entries=PANEL, scheduler="threads")
    pd.read_csv(file, engine="pyarrow").to_parquet(tmp_path / "edges.parquet")
    (tmp_path / "edges.csv").write_bytes(file.read_bytes())
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        try:
            assert_same_result(
                mlcp_dask.detect(mlcp_dask.read(f"{url}/store"), scheduler=client), undisturbed
            )
            for name in ("edges.csv", "edges.parquet"):
                assert (
                    stored_of(mlcp_dask.read(f"{url}/{name}", scheduler=client)).fingerprint
                    == stored_of(tensor).fingerprint
                )
            with pytest.raises(MlcpError, match="no such file"):
                mlcp_dask.read(f"{url}/absent.csv")
        finally:
            server.shutdown()
    assert mlcp("info", f"{url}/store").code == 1


@pytest.mark.system
def test_workers_read_the_drivers_copy_and_zipped_stores(
    file, tensor, undisturbed, client, tmp_path
):
    pytest.importorskip("aiohttp")
    archive = Path(shutil.make_archive(tmp_path / "store", "zip", tensor.store))
    with serving(files={"e.csv": file.read_bytes(), "store.zip": archive.read_bytes()}) as site:
        assert mlcp_dask.read(f"{site.url}/e.csv", scheduler=client).n_entries == tensor.n_entries
        assert site.gets("e.csv") == 1
        for address in (archive, f"{site.url}/store.zip"):
            result = mlcp_dask.detect(mlcp_dask.open_store(address), scheduler=client)
            assert_same_result(result, undisturbed)
        assert site.gets("store.zip") <= 1 + len(client.nthreads())


@pytest.fixture(scope="module")
def gateway():
    """S3 as moto plays it, behind a server that counts requests and fails on demand."""
    pytest.importorskip("s3fs")
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with serving(upstream=server.get_host_and_port()) as site, pytest.MonkeyPatch.context() as env:
        settings = {
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ENDPOINT_URL": site.url,
            "AWS_MAX_ATTEMPTS": "1",  # so that the attempts seen here are ours
        }
        for name, value in settings.items():
            env.setenv(name, value)
        env.setattr(retrying, "FIRST_PAUSE", 0)
        env.setattr(retrying, "MOST_ATTEMPTS", 3)
        yield site
    server.stop()


@pytest.fixture
def s3(gateway):
    s3 = pytest.importorskip("s3fs").S3FileSystem(skip_instance_cache=True)
    s3.mkdir("bucket")
    yield s3
    gateway.faults.clear()
    s3.invalidate_cache()
    s3.rm("bucket", recursive=True)


@pytest.mark.system
def test_s3(file, s3):
    s3.put(str(file), "bucket/in/edges.csv")
    assert mlcp("generate", "planted", "s3://bucket/store").code == 0
    options = ["--overwrite", "--panel-entries", 30_000, "--scheduler", "local", "--workers", 1]
    done = mlcp("ingest", "s3://bucket/in", "s3://bucket/store", *options)
    assert done.code == 0, done.err
    assert len(s3.ls("bucket/store", refresh=True)) == 2
    ours = mlcp_dask.detect(
        mlcp_dask.open_store("s3://bucket/store"), checkpoint="s3://bucket/checkpoint"
    )
    assert_same_result(ours, mlcp_dask.detect(mlcp_dask.read(file, panel_entries=30_000)))
    s3.rm(s3.glob("bucket/store/*/weight/c.0.0"))
    assert "is missing" in mlcp("info", "s3://bucket/store", "--verify").err


@pytest.mark.system
def test_s3_files_are_copied_if_small_or_zipped_and_else_read_in_place(
    file, tensor, s3, gateway, tmp_path, monkeypatch
):
    (tmp_path / "in").mkdir()
    shutil.copy(file, tmp_path / "in")
    shutil.make_archive(tmp_path / "edges", "zip", tmp_path / "in")
    pd.read_csv(file, engine="pyarrow").to_parquet(tmp_path / "edges.parquet")
    for path in (file, tmp_path / "edges.zip", tmp_path / "edges.parquet"):
        s3.put(str(path), f"bucket/in/{path.name}")

    def share_sent(name):
        before, url = gateway.sent, f"s3://bucket/in/{name}"
        assert stored_of(mlcp_dask.read(url)).fingerprint == stored_of(tensor).fingerprint
        return (gateway.sent - before) / s3.du(url.replace("*", "edges"))

    assert share_sent("*.csv") < 1.1
    monkeypatch.setattr(file_listing, "MAX_COPIED_BYTES", 0)
    assert share_sent("edges.zip") < 2.1  # its head is looked at first
    monkeypatch.setattr(downloads, "fetch", None)
    for name in ("edges.csv", "edges.parquet"):
        gateway.faults[f"GET bucket/in/{name}"] = [None, 503, None, "cut", None, 500]
        assert share_sent(name) > 1


@pytest.mark.system
@pytest.mark.parametrize(
    "part", ["HEAD bucket/in", "prefix=in/deep", "GET bucket/in/deep/b.csv", "PUT bucket/store"]
)
def test_s3_that_is_busy_during_an_ingest(s3, gateway, part):
    s3.pipe({f"bucket/in/{name}.csv": b"source,target\na,b\n" for name in ("a", "deep/b")})
    gateway.faults[part] = [503] * 99
    done = mlcp("ingest", "s3://bucket/in", "s3://bucket/store")
    assert done.code == 1 and "503 Service Unavailable" in done.err
    gateway.faults[part] = [503, 500]
    assert mlcp_dask.read("s3://bucket/in", "s3://bucket/store").n_layers == 2
    assert not gateway.faults[part]


@pytest.mark.system
def test_s3_that_is_busy_is_not_a_damaged_store(s3, gateway):
    mlcp_dask.read([[[0, 1], [2, 0]]], "s3://bucket/store")
    for part in ("store/zarr.json", "weight/c.0.0", "node_id/c/0"):
        gateway.faults = {part: [503] * 99}
        done = mlcp("detect", "s3://bucket/store")
        assert done.code == 1 and "503" in done.err and "damaged" not in done.err
        gateway.faults = {part: [503, 503]}
        assert mlcp("detect", "s3://bucket/store").code == 0
