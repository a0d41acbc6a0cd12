"""Runs that write to one place, and runs that would write over what they read."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import mlcp, start_mlcp

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning
from mlcp_dask.files import locks

HOLDER = """
import sys
from mlcp_dask.files.locks import locked
with locked("out"), locked("store"), locked("kept"), locked("e.csv", is_folder=False):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_second_run_is_told_until_the_first_is_killed(file, tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    commands = [
        ("detect", file, "--out", "out"),
        ("ingest", file, "store"),
        ("detect", file, "--checkpoint", "kept"),
        ("export", file, "e.csv"),
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as holder:
        holder.stdout.readline()
        for command in (*commands, ("series", file, "--out", "out"), ("report", "out")):
            done = mlcp(*command)
            assert done.code == 1 and "Another run is writing to" in done.err, command
        holder.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    (tmp_path / "work/.0123456789ab.e.csv").write_text("half an export")
    assert [mlcp(*command).code for command in commands] == [0] * 4
    assert not list(tmp_path.rglob(".*"))


def test_of_threads_that_save_at_once_one_wins_whole(file, tmp_path):
    results = [mlcp_dask.detect(file, p=p) for p in (22, 30, 40, 50)]

    def save(folder, result):
        try:
            return result.save(folder) or result
        except MlcpError:
            return None

    with ThreadPoolExecutor(4) as pool:
        for folder in (tmp_path / f"race-{number}" for number in range(5)):
            [winner] = filter(None, pool.map(save, [folder] * 4, results))
            assert mlcp_dask.load_result(folder).nodes.equals(winner.nodes)


@pytest.mark.system
def test_of_commands_that_start_together_one_wins_whole(file, tmp_path):
    runs = {p: start_mlcp("detect", file, "-p", p, "--out", tmp_path / "out") for p in (22, 30, 40)}
    [winner] = (p for p, run in runs.items() if run.communicate() and run.returncode == 0)
    assert mlcp_dask.load_result(tmp_path / "out").parameters.p == winner


def test_a_failed_run_leaves_no_folder(tmp_path):
    assert mlcp("detect", "absent.csv", "--out", tmp_path / "a/b").code == 1
    assert not (tmp_path / "a").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="its file systems all have locks")
def test_a_file_system_without_locks_is_warned_of(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.lockf", unsupported)
    with pytest.warns(MlcpWarning, match="cannot be locked"), locks.locked(tmp_path):
        pass


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("export in/net.nodes.csv in/net.csv --overwrite", "would replace in/net.nodes.csv"),
        ("export in/net.nodes.csv in/../in/net.nodes.csv --overwrite", "would replace"),
        ("export in in/all.csv", "lies within the input in"),
        ("export in/*.csv in/all.csv", "lies within the input in/*.csv"),
        ("detect in --out in/result", "lies within"),
        ("series in/**/*.csv --out in/result", "lies within"),
        ("detect in --checkpoint in/kept", "lies within"),
        ("ingest in in/store", "lies within"),
    ],
)
def test_no_command_writes_over_or_into_its_input(write, tmp_path, monkeypatch, command, message):
    file = write("in/net.nodes.csv", text := "source,target\na,b\n")
    monkeypatch.chdir(tmp_path)
    done = mlcp(*command.split())
    assert done.code == 1 and message in done.err
    assert list(file.parent.iterdir()) == [file] and file.read_text() == text


def test_a_result_does_not_replace_the_table_that_selects_its_nodes(file, tmp_path):
    out = tmp_path / "out"
    assert mlcp("detect", tmp_path / "*.csv", "--out", out).code == 0  # which the pattern misses
    done = mlcp("detect", file, "--keep-nodes", out / "nodes.csv", "--out", out, "--overwrite")
    assert done.code == 1 and "would replace" in done.err


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")
def test_any_user_can_take_over_a_lock(tmp_path, monkeypatch):
    lock = tmp_path / ".mlcp-lock"
    with locks.locked(tmp_path):
        assert lock.stat().st_mode & 0o666 == 0o666
    lock.touch()  # as another user's dead run of an earlier release left it
    theirs, real = lock.open(), os.open

    def guarded(path, *more):
        if lock.exists() and os.path.samestat(lock.stat(), os.fstat(theirs.fileno())):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *more)

    monkeypatch.setattr(os, "open", guarded)
    with theirs, locks.locked(tmp_path):
        assert lock.stat().st_mode & 0o666 == 0o666


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")
def test_replacing_keeps_links_and_modes(file, tmp_path):
    out, export = tmp_path / "out", tmp_path / "e.csv"
    commands = ("detect", file, "--out", out), ("export", file, export)
    for command in commands:
        mlcp(*command)
    links = {path: tmp_path / f"real-{path.name}" for path in (out / "nodes.csv", export)}
    for link, real in links.items():
        link.rename(real)
        link.symlink_to(real)
    private = [*links.values(), out / "summary.json", out / "layers.csv"]
    before = {path: path.read_bytes() for path in private}
    for path in private:
        path.chmod(0o600)
    for command in commands:
        assert mlcp(*command, "--overwrite", "--keep-strongest", 0.1).code == 0
    assert all(link.is_symlink() for link in links)
    assert all(p.stat().st_mode & 0o777 == 0o600 and p.read_bytes() != before[p] for p in private)


def test_a_kill_during_the_first_summary_does_not_spoil_the_folder(file, write):
    stale = write("out/.0123456789ab.summary.json", "{")
    assert mlcp("detect", file, "--out", stale.parent).code == 0 and not stale.exists()
