"""Networks that are Python objects already."""

from ..formats.matrices.wiod import FRAME
from ..formats.openalex.reader import RECORDS
from . import arrays, frames, graphs

#: The first kind that recognises an object reads it.
KINDS = (RECORDS, FRAME, arrays.MATRIX_FRAMES, *frames.KINDS, *graphs.KINDS, *arrays.KINDS)
