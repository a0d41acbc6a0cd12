"""The statistics of the report, in words, and the figures that go beside them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mlcp_dask.figures.style import shorten
from mlcp_dask.method.density import CLASSES, Density
from mlcp_dask.results.result import Result, findings_of, sides_of, verdicts_on
from mlcp_dask.results.series import Series, movements
from mlcp_dask.results.side import Side
from mlcp_dask.results.words import wording
from mlcp_dask.results.words.verdicts import why_blind, with_counts
from mlcp_dask.results.words.wording import listed, percent, sentence

from .attribute_groups import division, groups_of

_NAMED = 8


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    paragraphs: list[str]
    figures: Sequence[str]  #: by name, if they were drawn


def sections(found: Result | Series) -> list[Section]:
    """What a result lacks is left out."""
    if isinstance(found, Series):
        return _of_series(found)
    nodes, layers = sides = sides_of(found)
    groups = [division(*each, side) for side in sides for each in groups_of(side)]
    iteration = wording.guarantee(found.parameters, found.iterations, found.converged)
    scores = f"The scores are {wording.scores(sides)}." * (max(nodes.count, layers.count) > 1)

    def section(name: str, title: str, figures: str, *parts: Iterable[str]) -> Section:
        return Section(name, title, [*filter(None, map(wording.paragraph, parts))], figures.split())

    return [
        section(
            "divide",
            "Core and periphery",
            "layer_matrices matrix zoom",
            _divide(found, nodes),
            _checks(found, "against noise"),
            _other_rules(found),
        ),
        section("members", "Who is core", "network map profiles", _members(found, nodes), groups),
        section("directions", "Sources and targets", "directed_cores", _directions(found, nodes)),
        section(
            "carriers",
            "Which layers carry it",
            "stacked_layers densities layer_shares",
            _carriers(found, layers),
        ),
        section(
            "degrees",
            "Beyond degrees and strength",
            "strength",
            _beyond(found, "degrees"),
            _beyond(found, "strengths"),
            _strength(found),
        ),
        section(
            "certainty",
            "How sure it is",
            "membership sensitivity",
            _checks(found, "stability"),
            _checks(found, "sensitivity"),
            _certainty(found),
        ),
        section(
            "solution",
            "How it was found",
            "sweeps convergence",
            [f"The coreness {iteration}."],
            [scores],
        ),
    ]


def _of_series(series: Series) -> list[Section]:
    told: dict[str, list[str]] = {"Nodes": [], "Layers": []}
    side = "Nodes"
    for heading, text in movements(series):
        if heading in told:
            side = heading
        if heading != "Rule":  # which the first screen has
            told["Nodes" if heading == "Chance" else side].append(f"{heading}: {text}")
    sizes = {at: result.node_core_size for at, result in series.results.items() if result}
    low, high = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
    if low != high:
        ends = (
            f"smallest in {low}, with {sizes[low]:,}, and largest in {high}, with {sizes[high]:,}"
        )
        told["Nodes"].insert(0, f"The core is {ends}.")
    figures = "core_sizes", "node_members", "node_ranks"
    return [
        Section("change", "Who enters and leaves", told["Nodes"], figures),
        Section("carriers", "The layers", told["Layers"], ("layer_members", "layer_ranks")),
    ]


def _names(side: Side, rows: np.ndarray, most: int = 5) -> str:
    return listed([shorten(name, 60) for name in side.names(rows[: most + 1])], len(rows), most)


def _divide(result: Result, nodes: Side) -> Iterator[str]:
    if nodes.count == 1:
        yield "There is one node, so there is no core of nodes to find."
        return
    if nodes.core_size == 0:
        yield f"The rule gives no core among the {nodes.count:,} nodes: {result.core_reason}."
        yield f"The score cut takes {wording.beside_score_cut(nodes, result.core_rule)}."
        return
    verdict = verdicts_on(result).core
    is_doubted = verdict.is_doubted and nodes.is_divided
    yield f"{'The rule takes' if is_doubted else 'The core has'} {wording.core(nodes)}."
    if result.core_reason:
        yield f"It is {wording.KINDS[result.core_rule]}: {result.core_reason}."
    if result.density and nodes.is_divided:
        if result.mean_weight and wording.weights_decide(result.summary()):
            yield f"The mean weight is {wording.mean_weight(result.mean_weight, result.n_layers)}."
        yield from _densities(result, result.density, is_doubted)
    if result.core_rule != "paper":
        yield f"The score cut takes {wording.beside_score_cut(nodes, result.core_rule)}."
    if is_doubted:
        yield verdict.reason if verdict.answer == "No" else "The tests leave open if it is a core."
        yield "Below, the word means no more than the nodes that the rule takes."


def _densities(result: Result, shares: Density, is_doubted: bool) -> Iterator[str]:
    yield sentence(wording.joined(shares))
    inner, _, outer = (shares[name] for name in CLASSES)
    if wording.is_saturated(shares) and result.n_layers == 1:
        yield "Most pairs are joined, so judge the divide by the weights."
    elif wording.is_saturated(shares):
        yield "Together the layers join most pairs, so judge by the weights and by single layers."
        if result.explanation and (first := result.explanation.layers.iloc[0])["entries"]:
            own = {name: None if pd.isna(first[name]) else first[name] for name in CLASSES}
            yield f"In the leading layer, {shorten(first['name'], 60)}, {wording.joined(own)}."
    elif wording.keeps_apart(shares):
        yield sentence(wording.KEEPS_APART)
    elif wording.is_sparse_within(shares):
        yield sentence(f"so {wording.SPARSE_WITHIN}")
    elif inner is not None and outer and inner >= wording.CLEAR_RATIO * outer and not is_doubted:
        times = f"{float(f'{inner / outer:.2g}'):,.10g}"
        yield f"So a core pair is {times} times as likely to be joined as a peripheral one."
    elif inner is not None and outer and not _is_tested(result):
        yield "Noise alone can give such a gap; --core auto tests whether there is a core."


def _is_tested(result: Result) -> bool:
    return result.core_rule != "paper" or result.refined_evidence is not None


def _members(result: Result, nodes: Side) -> Iterator[str]:
    if nodes.count > 1 and len(rows := np.flatnonzero(nodes.members)):
        if len(rows) <= _NAMED + 1:
            yield f"By falling coreness, the core is {_names(nodes, rows, _NAMED)}."
        else:
            yield f"The core is led by {_names(nodes, rows[:_NAMED], _NAMED)}."
        if nodes.table["name"].iloc[rows[:_NAMED]].duplicated().any():
            yield "Names that repeat are different nodes, with ids of their own."
    if result.core_rule == "dense" and len(rows := np.flatnonzero(nodes.semi_periphery)):
        yield f"The semi-periphery is {_names(nodes, rows)}."
    if _has_refined_core(result) and result.core_rule != "refined":
        yield f"The block model's refined core has {_refined(result)}."
        refined, core = (nodes.table[name].to_numpy(bool) for name in ("refined_core", "core"))
        subject = "It" if result.core_rule == "paper" else "Compared with the chosen core, it"
        for verb, rows in (("adds", refined & ~core), ("drops", core & ~refined)):
            if rows.any():
                yield f"{subject} {verb} {_names(nodes, np.flatnonzero(rows), 3)}."
                subject = "It"
        if result.refined_density:
            yield f"With that core, {wording.joined(result.refined_density)}."


def _carriers(result: Result, layers: Side) -> Iterator[str]:
    if layers.count == 1:
        return
    names = _names(layers, np.arange(layers.core_size))
    if layers.is_divided:
        yield f"The core of the layers has {wording.core(layers)}: {names}."
    else:
        yield f"The layers do not divide into core and periphery. By coreness they rank {names}."
    if result.explanation and (nodes := sides_of(result)[0]).is_divided:
        yield from _sources(result.explanation.shares, nodes)
    if _has_refined_core(result):
        yield f"By the block model, {wording.speaking_layers(layers)}."


def _sources(shares: pd.DataFrame, nodes: Side) -> Iterator[str]:
    rows = shares[nodes.members[shares["rank"] - 1] & (shares["share"] > 0)]
    if len(rows):
        count = int(nodes.members[: rows["rank"].max()].sum())
        most = rows.groupby(["layer", "layer_name"])["share"].sum().nlargest(3) / count
        parts = [
            f"{percent(share)}{'' if at else ' of their coreness'} from "
            + wording.called("layer", shorten(name, 60))
            for at, ((_, name), share) in enumerate(most.items())
        ]
        whose = "core" if count == nodes.core_size else f"leading {count:,} core"
        yield f"On average the {whose} nodes draw {listed(parts)}."


def _has_refined_core(result: Result) -> bool:
    return bool(result.refined_core_size) and result.refined_verdict != "cannot judge"


def _refined(result: Result) -> str:
    nodes, evidence, verdict = sides_of(result)[0], result.refined_evidence, result.refined_verdict
    if result.core_rule == "refined" and verdict != "cannot judge":
        return wording.refined_certainty(nodes, evidence or 0, verdict)
    return wording.refined(nodes, evidence or 0, verdict)


def _directions(result: Result, nodes: Side) -> Iterator[str]:
    if result.density_by_direction:
        yield sentence(wording.by_direction(result.summary()))
    if result.out_core_size is not None:
        yield "Coreness itself ignores direction."
        yield sentence(f"with each node's two ends taken apart, {wording.directed_cores(nodes)}")


def _other_rules(result: Result) -> Iterator[str]:
    if result.rules is not None and result.node_core_size:
        others = result.rules.iloc[1:].query("size > 0")
        parts = [
            f"{wording.KINDS[rule]} shares {overlap:,} of its {size:,}"
            for rule, size, overlap in others[["rule", "size", "overlap"]].to_numpy()
        ]
        if parts:
            yield f"Of the nodes that other rules take, {listed(parts)}."


def _beyond(result: Result, test: str) -> Iterator[str]:
    if getattr(result, f"beyond_{test}") and sides_of(result)[0].is_divided:
        text = with_counts(summary := result.summary(), test)
        yield sentence(f"as for the {test}, {text}" if why_blind(summary, test) else text)


def _strength(result: Result) -> Iterator[str]:
    if not (why := result.explanation) or (size := result.node_core_size) in (0, result.n_nodes):
        return
    yield sentence(wording.against_strength(why.core_by_strength, size, why.rank_correlation))
    nodes = sides_of(result)[0]
    core, strong = why.nodes["core"].to_numpy(bool), why.nodes["strength_rank"].to_numpy() <= size
    if (core != strong).any():
        gained, lost = (np.flatnonzero(rows) for rows in (core & ~strong, strong & ~core))
        picks = "coreness picks" if nodes.is_cut else "the core has"
        yield f"Only {picks} {_names(nodes, gained, 3)}."
        yield f"Only strength picks {_names(nodes, lost, 3)}."


def _checks(result: Result, ending: str) -> Iterator[str]:
    idle = [f"{s.noun.capitalize()} stability" for s in sides_of(result) if not s.is_divided]
    for heading, text in findings_of(result):
        if heading.endswith(ending) and heading not in idle:
            yield sentence(text)


def _certainty(result: Result) -> Iterator[str]:
    if not (_is_tested(result) or result.core_reason or result.node_null):
        yield (
            "The method returns a core even for pure noise, and this one was not tested against "
            "that: --core auto or --null-samples 99 would."
        )
    elif result.refined_evidence is not None and (
        result.core_rule == "refined" or not _has_refined_core(result)
    ):
        yield f"As for the block model, {_refined(result)}."
    if result.core_rule == "given" and (result.bootstrap or result.sensitivity is not None):
        yield "A given core is not found again, so here a member stays if it ranks among as many."
    if not (result.bootstrap or result.sensitivity is not None):
        yield "To learn which members are safe, add --bootstrap 200 and --sensitivity."
