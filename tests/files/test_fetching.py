"""Web servers that are slow, busy or odd: what is asked of them, and what is said of them."""

import errno
import gc
import gzip
import io
import itertools
import pickle
import random
import shutil
import socket
import weakref
import zipfile
import zlib
from dataclasses import replace
from types import SimpleNamespace

import fsspec
import pytest
import tenacity
from helpers import edges, mlcp, read_edges, wait_until
from servers import serving

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.files.remote import downloads, retrying, web
from mlcp_dask.files.remote.retrying import RemoteError
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.inputs.versions import is_unchanged, version_of
from mlcp_dask.progress import Progress
from mlcp_dask.readers.input_kinds import input_of
from mlcp_dask.readers.parsing.file_listing import find_files

aiohttp = pytest.importorskip("aiohttp")

CSV = b"source,target\na,b\nb,c\n"
DATA = random.Random(0).randbytes(2**20)


@pytest.fixture
def site():
    with serving(files={"e.csv": CSV, "data": DATA}) as site:
        yield site


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses between attempts, which pass on a clock of their own."""
    taken = []
    clock = SimpleNamespace(sleep=taken.append, monotonic=lambda: sum(taken))
    for module in (retrying, tenacity):
        monkeypatch.setattr(module, "time", clock)
    return taken


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("served") / "store"
    mlcp_dask.read([[[0, 1], [2, 0]]], path, node_names=["Ada", "Bo"])
    return path


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_a_file_is_fetched_once_for_each_call_and_then_removed(site, tmp_path, temp_folder):
    site.files["layers.zip"] = zipped({f"layer{at}.csv": CSV for at in range(5)})
    spill = tmp_path / "spill"
    assert mlcp_dask.read(f"{site.url}/layers.zip", spill_dir=spill).n_layers == 5
    assert len(read_edges(f"{site.url}/e.csv")) == 2
    assert [path for _, path, _ in site.requests] == ["layers.zip", "e.csv"]
    site.files["e.csv"] = CSV.replace(b"b,c", b"b,d")
    assert {target for _, _, target, _ in read_edges(f"{site.url}/e.csv")} == {"b", "d"}
    site.files["e.csv"] = b"source,target,weight\na,b,-1\n"
    with pytest.raises(MlcpError, match=r"e\.csv, line 2"):
        mlcp_dask.read(f"{site.url}/e.csv", spill_dir=spill)
    assert not list(tmp_path.rglob("mlcp-download-*"))


def test_a_worker_that_cannot_see_the_copy_fetches_one(site, temp_folder, monkeypatch):
    [file] = find_files([f"{site.url}/e.csv"])
    assert pickle.loads(pickle.dumps(file)).head(99) == CSV and site.gets("e.csv") == 1
    far = replace(file, copy=replace(file.copy, path="elsewhere"))
    assert far.head(99) == far.head(99) == CSV and site.gets("e.csv") == 2
    monkeypatch.setattr(downloads, "IDLE_SECONDS", 0)
    far.head(1)
    del file
    wait_until(lambda: not any(temp_folder.iterdir()), 10)
    site.files["e.csv"] += b"c,d\n"
    with pytest.raises(MlcpError, match="changed while it was being read"):
        far.head(99)
    assert not any(temp_folder.iterdir())


def test_a_full_disk_is_not_the_servers_fault(site, temp_folder, monkeypatch):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(downloads, "open", lambda *_: Full(), raising=False)
    with pytest.raises(MlcpError, match=r"no room for a copy of .*e\.csv.*spill_dir"):
        find_files([f"{site.url}/e.csv"])
    assert site.gets("e.csv") == 1 and not any(temp_folder.iterdir())


def test_what_passes_is_waited_out_with_growing_pauses(site, pauses):
    site.faults["data"] = [503, 429, 500, 502, 504]
    assert storage.read_bytes(f"{site.url}/data") == DATA
    assert pauses[1] == 7  # as the server asked
    assert pauses[0] < pauses[2] < pauses[3] < pauses[4]


@pytest.mark.parametrize(
    ("status", "words", "requests"),
    [(503, "503 Service Unavailable", 7), (403, "403 Forbidden", 1), (401, "401 Unauth", 1)],
)
def test_giving_up_names_the_status_and_no_secret(site, status, words, requests):
    site.faults["e.csv"] = [status] * 99
    done = mlcp("detect", site.url.replace("//", "//me:secret@") + "/e.csv?token=secret")
    assert done.code == 1 and f"{site.url}/e.csv: the server answered {words}" in done.err
    assert "secret" not in done.err and len(site.requests) == requests


def test_waiting_is_bounded_in_time_too(site, pauses, monkeypatch):
    monkeypatch.setattr(retrying, "PATIENCE_SECONDS", 10)
    site.faults["data"] = [429] * 99
    with pytest.raises(RemoteError, match=r"429 Too Many Requests\. Gave up after 3 attempts"):
        storage.read_bytes(f"{site.url}/data")
    assert pauses == [7, 3]


def test_a_server_that_is_down(pauses):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(RemoteError, match=r"cannot reach .* Gave up after"):
            mlcp_dask.read(f"http://127.0.0.1:{deaf.getsockname()[1]}/e.csv")


def test_a_broken_transfer_resumes_however_often(site):
    site.faults["data"] = ["cut"] * 10
    assert storage.read_bytes(f"{site.url}/data") == DATA
    assert len(site.requests) == 11 and site.sent < 1.5 * len(DATA)


def test_without_ranges_it_starts_over_but_not_for_ever(site):
    site.ranges, site.faults["data"] = False, ["cut"] * 2
    assert storage.read_bytes(f"{site.url}/data") == DATA
    site.faults["data"] = ["cut"] * 999
    with pytest.raises(RemoteError, match="broke off"):
        storage.read_bytes(f"{site.url}/data")


@pytest.mark.parametrize("if_range", [True, False])
def test_two_versions_of_a_file_are_never_joined(site, if_range):
    site.if_range, site.faults["data"] = if_range, ["cut"]
    site.after_fault = lambda: site.files.update(data=DATA[::-1])
    assert storage.read_bytes(f"{site.url}/data") == DATA[::-1]


def test_silence_is_limited_and_the_total_is_not(site, monkeypatch):
    limits, request = [], aiohttp.ClientSession.request

    def spy(*arguments, **options):
        limits.append(options["timeout"].total)
        return request(*arguments, **options)

    monkeypatch.setattr(aiohttp.ClientSession, "request", spy)
    monkeypatch.setattr(web, "SILENCE_SECONDS", 0.2)
    site.faults["data"] = ["stall"]
    assert storage.read_bytes(f"{site.url}/data") == DATA
    assert site.requests[-1][2] == f"bytes={len(DATA) // 2}-" and set(limits) == {None}


@pytest.mark.parametrize("name", ["download.php/e.csv", "download.php/e", "get?file=a/e.csv"])
def test_a_script_that_answers_every_address_serves_a_file(site, name):
    site.fallback = CSV
    assert len(read_edges(f"{site.url}/{name}")) == 2


def test_a_pattern_on_the_web_gets_advice(site):
    with pytest.raises(MlcpError, match=r"no such file\. .* name each file"):
        find_files([f"{site.url}/*.csv"])


def test_side_files_on_the_web(site):
    site.files["set/nodes.csv"], site.files["set/edges.csv"] = b"id,name\n", CSV
    [file] = find_files([f"{site.url}/set/edges.csv?signed=a/b"])
    site.faults["nodes"] = [503]
    assert file.sibling("nodes.csv").head(99) == b"id,name\n"
    for site.missing, site.fallback in itertools.product((404, 403), (None, CSV, b"<html>Oops")):
        assert file.sibling("layers.csv") is None
    site.faults["nodes"] = [503] * 99
    with pytest.raises(RemoteError, match="503"):  # to go on without it would change the result
        file.sibling("nodes.csv")


@pytest.mark.parametrize(
    "part", ["store/zarr.json", "panels/c/0", "weight/c.0.0", "node_name/c/0", "pair/zarr.json"]
)
def test_a_busy_server_is_not_a_damaged_store(site, store, part):
    site.add_folder(store, "store")
    site.faults[part] = [503, "cut"]
    mlcp_dask.open_store(f"{site.url}/store").verify()
    assert not site.faults[part]
    site.faults[part] = [503] * 99
    done = mlcp("info", f"{site.url}/store", "--verify")
    assert done.code == 1 and "503" in done.err and part in done.err
    assert "damaged" not in done.err and "no such" not in done.err


@pytest.mark.parametrize("listing", [None, b"", b"<html>Index", b'["zarr.json"]'])
def test_a_store_may_be_named_like_a_file(site, store, listing):
    site.add_folder(store, "net.v2")
    site.missing, site.fallback = 403, listing
    assert mlcp_dask.read(f"{site.url}/net.v2").n_entries == 2


def test_a_zipped_store_on_the_web(site, store, tmp_path):
    archive = tmp_path / "store.zip"
    shutil.make_archive(archive.with_suffix(""), "zip", store)
    site.files["store.zip"] = archive.read_bytes()
    tensor = mlcp_dask.read(f"{site.url}/store.zip?download=1")
    gc.collect()
    assert edges(tensor) == edges(mlcp_dask.open_store(store))
    assert tensor.nodes["name"].tolist() == ["Ada", "Bo"] and len(site.requests) == 1


def test_a_stamp_costs_no_download(site):
    before = storage.stamp(f"{site.url}/data")
    site.files["data"] = DATA[::-1]
    assert None is not storage.stamp(f"{site.url}/data") != before and site.sent == 0


def test_the_stamp_of_a_fetched_file_is_that_of_its_copy(site):
    before = storage.stamp(url := f"{site.url}/e.csv")
    with downloads.session(None, Progress(False)):
        downloads.fetch(url)
        site.files["e.csv"] += b"c,d\n"
        assert downloads.stamp(url) == before
    assert downloads.stamp(url) != before


def test_addresses_that_differ_in_their_query_are_layers_of_their_own(site):
    site.files |= {"e.csv?year=2020": CSV, "e.csv?year=2021": b"source,target\nc,a\n"}
    found = read_edges([f"{site.url}/e.csv?year={year}" for year in (2020, 2021)])
    assert set(found) == {
        ("a", "e#1", "b", "e#1"),
        ("b", "e#1", "c", "e#1"),
        ("c", "e#2", "a", "e#2"),
    }
    periods = mlcp_dask.series([f"{site.url}/e.csv?year={year}" for year in (2020, 2021)]).periods
    assert periods[["period", "n_entries"]].to_numpy().tolist() == [["e#1", 2], ["e#2", 1]]


@pytest.mark.parametrize("key", ["year", "token"])
def test_a_change_behind_any_query_is_seen(site, key):
    network, recipe = input_of([f"{site.url}/e.csv?{key}={at}" for at in (1, 2)]), Recipe.of({})
    version = version_of(network, recipe)
    assert is_unchanged(version, network, recipe)
    site.files[f"e.csv?{key}=1"] = CSV + b"c,d\n"
    assert not is_unchanged(version, network, recipe)


def test_another_query_is_another_file_but_a_new_signature_is_not(site):
    def version(query):
        return version_of(input_of(f"{site.url}/e.csv?{query}"), Recipe.of({}))

    assert version("y=1&X-Amz-Signature=a") == version("y=1&X-Amz-Signature=b") != version("y=2")
    assert list(version("Expires=1&Signature=a")["files"]) == [f"{site.url}/e.csv"]


def test_a_checkpoint_holds_no_secret_and_still_watches_side_files(site, tmp_path):
    site.files |= {
        "x_multiplex.edges": b"1 1 2 1\n",
        "x_nodes.txt": b"nodeID nodeLabel\n1 A\n2 B\n",
    }
    site.files["kept.txt"], root = b"1\n2\n", site.url.replace("//", "//me:secret@")
    options = ["--checkpoint", tmp_path, "--keep-nodes", f"{root}/kept.txt?k=secret"]
    for _ in range(2):
        done = mlcp(
            "ingest", f"{root}/x_multiplex.edges?k=secret", tmp_path.with_suffix(".store"), *options
        )
        assert done.code == 0 and "secret" not in done.out + done.err
    assert site.gets("x_nodes.txt") == 1 and all(login for _, login in site.heard)
    saved = b"".join(file.read_bytes() for file in tmp_path.rglob("*.json"))
    assert b"x_nodes.txt" in saved and b"secret" not in saved


@pytest.mark.parametrize("end", [0, 20, -4])
def test_gzip_that_is_cut_short_is_fetched_again(site, end):
    whole = gzip.compress(CSV)
    site.headers["Content-Encoding"], site.files["e.csv"] = "gzip", whole[:end]
    with pytest.raises(RemoteError, match=r"e\.csv: the transfer broke off\. Gave up after"):
        storage.read_bytes(f"{site.url}/e.csv")


def test_what_was_fetched_is_freed_without_a_search_for_garbage(site):
    gc.disable()
    try:
        web.download(f"{site.url}/data", target := io.BytesIO())
        held = weakref.ref(target)
        del target
        wait_until(lambda: held() is None, seconds=30)
    finally:
        gc.enable()


def test_a_whole_encoded_answer_is_decoded(site):
    url, long = f"{site.url}/data", bytes(2**23)
    site.headers["Content-Encoding"], site.faults["data"] = "gzip", ["cut"]
    site.files["data"] = gzip.compress(long, 1) + gzip.compress(CSV) + b"\0"
    assert storage.read_bytes(url) == long + CSV and storage.read_bytes(url, 0, 3) == long[:3]
    site.headers["Content-Encoding"], site.files["data"] = "deflate", zlib.compress(CSV)
    assert storage.read_bytes(url) == CSV


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ("/a%7Eb%3d.csv?by=x%2Fy%3Az&sig=%2b+[1]::|/", None),
        ("/edges/", None),
        ("/old/../Zoë 9%.csv?q=a b%2F#top", "/Zo%C3%AB%209%25.csv?q=a%20b%2F"),
    ],
)
def test_an_address_reaches_the_server_as_it_was_written(site, given, sent):
    site.fallback, site.moved["link"] = CSV, (site.url + given).encode().decode("latin-1")
    for url in (site.url + given, f"{site.url}/link"):
        find_files([url])
        assert site.heard[-1][0] == (sent or given)


@pytest.mark.parametrize("in_session", [False, True])
def test_a_password_in_the_address_goes_before_a_token(site, monkeypatch, in_session):
    settings = {"headers": {"authorization": "Bearer T"}}
    settings = {"client_kwargs": settings} if in_session else settings
    monkeypatch.setitem(fsspec.config.conf, "http", settings)
    for root in (site.url.replace("//", "//me:p%40ss@"), site.url):
        assert storage.read_bytes(f"{root}/e.csv") == CSV
    assert [login for _, login in site.heard] == ["Basic bWU6cEBzcw==", "Bearer T"]
