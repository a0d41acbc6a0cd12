"""Starting a period from the coreness of the one before, where that cannot show in the ranks."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.ranking import ROUNDING
from mlcp_dask.passes.passes import Passes
from mlcp_dask.results.result import Result
from mlcp_dask.results.row_order import positions
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.labels import Labels
from mlcp_dask.store.stored import StoredTensor

from .solving import Solution, find
from .start_vectors import start_vectors, warm_start


def find_after(
    tensor: StoredTensor,
    parameters: Parameters,
    previous: Result | None,
    runtime: Runtime,
    passes: Passes,
) -> Solution:
    if previous and parameters.global_optimum:
        tables = previous.nodes, previous.layers
        if not _has_close_call((table["coreness"].to_numpy() for table in tables), parameters):
            x0, c0 = map(_carried_over, (tensor.nodes, tensor.layers), tables)
            found = find(passes, parameters, (x0, c0), runtime)
            if found.converged and not _has_close_call(found.coreness, parameters):
                return found
    return find(passes, parameters, start_vectors(tensor), runtime)


def _carried_over(labels: Labels, table: pd.DataFrame) -> np.ndarray:
    at, values = positions(labels, table), np.zeros(len(labels))
    values[at[at >= 0]] = table["coreness"].to_numpy()[at >= 0]
    return warm_start(values)


def _has_close_call(coreness: Iterable[np.ndarray], parameters: Parameters) -> bool:
    """Whether two scores are so near, yet not tied, that their order may depend on the start."""
    for rising in map(np.sort, coreness):
        gaps = np.diff(rising)
        if ((gaps > ROUNDING * rising[1:]) & (gaps < 10 * parameters.tol)).any():
            return True
    return False
