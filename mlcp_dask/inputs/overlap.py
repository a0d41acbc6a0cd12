"""No run writes over what it reads, or where the next one would read it."""

import os
import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from mlcp_dask.errors import MlcpError
from mlcp_dask.files.paths import PathLike, absolute, is_remote, printable
from mlcp_dask.readers.parsing.file_listing import is_data


def require_apart(inputs: Iterable[PathLike], outputs: Iterable[PathLike | None]) -> None:
    """Refuse outputs that are inputs or hold one, or that an input's folder or pattern takes in."""
    from fsspec.utils import glob_translate

    written = {_real(each): printable(os.fspath(each)) for each in outputs if each is not None}
    for given in inputs if written else ():
        read, name = _real(given), printable(os.fspath(given))
        is_pattern = re.search(r"[*?[]", str(read)) and not os.path.exists(absolute(given))
        pattern = re.compile(glob_translate(str(read))) if is_pattern else None
        for path, output in written.items():
            if read.is_relative_to(path) or _are_one_file(given, output):
                raise MlcpError(f"{output} would replace {name}, which is read. Pick another name.")
            is_inside = path.is_relative_to(read) and is_data(str(path.relative_to(read)))
            if is_inside or (pattern and pattern.match(str(path))):
                raise MlcpError(
                    f"{output} lies within the input {name}, so the next run would read it too. "
                    "Pick a place outside it."
                )


def _real(path: PathLike) -> PurePosixPath:
    if is_remote(url := absolute(path)):
        return PurePosixPath(printable(url))
    return PurePosixPath(os.path.realpath(url).replace(os.sep, "/"))


def _are_one_file(first: PathLike, second: PathLike) -> bool:
    """Two paths can differ and name one file, as where case does not count."""
    try:
        return os.path.samefile(absolute(first), absolute(second))
    except (OSError, ValueError):
        return False
