"""Plain lists of edges."""

from . import adjacency_list, konect, table, table_per_layer

FORMATS = (
    *adjacency_list.FORMATS,
    konect.FORMAT,
    table_per_layer.FORMAT,
    table.FORMAT,
)
