"""What is added to the paper's result on request."""

from dataclasses import replace

import numpy as np

from ..display import to_frame
from ..method.density import density
from ..method.ranking import ranks_of
from ..passes.passes import Passes
from ..results.alignment import positions, with_columns
from ..results.result import Result, fields_of, sides_of, with_warnings
from ..runtime.threads import Runtime
from ..store.stored import StoredTensor

#: The columns that a result's tables can have. An attribute of such a name gets another.
_OWN_COLUMNS = (
    *("period", "rank", "id", "name", "coreness", "core", "mode", "always_core"),
    *("core_probability", "refined_core", "evidence", "core_frequency", "rank_low", "rank_high"),
)


def with_refinement(
    result: Result, tensor: StoredTensor, runtime: Runtime, folder: str | None = None
) -> Result:
    from .refinement import refine  # which imports SciPy

    passes, order = Passes.over(tensor, runtime), positions(tensor.nodes, result.nodes)
    fit = refine(tensor, passes, ranks_of(order) < result.node_core_size, runtime, folder)
    probability = fit.probability[order]
    members = ranks_of(np.argsort(-probability, kind="stable")) < fit.core_size
    result = replace(
        result,
        nodes=result.nodes.assign(core_probability=probability, refined_core=members),
        layers=with_columns(result.layers, tensor.layers, {"evidence": fit.layer_evidence}),
        refined_core_size=fit.core_size,
        refined_evidence=fit.evidence,
        refined_density=density(passes, members[ranks_of(order)]) if fit.core_size else None,
    )
    return with_warnings(result, *fit.warnings)


def with_attributes(result: Result, tensor: StoredTensor) -> Result:
    if not (tensor.nodes.attributes or tensor.layers.attributes):
        return with_warnings(
            result,
            f"{tensor.reading.source} has no attributes. They come from a graph file, or from "
            "further columns of the file given as --node-names.",
        )
    sides = []
    for side, labels in zip(sides_of(result), (tensor.nodes, tensor.layers), strict=True):
        added = to_frame(labels.take(positions(labels, side.table)).attribute_columns(_OWN_COLUMNS))
        sides.append(replace(side, table=side.table.join(added), attributes=tuple(added)))
    return replace(result, **fields_of(*sides))
