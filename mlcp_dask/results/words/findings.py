"""What a result says, as headings and sentences for the terminal, a notebook and the report."""

from collections.abc import Iterator

from mlcp_dask.files.storage import Json
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.results.side import Side

from . import wording
from .verdicts import with_counts

_Facts = Iterator[tuple[str, str]]


def findings(summary: Json, nodes: Side, layers: Side) -> list[tuple[str, str]]:
    ending = Parameters(**summary["parameters"]), summary["iterations"], summary["converged"]
    return [
        *_node_core(summary, nodes),
        *_directions(summary, nodes),
        ("Layer core", wording.core(layers)),
        *_refined(summary, nodes, layers),
        *_against_simpler_accounts(summary, nodes),
        *_how_sure(summary, (nodes, layers)),
        ("Scores", wording.scores((nodes, layers))),
        ("Iteration", wording.guarantee(*ending)),
    ]


def _node_core(summary: Json, nodes: Side) -> _Facts:
    rule, shares = summary["core_rule"], summary["density"]
    yield "Node core", wording.core(nodes)
    if summary["core_reason"]:
        yield "Rule", f"{'score cut' if rule == 'paper' else rule}: {summary['core_reason']}"
    if shares and nodes.is_divided:
        if summary["mean_weight"] and wording.weights_decide(summary):
            yield "Mean weight", wording.mean_weight(summary["mean_weight"], summary["n_layers"])
        tested = rule != "paper" or summary["refined_evidence"] is not None
        yield "Density", wording.density(shares, tested=tested)
    if rule != "paper":
        yield "Score cut", wording.beside_score_cut(nodes, rule)


def _directions(summary: Json, nodes: Side) -> _Facts:
    if summary["density_by_direction"]:
        yield "By direction", wording.by_direction(summary)
    if summary["out_core_size"] is not None:
        yield "Out and in", wording.directed_cores(nodes)


def _refined(summary: Json, nodes: Side, layers: Side) -> _Facts:
    if (evidence := summary["refined_evidence"]) is None:
        return
    verdict = summary["refined_verdict"]
    shares = verdict != "cannot judge" and summary["refined_density"]
    if summary["core_rule"] != "refined":
        yield "Refined core", wording.refined(nodes, evidence, verdict)
        if shares:
            yield "Its density", wording.density(shares, tested=True)
    elif verdict != "cannot judge":
        yield "Block model", wording.refined_certainty(nodes, evidence, verdict)
    if shares and layers.count > 1:
        yield "Its layers", wording.speaking_layers(layers)


def _against_simpler_accounts(summary: Json, nodes: Side) -> _Facts:
    for test in ("degrees", "strengths"):
        if summary[f"beyond_{test}"] and nodes.is_divided:
            yield f"Beyond {test}", with_counts(summary, test)
    if (why := summary["explanation"]) and nodes.core_size:
        shared, correlation = why["core_by_strength"], why["rank_correlation"]
        yield "Against strength", wording.against_strength(shared, nodes.core_size, correlation)


def _how_sure(summary: Json, sides: tuple[Side, Side]) -> _Facts:
    for side in sides:
        if side.null and side.paper_core_size < side.count:
            is_own = side.noun == "layer" or summary["core_rule"] == "paper"
            subject = f"the {side.noun} core" if is_own else "the score cut"
            heading = f"{side.plural.capitalize()} against noise"
            yield heading, wording.against_noise(subject, side.noun, side.null)
    several = [side for side in sides if side.count > 1]
    for side in several if (draws := summary["bootstrap"]) else ():
        sizes = draws[f"{side.noun}_core_size"]
        heading = f"{side.noun.capitalize()} stability"
        yield heading, wording.stability(side, sizes, draws["replicates"])
    for side in several if (grid := summary["sensitivity"]) else ():
        sizes = grid[f"{side.noun}_core_size"]
        heading = f"{side.noun.capitalize()} sensitivity"
        yield heading, wording.sensitivity(side, sizes, grid["converged"], grid["settings"])
