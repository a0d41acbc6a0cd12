"""The checks of a core, added to a result."""

from dataclasses import replace

from mlcp_dask.analysis.options import Trust
from mlcp_dask.analysis.start_vectors import Vectors, warm_start
from mlcp_dask.results.result import Result, fields_of, sides_of, with_warnings
from mlcp_dask.results.row_order import with_columns

from .bootstrap import bootstrap
from .nulls import null_test
from .replicates import Trials
from .sensitivity import sensitivity


def with_trust(result: Result, coreness: Vectors, trust: Trust, trials: Trials) -> Result:
    if trust.null_samples or trust.bootstrap:
        result = replace(result, seed=trust.seed)
    if trust.null_samples:
        result = _with_null_tests(result, coreness, trust.null_samples, trials)
    if trust.bootstrap:
        if result.parameters.global_optimum:
            x0, c0 = map(warm_start, coreness)
            trials = replace(trials, settings=replace(trials.settings, x0=x0, c0=c0))
        result = _with_bootstrap(result, trust, trials)
    return result


def _with_null_tests(result: Result, coreness: Vectors, samples: int, trials: Trials) -> Result:
    sides = []
    for side in sides_of(result):
        if side.score is not None and side.paper_core_size < side.count:  # else no cut to test
            test, stopped = null_test(side.noun, side.score, coreness, samples, trials)
            side = replace(side, null=test)
            result = _noting(result, stopped, f"{side.noun} nulls did not converge")
        sides.append(side)
    return replace(result, **fields_of(*sides))


def _with_bootstrap(result: Result, trust: Trust, trials: Trials) -> Result:
    summary, by_node, by_layer, odd = bootstrap(trust, trials)
    nodes = with_columns(result.nodes, trials.tensor.nodes, by_node)
    layers = with_columns(result.layers, trials.tensor.layers, by_layer)
    result = replace(result, nodes=nodes, layers=layers, bootstrap=summary)
    result = _noting(result, odd["empty"], "replicates had no edge and are left out")
    if result.node_core_size:
        what = f"of {trust.bootstrap:,} replicates have no node core, so all members seem less sure"
        result = _noting(result, odd["coreless"], what)
    return _noting(result, odd["stopped"], "bootstrap replicates did not converge")


def with_sensitivity(result: Result, trials: Trials) -> Result:
    grid, node_stays, layer_stays = sensitivity(trials)
    sides = []
    for side, labels, stays in zip(
        sides_of(result),
        (trials.tensor.nodes, trials.tensor.layers),
        (node_stays, layer_stays),
        strict=True,
    ):
        table = with_columns(side.table, labels, {"always_core": stays})
        sides.append(
            replace(side, table=table.assign(always_core=table["always_core"] & table["core"]))
        )
    result = replace(result, **fields_of(*sides), sensitivity=grid)
    return _noting(
        result,
        int((~grid["converged"]).sum()),
        "settings of the sensitivity did not converge, and are left out of it",
    )


def _noting(result: Result, count: int, what: str) -> Result:
    return with_warnings(result, f"{count:,} {what}.") if count else result
