"""Adjacency matrices and input-output tables."""

from . import matlab, matrix_market, numpy_file, statistics_files, wiod
from .grids import reader as grids

FORMATS = (
    matlab.FORMAT,
    numpy_file.FORMAT,
    matrix_market.FORMAT,
    statistics_files.R,
    statistics_files.STATA,
    wiod.FORMAT,
    grids.FORMAT,
)
