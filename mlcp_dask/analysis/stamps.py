"""Reading one of several inputs, with the stamps that tell later whether it changed."""

from ..ingest.source import Source
from ..runtime.threads import Runtime
from ..sources.recipe import Recipe, stored_in
from ..sources.resuming import Resumable
from ..sources.stamps import Stamps, is_unchanged, stamps_of
from ..store.stored import StoredTensor

__all__ = ["Stamps", "is_unchanged", "read_and_stamp", "stamps_of"]


def read_and_stamp(
    network: object, recipe: Recipe, runtime: Runtime, folder: str | None = None
) -> tuple[StoredTensor, Stamps]:
    """With a ``folder``, the ingest resumes from there, and its store lies there too."""
    if not recipe.given() and (stored := stored_in(network)):
        return stored, None
    if folder:
        return Resumable(network, recipe, f"{folder}/store", folder).read(runtime)
    start, request = recipe.open(network, runtime)
    stamps = stamps_of(network, recipe, start.side_files if isinstance(start, Source) else [])
    return recipe.build(start, request), stamps
