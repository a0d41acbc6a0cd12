"""The files of graph libraries, which declare their nodes and their edges."""

from . import mpx, pajek

FORMATS = (
    pajek.FORMAT,
    mpx.FORMAT,
)
