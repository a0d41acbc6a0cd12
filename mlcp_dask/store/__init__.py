"""The Zarr store: its format, its panels and its labels."""
