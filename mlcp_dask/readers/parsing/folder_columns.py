"""Folders named ``key=value``, in which pandas, Dask, Spark and DuckDB keep a column."""

import re
from collections.abc import Sequence
from itertools import takewhile
from urllib.parse import unquote

from mlcp_dask.readers.parsing.input_file import File

_MISSING = "__HIVE_DEFAULT_PARTITION__"


def folder_columns(name: str, files: Sequence[File]) -> list[dict[str, str]]:
    """Return the columns of each file. Folders above the input's own hold none."""
    paths = [re.split(r"[/\\]", file.name)[:-1] for file in files]
    own = re.split(r"[/\\]", name.rstrip("/\\"))
    alike = takewhile(lambda names: len(set(names)) == 1, zip(*paths, strict=False))
    common = [names[0] for names in alike]
    depth = len(own) if common[: len(own)] == own else len(common)
    named = ([folder.partition("=") for folder in path[depth:]] for path in paths)
    return [
        {
            unquote(key): "" if value == _MISSING else unquote(value)
            for key, mark, value in folders
            if key and mark
        }
        for folders in named
    ]
