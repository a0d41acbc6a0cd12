"""Readable output where the encoding lacks a character, as Windows' cp1252 lacks ρ and ≥."""

import codecs
import sys

_HANDLER = "mlcp_dask.spell_out"
#: The paper's symbols go by their names, and not by their sounds.
_SYMBOLS = str.maketrans({"α": "alpha", "β": "beta", "ρ": "rho", "×": "x", "⁻": "^-"})


def spell_out_on_standard_streams() -> None:
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    from anyascii import anyascii

    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return anyascii(lacking.translate(_SYMBOLS)) or ascii(lacking)[1:-1], error.end
