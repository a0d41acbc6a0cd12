"""Telling that an input is unchanged, without reading it."""

import hashlib
import re
from collections.abc import Sequence

from mlcp_dask.files.paths import beside, is_web, printable, told_apart
from mlcp_dask.files.remote import downloads
from mlcp_dask.files.storage import Json
from mlcp_dask.option_groups import flag_of
from mlcp_dask.readers.input_kinds import Files, Input, PythonObject, paths_in
from mlcp_dask.readers.parsing.file_listing import find_addresses
from mlcp_dask.store.stored import StoredTensor

from .recipe import Recipe

#: The options, and each file's size and time or a store's digests. None where there is no telling.
InputVersion = Json | None
#: The parts of a query that grant access to a file. They change while the file stays the same.
_GRANT = re.compile(
    r"(x-amz-[^=]*|x-goog-[^=]*|signature|sig|se|expires|\w*token|api_?key|password)=",
    re.IGNORECASE,
)


def is_unchanged(version: InputVersion, network: Input, recipe: Recipe) -> bool:
    return version is not None and version == version_of(network, recipe, version["side_files"])


def changed_option(version: InputVersion, recipe: Recipe) -> str | None:
    """Return the flag of an option that is not as it was."""
    if version is None:
        return None
    earlier, given = f"{version['options'][:-1]},", recipe.given()
    for name in (*vars(recipe.options), *vars(recipe.steps)):
        is_same = (
            f"{name!r}: {given[name]!r}," in earlier
            if name in given
            else f"{name!r}: " not in earlier
        )
        if not is_same:
            return flag_of(name)
    return None


def version_of(network: Input, recipe: Recipe, side_files: Sequence[str] = ()) -> InputVersion:
    options = recipe.options
    names = [each for each in (options.node_names, options.layer_names) if each is not None]
    if isinstance(network, PythonObject) or len(paths_in(names)) < len(names):
        return None
    paths = (*(network.paths if isinstance(network, Files) else ()), *paths_in(names))
    paths += tuple(recipe.selection_files().values())
    urls = find_addresses(paths)
    urls += [_with_password(url, urls) for url in side_files]
    keys = told_apart([_recorded(url) for url in urls], urls)
    files = {key: downloads.stamp(url) for key, url in zip(keys, urls, strict=True)}
    if None in files.values():
        return None
    files |= network.manifest.digests if isinstance(network, StoredTensor) else {}
    given = {
        name: _recorded(value) if isinstance(value, str) and value in paths else value
        for name, value in recipe.given().items()
    }
    return {"options": repr(given), "files": files, "side_files": [*map(printable, side_files)]}


def _recorded(url: str) -> str:
    """Return an address without its secrets. A digest stands for the query that picks the file."""
    if not is_web(url):
        return printable(url)
    query = "&".join(part for part in url.partition("?")[2].split("&") if not _GRANT.match(part))
    digest = hashlib.sha256(query.encode(errors="replace")).hexdigest()[:12]
    return f"{printable(url)}?{digest}" if query else printable(url)


def _with_password(side_file: str, urls: Sequence[str]) -> str:
    """Give a recorded side file the password of the input that it was found beside."""
    for folder in (beside(url, "") for url in urls if "@" in url):
        if side_file.startswith(shown := printable(folder)):
            return folder + side_file.removeprefix(shown)
    return side_file
