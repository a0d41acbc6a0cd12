"""The ``.npy`` and ``.npz`` files of NumPy, SciPy and sparse."""

import io
import zipfile

import numpy as np

from ....ingest.source import Source
from ...options import NAMES
from ...parsing.files import File
from ...request import Request
from ..format import Format
from .variables import array_or_stack, select_variable


def _read(name: str, file: File, request: Request) -> Source:
    import scipy.sparse

    content = io.BytesIO(file.read_whole(request, growth=2))
    with file.parsing("a NumPy file of numbers"):
        if zipfile.is_zipfile(content):
            unpacked = sum(entry.file_size for entry in zipfile.ZipFile(content).infolist())
            file.require_small(unpacked, request, 2)
        content.seek(0)
        array = np.load(content, allow_pickle=False)
        if not isinstance(array, np.ndarray):
            if "coords" in array and "shape" in array:  # as the package sparse saves
                import sparse

                array = sparse.COO(array["coords"], array["data"], tuple(array["shape"].tolist()))
            elif "format" in array:
                content.seek(0)
                array = scipy.sparse.load_npz(content)
                if hasattr(array, "check_format"):
                    array.check_format(full_check=True)
            else:
                array = array[select_variable(file, list(array), request)]
    source = array_or_stack(name, array, request, base=0, layer_axis=0)
    source.format = f"NumPy: {source.format}"
    return source


FORMAT = Format(
    name="npz",
    options=(*NAMES, "n_layers", "select"),
    magic=(b"\x93NUMPY",),
    suffixes=(".npz",),
    read_one=_read,
)
