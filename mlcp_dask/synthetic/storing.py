"""From a generator to a stored tensor."""

from collections.abc import Callable

from ..ingest.source import Source
from ..model.options import Steps
from ..runtime.connection import connect
from ..runtime.options import PathLike, Resources
from ..sources.options import ReadOptions
from ..sources.recipe import Recipe, checked_target
from ..tensor import Tensor

#: Gives a source whose batches have at most some number of rows.
Generator = Callable[[int], Source]


def store_generated(
    make: Generator, store: PathLike | None, overwrite: bool, steps: Steps, resources: Resources
) -> Tensor:
    url, recipe = checked_target(store, overwrite), Recipe(ReadOptions(), steps)
    with connect(resources) as runtime:
        request = recipe.request(runtime)
        return Tensor(recipe.build(make(request.batch_rows), request, url))
