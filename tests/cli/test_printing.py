"""What a terminal of 80 columns shows."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from helpers import mlcp, random_tensor
from rich.cells import cell_len

import mlcp_dask
from mlcp_dask.cli import printing
from mlcp_dask.cli.options import Listing
from mlcp_dask.flag_spelling import as_flags
from mlcp_dask.progress import Progress


@pytest.fixture
def terminal(monkeypatch, capsys):
    """Return a function that gives the lines printed so far."""
    monkeypatch.setenv("COLUMNS", "80")

    def printed(show, *arguments):
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        show(*arguments)
        return re.sub(r"\x1b\[\d*m", "", capsys.readouterr().out).splitlines()

    return printed


def read_back(lines):
    """Return each heading's cells, from all parts of the tables."""
    cells = {}
    for part in "\n".join(lines).strip().split("\n\n"):
        _, head, _, *rows = (re.split(r"\s{2,}", line.strip()) for line in part.splitlines())
        cells |= dict(zip(head, zip(*rows, strict=True), strict=True))
    return cells


def test_a_series_splits_no_number_or_heading(terminal):
    table = {
        "period": ("2000-01-01", "2001-01-01"),
        **{f"n {name}": (1234567, 15500000) for name in ("nodes", "layers", "entries")},
        **{f"{side} core size": (12345, 7) for side in ("node", "layer", "refined")},
        **{f"{side} score": (0.00123456, 1.5e-07) for side in ("node", "layer")},
    }
    lines = terminal(printing.print_table, "Periods", [*table], zip(*table.values(), strict=True))
    assert max(map(len, lines)) <= 80
    assert read_back(lines) == {name: tuple(map(str, cells)) for name, cells in table.items()}
    assert sum("2001-01-01" in line for line in lines) == 2  # each part says whose row it is


def test_a_result_with_everything_fits(terminal, write):
    rows = "".join(f"{n},{'東京 International Airport ' * 3}{n},{'xy'[n % 2]}\n" for n in range(20))
    A = random_tensor(20, 2, 0.05)
    A[:4] += random_tensor(20, 2, 0.6)[:4]
    tensor = mlcp_dask.read(A, node_names=write("names.csv", f"id,name,kind\n{rows}"))
    result = mlcp_dask.detect(tensor, refine=True, bootstrap=2, sensitivity=True, attributes=True)
    lines = terminal(printing.print_result, result, [], False, Listing())
    assert [line for line in lines if cell_len(line) > 80 and "names.csv" not in line] == []
    cells = read_back(lines[lines.index("Top nodes") : lines.index("Layers")])
    assert set(cells) == {name.replace("_", " ") for name in result.nodes}
    assert list(map(float, cells["coreness"])) == pytest.approx(result.nodes["coreness"][:10], 1e-5)
    assert len(set(cells["name"])) == 10


def test_columns_that_say_nothing_are_left_out(terminal):
    frame = pd.DataFrame({"id": [4], "name": ["4"], "layer_score": [None], "node_score": [0.5]})
    assert read_back(terminal(printing.print_frame, "T", frame)) == {
        "id": ("4",),
        "node score": ("0.5",),
    }


def test_long_facts_hang_and_paths_stay_whole(terminal):
    path = "/home/ada/My Documents/" + "long-folder/" * 6 + "names.csv"
    text = f"{'word ' * 13}p = 0.01 and --delta 0 from {path} at last"
    lines = terminal(printing.print_facts, [("Note", text), ("Input", "a b " * 30)])
    assert lines[:4] == [
        f"Note   {'word ' * 13}p = 0.01",
        "       and --delta 0 from",
        f"       {path}",
        "       at last",
    ]
    assert lines[4:] == [f"Input  {'a b ' * 30}"]


def test_a_pipe_gets_a_line_for_each_fact_and_row(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    printing.print_facts([("Note", text := "word " * 60)])
    printing.print_table("Nodes", ["rank", "name", "coreness"], [(1, "n" * 300, 0.5)])
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[-1].split()) == (f"Note  {text}", ["1", "n" * 300, "0.5"])


def test_direction_marks_are_shown_and_ordinary_text_is_kept():
    marks = "\u061c\u200e\u200f\u2028\u202a\u202e\u2066\u2069"
    assert printing.printable(marks) == ascii(marks)[1:-1]
    text = "שלום مرحبا می\u200cروم 👩\u200d🔬 ❤\ufe0f"
    assert printing.printable(text) == text


def test_no_error_or_progress_bar_turns_the_line_around(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with Progress(True).stage("Periods") as update:
        update(0, name := "a\u202eb")
    shown = capsys.readouterr().err, mlcp("detect", name).err, mlcp("info", "x", name).err
    for text in (*shown, str(mlcp_dask.MlcpWarning(name))):
        assert r"a\u202eb" in text and name not in text


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_printed_advice_gives_a_shell_the_very_name():
    name = "it's\n; \u200fמשקל\t'"
    line = printing.printable(as_flags({"weight": name}))
    words = subprocess.check_output(["bash", "-c", f"printf '%s|' {line}"], encoding="utf-8")
    assert words == f"--weight|{name}|" and "\u200f" not in line


@pytest.mark.system
def test_figures_in_two_formats(file, tmp_path):
    out = tmp_path / "out"
    assert mlcp("detect", file, "--out", out, "--figures", "svg", "--figures", "pdf").code == 0
    names = {path.name for path in (out / "figures").iterdir()}
    expected = ("matrix", "zoom", "sweeps", "profiles", "convergence", "layer_matrices")
    assert names >= {f"{name}.{kind}" for name in expected for kind in ("svg", "pdf")}
    assert not any(b"/Type3" in path.read_bytes() for path in out.glob("figures/*.pdf"))
    assert mlcp("detect", file, "--out", out, "--overwrite").code == 0
    assert not list(out.glob("figures/*"))
