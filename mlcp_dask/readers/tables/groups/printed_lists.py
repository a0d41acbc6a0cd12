"""Lists as programs print them into a cell: those of Python, NumPy, JSON and R."""

import ast
import contextlib
import json
import re

from mlcp_dask.readers.parsing.numbers import BadValue

_OPENING = r"(?:(?:c|list|array|frozenset)\()?[\[({]|(?:c|list|set|character|integer|numeric)\("
_LIST = re.compile(rf"(?:{_OPENING})(.*?)(?:[\]}}](?:,\s*dtype=[^)]*)?\)?|\))", re.DOTALL)
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_BEGINS_AS_LIST = re.compile(rf"""(?:{_OPENING})\s*(?:np\.\w+\()?['"]""")
#: NumPy wraps a value in its type, R may give it a name, and neither always writes a comma.
_ITEM = re.compile(
    rf"""\s*(?:[\w.]+ = )?(?:np\.\w+\(({_QUOTED}|[^)]*)\)|({_QUOTED})|([^,'"\s][^,]*))\s*,?""",
    re.DOTALL,
)
_NUMBERS = re.compile(r"(?:\s*(?:-?\d[\d.e+]*|nan)\s)+")
_NOTHING = re.compile(r"None|nan|NaN|null|NULL|NA(_\w+_)?|<NA>|")
_RANGE = re.compile(r"(\d{1,9}):(\d{1,9})")
_LONGEST_RANGE = 10**4


def is_printed(cell: str) -> bool:
    return bool(_LIST.fullmatch(cell))


def is_surely_printed(cell: str) -> bool:
    """A name can stand in brackets too, but hardly in quotes within them."""
    return bool(_BEGINS_AS_LIST.match(cell))


def items_of(cell: str) -> list[str]:
    """Return what a cell lists, with "" for a gap. R prints a list of one as that one."""
    if not (found := _LIST.fullmatch(cell)):
        if is_surely_printed(cell):
            raise BadValue(f"the list {cell[:40]!r} is not closed")
        return _bare(cell)
    inner, items, at = found[1].strip(), list[str](), 0
    if re.fullmatch(r"(character|integer|numeric)\(0\)", cell):
        return []
    if _NUMBERS.fullmatch(f"{inner} "):
        inner = ",".join(inner.split())
    while at < len(inner):
        if not (item := _ITEM.match(inner, at)) or (item[3] or "").startswith("..."):
            raise BadValue(f"the list {cell[:40]!r} is cut short or damaged")
        text, at = (item[1] or item[2] or item[3] or "").strip(), item.end()
        items += [_unquoted(text)] if text[:1] in ("'", '"') else _bare(text)
    return items


def _unquoted(text: str) -> str:
    if "\\" not in text:
        return text[1:-1]
    with contextlib.suppress(ValueError):
        return str(json.loads(text)).encode(errors="backslashreplace").decode()
    with contextlib.suppress(ValueError, SyntaxError):
        return str(ast.literal_eval(text)).encode(errors="backslashreplace").decode()
    raise BadValue(f"the member {text[:40]} has a damaged escape")


def _bare(text: str) -> list[str]:
    """R prints successive integers as their first and their last."""
    if (ends := _RANGE.fullmatch(text)) and 0 < int(ends[2]) - int(ends[1]) < _LONGEST_RANGE:
        return [str(number) for number in range(int(ends[1]), int(ends[2]) + 1)]
    return ["" if _NOTHING.fullmatch(text) else text]
