"""The coarse grain of work: whole pieces, such as a null sample, a period or a figure.

A piece runs inside one task, with no barrier, wherever it fits. ``piece`` describes one, and
``graph`` follows many. ``slots`` divides the threads and the memory among them, and ``completion``
has Dask run them, on a cluster through ``on_workers``.
"""
