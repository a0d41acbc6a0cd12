"""The rows of Pajek and Infomap files: a vertex, and what follows an edge's ids."""

import html
import itertools
import re

from mlcp_dask.readers.parsing.numbers import BadValue, is_number

_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(#.*)|(\[[\d\s,*-]*\])|(\S+)')
_INTEGER = re.compile(r"\+?[0-9]{1,18}")
_TIME = re.compile(r"\[[\d\s,*-]*\]")
_CHARACTER = re.compile(r"&#[0-9]{1,7};|&#x[0-9a-fA-F]{1,6};")
NOT_FINITE = ("na", "nan", "inf", "infinity", "null", "none")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_VERTEX_KEYS = {"s_size", "x_fact", "y_fact", "phi", "r", "q", "ic", "bc", "bw", "lc", "la", "lr"}
_VERTEX_KEYS |= {"lphi", "fos", "font", "url"}
#: The keys that say how to draw an edge.
_DRAWING = {"w", "c", "p", "s", "a", "ap", "lp", "lr", "lphi", "lc", "la", "fos", "font"}
_DRAWING |= {"h1", "h2", "a1", "a2", "k1", "k2"}


def words_of(line: str) -> list[str]:
    """Split at spaces outside quotes, up to a comment. A time such as ``[1-3, 5]`` is one word."""
    if '"' not in line and "#" not in line and "[" not in line:
        return line.split()
    found = _WORD.findall(line)
    return [quoted or time or bare for quoted, comment, time, bare in found if not comment]


def integer(text: str) -> str:
    if not _INTEGER.fullmatch(text):
        raise BadValue(f"{text[:40]!r} is not a whole number, as ids must be in this format")
    return str(int(text))


def label_and_rest(text: str) -> tuple[str, str]:
    """Take a label from the start. Quotes inside it may be doubled, or not marked at all."""
    if not text.startswith('"'):
        label, rest = (*text.split(None, 1), "", "")[:2]
    elif not (end := _closing_quote(text)):
        label, rest = text[1:], ""
    else:
        label, rest = text[1:end], text[end + 1 :]
        if '"' not in label.replace('""', ""):
            label = label.replace('""', '"')
    return _unescaped(label.replace('\\"', '"')), rest


def _unescaped(label: str) -> str:
    if "&#" in label:
        label = _CHARACTER.sub(lambda match: html.unescape(match[0]), label)
    return label.strip()


def _closing_quote(text: str) -> int:
    """Find the first quote that ends a word, and leaves only whole pairs of quotes after it."""
    if text.count('"') == 2:
        return text.rindex('"')
    quotes = [match.start() for match in re.finditer('"', text)][1:]
    ending = (at for at in quotes[(len(quotes) + 1) % 2 :: 2] if not text[at + 1 : at + 2].strip())
    return next(ending, quotes[-1] if quotes else 0)


def vertex(line: str) -> tuple[str, dict[str, str]]:
    """Read ``id "label" x y z shape key value ...``, or Infomap's ``id "name" weight``."""
    node, rest = (*line.split(None, 1), "")[:2]
    label, after = label_and_rest(rest)
    if not after:
        return integer(node), {"label": label}
    words = words_of(after)
    words, time = without_time(words) if "[" in after else (words, "")
    while words and not rest.startswith('"') and _continues_label(words):
        label += f" {words.pop(0)}"
    numbers = list(itertools.takewhile(is_number, words))
    values = dict(zip(["weight"] if len(numbers) == 1 else "xyz", numbers, strict=False))
    words = words[len(numbers) :]
    if words and words[0].lower() in _SHAPES:
        values["shape"] = words.pop(0)
    if words and len(words) % 2 == 0:
        values |= zip(words[::2], words[1::2], strict=True)
    return integer(node), values | {"label": label, "time": time}


def _continues_label(words: list[str]) -> bool:
    """Whether a label without quotes goes on, as ``New York`` does."""
    is_key = words[0] in _VERTEX_KEYS and len(words) > 1
    return not (is_key or is_number(words[0]) or words[0].lower() in (*_SHAPES, *NOT_FINITE))


def without_time(words: list[str]) -> tuple[list[str], str]:
    times = [word for word in words if word[:1] == "[" and _TIME.fullmatch(word)]
    return ([word for word in words if word not in times], times[0]) if times else (words, "")


def edge_values(words: list[str]) -> dict[str, str]:
    """Read what follows an edge's ids: perhaps a weight, then pairs such as ``c Blue``."""
    values = {}
    if words and (len(words) == 1 or not words[0].isalpha() or words[0].lower() in NOT_FINITE):
        values["weight"], *words = words
    if words and not words[0][:1].isalpha():
        raise BadValue("the row is too long: after the ids and the weight comes another number")
    for key, value in zip(words[::2], words[1::2], strict=False):
        if (name := attribute_of(key)) is not None:
            values.setdefault(name, value)
    return values


def attribute_of(key: str) -> str | None:
    """Name the attribute that an edge's key stands for, unless it only says how to draw."""
    return None if key.lower() in _DRAWING else "label" if key == "l" else key
