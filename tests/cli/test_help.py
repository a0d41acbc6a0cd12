"""The help, the warnings and the errors, on a terminal of 80 columns."""

import re
import shlex
import shutil
import subprocess
import sys

import click
import pytest
from helpers import mlcp

from mlcp_dask.cli import printing
from mlcp_dask.cli.commands import mlcp as program
from mlcp_dask.cli.wrapping import wrapped

COMMANDS = [(), *((name,) for name in program.commands)]
COMMANDS += [("generate", name) for name in program.commands["generate"].commands]


def help_of(names, width):
    command, context = program, program.context_class(program, None, "mlcp", terminal_width=width)
    for name in names:
        command = command.commands[name]
        context = command.context_class(command, context, name)
    return command.get_help(context)


def examples(names):
    return re.findall(r"(?m)^    (mlcp .*)$", help_of(names, 78).split("Examples:")[1])


@pytest.mark.parametrize("names", COMMANDS, ids=" ".join)
def test_help_has_examples_and_splits_no_word(names):
    narrow = help_of(names, 78)
    assert max(map(len, narrow.splitlines())) <= 80
    assert narrow.split() == help_of(names, 1000).split()
    assert examples(names)
    for line in examples(names):
        command, words = program, shlex.split(line)[1:]
        while isinstance(command, click.Group):
            command = command.commands[words.pop(0)]
        assert command.make_context("mlcp", words).args == []


@pytest.mark.parametrize("name", ["detect", "series"])
def test_the_three_checks_stand_together(name):
    section = help_of([name], 78).split("The three checks:")[1].split("\n\n")[0]
    assert re.findall(r"(?m)^  (--\S+)", section)[:3] == [
        "--null-samples",
        "--bootstrap",
        "--sensitivity",
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("e.csv", "source,target\na,b\n"),
        ("e.gml", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"),
        ("e.mpx", "#EDGES\nann,bob,work\n"),
    ],
)
def test_weight_points_to_weights(write, name, content):
    assert "give --weights log." in mlcp("detect", write(name, content), "--weight", "log").err
    assert "--weights" not in mlcp("detect", write(name, content), "--weight", "cost").err


def test_layers_without_a_periphery_are_no_warning(write):
    file = write("e.csv", "source,target,layer\na,b,x\na,c,x\na,d,x\nb,e,x\nb,f,x\na,c,y\n")
    done = mlcp("detect", file, "--undirected")
    assert done.err == "" and re.search("Layer core +all 2 layers", done.out)
    assert "No periphery was found" in mlcp("detect", file, "--undirected", "--json").out
    assert "all 2 nodes" in mlcp("detect", file, "--undirected", "--dual").err


def test_messages_wrap_between_words_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    text = "mlcp: error: " + "well-known --node-names words " * 9 + "end"
    printing.print_text(text, sys.stderr)
    assert capsys.readouterr().err == f"{text}\n"
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    printing.print_text(text, sys.stderr)
    shown = capsys.readouterr().err
    assert shown.split() == text.split() and max(map(len, shown.splitlines())) <= 80


@pytest.mark.skipif(not shutil.which("bash") or sys.platform == "win32", reason="needs bash")
def test_a_long_line_of_advice_still_runs_when_copied():
    words = ["--columns", "source=from whom,target=it's -- to"] * 4 + ["--undirected"]
    lines = [*wrapped(f"  {shlex.join(words)}", 80)]
    assert len(lines) > 1 and max(map(len, lines)) <= 80
    script = "printf '%s|' " + "\n".join(lines)
    assert subprocess.check_output(["bash", "-c", script], text=True).split("|")[:-1] == words
