"""Two results side by side."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.labels import Labels, with_mode

from .result import Result, side_of
from .side import SideName

_MATCHED = ("id", "name", "mode", "rank", "core")


def compare(first: Result, second: Result, *, side: SideName = "nodes") -> pd.DataFrame:
    """Match two results' nodes, or layers, by id.

    The columns are ``id``, ``name``, ``rank_first``, ``rank_second``, ``shift`` (places gained in
    the second) and ``change``: ``"enters"``, ``"leaves"``, ``"core"`` or ``"periphery"``. What only
    one result has lacks the other rank, and counts as outside that core. The differences are
    not tested against chance: ``series([a, b], permutations=999)`` does that.

    >>> import mlcp_dask
    >>> tensor = mlcp_dask.generate.planted(core_layers=1)
    >>> table = mlcp_dask.compare(mlcp_dask.detect(tensor), mlcp_dask.detect(tensor, p=2, q=2))
    >>> int((table["change"] == "core").sum())
    5
    """
    if not (isinstance(first, Result) and isinstance(second, Result)):
        raise MlcpError(
            "compare takes two results. Those of a series are in its attribute results."
        )
    if side == "nodes" and first.core_rule != second.core_rule:
        warn(
            f"The two cores follow different rules, {first.core_rule} and {second.core_rule}, so "
            "a node may enter or leave for that reason alone."
        )
    tables = [
        side_of(result, side).table.filter(_MATCHED).astype({"rank": "Int64"})
        for result in (first, second)
    ]
    left, right = map(common_spelling(tables), tables)
    both = left.merge(right, how="outer", on="id", suffixes=("_first", "_second"))
    if len(both) == len(left) + len(right):
        raise MlcpError(f"The two results have no {side} in common.")
    was, now = (both[f"core_{which}"].eq(True).to_numpy() for which in ("first", "second"))
    both = both.assign(
        name=both["name_first"].fillna(both["name_second"]),
        shift=both["rank_first"] - both["rank_second"],
        change=np.array(["periphery", "leaves", "enters", "core"])[was + 2 * now],
    )
    both = both.sort_values(["rank_first", "rank_second"], ignore_index=True)
    return both[["id", "name", "rank_first", "rank_second", "shift", "change"]]


def common_spelling(tables: Collection[pd.DataFrame]) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """Return what spells these tables' ids alike: as text if some are, with a mode if need be."""
    if all("mode" in table for table in tables):
        lasting = bare = pa.array([], TEXT)
        for labels in map(labels_of, tables):
            lasting = pa.concat_arrays([lasting, lasting_ids(labels).cast(TEXT)]).unique()
            bare = pa.concat_arrays([bare, _bare_ids(labels)]).unique()
        if len(lasting) > len(bare):
            return _with_lasting_ids
    if len({table["id"].dtype for table in tables}) == 1:
        return lambda table: table
    return lambda table: table.astype({"id": "string[pyarrow]"})


def _with_lasting_ids(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(id=pd.array(lasting_ids(labels_of(table)), "string[pyarrow]"))


def labels_of(table: pd.DataFrame) -> Labels:
    """Return what tells the rows of a result's table apart."""
    columns = {name: pa.array(table[name]) for name in ("id", "name", "mode") if name in table}
    return Labels(**{name: pa.chunked_array([v]).combine_chunks() for name, v in columns.items()})


def lasting_ids(labels: Labels) -> pa.Array:
    """Return ids that do not depend on the network, as those of two modes do if they clash."""
    if labels.mode is None:
        return labels.id
    return with_mode(labels.mode.cast(TEXT), _bare_ids(labels))


def _bare_ids(labels: Labels) -> pa.Array:
    assert labels.mode is not None
    ids, names = labels.id.cast(TEXT), labels.display_names().cast(TEXT)
    return pc.if_else(pc.equal(ids, with_mode(labels.mode.cast(TEXT), names)), names, ids)
