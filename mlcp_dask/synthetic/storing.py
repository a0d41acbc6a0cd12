"""From a generator to a stored tensor."""

from collections.abc import Callable

from mlcp_dask.files.paths import PathLike
from mlcp_dask.ingest.source import Source
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources
from mlcp_dask.tensor import Tensor

#: Gives a source whose batches have at most some number of rows.
Generator = Callable[[int], Source]


def store_generated(
    make: Generator, store: PathLike | None, overwrite: bool, steps: Steps, resources: Resources
) -> Tensor:
    recipe = Recipe(ReadOptions(), steps)
    with recipe.writing((), store, overwrite) as url, connect(resources) as runtime:
        request = recipe.request(runtime)
        return Tensor(recipe.build(make(request.batch_rows), request, url))
