"""Plain lists of edges."""

from . import konect, layers, table

FORMATS = (
    konect.FORMAT,
    layers.FORMAT,
    table.FORMAT,
)
