"""The files of graph libraries, which declare their nodes and their edges."""

from . import gdf, gexf, gml, graphml, json_graphs, mpx, pajek, ucinet

FORMATS = (
    graphml.FORMAT,
    gexf.FORMAT,
    gml.FORMAT,
    gdf.FORMAT,
    ucinet.FORMAT,
    pajek.FORMAT,
    mpx.FORMAT,
    *json_graphs.FORMATS,
)
