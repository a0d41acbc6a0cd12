"""Ingest: the one shuffle, from a source's batches to a store of panels."""
