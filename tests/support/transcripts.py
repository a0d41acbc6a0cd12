"""Run the examples of a page, and write what they print into it.

    python tests/support/transcripts.py [PAGE ...]

In a block marked ``console`` or ``pycon``, a line with a prompt is run, and the lines below it are
its output on a terminal of 80 columns. ``cat`` of a file that does not exist makes that file.
Output with a line ``[...]`` is abridged, and keeps the headings that it shows.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

import click
import pytest

from mlcp_dask.cli import main
from mlcp_dask.cli.wrapping import wrapped

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "docs/tutorial.md", *sorted(ROOT.glob("docs/how_to/*.md"))]
COLUMNS = 80
GAP = "[...]"

_BLOCK = re.compile(r"^```(?:console|pycon)\n.*?^```$", re.MULTILINE | re.DOTALL)
_STEP = re.compile(r"^(\$|>>>) ((?:.*\\\n)*.*)\n((?:(?!\$ |>>> |```).*\n)*)", re.MULTILINE)
#: A line at the margin, with the indented lines and the rules of a table below it.
_ITEM = re.compile(r"^\S.*\n(?:[ ─].*\n)*", re.MULTILINE)
#: The first two words of a message, or else the text before the first gap.
_HEADING = re.compile(r"mlcp: \w+: \S+ \S+|\S+(?: \S+)*")


def refreshed(page: str, folder: Path) -> str:
    """Return a page with the output that its examples give today in an empty ``folder``."""
    names = {}

    def step(found):
        prompt, command, shown = found.groups()
        printed = _shell(command, shown) if prompt == "$" else _python(command, names)
        printed = click.unstyle(printed).replace(Path.cwd().as_posix() + "/", "")
        printed = "".join(line.rstrip() + "\n" for line in printed.splitlines())
        return f"{prompt} {command}\n{abridged(printed, shown) if GAP in shown else printed}"

    with contextlib.chdir(folder), mock.patch.dict(os.environ, COLUMNS=str(COLUMNS)):
        return _BLOCK.sub(lambda block: _STEP.sub(step, block[0]), page)


def abridged(printed: str, shown: str) -> str:
    wanted = {_HEADING.match(item)[0] for item in _ITEM.findall(shown)}
    paragraphs = [
        "".join(item for item in _ITEM.findall(text + "\n") if _HEADING.match(item)[0] in wanted)
        for text in printed.rstrip().split("\n\n")
    ]
    return "\n".join(filter(None, paragraphs)) + f"{GAP}\n"


class _Terminal(io.StringIO):
    def isatty(self):
        return True


def _shell(command, shown):
    program, *arguments = shlex.split(command.replace("\\\n", ""))
    if program == "cat":
        (path,) = map(Path, arguments)
        if not path.exists():
            path.write_text(shown, "utf-8")
        return path.read_text("utf-8")
    if program == "ls":
        return textwrap.fill("  ".join(sorted(os.listdir(*arguments))), COLUMNS)
    assert program == "mlcp", f"cannot run {command}"
    out, err = _Terminal(), io.StringIO()  # progress bars go only to a terminal
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main(arguments)
    assert not ended.value.code or "mlcp: error" in shown, f"{command}\n{err.getvalue()}"
    return "\n".join(wrapped(err.getvalue(), COLUMNS, hanging="  ")) + out.getvalue()


def _python(statement, names):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        exec(compile(statement, "<page>", "single"), names)
    return out.getvalue()


if __name__ == "__main__":
    for path in [Path(each).resolve() for each in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            path.write_text(refreshed(path.read_text("utf-8"), Path(folder)), "utf-8")
            if path.stem == "tutorial":
                shutil.copy(Path(folder, "result/figures/network.png"), path.with_suffix(".png"))
