"""A methods paragraph for a paper, with every step and setting."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import get_args

from mlcp_dask._version import __version__
from mlcp_dask.facts import record_of, records_in
from mlcp_dask.results.moves import Change
from mlcp_dask.results.result import Result, side_of
from mlcp_dask.results.series import Series, results_in, unit_of
from mlcp_dask.results.side import SideName
from mlcp_dask.results.words import wording
from mlcp_dask.results.words.wording import counted, listed, span

from .preparation import preparation
from .references import (
    BLOCK_MODEL,
    DEGREE_CORRECTED,
    DISCRETE,
    MULTIPLEX,
    PAPER,
    RICH,
    TIERING,
    Reference,
)

_COVER = (
    "a set that nearly every link touches, fitted by a degree-corrected block model "
    f"({DEGREE_CORRECTED.in_brackets}) with two groups"
)
_RULES = {
    "paper": "the top of its ranking, cut where the core-periphery score peaks",
    "refined": "the core of a block model",
    "dense": "the top of the ranking, cut where its linked pairs most outnumber its unlinked ones",
    "cover": _COVER,
    "discrete": f"the discrete core of {DISCRETE.short}",
    "rich": f"the rich core of {RICH.short}",
}


def methods(found: Result | Series) -> str:
    """Describe one result, or the periods of a series, which share their settings."""
    results = results_in(found)
    opening = _periods(found) if isinstance(found, Series) else "We analysed"
    is_varied = isinstance(found, Series) and unit_of(found) == "variant"
    parts = [_data(results, opening, is_varied), _detection(results), _rules(results)]
    parts += [_measures(results), _checks(results)]
    if isinstance(found, Series):
        parts.append(_test([*found.changes.values()], unit_of(found)))
    return wording.paragraph(chain(*parts))


def references(found: Result | Series) -> list[Reference]:
    """Return the paper, and whatever else the paragraph cites."""
    text, others = (
        methods(found),
        (MULTIPLEX, DEGREE_CORRECTED, BLOCK_MODEL, DISCRETE, RICH, TIERING),
    )
    return [PAPER, *(each for each in others if each.short in text or each.in_brackets in text)]


def _periods(series: Series) -> str:
    names, options = [*map(str, series.results)], series.input["options"] if series.input else {}
    unit = unit_of(series)
    which = listed(names) if len(names) <= 3 or unit != "period" else f"{names[0]} to {names[-1]}"
    if unit == "variant":
        which = f"of one network, with the setting “{next(iter(options['vary']))}” at {which}"
    text = (
        f"We analysed {counted([len(names)], unit)} {which if unit == 'variant' else f'({which})'}"
    )
    if "group_by" in options:
        text += f", into which the attribute “{options['group_by']}” sorts the layers"
    if empty := len(names) - len(results_in(series)):
        text += f", of which {empty:,} had no edges"
    if options.get("cumulative") or options.get("years"):
        return f"{text}. Each included all earlier edges, and was taken as"
    return f"{text}. Each was taken on its own, as"


def _data(results: Sequence[Result], opening: str, is_varied: bool) -> Iterator[str]:
    readings = [result.reading for result in results]
    is_directed = any(reading.direction.startswith("directed") for reading in readings)
    nodes = counted([result.n_nodes for result in results], "node")
    layers = counted([result.n_layers for result in results], "layer")
    edges = counted([result.n_entries for result in results], "edge")
    roles = readings[0].step("roles")
    sides = f", with {roles['nodes']} as nodes and {roles['layers']} as layers" if roles else ""
    kind = "a directed" if is_directed else "an undirected"
    ways = "" if is_directed else ", counting each direction"
    yield f"{opening} {kind} network of {nodes} in {layers}{sides}. It had {edges}{ways}."
    if len(results) == 1 and (until := readings[0].step("until")):
        yield f"Only citations among works published by {until['year']} were used."
    if any(reading.repeats_merged for reading in readings):
        yield "The weights of repeated edges were summed."
    weight = readings[0].step("weight_column")
    if weight and weight["name"].lower() != "weight":
        yield f"Edges were weighted by “{weight['name']}”."
    yield from preparation(results, is_varied)
    if results[0].parameters.global_optimum:  # elsewhere a coreness can fall to 0 despite edges
        for plural in get_args(SideName):
            tables = (side_of(result, plural).table for result in results)
            if any(idle := [int((table["coreness"] == 0).sum()) for table in tables]):
                yield f"The count of {plural} includes {span(idle)} without edges."


def _values(results: Sequence[Result], name: str) -> str:
    """Give a parameter, or each of its values if it was varied."""
    values = dict.fromkeys(getattr(result.parameters, name) for result in results)
    return " or ".join(f"{value:.12g}" for value in values)


def _detection(results: Sequence[Result]) -> Iterator[str]:
    alpha, beta, p, q, tol = (_values(results, name) for name in ("alpha", "beta", "p", "q", "tol"))
    kinds = dict.fromkeys(MULTIPLEX if each.parameters.multiplex else PAPER for each in results)
    exponents = (
        f"exponents α = {alpha} and β = {beta}" if PAPER in kinds else f"exponent α = {alpha}"
    )
    yield (
        "We ranked nodes and layers by their coreness, with the nonlinear spectral method of "
        f"{' or '.join(each.short for each in kinds)}, as implemented in mlcp_dask {__version__}. "
        "It rewards each edge by a smooth maximum of the coreness at its ends, with the "
        f"{exponents}, and bounds the coreness of the nodes in the norm p = {p}, and of the "
        f"layers in q = {q}."
    )
    slowest = max(results, key=lambda result: (not result.converged, result.iterations))
    steps = counted([slowest.iterations], "iteration")
    ending = f"did not converge in {steps}"
    if slowest.converged and all(result.parameters.global_optimum for result in results):
        ending = f"converged within {steps} to the optimum, which is unique for these settings"
    elif slowest.converged:
        ending = f"converged within {steps} to a local optimum, which may depend on the start"
    subject = "it" if slowest.converged or len(results) == 1 else "the slowest run"
    yield f"At a tolerance of {tol}, {subject} {ending}."


def _rules(results: Sequence[Result]) -> Iterator[str]:
    rules = Counter(result.core_rule for result in results)
    if (is_cut := set(rules) == {"paper"}) or any(result.n_layers > 1 for result in results):
        forms = {1: "leaves out (δ = 1)", 0: "counts (δ = 0)"}
        form = " or ".join(dict.fromkeys(forms[each.parameters.delta] for each in results))
        yield (
            f"{'Each' if is_cut else 'The layer'} core is the top of its ranking, cut at the "
            f"highest peak of that work's core-periphery score, in the form that {form} a node's "
            "pair with itself among the possible edges."
        )
    if "given" in rules:
        yield "The node core was given beforehand."
        rules.clear()
    if is_automatic := any(result.is_automatic for result in results):
        rules = Counter(result.core_rule for result in results if result.node_core_size)
        yield (
            "The kind of node core was picked by a fixed rule: a set that nearly every link "
            "touches, if one stands out; else a block model's core, if its members are alike in "
            "degree; else a cut of the ranking, or none if that model finds no core."
        )
        if len(results) > 1 and len(rules) == 1:
            yield "Up to five evenly spaced networks picked a kind, and all took the commonest."
    for rule, count in () if is_cut and not is_automatic else rules.items():
        where = f"In {count:,} of the {len(results):,} networks, the" if len(rules) > 1 else "The"
        yield f"{where} node core was {'' if is_automatic else 'sought as '}{_RULES[rule]}."
        if is_automatic and rule == "dense":
            yield "That cut took at most as many nodes as the block model's core."
    if empty := sum(result.node_core_size == 0 for result in results):
        where = f" in {empty:,} of the networks" if len(results) > 1 else ""
        yield f"The rule gave no node core{where}."
    if any(map(_uses_block_model, results)):
        which = "The block model without that correction" if "cover" in rules else "The block model"
        yield (
            f"{which} is that of {BLOCK_MODEL.short}, with two groups and with rates for each "
            "layer. It reads which edges are present, and not their weights. Its core is the nodes "
            "with a probability over ½."
        )
    facts = records_in(text for result in results for text in result.warnings)
    for names in dict.fromkeys(each["names"] for each in facts if each["kind"] == "unheard_layers"):
        yield f"The block model left out layers whose hubs no other layer shares: {names}."


def _uses_block_model(result: Result) -> bool:
    is_first_choice = result.core_rule == "cover" and result.node_core_size
    is_presumed = record_of(result.core_reason)["kind"] == "presumed_cover"
    is_tried = is_presumed or (result.is_automatic and not is_first_choice)
    return is_tried or result.refined_evidence is not None or result.core_rule == "refined"


def _measures(results: Sequence[Result]) -> Iterator[str]:
    result = results[-1]
    if result.out_core_size is not None:
        yield (
            "Coreness ignores direction. For the cores of sources and of targets, we split each "
            "node into these two roles, and cut their joint ranking at the score's peak."
        )
    if result.density:
        pairs = "distinct nodes"
        if "mode" in result.nodes and result.mean_weight:  # which an older result lacks
            pairs += ", less those that the two modes rule out,"
        yield f"A density is the share of ordered pairs of {pairs} that any edge joins."
    if result.rules is not None:
        yield (
            f"We compared the core with that of other rules, among them those of {DISCRETE.short} "
            f"and {RICH.short}, also by the tiering error of {TIERING.short}."
        )
    tests = [  # and not the results, as a long series cannot hold them all
        (r.beyond_degrees, r.beyond_strengths) for r in results if 0 < r.node_core_size < r.n_nodes
    ]
    is_given = result.core_rule == "given"
    if any(degrees for degrees, _ in tests):
        which = "core nodes" if is_given else "best-linked nodes, as many as the core has,"
        yield (
            f"We compared the links among the {which} with two random models that keep the "
            "degrees: one that swaps edges, and one that links two nodes in proportion to the "
            "product of their degrees. We report the z-score nearer to 0, or 0 if the two differ "
            "in sign."
        )
    if any(strengths for _, strengths in tests):
        yield (
            f"Likewise we compared the weight among the {'core' if is_given else 'strongest'} "
            "nodes, summed over the layers, with a product of one factor for each end, fitted "
            "once to the nodes' total weights and once to the logarithms of the weights. If "
            "under 5% of the pairs are joined, the first fit must also hold when one half of the "
            "links picks the nodes and the other half is tested."
        )


def _checks(results: Sequence[Result]) -> Iterator[str]:
    result = results[-1]
    if nulls := [n.samples for each in results for n in (each.node_null, each.layer_null) if n]:
        layers = ", and likewise with the roles of nodes and layers exchanged"
        yield (
            f"We tested the score's peak against {span(nulls)} random networks, which move each "
            "edge to a random pair of nodes and keep its layers and its weight"
            f"{layers * any(each.layer_null for each in results)}."
        )
        if any(each.node_null and each.node_null.recoupled for each in results):
            yield (
                "In the test of the nodes, the edges that couple a node's copies in two layers "
                "were not moved, but made afresh from each random network's own edges."
            )
    if result.bootstrap:
        draw = "multiplies every weight by a Poisson draw of mean 1"
        if result.bootstrap.resample == "events":
            draw = "replaces every count of events by a Poisson draw with that mean"
        replicates = span([each.bootstrap.replicates for each in results if each.bootstrap])
        yield f"We judged stability by {replicates} bootstrap replicates, each of which {draw}."
        if any(each.core_rule in ("cover", "refined") and each.node_core_size for each in results):
            yield "The replicates kept the block model's fitted rates, and sought only the members."
        elif any(each.is_automatic for each in results):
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
