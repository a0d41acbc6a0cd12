"""The table in a Stata file, with its value labels in place of the codes."""

import io
from collections import Counter
from collections.abc import Mapping

import pandas as pd

from mlcp_dask.errors import MlcpError
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.request import Request
from mlcp_dask.readers.tables.dataframe import frame_table
from mlcp_dask.readers.tables.typed_columns import cell_text

STATA_SUFFIXES = (".dta",)


def stata_frame(file: File, request: Request) -> pd.DataFrame:
    """Stata labels each column on its own, but a code is one id at both ends of an edge."""
    content = io.BytesIO(file.read_whole(request, growth=4))
    with file.parsing("a Stata file"), pd.read_stata(content, iterator=True) as reader:
        codes = reader.read(convert_categoricals=False)
        sets = reader.value_labels()
        used = reader._lbllist  # noqa: SLF001 (nothing public tells a column's set of labels)
        labels = {name: sets.get(key, {}) for name, key in zip(codes, used, strict=True)}
        frame = codes.copy(deep=False)
        for name in filter(labels.get, labels):
            frame[[name]] = _labelled(codes[[name]], labels[name])
    for one, other in _ends(frame, request) if sets else ():
        both = labels[one] | labels[other]
        # `encode` numbers each column on its own, and makes labels even of texts such as "101".
        agree = both == labels[other] | labels[one] and not all(map(str.isdigit, both.values()))
        if agree and all(kind.kind in "iuf" for kind in codes[[one, other]].dtypes):
            frame[[one, other]] = _labelled(codes[[one, other]], both)
    return frame


def _ends(frame: pd.DataFrame, request: Request) -> list[tuple[str, str]]:
    """Return the pairs of columns that hold the same kind of id."""
    try:
        columns = frame_table(frame, request).columns
    except MlcpError:  # it is no table of edges, or will be refused as one
        return []
    pairs = [(columns.source_layer, columns.target_layer)]
    pairs += [] if request.options.two_mode else [(columns.source, columns.target)]
    return [(frame.columns[one], frame.columns[other]) for one, other in pairs if one != other]


def _labelled(codes: pd.DataFrame, labels: Mapping[float, str]) -> pd.DataFrame:
    """Codes that share a label stay apart, as in ``Lee (3)``."""
    distinct = pd.Series(codes.to_numpy().ravel()).dropna().unique().tolist()
    texts = {code: labels.get(code) or cell_text(code) for code in distinct}
    counts = Counter(texts.values())
    texts |= {
        code: f"{text} ({cell_text(code)})" for code, text in texts.items() if counts[text] > 1
    }
    return codes.apply(lambda column: column.astype("category").cat.rename_categories(texts))
