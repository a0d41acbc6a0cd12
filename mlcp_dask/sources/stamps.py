"""Telling that an input is unchanged, without reading it."""

from collections.abc import Sequence

from ..runtime import storage
from ..runtime.remote import downloads
from ..runtime.storage import Json
from .parsing.listing import find_addresses, paths_in
from .recipe import Recipe, stored_in

#: The options, and each file's size and time or a store's digests. None where there is no telling.
Stamps = Json | None


def is_unchanged(stamps: Stamps, network: object, recipe: Recipe) -> bool:
    return stamps is not None and stamps == stamps_of(network, recipe, stamps["side_files"])


def stamps_of(network: object, recipe: Recipe, side_files: Sequence[str] = ()) -> Stamps:
    options, stored = recipe.options, stored_in(network)
    names = [each for each in (options.node_names, options.layer_names) if each is not None]
    if not (stored or paths_in(network)) or len(paths_in(names)) < len(names):
        return None
    paths = (*([] if stored else paths_in(network)), *paths_in(names))
    urls = find_addresses((*paths, *recipe.selection_files().values()))
    files = {storage.printable(url): downloads.stamp(url) for url in (*urls, *side_files)}
    if None in files.values():
        return None
    files |= stored.manifest.digests if stored else {}
    return {"options": repr(recipe.given()), "files": files, "side_files": list(side_files)}
