"""Numbers and weights, as people write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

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
_CURE_MISSING = ". To leave such edges out, add --drop-missing"
_CURE_NEGATIVE = ". To leave such edges out, add --drop-negative"


class BadValue(ValueError):
    """What is wrong with a field. The reader adds the file and the line."""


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
        raise BadValue(f"the weight {fault}{_CURE_MISSING}")
    if (value := parse_number(text, decimal)) < 0 and not dropping.negative:
        raise BadValue(f"the weight {text} is negative{_CURE_NEGATIVE}")
    return value


def parse_cell(text: str, decimal: str | None) -> float:
    """Read a cell of a matrix, which may yet be negative, infinite, or NaN for a missing one."""
    if (word := text.strip().lower()) in MISSING_WORDS:
        return math.nan
    return float(word) if word in INFINITE_WORDS else parse_number(text, decimal)


def first_bad_weight(weights: np.ndarray, dropping: Dropping) -> tuple[int, str] | None:
    """Return the position of the first weight that is neither usable nor dropped, and the cause."""
    if len(weights) == 0 or (weights.min() >= 0 and weights.max() < math.inf):
        return None
    bad = np.isinf(weights)
    bad |= (weights < 0) & (not dropping.negative) | np.isnan(weights) & (not dropping.missing)
    if not bad[at := int(bad.argmax())]:
        return None
    if -math.inf < (weight := weights[at]) < 0:
        return at, f"the weight {weight:g} is negative{_CURE_NEGATIVE}"
    cure = _CURE_MISSING if math.isnan(weight) else ""
    return at, f"the weight {weight:g} is not a finite number{cure}"


def guess_decimal(numbers: Sequence[str], delimiter: str) -> str | None:
    """Return the decimal mark if the numbers show it, and else leave it to each number."""
    with_comma = [text for text in numbers if "," in text and is_number(text)]
    has_points = any("." in text for text in numbers)
    if any(not could_be_thousands(text) for text in with_comma):
        return ","
    # Semicolons are what spreadsheets use where the comma is the decimal mark.
    return "," if with_comma and delimiter == ";" and not has_points else None
