"""Readable output where the encoding lacks a character, as Windows' cp1252 lacks ρ and ≥."""

import codecs
import re
import sys
import unicodedata

_HANDLER = "mlcp_dask.spell_out"
_SIGNS = {
    "≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "‖": "||",
    "−": "-", "–": "-", "—": "--", "→": "->", "←": "<-", "↔": "<->", "∞": "inf", "°": " deg",
    "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip
_LETTER = re.compile(r"(LATIN|GREEK) (SMALL|CAPITAL) LETTER (?:DOTLESS )?(\w+)( WITH .*)?")


def spell_out_on_standard_streams() -> None:
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_in_ascii(error.object, at) for at in range(error.start, error.end)), error.end


def _in_ascii(text: str, at: int) -> str:
    character, before, after = text[at], text[at - 1 : at], text[at + 1 : at + 2]
    if character in _SIGNS:
        return _SIGNS[character]
    plain = "".join(_SIGNS.get(each, each) for each in unicodedata.normalize("NFKC", character))
    if plain.isascii():
        starts_power = _is_raised(character) and not _is_raised(before)
        return f"^{plain}" if starts_power else plain
    if letter := _LETTER.fullmatch(unicodedata.name(character, "")):
        script, case, name, _ = letter.groups()
        # A Greek letter on its own is a symbol. The names of those in a word would not read well.
        is_symbol = script == "GREEK" and not (before.isalpha() or after.isalpha())
        if is_symbol or (script == "LATIN" and len(name) <= 2):
            name = name.replace("LAMDA", "LAMBDA")
            return name.lower() if case == "SMALL" else name.capitalize()
    return character.encode("ascii", "backslashreplace").decode()


def _is_raised(character: str) -> bool:
    return bool(character) and unicodedata.decomposition(character).startswith("<super>")
