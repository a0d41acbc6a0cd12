"""Rows sorted on disk, by their window or their group, so that some can be read alone."""
