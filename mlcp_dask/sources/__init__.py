"""Readers and generators. Each gives a :class:`~mlcp_dask.tensor.source.Source` to ingest."""
