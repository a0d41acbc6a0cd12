"""Arrays that list edges: (2, E), as PyTorch Geometric's ``edge_index``, or (E, 2)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.ingest.source import Source
from mlcp_dask.readers.parsing.matrix_cells import Array, require_loadable
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.column_roles.table_sample import TableContext
from mlcp_dask.readers.tables.dataframe import frame_table
from mlcp_dask.readers.tables.table_source import source_of_tables

EDGE_INDEX = "edge_index"
#: The arrays that may stand beside it with a value for each edge, and their roles.
EDGE_VALUES = {"edge_weight": "weight", "edge_type": "layer"}


def asks_for_matrix(request: Request) -> bool:
    options = request.options
    return bool(options.two_mode or options.n_layers or options.format == "matrix")


def edge_frame(name: str, array: Array, request: Request, called: str = "") -> pd.DataFrame | None:
    """Return the edges that an array lists, or nothing if it is to be read as a matrix.

    What it is ``called`` settles a 2 × 2 array, or one of only 0 and 1, which is else a matrix.
    """
    shape = tuple(array.shape)
    is_plain = not any(hasattr(array, each) for each in ("asformat", "columns", "dims"))
    if asks_for_matrix(request) or not is_plain or len(shape) != 2 or 2 not in shape or 0 in shape:
        return None
    require_loadable(name, array, request)
    ends = np.asarray(array) if shape[0] == 2 else np.asarray(array).T
    if np.ma.is_masked(array) or not _are_ids(ends):
        return None
    if called != EDGE_INDEX and (shape == (2, 2) or (ends.max() < 2 < ends.shape[1])):
        return None
    ends = _native(ends.astype(np.int64) if ends.dtype.kind == "f" else ends)
    return pd.DataFrame({"source": ends[0], "target": ends[1]}, copy=False)


def with_values(name: str, edges: pd.DataFrame, values: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Add the arrays of ``EDGE_VALUES`` as columns."""
    for key, array in values.items():
        if array.shape not in ((len(edges),), (len(edges), 1)):
            raise MlcpError(
                f"{name}: {key} has the shape {array.shape}, and so not one value for each of "
                f"{len(edges):,} edges."
            )
        edges = edges.assign(**{EDGE_VALUES[key]: _native(array.ravel())})
    return edges


def edge_source(name: str, frames: Mapping[str, pd.DataFrame], request: Request) -> Source:
    """Read the edges of one array, or those of several as a layer each."""
    several = len(frames) > 1
    setting = TableContext(one_layer=several, several=several)
    tables = {
        at: frame_table(frame, request, f"{name}, {layer}" if several else name, setting)
        for at, (layer, frame) in enumerate(frames.items())
    }
    source = source_of_tables(name, tables, list(frames) if several else None)
    source.format = "one array of edges for each layer" if several else "array of edges"
    return source


def _are_ids(values: np.ndarray) -> bool:
    if values.dtype.kind not in "iuf" or not 0 <= values.min() <= values.max().item() < 2**63:
        return False
    return values.dtype.kind != "f" or bool((values == np.floor(values)).all())


def _native(values: np.ndarray) -> np.ndarray:
    """Arrow takes only this machine's order of bytes."""
    return values.astype(values.dtype.newbyteorder("="), copy=False)
