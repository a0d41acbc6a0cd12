"""Messages are written with flags. Here they get the keywords that Python users would type.

Write an option as on the command line: ``--index-base 0``, ``--undirected``, ``See --encoding.``
A value that could be taken for the next word of the sentence needs quotes, which :func:`as_flags`
adds.
"""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Spelling:
    keyword: str
    switch: bool | None = None  #: what the flag sets, if it takes no value
    choices: tuple[str, ...] = ()


#: Groups of options add their own.
FLAGS = {
    "--overwrite": Spelling("overwrite", True),
    "--checkpoint": Spelling("checkpoint"),
    "--years": Spelling("years"),
}
TIME_FORMATS = (
    *("iso", "iso-weeks", "day-first", "month-first", "years", "days", "hours", "minutes"),
    *("seconds", "milliseconds", "microseconds", "nanoseconds", "excel"),
)
#: The words among the values of flags that also take other text.
_WORDS = {"--window": ("hour", "day", "week", "month", "year"), "--time-format": TIME_FORMATS}
_COMMAND = r"\b(?:mlcp|dask) [a-z]+(?: (?:[A-Z.]+|--?[a-z-]+)(?!\w))+"
#: A user's value, as ``repr`` quotes it. An apostrophe follows a letter, and so opens none.
_CITED = r"""(?<![^\s(=])(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")(?!\w)"""
_FLAG = re.compile(rf"{_COMMAND}|{_CITED}|(?<![\w'\"-])(?P<flag>--[a-z][a-z-]*[a-z]|-[pq])\b")
_QUOTED = r"(?:'[^']*'|\"'\")+"
_VALUE = re.compile(rf" ({_QUOTED}|[.,](?=\s|$)|(?!--)[^\s()]*[^\s().,;:])")
_PLAINLY_A_VALUE = re.compile(r"['\d].*|.*[.,=/].*|none|tab|space", re.DOTALL)
_NUMBER = re.compile(r"\d+(\.\d+)?(e-?\d+)?")
_QUOTED_OPTION = re.compile(rf"--[a-z-]+ {_QUOTED}")
_NO_FORMAT = ("and", "does", "if", "is", "or", "to")
#: What steers a terminal, or the direction of text. The joiners of Persian and emoji do neither.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u206f]")
_verbatim: set[str] = set()


def verbatim(name: str) -> str:
    """Keep a user's path as it is in all messages, though a part of it looks like a flag."""
    for part in re.split(r"[/\\]", name) if "-" in name else ():
        if any(found["flag"] not in (None, part) for found in _FLAG.finditer(part)):
            _verbatim.add(part)
    return name


def as_flags(options: Mapping[str, object]) -> str:
    """Write options as a line that runs in a shell, and that :func:`in_python` can translate."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{flag[2:]}")
            continue
        text = shlex.quote(str(value))
        is_clear = _is_value(flag, text) and _VALUE.fullmatch(f" {text}")
        looks_numeric = isinstance(value, str) and _NUMBER.fullmatch(text)
        is_ready = text.startswith("'") or (is_clear and not looks_numeric)
        words += [flag, text if is_ready else f"'{text}'"]
    return " ".join(words)


def printable(text: str) -> str:
    """Show controls as escapes. In an option's value, they are such as a shell reads back."""

    def for_shell(control: re.Match[str]) -> str:
        return f"'${repr(control[0].encode())[1:]}'"

    text = _QUOTED_OPTION.sub(lambda option: _CONTROLS.sub(for_shell, option[0]), text)
    return _CONTROLS.sub(lambda control: repr(control[0])[1:-1], text)


def in_python(message: str) -> str:
    pieces, done, in_a_row = [], 0, False
    names = map(re.escape, sorted(_verbatim, key=len, reverse=True))
    pattern = re.compile("|".join([*names, _FLAG.pattern]))
    while match := pattern.search(message, done):
        before, spelling = message[done : match.start()], FLAGS.get(match["flag"])
        done = match.end()
        if spelling is None:  # a whole command, a user's text, or no option of ours
            pieces.append(before + match[0])
            in_a_row = False
            continue
        value = "" if spelling.switch is None else repr(spelling.switch)
        if not value and (word := _VALUE.match(message, done)) and _is_value(match[0], word[1]):
            value, done = _literal(spelling.keyword, word[1]), word.end()
        pieces.append(f"{', ' if in_a_row and before == ' ' else before}{spelling.keyword}={value}")
        in_a_row = True
    return printable("".join([*pieces, message[done:]]))


def _is_value(flag: str, word: str) -> bool:
    if flag == "--format":
        return word not in _NO_FORMAT
    words = _WORDS.get(flag) or FLAGS.get(flag, Spelling("")).choices
    return bool(_PLAINLY_A_VALUE.fullmatch(word)) or word in words


def _literal(keyword: str, word: str) -> str:
    if keyword == "index_base" and "," in word:
        return f"({word.replace(',', ', ')})"
    if _NUMBER.fullmatch(word):
        return word
    return repr("".join(shlex.split(word)) if re.fullmatch(_QUOTED, word) else word)
