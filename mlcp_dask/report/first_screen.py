"""The first screen of the report: the answer, and the verdicts under it."""

import numpy as np

from mlcp_dask.figures.style import shorten
from mlcp_dask.results import moves
from mlcp_dask.results.result import Result, sides_of, verdicts_on
from mlcp_dask.results.series import (
    Series,
    followed,
    kind_of_core,
    results_in,
    series_verdicts,
    unit_of,
)
from mlcp_dask.results.side import Side
from mlcp_dask.results.words import wording
from mlcp_dask.results.words.verdicts import Verdict
from mlcp_dask.results.words.wording import counted

_OPENINGS = {
    "No": "No core stands out from chance. The rule takes",
    "Unclear": "It is unclear whether there is a core. The rule takes",
}


def verdicts(found: Result | Series) -> list[Verdict]:
    return series_verdicts(found) if isinstance(found, Series) else [*verdicts_on(found)]


def sections_of_verdicts(found: Result | Series) -> tuple[str, ...]:
    """Return the sections that have the verdicts' statistics."""
    if isinstance(found, Series):
        return "periods", "periods", "periods", "change"
    return "divide", "degrees", "certainty"


def answer(found: Result | Series) -> str:
    """Say in a few sentences what the cores are."""
    text = _answer_over_time(found) if isinstance(found, Series) else _answer_of_one(found)
    return wording.paragraph([text])


def _answer_of_one(found: Result) -> str:
    nodes, layers = sides_of(found)
    if nodes.count == 1:
        first = "There is only one node."
    elif nodes.is_divided:
        opening = _OPENINGS.get(verdicts_on(found).core.answer, "The core has")
        first = f"{opening} {wording.core(nodes)}{_leaders(nodes)}."
    else:
        first = f"No divide into core and periphery was found among the {nodes.count:,} nodes."
    if layers.is_divided:
        null = layers.null
        is_noise = (
            null and null.samples >= wording.LEAST_SAMPLES and null.p_value > wording.SIGNIFICANT
        )
        doubt = ", which is no stronger than noise," if is_noise else ""
        return f"{first} The layer core{doubt} has {wording.core(layers)}{_leaders(layers)}."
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
    is_doubted = all(verdicts_on(result).core.is_doubted for result in results_in(series))
    subject = "no core is sure. The rule's set" if is_doubted else "the core"
    text = f"Over {counted([len(series.results)], unit_of(series))}, {subject} has {sizes}. {stay}."
    return f"{text} {kind}" if (kind := kind_of_core(series)) else text
