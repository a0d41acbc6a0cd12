"""Names in a script that runs from right to left, within sentences that run the other way."""

import re

#: Embeddings, overrides and isolates, whose reach would outlast a name.
_CONTROLS = re.compile("[\u202a-\u202e\u2066-\u2069]")
_LETTERS = "\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff"
_RUN = re.compile(f"[{_LETTERS}]+(?:[- .'\"\u200c\u200d]+[{_LETTERS}]+)*")


def isolated(text: str) -> str:
    """Keep each such name from moving its neighbours, and the numbers beside it."""
    return text if text.isascii() else _RUN.sub("\u2068\\g<0>\u2069", _CONTROLS.sub("", text))
