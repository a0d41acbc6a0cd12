"""Adjacency matrices and input-output tables."""

from . import dense_text, matlab, matrix_market, numpy_file, wiod

FORMATS = (
    matlab.FORMAT,
    numpy_file.FORMAT,
    matrix_market.FORMAT,
    wiod.FORMAT,
    dense_text.FORMAT,
)
