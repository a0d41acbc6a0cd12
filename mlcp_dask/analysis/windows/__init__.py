"""A series from one input, whose times cut it into periods."""
