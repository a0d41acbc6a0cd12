"""Fitting text to a terminal, so that no word, flag or path is split over lines."""

import os
import re
from collections.abc import Iterable, Iterator

import click

#: Spaces that no line may end at: those of "p = 0.01", "0.3 ± 0.1" and "--delta 0".
_BINDING = re.compile(r" [=±<≥] |--[\w-]+ (?=\d)")
_OPTIONS = re.compile(r" *(--|mlcp [a-z])")
_SHELL_WORD = r"""(?:'[^']*'|"[^"]*"|\S)+"""
_FLAG_AND_VALUE = re.compile(rf"--[\w-]+ (?!--){_SHELL_WORD}|{_SHELL_WORD}")
#: Stands in for a space or a hyphen. ``printable`` leaves no other in a text.
_GLUE = "\0"


def wrapped(text: str, width: int, hanging: str = "") -> Iterator[str]:
    """Break text between words. A line of options breaks only as a shell would join it again."""
    from mlcp_dask.report.path_hiding import FOLDERS

    for line in text.split("\n"):
        margin = " " * (len(line) - len(line.lstrip(" ")))
        if not _OPTIONS.match(line):
            for pattern in (FOLDERS, _BINDING):
                line = pattern.sub(lambda found: found[0].replace(" ", _GLUE), line)
            words = [word.replace(_GLUE, " ") for word in line.lstrip(" ").split(" ")]
            yield from _filled(words, width, margin, margin or hanging)
        elif os.name == "nt" or len(line) <= width:  # Windows' shells have no common way
            yield line
        else:
            yield from _filled(_FLAG_AND_VALUE.findall(line), width, margin, f"{margin}  ", " \\")


def _filled(words: list[str], width: int, first: str, later: str, end: str = "") -> Iterator[str]:
    from rich.cells import cell_len

    line = first + words[0]
    for word in words[1:]:
        if cell_len(longer := f"{line} {word}") + len(end) > width:
            yield line + end
            longer = later + word
        line = longer
    yield line


class _HelpFormatter(click.HelpFormatter):
    """Hides the hyphens from click, which would end a line at the one in ``--node-names``."""

    def write_text(self, text: str) -> None:
        super().write_text(text.replace("-", _GLUE))

    def write_dl(
        self, rows: Iterable[tuple[str, str]], col_max: int = 24, col_spacing: int = 2
    ) -> None:
        super().write_dl([(a, b.replace("-", _GLUE)) for a, b in rows], col_max, col_spacing)

    def getvalue(self) -> str:
        return super().getvalue().replace(_GLUE, "-")


class HelpContext(click.Context):
    formatter_class = _HelpFormatter
