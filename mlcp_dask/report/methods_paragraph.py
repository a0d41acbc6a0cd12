"""A methods paragraph for a paper, with every step and setting."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import get_args

from mlcp_dask._version import __version__
from mlcp_dask.facts import records_in
from mlcp_dask.results import wording
from mlcp_dask.results.moves import Change
from mlcp_dask.results.result import Result, side_of
from mlcp_dask.results.series import Series, results_in, unit_of
from mlcp_dask.results.side import SideName
from mlcp_dask.results.wording import counted, listed, span

from .preparation import preparation
from .references import BLOCK_MODEL, MULTIPLEX, PAPER, Reference

_RULES = {
    "paper": "the top of its ranking, cut where the core-periphery score peaks",
    "refined": "the core of the block model",
    "dense": "the top of the ranking, cut where its linked pairs most outnumber its unlinked ones",
    "cover": "a set that nearly every link touches, fitted by a degree-corrected block model",
}


def methods(found: Result | Series) -> str:
    """Describe one result, or the periods of a series, which share their settings."""
    results = results_in(found)
    opening = _periods(found) if isinstance(found, Series) else "We analysed"
    parts = [_data(results, opening), _detection(results), _rules(results), _additions(results)]
    if isinstance(found, Series):
        parts.append(_test([*found.changes.values()], unit_of(found)))
    return wording.paragraph(chain(*parts))


def references(found: Result | Series) -> list[Reference]:
    results = results_in(found)
    used = (
        (PAPER, True),
        (MULTIPLEX, results[0].parameters.multiplex),
        (BLOCK_MODEL, any(map(_uses_block_model, results))),
    )
    return [reference for reference, is_used in used if is_used]


def _periods(series: Series) -> str:
    names, options = [*map(str, series.results)], series.input["options"] if series.input else {}
    which = (
        listed(names) if len(names) <= 3 or "group_by" in options else f"{names[0]} to {names[-1]}"
    )
    text = f"We analysed {counted([len(names)], unit_of(series))} ({which})"
    if "group_by" in options:
        text += f", into which the attribute “{options['group_by']}” sorts the layers"
    if empty := len(names) - len(results_in(series)):
        text += f", of which {empty:,} had no edges"
    if options.get("cumulative") or options.get("years"):
        return f"{text}. Each included all earlier edges, and was taken as"
    return f"{text}. Each was taken on its own, as"


def _data(results: Sequence[Result], opening: str) -> Iterator[str]:
    readings = [result.reading for result in results]
    is_directed = any(reading.direction.startswith("directed") for reading in readings)
    nodes, layers, entries = (
        counted([result.n_nodes for result in results], "node"),
        counted([result.n_layers for result in results], "layer"),
        counted([result.n_entries for result in results], "nonzero entry", "nonzero entries"),
    )
    roles = readings[0].step("roles")
    sides = f", with {roles['nodes']} as nodes and {roles['layers']} as layers" if roles else ""
    kind = "a directed" if is_directed else "an undirected"
    yield (
        f"{opening} {kind} network of {nodes} in {layers}{sides}. Its adjacency tensor had "
        f"{entries}."
    )
    if len(results) == 1 and (until := readings[0].step("until")):
        yield f"Only citations among works published by {until['year']} were used."
    if any(reading.repeats_merged for reading in readings):
        yield "The weights of repeated edges were summed."
    weight = readings[0].step("weight_column")
    if weight and weight["name"].lower() != "weight":
        yield f"Edges were weighted by “{weight['name']}”."
    yield from preparation(results)
    if results[0].parameters.global_optimum:  # elsewhere a coreness can fall to 0 despite edges
        for plural in get_args(SideName):
            tables = (side_of(result, plural).table for result in results)
            if any(idle := [int((table["coreness"] == 0).sum()) for table in tables]):
                yield f"The count of {plural} includes {span(idle)} without edges."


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
        f"{'At its slowest it' if len(results) > 1 else 'It'} "
        f"{wording.guarantee(own, slowest.iterations, slowest.converged)}."
    )


def _rules(results: Sequence[Result]) -> Iterator[str]:
    own = results[-1].parameters
    rules = Counter(result.core_rule for result in results)
    if (is_cut := set(rules) == {"paper"}) or any(result.n_layers > 1 for result in results):
        yield (
            f"{'Each' if is_cut else 'The layer'} core is the top of its ranking, cut at the "
            f"highest peak of the core-periphery score, in the form with δ = {own.delta}."
        )
    if is_automatic := any(result.is_automatic for result in results):
        yield (
            "The kind of node core was picked by a fixed rule: a set that nearly every link "
            "touches, if one stands out; else a block model's core, if its members are alike in "
            "degree; else a cut of the ranking, or none if that model finds no core."
        )
    if is_automatic:
        rules = Counter(result.core_rule for result in results if result.node_core_size)
    for rule, count in () if is_cut and not is_automatic else rules.items():
        where = (
            f"In {count:,} of the {len(results):,} networks, the" if count < len(results) else "The"
        )
        yield f"{where} node core was {'' if is_automatic else 'sought as '}{_RULES[rule]}."
        if is_automatic and rule == "dense":
            yield "That cut took at most as many nodes as the block model's core."
    if empty := sum(result.node_core_size == 0 for result in results):
        where = f" in {empty:,} of the networks" if len(results) > 1 else ""
        yield f"The rule gave no node core{where}."
    if any(map(_uses_block_model, results)):
        yield (
            f"The block model is that of {BLOCK_MODEL.short}, with two groups and with rates for "
            "each layer, fitted by mean field to the presence of edges. Its core is the nodes with "
            "a probability over ½."
        )
    facts = records_in(text for result in results for text in result.warnings)
    for names in dict.fromkeys(each["names"] for each in facts if each["kind"] == "unheard_layers"):
        yield f"The block model left out layers whose hubs no other layer shares: {names}."


def _uses_block_model(result: Result) -> bool:
    return (
        result.is_automatic or result.refined_evidence is not None or result.core_rule == "refined"
    )


def _additions(results: Sequence[Result]) -> Iterator[str]:
    result = results[-1]
    if result.density:
        pairs = "distinct nodes"
        if "mode" in result.nodes and result.mean_weight:  # which an older result lacks
            pairs += ", less those that the two modes rule out,"
        yield f"A density is the share of ordered pairs of {pairs} that any edge joins."
    if any(each.beyond_degrees and each.node_core_size for each in results):
        yield (
            "We compared the links among the best-linked nodes, as many as the core has, with "
            "their expectation in two random models that keep the degrees: that of edge swaps, "
            "and one close to Chung–Lu noise. We report the z-score nearer to 0, or 0 if the "
            "count lies between the two expectations."
        )
    if nulls := [n.samples for each in results for n in (each.node_null, each.layer_null) if n]:
        layers = ", and likewise on the dual for the layers" * any(r.layer_null for r in results)
        yield (
            f"We tested the scores against {span(nulls)} null networks that place each block's "
            f"entries on random node pairs{layers}."
        )
        if any(each.node_null and each.node_null.recoupled for each in results):
            yield (
                "In the test of the nodes, the couplings were not placed at random, but made "
                "afresh from each null's own edges."
            )
    if result.bootstrap:
        draw = "multiplies every weight by a Poisson(1) draw"
        if result.bootstrap.resample == "events":
            draw = "replaces every count of events by a Poisson draw with that mean"
        replicates = span([each.bootstrap.replicates for each in results if each.bootstrap])
        yield f"We judged stability by {replicates} bootstrap replicates, each of which {draw}."
        if any(each.is_automatic for each in results):
            yield "The replicates kept the kind of core that was picked, and any limit on its size."
    if result.seed is not None and (nulls or result.bootstrap):
        yield f"The random seed was {result.seed}."
    if (grid := result.sensitivity) is not None:
        alphas, ps = (listed([f"{v:g}" for v in grid[name].unique()]) for name in ("alpha", "p"))
        tied = "α" if result.parameters.multiplex else "α = β"
        norm = "p" if result.parameters.multiplex else "p = q"
        yield f"We repeated the detection for {tied} of {alphas}, {norm} of {ps}, and δ of 0 and 1."
        if not all(r.sensitivity["converged"].all() for r in results if r.sensitivity is not None):
            yield "Settings that did not converge were left out."


def _test(changes: Sequence[Change], unit: str) -> Iterator[str]:
    for change in changes[:1]:
        counts = span([each.permutations for each in changes])
        yield (
            f"We tested each {unit} against the one before by {counts} "
            f"permutations (seed {change.seed}), each of which deals out their {change.unit} "
            "anew between the two. A node's statistic is the difference in its coreness to the "
            "power p/2, centred over the permutations. The sum of squares tests the whole, and the "
            "largest standardised value gives each node a p-value that is corrected for testing "
            "all nodes."
        )
        if change.unit != "subjects":
            yield "For this test, the larger of two periods was sampled down to the other's size."
