"""Telling that an input is unchanged, without reading it."""

from collections.abc import Sequence

from ..runtime import storage
from ..runtime.remote import downloads
from ..runtime.storage import Json
from ..runtime.threads import Runtime
from ..sources.detection import open_source
from ..sources.parsing.listing import find_addresses, paths_in
from ..sources.recipe import Recipe, store_named
from ..store.stored import StoredTensor

#: The options, and the size and time of each file. None where there is no telling.
Stamps = Json | None


def read_and_stamp(
    network: object, recipe: Recipe, runtime: Runtime, url: str | None = None
) -> tuple[StoredTensor, Stamps]:
    if store_named(network) or not paths_in(network):
        return recipe.read(network, runtime, url), None
    request = recipe.request(runtime)
    source = open_source(network, request)
    stamps = stamps_of(network, recipe, source.side_files)
    return recipe.build(source, request, url), stamps


def is_unchanged(stamps: Stamps, network: object, recipe: Recipe) -> bool:
    return stamps is not None and stamps == stamps_of(network, recipe, stamps["side_files"])


def stamps_of(network: object, recipe: Recipe, side_files: Sequence[str]) -> Stamps:
    options = recipe.options
    names = [each for each in (options.node_names, options.layer_names) if each is not None]
    if store_named(network) or not paths_in(network) or len(paths_in(names)) < len(names):
        return None
    paths = (*paths_in(network), *paths_in(names), *recipe.selection_files().values())
    urls = find_addresses(paths)
    files = {storage.printable(url): downloads.stamp(url) for url in (*urls, *side_files)}
    if None in files.values():
        return None
    return {"options": repr(recipe.given()), "files": files, "side_files": list(side_files)}
