"""The paths and options that gave a network, which a result keeps so that it can be read again."""

import contextlib
import json

from mlcp_dask.files.paths import PathLike, absolute, printable
from mlcp_dask.files.storage import Json
from mlcp_dask.modelling.options import SELECTIONS
from mlcp_dask.readers.input_kinds import Files, Input, paths_in
from mlcp_dask.store.stored import StoredTensor

from .recipe import Recipe

_NAMES = ("node_names", "layer_names")
#: The options for which a record may hold a file's address.
FILE_OPTIONS = (*_NAMES, *SELECTIONS)
#: An option that takes more is a list of all names, which has no place in a summary.
_MOST_BYTES = 100_000


def record_of(network: Input, recipe: Recipe, **more: object) -> Json:
    """A URL loses its secrets. If anything was given as a Python object, there are no paths."""
    paths = network.paths if isinstance(network, Files) else ()
    if isinstance(network, StoredTensor) and not network.is_temporary:
        paths = (network.url,)
    options = recipe.given() | more
    names = {name: paths_in(options.get(name)) for name in _NAMES}
    files = {name: own[0] for name, own in names.items() if len(own) == 1}
    options |= {name: _address(file) for name, file in (files | recipe.selection_files()).items()}
    kept = {}
    for name, value in options.items():
        with contextlib.suppress(TypeError, ValueError):
            if len(text := json.dumps(value, allow_nan=False)) <= _MOST_BYTES:
                kept[name] = json.loads(text)
    return {"paths": [*map(_address, paths)] if len(kept) == len(options) else [], "options": kept}


def _address(path: PathLike) -> str:
    return printable(absolute(path))
