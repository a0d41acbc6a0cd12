"""Names in figures."""
