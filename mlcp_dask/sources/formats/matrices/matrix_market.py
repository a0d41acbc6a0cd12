"""Matrix Market's ``.mtx`` files."""

import io
from collections.abc import Iterator

from ....errors import MlcpError
from ....ingest.source import Source
from ...options import NAMES
from ...parsing.cells import array_source
from ...parsing.files import File
from ...parsing.text import Block, Text
from ...request import Request
from ..format import Format, Sample


def _read(name: str, file: File, request: Request) -> Source:
    import scipy.io

    content = b"".join(block.data for block in _whole_text(file, request))
    with file.parsing("a Matrix Market file"):
        file.require_small(16 * scipy.io.mminfo(io.BytesIO(content))[2], request, 3)
    # SciPy would read "0,5" as 0.
    body = content[content.rfind(b"\n%") + 1 :].partition(b"\n")[2]
    if (comma := body.find(b",")) >= 0:
        line = content.count(b"\n", 0, len(content) - len(body) + comma) + 1
        raise MlcpError(f"{file.name}, line {line}: Matrix Market allows no commas.")
    with file.parsing("a Matrix Market file"):
        matrix = scipy.io.mmread(io.BytesIO(content))
    source = array_source(name, matrix, request, base=1)
    source.format = f"Matrix Market: {source.format}"
    return source


def _whole_text(file: File, request: Request) -> Iterator[Block]:
    size = 0
    for block in Text.of(file, request.options.encoding).blocks(2**22):
        file.require_small(size := size + len(block.data), request, 4)
        yield block


def _has_banner(sample: Sample) -> bool:
    return any(line.lower().startswith("%%matrixmarket") for line in sample.lines[:1])


FORMAT = Format(
    name="mtx",
    options=(*NAMES, "n_layers"),
    suffixes=(".mtx",),
    by_content=_has_banner,
    read_one=_read,
)
