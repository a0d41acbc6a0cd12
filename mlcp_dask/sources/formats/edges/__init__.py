"""Plain lists of edges."""

from . import layers, table

FORMATS = (
    layers.FORMAT,
    table.FORMAT,
)
