"""A methods paragraph for a paper, with every step and setting."""

from collections.abc import Iterator, Sequence

from mlcp_dask._version import __version__
from mlcp_dask.notebook_display import network_size
from mlcp_dask.results import wording
from mlcp_dask.results.moves import Change
from mlcp_dask.results.result import Result
from mlcp_dask.results.wording import listed

from .references import BLOCK_MODEL, MULTIPLEX, PAPER, Reference

_RULES = {
    "paper": "cut in the same way",
    "refined": "the refined core",
    "dense": "the top of the ranking, cut where its linked pairs most outnumber its unlinked ones",
    "cover": "a set that nearly every link touches, fitted by a degree-corrected block model",
}


def methods(results: Sequence[Result], change: Change | None = None) -> str:
    """Describe one result, or the periods of a series, which share their settings."""
    last = results[-1]
    return " ".join([*_data(results), *_detection(results), *_additions(last), *_test(change)])


def references(result: Result) -> list[Reference]:
    used = (
        (PAPER, True),
        (MULTIPLEX, result.parameters.multiplex),
        (BLOCK_MODEL, _uses_block_model(result)),
    )
    return [reference for reference, is_used in used if is_used]


def _data(results: Sequence[Result]) -> Iterator[str]:
    last = results[-1]
    reading, size = last.reading, network_size(last.n_nodes, last.n_layers, last.n_entries)
    if len(results) > 1:
        yield f"We analysed each of {len(results):,} periods on its own."
    which = "The last period" if len(results) > 1 else "The network"
    columns = f" (columns: {reading.columns})" if reading.columns else ""
    yield f"{which} was read from {reading.source} as {reading.format}{columns}."
    yield f"Edges were taken as {reading.direction.removeprefix('as ')}."
    changes = [
        text.format(count)
        for count, text in (
            (reading.repeats_merged, "{:,} repeats were merged"),
            (reading.zero_weight_rows, "{:,} of weight zero were left out"),
        )
        if count
    ]
    if changes:
        yield f"Of {reading.rows:,} rows, {listed(changes)}."
    if reading.notes:
        steps = (f"({at}) {note.rstrip('.')}" for at, note in enumerate(reading.notes, 1))
        yield f"Reading and preparation, in order: {'; '.join(steps)}."
    yield f"The tensor had {size}, of total weight {last.total_weight:,.10g}."


def _detection(results: Sequence[Result]) -> Iterator[str]:
    own = results[-1].parameters
    beta = "" if own.multiplex else f"β = {own.beta:.12g}, "
    yield (
        "We computed the coreness of nodes and layers by the nonlinear spectral method of "
        f"{(MULTIPLEX if own.multiplex else PAPER).short}, as implemented in mlcp_dask "
        f"{__version__}, with α = {own.alpha:.12g}, {beta}p = {own.p:.12g} and q = {own.q:.12g}."
    )
    slowest = max(results, key=lambda result: (not result.converged, result.iterations))
    yield (
        f"The fixed-point iteration{', with Anderson mixing,' if own.accelerated else ''} had a "
        f"tolerance of {own.tol:g} and a limit of {own.max_iter:,} iterations. "
        f"{'In the slowest period it' if len(results) > 1 else 'It'} "
        f"{wording.guarantee(own, slowest.iterations, slowest.converged)}."
    )
    rules = [*dict.fromkeys(result.core_rule for result in results)]
    yield (
        f"{'Each' if rules == ['paper'] else 'The layer'} core is the top of its ranking, cut at "
        f"the highest peak of the core-periphery score, in the form with δ = {own.delta}."
    )
    for rule in rules if rules != ["paper"] else ():
        periods = f"In {sum(r.core_rule == rule for r in results):,} of the periods, the"
        yield f"{periods if len(rules) > 1 else 'The'} node core is {_RULES[rule]}."
    if empty := sum(result.node_core_size == 0 for result in results):
        where = f" in {empty:,} of the periods" if len(results) > 1 else ""
        yield f"The rule gave no node core{where}."


def _uses_block_model(result: Result) -> bool:
    return result.refined_evidence is not None or result.core_rule == "refined"


def _additions(result: Result) -> Iterator[str]:
    if result.density:
        pairs = "distinct nodes"
        if "mode" in result.nodes and result.mean_weight:  # which an older result lacks
            pairs += ", less those that the two modes rule out,"
        yield f"A density is the share of ordered pairs of {pairs} that any edge joins."
    if _uses_block_model(result):
        yield (
            f"We refined the node core with the two-group block model of {BLOCK_MODEL.short}, "
            "given rates for each layer and fitted by mean field to the presence of edges. Nodes "
            "with a probability over ½ form the refined core."
        )
    if result.beyond_degrees and result.node_core_size:
        yield (
            "We compared the links among the best-linked nodes, as many as the core has, with "
            "their expectation in two random models that keep the degrees: that of edge swaps, "
            "and one close to Chung–Lu noise. We report the z-score nearer to 0."
        )
    if null := result.node_null or result.layer_null:
        layers = ", and likewise on the dual for the layers" if result.layer_null else ""
        yield (
            f"We tested the scores against {null.samples:,} null networks that place each block's "
            f"entries on random node pairs{layers}."
        )
    if result.bootstrap:
        draw = "multiplies every weight by a Poisson(1) draw"
        if result.bootstrap.resample == "events":
            draw = "replaces every count of events by a Poisson draw with that mean"
        yield (
            f"We judged stability by {result.bootstrap.replicates:,} bootstrap replicates, each "
            f"of which {draw}."
        )
    if result.seed is not None and (null or result.bootstrap):
        yield f"The random seed was {result.seed}."
    if (grid := result.sensitivity) is not None:
        alphas, ps = (listed([f"{v:g}" for v in grid[name].unique()]) for name in ("alpha", "p"))
        tied = "α" if result.parameters.multiplex else "α = β"
        norm = "p" if result.parameters.multiplex else "p = q"
        yield f"We repeated the detection for {tied} of {alphas}, {norm} of {ps}, and δ of 0 and 1."


def _test(change: Change | None) -> Iterator[str]:
    if change:
        if change.unit != "subjects":
            yield "To test, we sampled the larger of two periods down to the size of the other."
        yield (
            f"We tested each period against the one before by {change.permutations:,} "
            f"permutations (seed {change.seed}), each of which deals out their {change.unit} "
            "anew between the two. A node's statistic is the difference in its coreness to the "
            "power p/2, centred over the permutations. The sum of squares tests the whole, and the "
            "largest standardised value gives each node a p-value that is corrected for testing "
            "all nodes."
        )
