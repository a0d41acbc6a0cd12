from drawn import awkward, multiplex  # noqa: F401
