"""What it takes to work with a user's own Dask collections."""
