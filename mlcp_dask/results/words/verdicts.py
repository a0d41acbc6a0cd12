"""What a referee asks of a node core, decided together.

The first verdict is whether there is a core. The others claim no more than that allows.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from mlcp_dask.facts import Record
from mlcp_dask.files.storage import Json
from mlcp_dask.results.side import Side

from . import wording
from .wording import BEYOND, SIGNIFICANT, counted, listed, p_value, sentence, z_score

UNTESTED = "Not tested"
_YES, _SPARSE, _IDLE = "Yes", "Yes, but sparse", "Does not apply"
#: The shares of the members that must pass the checks, for a stable and for a partly stable core.
_STABLE, _PARTLY_STABLE = 0.8, 0.5
_LEAST_REPLICATES = 20
_STRESS_TEST = (
    "Where the edges are no sample, as in a census or an average, resampling is only a stress test."
)
#: For each test: the nodes that it is of, and what they are if its z is high, and if it is low.
_TESTS = {
    "degrees": ("best-linked nodes", "more closely linked", "less closely linked"),
    "strengths": ("nodes with most weight to others", "more heavily linked", "less heavily linked"),
}


class Verdict(NamedTuple):
    question: str
    answer: str  #: a word or two
    reason: str

    @property
    def tone(self) -> Literal["good", "bad", "open"]:
        if self.answer in (_YES, _SPARSE, "Stable"):
            return "good"
        return "bad" if self.answer in ("No", "Unstable") else "open"

    @property
    def is_doubted(self) -> bool:
        return self.answer in ("No", "Unclear")


class Verdicts(NamedTuple):
    core: Verdict
    beyond: Verdict
    stable: Verdict


def verdicts_of(summary: Json, nodes: Side) -> Verdicts:
    core = Verdict("Is there a core?", *_is_there_a_core(summary, nodes))
    is_weighed = bool(summary["beyond_strengths"]) and wording.weights_decide(summary)
    test = "strengths" if is_weighed else "degrees"
    beyond = stable = _IDLE, "There is no core to test."
    if nodes.is_divided and core.answer != "No":
        beyond, stable = _beyond(summary, test, core), _stability(summary, nodes, core)
    return Verdicts(
        core,
        Verdict(f"Is it more than its {test}?", *beyond),
        Verdict("How stable is it?", *stable),
    )


def tested(verdicts: Iterable[Verdict]) -> list[tuple[str, str]]:
    """Return those that rest on a test, as headings and text."""
    shown = (each for each in verdicts if each.answer not in (UNTESTED, _IDLE))
    return [(each.question, f"{each.answer}. {each.reason}") for each in shown]


def _is_there_a_core(summary: Json, nodes: Side) -> tuple[str, str]:
    if nodes.core_size == 0:
        return _why_none(summary, nodes)
    if not nodes.is_divided:
        return "No", "No cut of the ranking leaves a periphery."
    tests, doubts = dict(_tests(summary, nodes)), [*_doubts(summary, nodes)]
    reason = [*map(sentence, tests), *(f"But {text}." for text in doubts[:1])]
    if not tests:
        word, reason = UNTESTED, ["The method cuts a core even from noise. mlcp study tests that."]
    elif not any(tests.values()):
        return "No", " ".join([*map(sentence, tests), "Read the core as a ranking only."])
    elif doubts or not all(tests.values()):
        word = "Unclear"
    else:
        word = _SPARSE if wording.is_sparse_within(summary["density"]) else _YES
    return word, wording.paragraph([*reason, *_qualities(summary, nodes, word)])


def _why_none(summary: Json, nodes: Side) -> tuple[str, str]:
    why = _fact(summary, "no_cover").get("rest") or summary["core_reason"]
    text = sentence(why or "the rule finds none")
    if nodes.null and nodes.null.p_value <= SIGNIFICANT:
        text += (
            f" The score cut does beat random networks ({p_value(nodes.null.p_value)}), as uneven "
            "degrees alone can make it."
        )
    if _fact(summary, "cannot_judge"):
        return "Cannot tell", text
    return "No" if summary["core_rule"] == "refined" else "Not of this kind", text


def _tests(summary: Json, nodes: Side) -> Iterator[tuple[str, bool]]:
    """A block model tests a core of its own, and the null networks test the score cut."""
    rule, size = summary["core_rule"], summary["refined_core_size"]
    if rule == "cover" and not _fact(summary, "presumed_cover"):
        yield "a block model finds nodes that nearly every link touches", True
    elif summary["refined_verdict"] != "cannot judge":
        if size == 0:
            yield "a block model finds no core beyond chance", False
        elif size or (summary["is_automatic"] and rule != "paper"):
            own = "" if rule == "refined" else f" of {size:,} nodes" if size else " of its own"
            yield f"a block model finds a core{own} beyond chance", True
    if (null := nodes.null) and null.samples >= wording.LEAST_SAMPLES:
        is_beyond = null.p_value <= SIGNIFICANT
        cut = "divide" if rule == "paper" else f"score cut, of {nodes.paper_core_size:,} nodes,"
        how = "stronger" if is_beyond else "no stronger"
        yield f"the {cut} is {how} than in random networks ({p_value(null.p_value)})", is_beyond


def _doubts(summary: Json, nodes: Side) -> Iterator[str]:
    shares = summary["density"]
    if shares and not wording.is_saturated(shares) and wording.keeps_apart(shares):
        yield wording.KEEPS_APART
    if summary["core_rule"] in ("given", "discrete", "rich"):
        shared = int((nodes.members & nodes.table["paper_core"]).sum())
        if 2 * shared < nodes.core_size:
            yield f"the score cut holds only {shared:,} of this core's {nodes.core_size:,} members"
    elif summary["bootstrap"] and nodes.table["core_frequency"].max() < 0.5:
        yield "it is mostly lost when the edges are resampled"


def _qualities(summary: Json, nodes: Side, word: str) -> Iterator[str]:
    if word == _SPARSE:
        yield sentence(wording.SPARSE_WITHIN)
    if _fact(summary, "presumed_cover"):
        yield "It is taken as a cover because other periods have one."
    if inner := _fact(summary, "dense_inside"):
        names = wording.called("node", *nodes.names(np.flatnonzero(nodes.members)[:3]))
        yield f"Its leading {inner['size']:,} members, among them {names}, form a dense core."
    layer = _fact(summary, "heavy_layer")
    if layer and summary["core_rule"] in ("paper", "dense", "rich"):  # which read the weights
        name, share = wording.called("layer", layer["name"]), wording.percent(layer["share"])
        yield f"It is largely the core of {name} alone, which holds {share} of all weight."


def _fact(summary: Json, kind: str) -> Record:
    return next((each for each in summary["facts"] if each["kind"] == kind), {})


def _beyond(summary: Json, test: str, core: Verdict) -> tuple[str, str]:
    if not (found := summary[f"beyond_{test}"]):
        return UNTESTED, "mlcp study compares it with random networks of the same degrees."
    if why := why_blind(summary, test):
        return "Cannot tell", sentence(why)
    text = sentence(_outcome(summary, test))
    by_weight = (summary["beyond_strengths"] or found)["z"]
    if differs := abs(by_weight) > BEYOND and found["z"] * np.sign(by_weight) <= BEYOND:
        text += f" But {_outcome(summary, 'strengths')}."
    if abs(found["z"]) <= BEYOND:
        if summary["core_rule"] == "cover":
            return "Cannot tell", f"{text} The test cannot see a cover's quiet members."
        return "Not by its links" if differs else "No", text
    if core.answer == UNTESTED:
        return "Yes, as a set", f"{text} Whether that set is a core was not tested."
    if core.tone != "good":
        return "Unclear", f"{text} That alone makes no core, as a community can show the same."
    if 2 * found.get("core_members", np.inf) < summary["node_core_size"]:
        return "Cannot tell", f"{text} Most of the core is not among them."
    meaning = "the core is a rich club" if found["z"] > 0 else "the periphery depends on the core"
    return ("By its links", text) if differs else (_YES, f"{sentence(meaning)} {text}")


def why_blind(summary: Json, test: str) -> str | None:
    if summary["node_core_size"] == 1:
        return "the test cannot judge a core of one node"
    is_idle = test == "degrees" and abs(summary["beyond_degrees"]["z"]) <= BEYOND
    if is_idle and wording.weights_decide(summary):
        return "the test cannot judge, as most pairs are linked and it ignores weights"
    return None


def _outcome(summary: Json, test: str) -> str:
    """Say which nodes a test is of, and what it finds of them."""
    found, size = summary[f"beyond_{test}"], summary["node_core_size"]
    kind, more, less = _TESTS[test]
    subject, shared = f"the {size:,} {kind}", found.get("core_members")
    if summary["core_rule"] == "given" or shared == size:
        subject = f"the {size:,} core nodes"
    elif shared is not None:
        subject += f", {shared:,} of them in the core,"
    z = found["z"]
    how = f"{more if z > 0 else less} than" if abs(z) > BEYOND else "linked as"
    return f"{subject} are {how} their {test} explain ({z_score(z)})"


def with_counts(summary: Json, test: str) -> str:
    """Give the test against the ``degrees`` or the ``strengths`` with its counts."""
    if why := why_blind(summary, test):
        return why
    found = summary[f"beyond_{test}"]
    if test == "strengths":
        weight, expected = (wording.amount(found[name]) for name in ("weight", "expected"))
        counts = f"a weight of {weight} among them, where a gravity model expects {expected}"
    else:
        low, high = sorted(round(found[name]) for name in ("expected", "expected_chung_lu"))
        counts = (
            f"{found['links']:,} {'link' if found['links'] == 1 else 'links'} among them, where "
            f"two random models with these degrees expect {low:,} and {high:,}"
        )
    return f"{_outcome(summary, test)}: they have {counts}"


def _stability(summary: Json, nodes: Side, core: Verdict) -> tuple[str, str]:
    draws, grid, staying = summary["bootstrap"], summary["sensitivity"], {}
    if draws:
        staying["when the edges are resampled"] = wording.stable_members(nodes)
    if grid:
        settings = f"under each of {grid['settings']} settings"
        if grid["converged"] < grid["settings"]:
            settings = (
                f"under the {grid['converged']} of {grid['settings']} settings that converged"
            )
        staying[settings] = grid["nodes_always_core"]
    if not staying:
        return UNTESTED, "mlcp study resamples the edges, and tries other settings."
    share = min(staying.values()) / nodes.core_size
    if share < _PARTLY_STABLE:
        word = "Unstable"
    elif len(staying) < 2 or draws["replicates"] < _LEAST_REPLICATES:
        word = "Partly tested"
    elif share < _STABLE:
        word = "Partly stable"
    else:
        word = "Stable" if core.tone == "good" else "Stable as a set"
    verbs = ("leads", "lead") if summary["core_rule"] == "given" else ("stays", "stay")
    what = " the ranking" * (summary["core_rule"] == "given")
    parts = [f"{n:,} {verbs[n != 1]}{what} {when}" for when, n in staying.items()]
    if grid and summary["core_rule"] in ("cover", "discrete", "rich"):
        parts[-1] = "this kind of core does not depend on the settings"
    text = f"Of {counted([nodes.core_size], 'member')}, {', and '.join(parts)}."
    return word, f"{text} {_STRESS_TEST}" if draws else text


def tallied(periods: Sequence[Verdict], unit: str) -> Verdict:
    """Sum up the periods' answers to one question."""
    questions = {each.question for each in periods}
    question = (
        questions.pop() if len(questions) == 1 else "Is it more than its degrees or strengths?"
    )
    counts = Counter(each.answer for each in periods)
    if len(set(periods)) == 1:
        return periods[0]
    if len(counts) == 1:
        word, reason = periods[0].answer, f"That holds in every {unit}."
    else:
        parts = [f"“{word.lower()}” in {count:,}" for word, count in counts.most_common()]
        word, reason = "It varies", f"Of {len(periods):,} {unit}s, the verdict is {listed(parts)}."
    is_resampled = any(each.reason.endswith(_STRESS_TEST) for each in periods)
    return Verdict(question, word, f"{reason} {_STRESS_TEST}" if is_resampled else reason)
