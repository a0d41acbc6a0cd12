"""How the network was made, as sentences for a paper."""

from collections.abc import Iterator, Sequence

from mlcp_dask.facts import Record
from mlcp_dask.results.result import Result
from mlcp_dask.results.words.wording import listed

#: For each kind of step its sentence, and what that adds if all periods agree on it.
_SENTENCES = {
    "works": ("The network was built from the citations among {count:,} OpenAlex works", ""),
    "shared_citations": ("Each citation's edges share a weight of 1", ""),
    "unweighted_citations": ("Each edge of a citation has weight 1", ""),
    "namesakes": ("Namesakes among the authors were merged", "{count:,} ids"),
    "groups": ("A group links its members with weight {weight}", ""),
    "two_modes": ("The nodes are of two modes", "{sizes}"),
    "windows": ("Time was cut into windows of {window}", ""),
    "sliding": (
        "A period spans {count:,} such windows from the one that it is named for, and slides by "
        "one",
        "",
    ),
    "triangle": ("The matrix held one triangle, which was mirrored", ""),
    "dynamic_weights": ("Weights that change with time were summed", ""),
    "unweighed": ("Edges without a weight were given weight 1", "{count:,}"),
    "many_nodes": ("Only selected nodes were kept", "{kept:,} of {of:,}"),
    "few_nodes": ("Only selected nodes were kept", "{kept:,} of {of:,}: {which}"),
    "summed_directions": ("The two directions of each edge were summed", ""),
    "self_loops": ("Self-loops were removed", "{count:,} entries"),
    "min_weight": ("Weights below {weight} were removed", "{count:,} entries"),
    "strongest": (
        "Each layer kept its heaviest edges, up to {percent}% of its possible pairs, and beyond "
        "that any that tied with the last",
        "",
    ),
    "per_layer": ("Weights were divided by the total of their layer or layer pair", ""),
    "layer_weights": (
        "Layers were scaled ({factors}), and an edge between two by the geometric mean of their "
        "factors",
        "",
    ),
    "log": ("Each weight w was replaced by log(1 + w)", ""),
    "binary": ("Each weight was set to 1", ""),
    "undirected": ("Each edge was made to hold in both directions", ""),
    "component": ("Only the largest connected component was kept", "{kept:,} of {of:,} nodes"),
    "coupled": ("The copies of each node were coupled with weight {weight}", ""),
    "coupled_adjacent": (
        "The copies of each node were coupled with weight {weight} in successive layers",
        "",
    ),
    "dual": ("Nodes and layers were exchanged", ""),
    "aggregated": ("We summed {entries} entries into one layer", ""),
    "left_out": ("We left out {what}", ""),
    "sum_left_out": ("We left out {what}, as it adds up the others", ""),
    "not_read": ("We left out the input's {names}", ""),
    "sheets": ("We left out the sheets {names}", ""),
    "dropped": ("We left out {what}{why}", "{amount}"),
}


def preparation(results: Sequence[Result], is_varied: bool = False) -> Iterator[str]:
    """Describe the steps that changed a network, or any period of a series."""
    details: dict[str, set[str]] = {}
    changed, left_out = set[str](), _layers_left_out(results)
    steps = [step for result in results for step in result.reading.steps]
    for step in steps:
        if (kind := step["kind"]) == "layers":
            details.setdefault(left_out, set())
            changed.add(left_out)
        elif kind in _SENTENCES:
            alike = [each for each in steps if each["kind"] == kind]
            values = step | _varied(alike) if is_varied else step
            sentence, detail = (text.format(**values) for text in _SENTENCES[kind])
            if is_varied and len(alike) < len(results):
                sentence = f"In some variants, {sentence[0].lower()}{sentence[1:]}"
            details.setdefault(sentence, set()).add(detail)
            if step.get("count") != 0 and step.get("kept", 0) != step.get("of"):
                changed.add(sentence)
    for sentence, own in details.items():
        if sentence and sentence in changed:
            yield f"{sentence} ({own.pop()})." if len(own) == 1 and all(own) else f"{sentence}."


def _varied(steps: Sequence[Record]) -> Record:
    """Join the values that variants give to one step."""
    names = (name for name in ("weight", "percent", "factors") if name in steps[0])
    return {name: " or ".join(dict.fromkeys(str(each[name]) for each in steps)) for name in names}


def _layers_left_out(results: Sequence[Result]) -> str:
    """A layer that another period has, as another group's subject, is not left out."""
    lists = [result.reading.layers_left_out() for result in results]
    names = dict.fromkeys(name for own, _ in lists for name in own)
    if names and len(results) > 1:
        used = {name for result in results for name in result.layers["name"]}
        names = dict.fromkeys(name for name in names if name not in used)
    if not names:
        return ""
    unnamed = min(more for _, more in lists)
    parts = [*names, *([f"{unnamed:,} more"] if unnamed else [])]
    return f"We left out the {'layers' if parts[1:] else 'layer'} {listed(parts, most=len(parts))}"
