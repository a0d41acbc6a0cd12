"""Numbers and weights, as people write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*|,[0-9]+)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_SPACED = re.compile(r"[1-9][0-9]{0,2}([\s'’][0-9]{3})+([.,][0-9]+)?")
_THOUSANDS = {
    ".": re.compile(r"\+?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"\+?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}


class BadValue(ValueError):
    """What is wrong with a field. The reader adds the file and the line."""


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def could_be_thousands(text: str) -> bool:
    return bool(_THOUSANDS["."].fullmatch(text))


def parse_number(text: str, decimal: str | None = None) -> float:
    """Read a finite number. With no ``decimal`` mark known, a comma is one only if it must be."""
    text = text.strip()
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


def parse_weight(text: str, decimal: str | None = None) -> float:
    if (value := parse_number(text, decimal)) < 0:
        raise BadValue(f"the weight {text.strip()} is negative")
    return value


def first_bad_weight(weights: np.ndarray) -> tuple[int, str] | None:
    """Return the position of the first weight that is negative or not finite, and the cause."""
    if len(weights) == 0 or (weights.min() >= 0 and weights.max() < math.inf):
        return None
    at = int(np.argmin((weights >= 0) & (weights < math.inf)))
    fault = "negative" if weights[at] < 0 else "not a finite number"
    return at, f"the weight {weights[at]:g} is {fault}"


def guess_decimal(numbers: Sequence[str], delimiter: str) -> str | None:
    """Return the decimal mark if the numbers show it, and else leave it to each number."""
    with_comma = [text for text in numbers if "," in text and is_number(text)]
    has_points = any("." in text for text in numbers)
    if any(not could_be_thousands(text) for text in with_comma):
        return ","
    # Semicolons are what spreadsheets use where the comma is the decimal mark.
    return "," if with_comma and delimiter == ";" and not has_points else None
