"""The input's attributes, as further columns of a result's tables."""

from dataclasses import replace

from mlcp_dask.notebook_display import to_frame
from mlcp_dask.results.result import Result, fields_of, sides_of, with_warnings
from mlcp_dask.results.row_order import positions
from mlcp_dask.store.stored import StoredTensor

#: The columns that a result's tables can have. An attribute of such a name gets another.
_OWN_COLUMNS = (
    *("period", "rank", "id", "name", "coreness", "core", "mode", "always_core", "change_p_value"),
    *("core_probability", "refined_core", "evidence", "core_frequency", "rank_low", "rank_high"),
    "core_share",
)


def with_attributes(result: Result, tensor: StoredTensor) -> Result:
    if not (tensor.nodes.attributes or tensor.layers.attributes):
        return with_warnings(
            result,
            f"{tensor.reading.source} has no attributes. They come from a graph file, or from "
            "further columns of the file given as --node-names.",
        )
    sides = []
    for side, labels in zip(sides_of(result), (tensor.nodes, tensor.layers), strict=True):
        taken = *_OWN_COLUMNS, *side.table
        added = to_frame(labels.take(positions(labels, side.table)).attribute_columns(taken))
        sides.append(replace(side, table=side.table.join(added), attributes=tuple(added)))
    return replace(result, **fields_of(*sides))
