"""The checks of a core. Each waits only for what it needs of the detection."""

from dataclasses import replace

from mlcp_dask.analysis.answer import Addition
from mlcp_dask.analysis.chosen_core import ChosenCore
from mlcp_dask.analysis.options import Trust
from mlcp_dask.analysis.solving import Solved
from mlcp_dask.analysis.start_vectors import warm_start
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .bootstrap import bootstrap
from .nulls import null_test
from .replicates import DetectionSettings
from .sensitivity import sensitivity


def checks(
    tensor: StoredTensor,
    solved: Piece[Solved] | Solved,
    chosen: Piece[ChosenCore] | None,
    settings: DetectionSettings,
    trust: Trust,
    runtime: Runtime,
    folder: str,
) -> dict[str, Piece[Addition]]:
    """Return what is asked for. ``chosen`` is none if the rule is known to be the paper's."""
    found: dict[str, Piece[Addition]] = {}
    if trust.null_samples:
        for noun, count in (("node", tensor.n_nodes), ("layer", tensor.n_layers)):
            if count > 1:
                arguments = tensor, solved, settings, trust.null_samples, runtime, folder
                found[f"{noun}_null"] = null_test(noun, *arguments)
    ruled = step(_by_the_rule, settings, chosen)
    if trust.bootstrap:
        found["bootstrap"] = bootstrap(
            tensor, step(_from_the_optimum, ruled, solved), trust, folder
        )
    if trust.sensitivity:
        found["sensitivity"] = sensitivity(tensor, settings, ruled if chosen else None, folder)
    return found


def _by_the_rule(settings: DetectionSettings, chosen: ChosenCore | None) -> DetectionSettings:
    if chosen is None or chosen.core.rule == "paper":
        return settings
    return replace(settings, repeat=chosen.core.repeat)


def _from_the_optimum(settings: DetectionSettings, solved: Solved) -> DetectionSettings:
    if not settings.parameters.global_optimum:
        return settings
    x0, c0 = map(warm_start, solved.found.coreness)
    return replace(settings, x0=x0, c0=c0)
