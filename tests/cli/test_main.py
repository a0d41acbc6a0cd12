"""How the command ends, and what it prints where characters are lacking."""

import io
import os
import signal
import subprocess
import sys

import click
import pytest
from helpers import MLCP, mlcp, wait_until

import mlcp_dask
from mlcp_dask import cli
from mlcp_dask.cli.encoding import spell_out_on_standard_streams

hangs_up = pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs SIGHUP")


@pytest.fixture
def command_that(monkeypatch):
    """Run a command that calls a function, and undo what it does to the signals."""
    names = {"SIGTERM", "SIGHUP", "SIGBREAK"}
    before = {s: signal.signal(s, signal.SIG_DFL) for s in signal.Signals if s.name in names}

    def run(action):
        monkeypatch.setattr(cli, "mlcp", click.Command("mlcp", callback=action))
        return mlcp()

    yield run
    for each, handler in before.items():
        signal.signal(each, handler)


@pytest.mark.parametrize(
    ("error", "code", "said"),
    [
        (EOFError("Ran out of input"), 1, "error: a file or stream ended too early (Ran out"),
        (KeyboardInterrupt(), 130, "stopped by SIGINT"),
    ],
)
def test_only_ctrl_c_is_reported_as_ctrl_c(command_that, error, code, said):
    def fail():
        raise error

    done = command_that(fail)
    assert done.code == code and f"mlcp: {said}" in done.err


@hangs_up
def test_a_second_hang_up_does_not_cut_the_clean_up_short(command_that):
    cleaned = []

    def work():
        try:
            signal.raise_signal(signal.SIGHUP)
        finally:
            signal.raise_signal(signal.SIGHUP)
            cleaned.append(True)

    done = command_that(work)
    assert (done.code, done.err.strip(), cleaned) == (129, "mlcp: stopped by SIGHUP", [True])


@hangs_up
def test_under_nohup_a_hang_up_is_ignored(command_that):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    assert command_that(lambda: signal.raise_signal(signal.SIGHUP)).code == 0


@hangs_up
def test_the_signals_are_left_as_they_were(command_that):
    assert command_that(lambda: None).code == 0
    assert signal.getsignal(signal.SIGHUP) == signal.SIG_DFL


@hangs_up
@pytest.mark.system
def test_a_closed_terminal_leaves_no_spill(tmp_path):
    ours, theirs = os.openpty()
    command = ["generate", "citation", tmp_path / "store", "--entries", "1G", "--memory", "512MB"]
    with subprocess.Popen(
        [*MLCP, *command, "--spill-dir", spill := tmp_path / "spill"],
        stdout=theirs,
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as run:
        os.close(theirs)
        try:
            wait_until(lambda: any(spill.glob("*/level-0/batch-*")))
        finally:
            os.close(ours)  # from here on, whatever it prints fails
            run.send_signal(signal.SIGHUP)
    assert run.returncode == 129 and not any(spill.iterdir())


def console(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "text", "shown"),
    [
        ("cp1252", "ρ(M) ≥ 1, 3 × 4 – α, β", "rho(M) >= 1, 3 × 4 – alpha, beta"),
        ("ascii", "3 × 4 – 10⁻¹², x₁ ± α…", "3 x 4 - 10^-12, x1 +- alpha..."),
        ("cp1252", "Łódź, Iași, Diyarbakır", "Lódz, Iasi, Diyarbakir"),
        ("cp1252", "北京, Κως", "BeiJing, Kos"),
        ("utf-8", "ρ ≥ 北京 \udcff", r"ρ ≥ 北京 \udcff"),
    ],
)
def test_what_a_console_lacks_is_spelled_out(monkeypatch, encoding, text, shown):
    printed = console(monkeypatch, encoding)
    spell_out_on_standard_streams()
    sys.stdout.write(text)
    assert printed() == shown


def test_a_result_on_a_cp1252_console(monkeypatch):
    tensor = mlcp_dask.read([[[0, 1, 1], [1, 0, 0], [1, 0, 0]]])
    printed = console(monkeypatch, "cp1252")
    with pytest.raises(SystemExit, match="0"):
        cli.main(["detect", tensor.store])
    assert "rho(M)" in printed() and "?" not in printed()
