"""The files of graph libraries, which declare their nodes and their edges."""

from . import gexf, graphml, mpx, pajek

FORMATS = (
    graphml.FORMAT,
    gexf.FORMAT,
    pajek.FORMAT,
    mpx.FORMAT,
)
