"""The first screen of the report: the answer, and what a referee asks of it."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import bdtrc

from mlcp_dask.facts import record_of
from mlcp_dask.figures.style import shorten
from mlcp_dask.results import moves, wording
from mlcp_dask.results.result import Result, sides_of
from mlcp_dask.results.series import Series, followed, results_in, unit_of
from mlcp_dask.results.side import Side
from mlcp_dask.results.wording import SIGNIFICANT, counted, listed

#: The shares of the members that must pass the checks, for a stable and for a partly stable core.
_STABLE, _PARTLY_STABLE = 0.8, 0.5
_LEAST_REPLICATES = 20
_UNTESTED = "Not tested"
_Judged = tuple[str, str]


@dataclass(frozen=True)
class Verdict:
    question: str
    answer: str  #: a word or two
    reason: str
    section: str  #: that has the statistics

    @property
    def tone(self) -> Literal["good", "bad", "open"]:
        if self.answer in ("Yes", "Stable"):
            return "good"
        return "bad" if self.answer in ("No", "Unstable") else "open"


def answer(found: Result | Series) -> str:
    """Say in two sentences what the cores are."""
    text = _answer_over_time(found) if isinstance(found, Series) else _answer_of_one(found)
    return wording.paragraph([text])


def _answer_of_one(found: Result) -> str:
    nodes, layers = sides_of(found)
    if nodes.count == 1:
        first = "There is only one node."
    elif nodes.is_divided:
        first = f"The core has {wording.core(nodes)}{_leaders(nodes)}."
    else:
        first = f"No divide into core and periphery was found among the {nodes.count:,} nodes."
    if layers.is_divided:
        return f"{first} The layer core has {wording.core(layers)}{_leaders(layers)}."
    if layers.count > 1:
        return f"{first} No layer is peripheral, and {_first(layers)} ranks first."
    if found.density and nodes.is_divided:
        return f"{first} {wording.sentence(wording.joined(found.density))}"
    return f"{first} By coreness, {_first(nodes)} ranks first."


def _first(side: Side) -> str:
    return wording.called(side.noun, shorten(side.names(slice(1))[0], 50))


def _leaders(side: Side) -> str:
    names = [shorten(name, 50) for name in side.names(np.flatnonzero(side.members)[:3])]
    return f"{':' if side.core_size <= 3 else ', led by'} {wording.called(side.noun, *names)}"


def _answer_over_time(series: Series) -> str:
    sizes = counted([result.node_core_size for result in results_in(series)], "node")
    always = moves.staying(followed(series)["nodes"])
    names = wording.called("node", *(shorten(name, 50) for name in always["name"][:3]))
    if len(always) < 2:
        stay = f"Only {names} is in it throughout" if names else "None is in it throughout"
    else:
        stay = f"Of these, {len(always):,} are in it throughout"
        stay += f"{':' if len(always) <= 3 else ', among them'} {names}"
    return f"Over {counted([len(series.results)], unit_of(series))}, the core has {sizes}. {stay}."


def verdicts(found: Result | Series) -> list[Verdict]:
    questions = (
        ("Is there a core?", _is_there_a_core, "divide"),
        ("Is it more than its degrees?", _beyond_degrees, "degrees"),
        ("How stable is it?", _stability, "certainty"),
    )
    if isinstance(found, Result):
        return [Verdict(question, *judge(found), section) for question, judge, section in questions]
    each = [
        Verdict(
            question,
            *_tally([judge(result) for result in results_in(found)], unit_of(found)),
            "periods",
        )
        for question, judge, _ in questions
    ]
    return [*each, Verdict("Does it change beyond chance?", *_change(found), "change")]


def _tally(periods: list[_Judged], unit: str) -> _Judged:
    counts = Counter(word for word, _ in periods)
    if len(counts) == 1:
        word, reason = periods[0]
        return word, reason if len(set(periods)) == 1 else f"That holds in every {unit}."
    parts = [f"“{word.lower()}” in {count:,}" for word, count in counts.most_common()]
    return "It varies", f"Of {len(periods):,} {unit}s, the verdict is {listed(parts)}."


def _is_there_a_core(result: Result) -> _Judged:
    """A block model tests the core itself. The null networks test the score cut."""
    nodes, null = sides_of(result)[0], result.node_null
    if nodes.core_size == 0:
        why = record_of(result.core_reason or "the rule finds none")
        word = "No" if result.core_rule == "refined" else "Not of this kind"
        text = wording.sentence(why["rest" if why["kind"] == "no_cover" else "text"])
        if null and null.p_value <= SIGNIFICANT:
            text += (
                f" The score cut does beat random networks (p = {null.p_value:.2g}), as uneven "
                "degrees alone can make it."
            )
        return "Cannot tell" if why["kind"] == "cannot_judge" else word, text
    if not nodes.is_divided:
        return "No", "No cut of the ranking leaves a periphery."
    tests: dict[str, bool] = {}
    if result.core_rule == "cover":
        tests["A block model finds nodes that nearly every link touches"] = True
    elif result.refined_verdict != "cannot judge" and result.refined_core_size == 0:
        tests["A block model finds no core beyond chance"] = False
    elif result.refined_verdict != "cannot judge" and (
        result.refined_core_size or (result.is_automatic and result.core_rule != "paper")
    ):
        tests["A block model finds a core beyond chance"] = True
    if null and null.samples >= 19:
        is_beyond = null.p_value <= SIGNIFICANT
        how = "stronger" if is_beyond else "no stronger"
        tests[f"The divide is {how} than in random networks (p = {null.p_value:.2g})"] = is_beyond
    if not tests:
        return _UNTESTED, "The method cuts a core even from noise. mlcp study tests that."
    reason = " ".join(f"{text}." for text in tests)
    if not any(tests.values()):
        return "No", f"{reason} Read the core as a ranking only."
    if (
        result.density
        and not wording.is_saturated(result.density)
        and wording.keeps_apart(result.density)
    ):
        return "Unclear", f"{reason} But {wording.KEEPS_APART}."
    if result.bootstrap and nodes.table["core_frequency"].max() < 0.5:
        return "Unclear", f"{reason} But it is mostly lost when the edges are resampled."
    return "Yes" if all(tests.values()) else "Unclear", reason


def _beyond_degrees(result: Result) -> _Judged:
    if not sides_of(result)[0].is_divided:
        return "Does not apply", "There is no core to test."
    if not result.beyond_degrees:
        return _UNTESTED, "mlcp study compares it with random networks of the same degrees."
    is_beyond, text = wording.degrees_verdict(result.summary())
    if is_beyond is None:
        return "Cannot tell", wording.sentence(text)
    text += "" if is_beyond else ": random networks with these degrees have one like it"
    z = f" (z = {result.beyond_degrees['z']:.1f})"
    return "Yes" if is_beyond else "No", wording.sentence(text + z)


def _stability(result: Result) -> _Judged:
    nodes, staying = sides_of(result)[0], {}
    if not nodes.is_divided:
        return "Does not apply", "There is no core to test."
    if result.bootstrap:
        staying["when the edges are resampled"] = wording.stable_members(nodes)
    if result.sensitivity is not None:
        converged = result.sensitivity["converged"]
        settings = f"under each of {len(converged)} settings"
        if not converged.all():
            settings = f"under the {converged.sum()} of {len(converged)} settings that converged"
        staying[settings] = int(nodes.table["always_core"].sum())
    if not staying:
        return _UNTESTED, "mlcp study resamples the edges, and tries other settings."
    share = min(staying.values()) / nodes.core_size
    word = (
        "Stable" if share >= _STABLE else "Partly stable" if share >= _PARTLY_STABLE else "Unstable"
    )
    replicates = result.bootstrap.replicates if result.bootstrap else 0
    if word != "Unstable" and (len(staying) < 2 or replicates < _LEAST_REPLICATES):
        word = "Partly tested"
    parts = [f"{n:,} {'stays' if n == 1 else 'stay'} {when}" for when, n in staying.items()]
    if result.sensitivity is not None and result.core_rule == "cover":
        parts[-1] = "this kind of core does not depend on the settings"
    return word, f"Of {counted([nodes.core_size], 'member')}, {', and '.join(parts)}."


def _change(series: Series) -> _Judged:
    tested = {at: change for at, change in series.changes.items() if change.permutations >= 19}
    if not tested:
        return _UNTESTED, "Chance alone moves the nodes near the core's edge."
    if not (real := [str(at) for at, change in tested.items() if change.p_value <= SIGNIFICANT]):
        return "No", f"No {unit_of(series)} differs from the one before at p ≤ {SIGNIFICANT}."
    # Among many steps, a few reach the level by chance.
    is_clear = bdtrc(len(real) - 1, len(tested), SIGNIFICANT) <= SIGNIFICANT * (1 + 1e-9)
    return (
        "Yes" if is_clear else "Unclear",
        f"Of {counted([len(tested)], unit_of(series))} tested, {len(real):,} "
        f"{'differs' if len(real) == 1 else 'differ'} from the one before at p ≤ {SIGNIFICANT}: "
        f"{listed(real, most=3)}.",
    )
