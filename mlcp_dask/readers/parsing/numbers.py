"""Numbers and weights, as people write them."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.options import Dropping

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*|,[0-9]+)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_SPACED = re.compile(r"[1-9][0-9]{0,2}([\s'’][0-9]{3})+([.,][0-9]+)?")
_THOUSANDS = {
    ".": re.compile(r"\+?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"\+?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_DYNAMIC = re.compile(r"<([\[(][^][()]+, *[0-9.][^][(),]*[])];? *)+>")
_LAST_IN_BRACKETS = re.compile(r"([^][(),]+)[])]")
MISSING_WORDS = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none")
INFINITE_WORDS = tuple(sign + word for sign in ("", "+", "-") for word in ("inf", "infinity"))
_DROP_MISSING, _DROP_NEGATIVE = "--drop-missing", "--drop-negative"


class BadValue(ValueError):
    """What is wrong with a field. The reader adds the file and the line."""


class BadRow(BadValue):
    """The same, for one value of a column. The reader knows which line its row is."""

    def __init__(self, cause: str, row: int) -> None:
        super().__init__(cause)
        self.row = row


class Droppable(BadValue):
    """A fault of an edge that a flag would leave out."""

    def __init__(self, fault: str, flag: str = _DROP_MISSING) -> None:
        self.fault, self.flags = fault, [flag]

    def also(self, other: "Droppable") -> None:
        """Take in a later fault, so that one refusal names all the flags that are needed."""
        self.flags = list(dict.fromkeys([*self.flags, *other.flags]))

    def __str__(self) -> str:
        others = "are negative" if self.flags[-1] == _DROP_NEGATIVE else "lack a value"
        more = f", and other edges {others}" * (len(self.flags) > 1)
        return f"{self.fault}{more}. To leave such edges out, add {' '.join(self.flags)}"


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_dynamic(text: str) -> bool:
    """Whether a value changes with time, as Gephi writes it: ``<[2001, 4]; [2002, 2003, 1]>``."""
    return text.startswith("<") and bool(_DYNAMIC.fullmatch(text))


def could_be_thousands(text: str) -> bool:
    return bool(_THOUSANDS["."].fullmatch(text))


def parse_number(text: str, decimal: str | None = None) -> float:
    """Read a finite number. With no ``decimal`` mark known, a comma is one only if it must be."""
    text = text.strip()
    if is_dynamic(text):
        return sum(parse_number(each, ".") for each in _LAST_IN_BRACKETS.findall(text))
    text = plain = re.sub(r"[^0-9.,]", "", text) if _SPACED.fullmatch(text) else text
    if not text:
        raise BadValue("the weight is empty")
    if decimal is None and could_be_thousands(text) and is_number(text):
        raise BadValue(
            f"the comma in {text!r} may mark decimals or thousands. "
            "Add --decimal , or --decimal . to say which mark is the decimal one"
        )
    mark = decimal or ("," if "," in text and not could_be_thousands(text) else ".")
    other = "." if mark == "," else ","
    if _THOUSANDS[mark].fullmatch(text):
        plain = text.replace(other, "")
    if other in plain or not is_number(plain):
        known = f" with the decimal mark {mark!r}" if is_number(plain) else ""
        raise BadValue(f"the weight {text[:40]!r} is not a finite number{known}")
    if math.isinf(value := float(plain.replace(",", "."))):
        raise BadValue(f"the weight {text[:40]!r} is not a finite number")
    return value


def parse_weight(text: str, decimal: str | None, dropping: Dropping) -> float:
    """Read a weight. It is negative, or NaN for a missing one, only if such are to be dropped."""
    text = text.strip()
    if text.lower() in MISSING_WORDS:
        if dropping.missing:
            return math.nan
        fault = f"{text!r} is not a finite number" if text else "is empty"
        raise Droppable(f"the weight {fault}")
    if (value := parse_number(text, decimal)) < 0 and not dropping.negative:
        raise Droppable(f"the weight {text} is negative", _DROP_NEGATIVE)
    return value


def parse_cell(text: str, decimal: str | None) -> float:
    """Read a cell of a matrix, which may yet be negative, infinite, or NaN for a missing one."""
    if (word := text.strip().lower()) in MISSING_WORDS:
        return math.nan
    return float(word) if word in INFINITE_WORDS else parse_number(text, decimal)


def first_bad_weight(weights: np.ndarray, dropping: Dropping) -> tuple[int, BadValue] | None:
    """Return the position of the first weight that is neither usable nor dropped, and the cause."""
    if len(weights) == 0 or (weights.min() >= 0 and weights.max() < math.inf):
        return None
    infinite = np.isinf(weights)
    negative = (weights < 0) & ~infinite & (not dropping.negative)
    missing = np.isnan(weights) & (not dropping.missing)
    firsts = sorted(int(bad.argmax()) for bad in (infinite, negative, missing) if bad.any())
    if not firsts:
        return None
    first, *later = (_fault_of(weights[at]) for at in firsts)
    for other in later:
        if isinstance(first, Droppable) and isinstance(other, Droppable):
            first.also(other)
    return firsts[0], first


def _fault_of(weight: float) -> BadValue:
    if -math.inf < weight < 0:
        return Droppable(f"the weight {weight:g} is negative", _DROP_NEGATIVE)
    kind = Droppable if math.isnan(weight) else BadValue
    return kind(f"the weight {weight:g} is not a finite number")


class Refusal:
    """Holds the first fault that a flag would cure, until some more rows have shown theirs."""

    def __init__(self) -> None:
        self._first: tuple[str, Droppable] | None = None

    def note(self, fault: Droppable, place: Callable[[], str]) -> None:
        self._first = self._first or (place(), fault)
        self._first[1].also(fault)

    def raise_if_any(self) -> None:
        if self._first:
            raise MlcpError("{}: {}.".format(*self._first)) from None


def guess_decimal(numbers: Sequence[str], delimiter: str) -> str | None:
    """Return the decimal mark if the numbers show it, and else leave it to each number."""
    with_comma = [text for text in numbers if "," in text and is_number(text)]
    has_points = any("." in text for text in numbers)
    if any(not could_be_thousands(text) for text in with_comma):
        return ","
    # Semicolons are what spreadsheets use where the comma is the decimal mark.
    return "," if with_comma and delimiter == ";" and not has_points else None
