"""Paths, folders and patterns, in this system's form and in a simulation of Windows'."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import edges
from windows import on_drive, on_share, simulate_paths

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.files import paths, scratch, storage
from mlcp_dask.readers.parsing.file_listing import find_files

LITTER = [".DS_Store", "Thumbs.db", "desktop.ini", "._a.csv", "~$a.xlsx", ".~lock.a.csv#"]


@pytest.fixture
def windows(monkeypatch, tmp_path_factory):
    simulate_paths(monkeypatch, tmp_path_factory.mktemp("windows"))


@pytest.fixture(params=[str, on_drive, on_share])
def form(request):
    if request.param is not str:
        request.getfixturevalue("windows")
    return request.param


def found(*inputs):
    return [file.head(100).decode() for file in find_files(inputs)]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (r"D:\data\x.csv", "D:/data/x.csv"),
        ("D:/data/old/../x.csv", "D:/data/x.csv"),
        ("D://data/", "D:/data"),
        ("D:\\", "D:/"),
        (r"\data\x", "C:/data/x"),
        (r"\\server\share\x.csv", "//server/share/x.csv"),
        (r"\\?\D:\data\x", "D:/data/x"),
        (r"\\?\UNC\server\share\x", "//server/share/x"),
        ("file:///D:/data/x", "D:/data/x"),
        (r"~\x", "C:/Users/Zoë/x"),
        ("s3://bucket/a\\b/", "s3://bucket/a\\b"),
    ],
)
def test_one_form_of_a_windows_path(windows, monkeypatch, given, expected):
    monkeypatch.setenv("USERPROFILE", r"C:\Users\Zoë")
    assert paths.absolute(given) == paths.absolute(expected) == expected


def test_folders_and_patterns(form, write, tmp_path):
    for name in ("a.csv", "b10.csv", "b2.csv", "deep/c.csv", "deep/er/d.txt"):
        write(f"in/{name}", Path(name).stem)
    for name in LITTER:
        write(f"in/{name}", "litter")
    folder = tmp_path / "in"
    assert found(form(folder)) == found(form(folder / "**")) == ["a", "b2", "b10", "c", "d"]
    assert found(form(folder / "*")) == found(form(folder / "*.csv")) == ["a", "b2", "b10"]
    assert found(form(folder / "**/*.csv")) == ["a", "b2", "b10", "c"]
    assert found(form(folder / "d*/er/?.txt")) == ["d"]
    with pytest.raises(MlcpError, match="given twice"):
        found(form(folder), form(folder / "a.csv"))
    with pytest.raises(MlcpError, match="no such file"):
        found(form(folder / "*.tsv"))


def test_a_file_uri_is_unquoted_unless_a_file_has_that_very_name(write):
    path, odd = write("Zoë's #1 ?.csv", "a"), write("b%20c.csv", "b")
    uris = path.as_uri(), odd.as_uri(), f"file://{odd}"
    assert [found(uri) for uri in uris] == [["a"], ["b"], ["b"]]
    assert [find_files([uri])[0].stem for uri in uris] == [path.stem, odd.stem, odd.stem]


def test_side_files_and_stores(form, write, tmp_path):
    write("set/x_nodes.txt", "nodeID nodeLabel\n1 Ada\n2 Bo\n3 Alone\n")
    file = write("set/x_multiplex.edges", "1 1 2 1\n")
    [edge_file] = find_files([form(file)])
    assert edge_file.sibling("x_nodes.txt").name == form(tmp_path / "set/x_nodes.txt")
    tensor = mlcp_dask.read(form(file), form(tmp_path / "store"))
    assert tensor.nodes["name"].tolist() == ["Ada", "Bo", "Alone"]
    assert (tmp_path / "store/zarr.json").exists()
    assert edges(mlcp_dask.read(form(tmp_path / "store"))) == edges(tensor)


@pytest.mark.parametrize("slash", ["/", "\\"])
def test_zips_from_any_system(form, tmp_path, slash):
    with zipfile.ZipFile(path := tmp_path / "set.zip", "w") as archive:
        for name in ("set/", "set/a.csv", "set/_side.txt", "__MACOSX/set/a.csv", "set/Thumbs.db"):
            archive.writestr(name.replace("/", slash), name)
    [file] = find_files([form(path)])
    assert (file.stem, file.sibling("_side.txt").head(100)) == ("a", b"set/_side.txt")


def test_a_folder_that_cannot_be_listed_is_not_passed_over(write, tmp_path, monkeypatch):
    write("in/a.csv", "a"), write("in/closed/b.csv", "b")
    scandir = os.scandir

    def guarded(path):
        if path.endswith("closed"):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    monkeypatch.setattr(os, "scandir", guarded)
    with pytest.raises(PermissionError, match="closed"):
        find_files([tmp_path / "in"])


def test_only_temporary_folders_are_private_and_none_on_windows(request, tmp_path, monkeypatch):
    modes, mkdir = [], os.mkdir
    tmp_path.chmod(0o777)  # what Windows says of every folder
    monkeypatch.setattr(os, "mkdir", lambda path, mode: modes.append(mode) or mkdir(path, mode))
    scratch.new_folder(str(tmp_path), "a", temporary=False)
    assert modes[-1] == 0o777
    scratch.new_folder(str(tmp_path), "a")
    assert modes[-1] == (0o777 if os.name == "nt" else 0o700)
    monkeypatch.undo()
    request.getfixturevalue("windows")
    made = scratch.new_folder(paths.absolute(tmp_path), "a")
    mkdir(plain := tmp_path / "plain")
    assert os.stat(made).st_mode == plain.stat().st_mode


@pytest.mark.system
def test_the_readers_of_side_files_under_windows_paths():
    """``pytest -p windows tests/readers`` runs all of the readers so."""
    root = Path(__file__).parents[2]
    tests = [*root.glob("tests/readers/**/test_repositories.py")]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "windows", *tests]
    environment = os.environ | {"PYTHONPATH": f"{root}{os.pathsep}{root}/tests/support"}
    done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert tests and done.returncode == 0, done.stdout


def test_azure_keeps_its_container_and_has_stamps(monkeypatch):
    url = "abfs://box@account.dfs.core.windows.net/e.csv"
    assert storage.printable(f"{url}?sig=secret") == url
    assert storage.printable("sftp://me:secret@host/e.csv") == "sftp://host/e.csv"
    info = {"size": 3, "etag": "a", "last_modified": "today"}
    monkeypatch.setattr(storage, "_info", lambda _: info)
    before, info["etag"] = storage.stamp(url), "b"
    assert None not in (before, storage.stamp(url)) and before != storage.stamp(url)
