"""Inputs and stores on local HTTP and S3 servers."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from clusters import PANEL
from helpers import assert_same_result, mlcp

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.tensor import stored_of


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
def test_s3(file, tmp_path, monkeypatch):
    s3fs, moto = pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    settings = {
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
    }
    settings |= {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    try:
        s3 = s3fs.S3FileSystem(skip_instance_cache=True)
        s3.mkdir("bucket")
        s3.put(str(file), "bucket/in/edges.csv")
        assert mlcp("generate", "planted", "s3://bucket/store").code == 0
        local = ["--scheduler", "local", "--workers", 1]
        done = mlcp(
            "ingest",
            "s3://bucket/in",
            "s3://bucket/store",
            "--overwrite",
            "--panel-entries",
            30_000,
            *local,
        )
        assert done.code == 0, done.err
        assert len(s3.ls("bucket/store", refresh=True)) == 2
        ours = mlcp_dask.detect(
            mlcp_dask.open_store("s3://bucket/store"), checkpoint="s3://bucket/checkpoint"
        )
        assert_same_result(ours, mlcp_dask.detect(mlcp_dask.read(file, panel_entries=30_000)))
        s3.rm(s3.glob("bucket/store/*/weight/c.0.0"))
        assert "is missing" in mlcp("info", "s3://bucket/store", "--verify").err
    finally:
        server.stop()
