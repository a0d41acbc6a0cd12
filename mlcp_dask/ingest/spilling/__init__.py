"""Batches on disk, between the reading of an input and its shuffle."""
